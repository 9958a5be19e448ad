"""Radiators that excite their neighbours."""

import numpy as np
from attrs import evolve
from scipy.sparse import csr_array, vstack

from floquetscan.physics.arrangement import Arrangement, State
from floquetscan.physics.effects.base import Effect
from floquetscan.values.arrays import Complexes
from floquetscan.values.parameter import Parameter


class Coupling(Effect):
    """The currents are (1 + T)(drive ∘ γ), with T cut off at the array's edge.

    The layout says how it follows from a few numbers. The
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
        there = links.shares[pairs]
        back = there.multiply(np.broadcast_to(links.signs, len(links.widths)))
        shares = csr_array(vstack([there, back]).multiply((drive[columns] / drive[rows])[:, None]))
        by_number, self._links = shares.tocsc(), []
        for own in map(slice, by_number.indptr, by_number.indptr[1:]):
            at = rows[by_number.indices[own]], columns[by_number.indices[own]]
            self._links.append(csr_array((by_number.data[own], at), shape=(size, size)))
        # Each entry of X is numbered by its row of the shares, or after those on the diagonal.
        at = np.append(rows, np.arange(size)), np.append(columns, np.arange(size))
        at = at[0].astype(np.int32), at[1].astype(np.int32)  # which halves what each product reads
        self._entries = csr_array((np.arange(len(at[0])), at), shape=(size, size))
        self._shares = shares
        self.parameter = Parameter("coupling", np.zeros(len(links.widths), complex), links.widths)

    def applied(self, arrangement: Arrangement, value: Complexes) -> Arrangement:
        """Build X."""
        entries = self._entries
        values = np.append(self._shares @ value, np.ones(entries.shape[0]))[entries.data]
        coupling = csr_array((values, entries.indices, entries.indptr), shape=entries.shape)
        return evolve(arrangement, coupling=coupling)

    def slopes(self, state: State, value: Complexes) -> Complexes:
        """Return the exact derivatives."""
        arrangement = state.arrangement
        sources = arrangement.sources
        driven, radiated = sources.fed(arrangement.driven(state.shaped)), sources.radiated
        return arrangement.read(np.array([radiated(links @ driven) for links in self._links]))
