from .bloch.imaging import imaging_kernel
from .bloch.spectrum import Progression, Spectrum
from .errors import Declined, FloquetscanError, InputError, MethodError
from .guess.cell import trial_offsets
from .guess.matching import fit_offset
from .hookspecs import hookimpl
from .inference.fit import Fit, pruned, search
from .io.arrays import scan_from_columns
from .io.designs import load_design, write_design
from .io.element_tables import read_elements
from .io.reading import read_scan
from .io.setups import load_setup
from .io.writing import write_scan
from .likelihood.likelihood import Likelihood
from .likelihood.start import match_healthy
from .likelihood.system import System
from .physics.arrangement import Arrangement
from .physics.effects.base import Effect
from .physics.geometry import Geometry
from .physics.green import plane_wave_spectrum
from .physics.model import Model
from .physics.operators.base import ScanOperator
from .physics.operators.dense import DenseOperator
from .physics.patterned import Multipole
from .pipeline.pipeline import Pipeline, diagnose, list_methods, stages
from .pipeline.stages import Stages
from .planning.bound import Bound, cramer_rao
from .planning.calibration import Calibration, calibrate
from .planning.choosing import Plan, plan
from .planning.learning import learn
from .planning.plan import ScanPlan
from .planning.simulation import simulate
from .problem.problem import Problem
from .report.page import write_report
from .study.comparison import Comparison
from .study.replaying import Replay, replay
from .study.running import compare
from .study.scenes import RandomScenes, SavedScan
from .study.study import Study
from .study.study_file import load_study
from .study.trial import Trial
from .values.acceptance import Acceptance, Limits
from .values.answers import Count, Identification, Image, Location
from .values.design import Design
from .values.drive_faults import Alternative, DriveFault
from .values.element_table import ElementTable
from .values.elements import Elements
from .values.excitation import Excitation
from .values.faults import FaultKind, FaultPrior
from .values.groups import Group
from .values.lattice import Lattice, Window
from .values.outcome import Defect, Suspect
from .values.parameter import Estimate, Parameter
from .values.preset import Preset
from .values.result import Result
from .values.scan import BlochData, Scan
from .values.scan_options import ScanOptions
from .values.setup import Setup
from .values.truth import Truth

__all__ = [
    "Acceptance",
    "Alternative",
    "Arrangement",
    "BlochData",
    "Bound",
    "Calibration",
    "Comparison",
    "Count",
    "Declined",
    "Defect",
    "DenseOperator",
    "Design",
    "DriveFault",
    "Effect",
    "ElementTable",
    "Elements",
    "Estimate",
    "Excitation",
    "FaultKind",
    "FaultPrior",
    "Fit",
    "FloquetscanError",
    "Geometry",
    "Group",
    "Identification",
    "Image",
    "InputError",
    "Lattice",
    "Likelihood",
    "Limits",
    "Location",
    "MethodError",
    "Model",
    "Multipole",
    "Parameter",
    "Pipeline",
    "Plan",
    "Preset",
    "Problem",
    "Progression",
    "RandomScenes",
    "Replay",
    "Result",
    "SavedScan",
    "Scan",
    "ScanOperator",
    "ScanOptions",
    "ScanPlan",
    "Setup",
    "Spectrum",
    "Stages",
    "Study",
    "Suspect",
    "System",
    "Trial",
    "Truth",
    "Window",
    "calibrate",
    "compare",
    "cramer_rao",
    "diagnose",
    "fit_offset",
    "hookimpl",
    "imaging_kernel",
    "learn",
    "list_methods",
    "load_design",
    "load_setup",
    "load_study",
    "match_healthy",
    "plan",
    "plane_wave_spectrum",
    "pruned",
    "read_elements",
    "read_scan",
    "replay",
    "scan_from_columns",
    "search",
    "simulate",
    "stages",
    "trial_offsets",
    "write_design",
    "write_report",
    "write_scan",
]
__version__: str
