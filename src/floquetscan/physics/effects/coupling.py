"""Elements that excite their neighbours."""

import numpy as np
from attrs import evolve
from scipy.sparse import csr_array, eye_array

from floquetscan.physics.arrangement import Arrangement, State
from floquetscan.physics.effects.base import Effect
from floquetscan.physics.green import length
from floquetscan.values.arrays import Complexes, Floats, Ints
from floquetscan.values.lattice import Lattice, Window
from floquetscan.values.parameter import Parameter

REACH = 2
"""In cells."""
WIDTH = 0.1
"""At half a wavelength: −20 dB. Along a ground plane it falls as about distance^−1.5."""


def coupled_steps(lattice: Lattice) -> Ints:
    """Return the index steps within reach, one of each opposite pair."""
    box = Window([-REACH] * lattice.rank, [REACH] * lattice.rank)
    return box.indices()[box.size // 2 + 1 :] @ lattice.reduction


def _widths(steps: Ints, lattice: Lattice, wavenumber: float) -> Floats:
    halves = length(steps @ lattice.basis) * wavenumber / np.pi
    return WIDTH / np.maximum(halves, 0.5) ** 1.5


class Coupling(Effect):
    """The currents are (1 + T)(drive ∘ γ), with T cut off at the array's edge.

    T depends only on the step between two elements, and by reciprocity not on its sign. The
    operator holds the drive already, so X = diag(1 / drive) (1 + T) diag(drive).
    """

    is_shared = True

    def __init__(self, rest: Arrangement) -> None:
        geometry = rest.sources.geometry
        window, steps = geometry.window, coupled_steps(geometry.lattice)
        drive = np.ones(window.size) if geometry.drive is None else geometry.drive
        senders = np.flatnonzero(drive)
        self._links = []
        for step in steps:
            targets = window.indices(senders) + step
            inside = window.contains(targets)
            ends = np.array([senders[inside], window.numbers(targets[inside])])
            rows, columns = np.hstack([ends, ends[::-1]])[:, np.tile(drive[ends[1]] != 0, 2)]
            ratios = drive[columns] / drive[rows]
            self._links.append(csr_array((ratios, (rows, columns)), shape=(window.size,) * 2))
        parts = [eye_array(window.size, dtype=complex, format="csr"), *self._links]
        self._ratios = csr_array(sum(parts))
        numbered = csr_array(sum((n + 1) * (part != 0) for n, part in enumerate(parts)))
        self._steps = numbered.data - 1  # of each entry of X, with 0 for the diagonal
        widths = _widths(steps, geometry.lattice, rest.sources.wavenumber)
        self.parameter = Parameter("coupling", np.zeros(len(steps), dtype=complex), widths)

    def applied(self, arrangement: Arrangement, value: Complexes) -> Arrangement:
        """Build X."""
        coupling = self._ratios.copy()
        coupling.data *= np.append(1, value)[self._steps]
        return evolve(arrangement, coupling=coupling)

    def slopes(self, state: State, value: Complexes) -> Complexes:
        """Return the exact derivatives."""
        arrangement = state.arrangement
        driven, radiated = arrangement.driven(state.shaped), arrangement.sources.radiated
        return arrangement.read(np.array([radiated(links @ driven) for links in self._links]))
