"""Fields under W, for a solver that iterates: each is the faults' share, the spread's and a rest.

In this form the error of Uᴴ W U is of second order, and no information comes out negative. At
another ratio the same split gives an upper bound, which touches the truth at its own.
"""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from attrs import frozen

from floquetscan.likelihood.algebra import Fields, as_real, products, split
from floquetscan.likelihood.solvers.base import Solution, Weighed
from floquetscan.likelihood.system import System
from floquetscan.values.arrays import Complexes, Floats, Ints, energy

_STALE = 0.1  # the share by which a field may have changed. Only a curvature is off by as much
_SAME_RATIO = 0.7  # of ln ρ, within which that bound is 12% too high at most
_STRIDE = 7  # between the samples by which a field is known again


@frozen(eq=False)
class Parts:
    """The strengths that explain one field, and what they leave of it."""

    strengths: Complexes
    left: Complexes
    some: Complexes
    """Some of the field's samples."""
    ratio: float
    support: Ints

    @classmethod
    def of(
        cls, field: Complexes, ratio: float, support: Ints, strengths: Complexes, left: Complexes
    ) -> "Parts":
        """Keep them."""
        return cls(strengths, left, field[::_STRIDE].copy(), ratio, support)

    def serves(self, change: float, ratio: float, support: Ints) -> bool:
        """Tell whether they will do for a field that has changed by that share."""
        is_near = change < _STALE and abs(np.log(ratio / self.ratio)) < _SAME_RATIO
        return bool(is_near) and np.array_equal(support, self.support)


def nearest(known: Sequence[Parts], field: Complexes) -> tuple[Parts | None, float]:
    """Return the parts of the most similar field, if any is a better start than none."""
    some = field[::_STRIDE].copy()
    changes = [(energy(each.some - some) / (energy(some) or 1)) ** 0.5 for each in known]
    least = min(changes, default=1)
    return known[changes.index(least)] if least < 1 else None, least


class _Solver(Protocol):
    @property
    def system(self) -> System: ...
    def among(self, ratios: Floats, numbers: Ints) -> Floats: ...
    def between(self, ratio: float, rows: Ints, columns: Ints) -> Complexes: ...


class Split(Weighed):
    """The last field is the residual of a fit, whose own split is exact. So is the gradient."""

    def __init__(
        self, solver: _Solver, fields: Fields, ratio: float, fit: Solution, parts: list[Parts]
    ) -> None:
        super().__init__(solver.system, fields)
        assert fit.scatter is not None
        self._solver, self._support, self.parts = solver, fit.support, parts
        self._own = fit.scatter
        leftover = fields.values[-1] - solver.system.apply(self._own)
        strengths = [*(each.strengths for each in parts), self._own]
        faults = np.array([each[fit.support] for each in strengths])
        scatter = products(strengths) - products(faults)
        left = products([*(each.left for each in parts), leftover])
        # Parts may be those of an earlier field, so uᴴ W r is taken from the field itself.
        exact = np.array([np.vdot(field, leftover) for field in fields.values[:-1]])
        left[:-1, -1] = exact - scatter[:-1, -1] / ratio
        left[-1, :-1] = left[:-1, -1].conj()
        self._faults = split(fields.expanded(faults))
        self._left, self._scatter = fields.gram(left), fields.gram(scatter)

    def gram(self, ratios: Floats) -> Floats:
        """Add up the three shares."""
        faults = self._faults @ self._solver.among(ratios, self._support) @ self._faults.T
        return np.array(
            [
                self._left + self._scatter / ratio + own if ratio else self.plain
                for ratio, own in zip(ratios, faults, strict=True)
            ]
        )

    def seen(self, ratios: Floats, numbers: Ints) -> Floats:
        """Count the spread's share for the residual alone: no one element moves a parameter."""
        own = split(self._own[numbers] * self.fields.turns[-1])

        def at(ratio: float) -> Floats:
            seen = self._faults @ as_real(self._solver.between(ratio, self._support, numbers))
            seen[-1] += own / ratio
            return seen

        return np.array([at(r) if r else Weighed.seen(self, ratios, numbers)[0] for r in ratios])
