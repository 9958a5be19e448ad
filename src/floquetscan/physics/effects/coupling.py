"""Radiators that excite their neighbours."""

import numpy as np
from attrs import evolve
from scipy.sparse import csr_array, eye_array

from floquetscan.physics.arrangement import Arrangement, State
from floquetscan.physics.effects.base import Effect
from floquetscan.values.arrays import Complexes
from floquetscan.values.parameter import Parameter


class Coupling(Effect):
    """The currents are (1 + T)(drive ∘ γ), with T cut off at the array's edge.

    T is symmetric, by reciprocity, and the layout says how it follows from a few numbers. The
    operator holds the drive already, so X = diag(1 / drive) (1 + T) diag(drive).
    """

    is_shared = True

    def __init__(self, rest: Arrangement) -> None:
        geometry = rest.sources.geometry
        links, size = geometry.layout.links(rest.wavenumber), geometry.window.size
        drive = np.ones(size) if geometry.drive is None else geometry.drive
        pairs = np.flatnonzero(drive[links.first] * drive[links.second])
        ends = np.array([links.first[pairs], links.second[pairs]])
        rows, columns = np.hstack([ends, ends[::-1]])
        shares = links.shares[np.tile(pairs, 2)].tocsc()
        self._links = []
        for number in range(len(links.widths)):
            own = slice(*shares.indptr[number : number + 2])
            at = rows[shares.indices[own]], columns[shares.indices[own]]
            entries = shares.data[own] * drive[at[1]] / drive[at[0]]
            self._links.append(csr_array((entries, at), shape=(size, size)))
        # Each entry of X is a share of the numbers, and a last 1 is the diagonal's.
        numbered = csr_array((np.arange(len(rows)) + 2, (rows, columns)), shape=(size, size))
        numbered = csr_array(numbered + eye_array(size, dtype=np.int64, format="csr"))
        self._pair = np.append(len(pairs), np.tile(np.arange(len(pairs)), 2))[numbered.data - 1]
        ratios = np.append(1, drive[columns] / drive[rows])[numbered.data - 1] + 0j
        self._ratios = csr_array((ratios, numbered.indices, numbered.indptr), shape=(size, size))
        self._shares = links.shares[pairs]
        self.parameter = Parameter("coupling", np.zeros(len(links.widths), complex), links.widths)

    def applied(self, arrangement: Arrangement, value: Complexes) -> Arrangement:
        """Build X."""
        coupling = self._ratios.copy()
        coupling.data *= np.append(self._shares @ value, 1)[self._pair]
        return evolve(arrangement, coupling=coupling)

    def slopes(self, state: State, value: Complexes) -> Complexes:
        """Return the exact derivatives."""
        arrangement = state.arrangement
        driven, radiated = arrangement.driven(state.shaped), arrangement.sources.radiated
        return arrangement.read(np.array([radiated(links @ driven) for links in self._links]))
