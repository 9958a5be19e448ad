from .errors import Declined, FloquetscanError, InputError, MethodError
from .fitting.fit import Fit
from .fitting.matching import match_healthy
from .fitting.problem import Problem
from .fitting.system import System
from .hookspecs import hookimpl
from .io.arrays import scan_from_columns
from .io.reading import read_scan
from .io.setups import load_setup
from .io.writing import write_scan
from .model.answers import Count, Identification, Image, Location
from .model.lattice import Lattice, Window
from .model.preset import Preset
from .model.result import Defect, Result
from .model.scan import BlochData, Scan
from .model.setup import Excitation, ScanOptions, Setup
from .model.spectrum import Progression, Spectrum
from .pipeline.pipeline import Pipeline, diagnose, list_methods
from .planning.bound import Bound, cramer_rao
from .planning.plan import ScanPlan
from .planning.simulation import simulate
from .report.page import write_report
from .study.comparison import Comparison
from .study.running import compare
from .study.scenes import RandomScenes, SavedScan
from .study.study import Study
from .study.study_file import load_study
from .waves.geometry import Geometry
from .waves.green import plane_wave_spectrum
from .waves.imaging import imaging_kernel
from .waves.model import Model
from .waves.operators.base import ScanOperator
from .waves.operators.dense import DenseOperator

__all__ = [
    "BlochData",
    "Bound",
    "Comparison",
    "Count",
    "Declined",
    "Defect",
    "DenseOperator",
    "Excitation",
    "Fit",
    "FloquetscanError",
    "Geometry",
    "Identification",
    "Image",
    "InputError",
    "Lattice",
    "Location",
    "MethodError",
    "Model",
    "Pipeline",
    "Preset",
    "Problem",
    "Progression",
    "RandomScenes",
    "Result",
    "SavedScan",
    "Scan",
    "ScanOperator",
    "ScanOptions",
    "ScanPlan",
    "Setup",
    "Spectrum",
    "Study",
    "System",
    "Window",
    "compare",
    "cramer_rao",
    "diagnose",
    "hookimpl",
    "imaging_kernel",
    "list_methods",
    "load_setup",
    "load_study",
    "match_healthy",
    "plane_wave_spectrum",
    "read_scan",
    "scan_from_columns",
    "simulate",
    "write_report",
    "write_scan",
]
__version__: str
