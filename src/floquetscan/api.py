"""The public names, gathered for the package to hand out on first use."""

from floquetscan.errors import Declined, FloquetscanError, InputError, MethodError
from floquetscan.fitting.fit import Fit
from floquetscan.fitting.matching import match_healthy
from floquetscan.fitting.problem import Problem
from floquetscan.fitting.system import System
from floquetscan.hookspecs import hookimpl
from floquetscan.io.arrays import scan_from_columns
from floquetscan.io.reading import read_scan
from floquetscan.io.setups import load_setup
from floquetscan.io.writing import write_scan
from floquetscan.model.answers import Count, Identification, Image, Location
from floquetscan.model.lattice import Lattice, Window
from floquetscan.model.preset import Preset
from floquetscan.model.result import Defect, Result
from floquetscan.model.scan import BlochData, Scan
from floquetscan.model.setup import Excitation, ScanOptions, Setup
from floquetscan.model.spectrum import Progression, Spectrum
from floquetscan.pipeline.pipeline import Pipeline, diagnose, list_methods
from floquetscan.planning.bound import Bound, cramer_rao
from floquetscan.planning.plan import ScanPlan
from floquetscan.planning.simulation import simulate
from floquetscan.report.page import write_report
from floquetscan.waves.geometry import Geometry
from floquetscan.waves.green import plane_wave_spectrum
from floquetscan.waves.imaging import imaging_kernel
from floquetscan.waves.model import Model
from floquetscan.waves.operators.base import ScanOperator
from floquetscan.waves.operators.dense import DenseOperator
