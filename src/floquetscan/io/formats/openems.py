"""openEMS's far fields."""

from pathlib import Path
from typing import Any

import numpy as np
from attrs import evolve, frozen

from floquetscan.errors import InputError
from floquetscan.hookspecs import hookimpl
from floquetscan.io.arrays import scan_from_columns
from floquetscan.io.files import damaged
from floquetscan.io.formats.hdf5 import SIGNATURE, held
from floquetscan.io.frequencies import choose_frequency
from floquetscan.values.arrays import Complexes
from floquetscan.values.limits import require_samples
from floquetscan.values.scan import ENGINEERING, Scan
from floquetscan.values.scan_options import ScanOptions


@frozen
class OpenEms:
    """The HDF5 file of openEMS's nf2ff, with Eθ and Eφ on a grid of directions."""

    @hookimpl
    def read_file(self, path: Path, head: bytes, options: ScanOptions) -> Scan | None:
        """Read the chosen frequency. The radius in the file is only where the field is quoted."""
        if not head.startswith(SIGNATURE):
            return None
        import h5py

        with damaged("HDF5"), h5py.File(path, "r") as file:
            if (group := held(file, "nf2ff")) is None or held(file, "Mesh") is None:
                return None
            notes, hertz = list[str](), np.ravel(group.attrs["Frequency"]).astype(float)
            # Single precision would leave digits that nobody typed.
            hertz = np.array([float(f"{value:.7g}") for value in hertz])
            number = np.flatnonzero(hertz == choose_frequency(hertz, options, "Hz", notes))[0]
            theta, phi = (
                np.degrees(_values(file, f"Mesh/{a}").ravel(), dtype=float).round(4)
                for a in ("theta", "phi")
            )
            shape = (len(theta), len(phi))
            fields = {
                f"E{a}": _field(group, f"E_{a}/FD/f{number}", shape) for a in ("theta", "phi")
            }
        angles = {"theta_deg": theta.repeat(len(phi)), "phi_deg": np.tile(phi, len(theta))}
        rest = evolve(options, expects_frequency=False)
        scan = scan_from_columns(angles | fields, rest, convention=ENGINEERING)
        return evolve(scan, warnings=(*notes, *scan.warnings))


def _values(group: Any, name: str) -> Any:
    if (dataset := held(group, name)) is None:
        raise InputError(f"this nf2ff file lacks {name}")
    require_samples(dataset.size)
    return np.asarray(dataset[()])


def _field(group: Any, name: str, shape: tuple[int, int]) -> Complexes:
    """Older files have two real arrays over [φ, θ], and newer ones a complex one over [θ, φ]."""
    if held(group, name) is None:
        values = (_values(group, f"{name}_real") + 1j * _values(group, f"{name}_imag")).T
    else:
        values = _values(group, name)
    if values.shape != shape or not np.iscomplexobj(values):
        raise InputError(
            f"{name} is no complex field over the file's {shape[0]} θ and {shape[1]} φ"
        )
    return values.ravel()
