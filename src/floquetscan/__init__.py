"""Find the defective elements of a periodic array of wave sources from a scan of its field.

    setup = floquetscan.load_setup("setup.toml")
    result = floquetscan.diagnose(floquetscan.read_scan("scan.csv", setup), setup)

Names are imported on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from floquetscan.api import *  # noqa: F403

__all__ = [
    "BlochData",
    "Bound",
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
    "Result",
    "Scan",
    "ScanOperator",
    "ScanOptions",
    "ScanPlan",
    "Setup",
    "Spectrum",
    "System",
    "Window",
    "cramer_rao",
    "diagnose",
    "hookimpl",
    "imaging_kernel",
    "list_methods",
    "load_setup",
    "match_healthy",
    "plane_wave_spectrum",
    "read_scan",
    "scan_from_columns",
    "simulate",
    "write_report",
    "write_scan",
]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("floquetscan.api"), name)


def __dir__() -> list[str]:
    return list(__all__)
