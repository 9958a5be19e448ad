r"""The door between the two levels: what one view says of the elements, and nothing else.

The gain, the parameters and the spread are integrated out. At each of some spreads, that leaves

    χ²(σ + δ) = misfit − 2 pullᵀ δ + δᵀ Q δ

for a change δ of the view's own σ. Arrays have the spreads on their first axis, and the parts of
the *candidates* on their last: a *pool* of elements, and then any groups of them that have one δ.
Each is named by its *place* among those. A candidate has a *column* for each of its modes, and the
χ² holds the prior of all but the first.
"""

from collections.abc import Sequence
from copy import copy

import numpy as np

from floquetscan.likelihood.algebra import (
    Blocks,
    blocks_along,
    blocks_between,
    parts_of,
    split,
    summed_rows,
)
from floquetscan.likelihood.linearised import Linearised
from floquetscan.likelihood.spread import weighed_ratios
from floquetscan.physics.modes import columns_of
from floquetscan.values.arrays import Floats, Ints, energy

_COLLINEAR = 1e-9  # of an element's own Q: what is left of it beside a perfect imitator
_WIDEST = 1e3  # the error of a σ that the samples do not see at all


class Marginal:
    """The quadratic above."""

    def __init__(
        self,
        linearised: Linearised,
        pool: Ints,
        spreads: tuple[Floats, Floats] | None = None,
        groups: Sequence[Ints] = (),
    ) -> None:
        """``spreads`` are the ratios, and the log of each one's prior. ``groups`` hold places."""
        view, solver = linearised.view, linearised.view.solver
        system, (ratios, chances) = view.system, spreads or weighed_ratios(view)
        self.freedom, self.floor = linearised.freedom, view.least_misfit
        self.metric, self.modes = system.metric, len(system.metric)
        """The system's, and how many columns a candidate has."""
        pool = self.columns_of(pool)
        groups = [self.modes * each + mode for each in groups for mode in range(self.modes)]
        self._count, self._groups = len(pool), groups
        self.sigma = np.append(view.state.deviations[pool], np.zeros(len(groups)))
        """About which the χ² is written."""

        gram, seen = linearised.shared(ratios, pool)
        seen = self._with_groups(seen)
        norms = np.sqrt(np.einsum("tkk->tk", gram)[:, :-1, None])
        values, vectors = np.linalg.eigh(gram[:, :-1, :-1] / norms / norms.transpose(0, 2, 1))
        values = np.maximum(values, 1e-14)
        whiten = (vectors / norms / np.sqrt(values)[:, None]).transpose(0, 2, 1)
        self._shared, lead = whiten @ seen[:, :-1], whiten @ gram[:, :-1, -1:]
        self.misfit = gram[:, -1, -1] - (lead**2).sum(axis=(1, 2))
        self.pull = seen[:, -1] - (lead * self._shared).sum(axis=1)

        self._rows, self._variance = solver.rows(ratios, pool), view.variance
        self._known: dict[int, Floats] = {}
        self._blocks: Floats | None = None
        own = solver.diagonal(ratios)[np.append(pool, pool[:1].repeat(len(groups)))]
        if groups:
            among = self._with_groups(self._rows(groups))[..., 2 * len(pool) :]
            own[len(pool) :] = Blocks.along(among)
        own *= 1 / view.variance
        self.least = _COLLINEAR * own.mean + _WIDEST**-2
        """What is added to Q's diagonal, so that it can always be inverted."""
        if self.modes > 1:
            is_further = np.arange(len(self.sigma)) % self.modes > 0
            self.least += is_further
            self.pull -= split(self.sigma * is_further)
            self.misfit += energy(self.sigma * is_further)
            self._own_blocks = solver.blocks(ratios, pool, self.modes) / view.variance
        self.diagonal = own - Blocks.between(self._shared, self._shared) + self.least

        volume = np.log(values).sum(axis=1) + 2 * np.log(norms).sum(axis=(1, 2))
        volume += solver.volume(ratios) - np.linalg.slogdet(system.parameters.precision)[1]
        self.volume = volume - 2 * (chances + system.log_scale(view.noise))
        """What `log_evidence` needs, with the prior of each spread and the units of the data."""
        self.spreads = 2 * ratios * view.variance
        """τ² at each, if the noise is what the view takes it for."""

    def columns_of(self, places: Ints) -> Ints:
        """Return those of some candidates."""
        return columns_of(places, self.modes)

    @property
    def blocks(self) -> Floats:
        """Each candidate's own block of Q, if it has several modes."""
        if self._blocks is None:
            width, first = 2 * self.modes, self._count // self.modes
            groups = np.arange(first, len(self.sigma) // self.modes)
            least = (
                self.least[:, : self._count].repeat(2, axis=1).reshape(len(self.pull), first, width)
            )
            shared = self._shared[..., : 2 * self._count]
            own = self._own_blocks - blocks_between(shared, shared, width)
            among = self.rows(self.columns_of(groups))[..., 2 * self._count :]
            each = [own + least[..., None] * np.eye(width), blocks_along(among, width)]
            self._blocks = np.concatenate(each, axis=1)
        return self._blocks

    def blurred(self, places: Ints, variances: Floats) -> "Marginal":
        """Integrate out a further error of some candidates, given its E|δ|² at each spread."""
        columns = places * self.modes
        own, sizes = parts_of(columns), np.sqrt(np.repeat(variances / 2, 2, axis=1))
        rows = sizes[..., None] * self.rows(columns)
        root = np.linalg.cholesky(np.eye(len(own)) + rows[:, :, own] * sizes[:, None])
        whiten = np.linalg.inv(root)
        seen, lead = whiten @ rows, whiten @ (sizes * self.pull[:, own])[..., None]
        other = copy(self)
        other._shared, other._known = np.concatenate([self._shared, seen], axis=1), {}
        other._blocks = None
        other.misfit = self.misfit - (lead**2).sum(axis=(1, 2))
        other.pull = self.pull - (lead * seen).sum(axis=1)
        other.diagonal = self.diagonal - Blocks.between(seen, seen)
        other.volume = self.volume + 2 * np.log(np.einsum("tkk->tk", root)).sum(axis=1)
        return other

    def _with_groups(self, rows: Floats) -> Floats:
        """Add the groups' parts to the last axis."""
        if not self._groups:
            return rows
        sums = summed_rows(rows.swapaxes(-1, -2), self._groups).swapaxes(-1, -2)
        return np.concatenate([rows, sums], axis=-1)

    def rows(self, places: Ints) -> Floats:
        """Return the rows of Q of some columns."""
        if new := [place for place in places.tolist() if place not in self._known]:
            own = parts_of(np.array(new))
            sets = [
                np.array([p]) if p < self._count else self._groups[p - self._count] for p in new
            ]
            rows = self._with_groups(self._rows(sets)) / self._variance
            rows -= self._shared[:, :, own].transpose(0, 2, 1) @ self._shared
            rows[:, np.arange(len(own)), own] += np.repeat(self.least[:, new], 2, axis=1)
            self._known.update(zip(new, np.split(rows, len(new), axis=1), strict=True))
        each = [self._known[place] for place in places.tolist()]
        return np.concatenate([self.pull[:, None][:, :0], *each], axis=1)
