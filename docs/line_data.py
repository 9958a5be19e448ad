"""Write the simulated units in ``docs/examples/line``, from the range in ``../shared/range``."""

import sys
from pathlib import Path

import numpy as np

sys.path.append(str(Path(__file__).parents[2] / "shared" / "range"))
import antenna_range as ar
import panels

FOLDER = Path(__file__).parent / "examples" / "line"
SHARED = {(3, 5): (-6, 0)}
"""Errors in decibels and degrees."""
FAULTS = {
    3: {(0, 4): (-60, 0)},
    8: {(6, 1): (0, 24), (2, 2): (-3, 0)},
    14: {(6, 1): (-0.3, 21)},
    17: {(2, 6): (-60, 0)},
    19: {(4, 3): (-1, 0)},
    20: {(6, 1): (0, 18), (1, 1): (-2.2, -4)},
    23: {(6, 1): (0.2, 27)},
}
SETUP = """\
# An 8 × 8 panel of dipoles at 10 GHz, simulated with nec2c. Each file has one S21 for each element.
[array]
lattice = [["{pitch[0]:g}mm", 0], [0, "{pitch[1]:g}mm"]]
indices = [[0, 7], [0, 7]]
offset = [0, 0, 0]

[wave]
frequency = "10GHz"
speed = 3e8
convention = "exp(+jwt)"

[scan]
probe = ["{probe[0]:g}mm", "{probe[1]:g}mm", "{probe[2]:g}mm"]
"""

if __name__ == "__main__":
    rng, array = np.random.default_rng(26), ar.array_named("dipole-8x8")
    for serial in range(1, 25):
        errors = SHARED | FAULTS.get(serial, {})
        decibels, degrees = np.transpose([errors.get((*i,), (0, 0)) for i in array.indices])
        gamma = 10 ** (decibels / 20) * np.exp(1j * np.radians(degrees))
        name = f"{'first' if serial <= 12 else 'later'}/SN{serial:03}.csv"
        panels.one_at_a_time(FOLDER, name, rng, array, gamma, size=0.025)
    millimetres = 1e3 * panels.WAVELENGTH
    probe, pitch = (
        millimetres * panels.heard_at_probe(array)[0][0],
        millimetres * array.lattice.diagonal(),
    )
    (FOLDER / "setup.toml").write_text(SETUP.format(probe=probe, pitch=pitch), encoding="utf-8")
