r"""What a solver does, and how it is done with no spread.

Good elements scatter by ε ~ CN(0, τ²). With ε integrated out, the samples have the covariance
s² (1 + ρ A Aᴴ), where ρ = τ² |g|² / s² is the *ratio*. Call its inverse W / s². With G = AᴴA and
D = (1 + ρ G)⁻¹,

    uᴴ W v = uᴴ v − ρ (Aᴴu)ᴴ D Aᴴv,      Aᴴ W v = D Aᴴv,      Aᴴ W A = D G

A solver gives these three. Where it takes several ratios, they are the first axis of its answer.
Where an element has several modes, its *numbers* are those of columns.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import ClassVar, Self, TypeAlias

import numpy as np
from attrs import frozen
from scipy.sparse.linalg import LinearOperator, cg

from floquetscan.likelihood.algebra import (
    Blocks,
    Fields,
    invert,
    joined,
    products,
    split,
    summed_rows,
)
from floquetscan.likelihood.details import Tied, tied_fit
from floquetscan.likelihood.solvers.candidates import Candidates
from floquetscan.likelihood.system import System
from floquetscan.physics.effects.base import Effect
from floquetscan.values.arrays import Complexes, Floats, Ints

WIDEST_SPREAD = 0.5
"""What seems wider comes from a wrong setup."""
Rows: TypeAlias = Callable[[Sequence[Ints]], Floats]
"""From sets of places in a pool of elements to each set's summed rows of D G on that pool."""


@frozen(eq=False)
class Solution:
    """The g, x and g ε that minimise |data − g healthy − A (x + g ε)|² + |g ε|² / ρ."""

    gain: complex
    support: Ints
    """The faults' numbers, in order."""
    strengths: Complexes
    """x = g σ, for each fault. With several modes, g times the strength of each of its columns."""
    scatter: Complexes | None = None
    """g ε, for every column. None with no spread."""
    tied: Tied | None = None
    """The unknowns that give the strengths, if the elements have details."""
    penalty: float = 0
    """What their prior adds to that sum."""


class Weighed:
    """Some fields U under W, of which the first is the healthy one."""

    def __init__(self, system: System, fields: Fields) -> None:
        self.system, self.fields = system, fields
        self.last: Callable[[], Complexes] | None = None
        """What gives the last one's Aᴴ u, if that is known already."""

    @cached_property
    def plain(self) -> Floats:
        """Uᴴ U."""
        return self.fields.gram(products(self.fields.values))

    @cached_property
    def between(self) -> list[Complexes]:
        """Aᴴ u for the values between the first and the last."""
        rows = self.fields.values[1:-1]
        return [*self.system.correlate_each(rows)] if len(rows) else []

    @cached_property
    def correlations(self) -> Complexes:
        """Aᴴ U, with a row for each of the fields' values."""
        system, values = self.system, self.fields.values
        last = system.correlate(values[-1]) if self.last is None else self.last()
        return np.array([system.healthy_correlation, *self.between, last])

    def gram(self, ratios: Floats) -> Floats:
        """Return Uᴴ W U."""
        return self.plain[None]

    def seen(self, ratios: Floats, numbers: Ints) -> Floats:
        """Return Uᴴ W A on the parts of some elements."""
        if not len(numbers):
            return np.zeros((1, len(self.fields.rows), 0))
        return split(self.fields.expanded(self.correlations[:, numbers]))[None]


@frozen(eq=False)
class Solver:
    """W = 1. It serves an operator of any size, and its subclasses add a spread."""

    system: System

    most_ratio: ClassVar[float] = 0
    """The largest ρ that it can work at, for a column of unit energy."""
    reach: ClassVar[float] = np.inf
    """The factor from a solution's own ρ within which it can weigh others."""
    is_tabulated: ClassVar[bool] = False
    """Whether it is exact at every ratio at once, and not only at that of a solution."""

    def freeing(self, effects: Sequence[Effect]) -> Self:
        """Return the solver of the same system with these effects free too."""
        return type(self)(self.system.with_effects(effects))

    def solve(
        self, data: Complexes, support: Ints, ratio: float, start: Solution | None = None
    ) -> Solution:
        """Fit the gain and the numbered elements to some data. A ``start`` may be near that."""
        system, turns, ratios = self.system, self.system.gain_turns, np.array([ratio])
        rows = np.append(np.zeros(len(turns), dtype=np.int64), 1)
        fields = Fields([system.healthy, data], rows, np.append(turns, 1))
        weighed = self.weigh(fields, ratio)
        if data is system.data:
            weighed.last = lambda: system.data_correlation
        columns = system.problem.columns_of(support)
        gram, seen = weighed.gram(ratios)[0], weighed.seen(ratios, columns)[0]
        normal = np.block(
            [[gram[:-1, :-1], seen[:-1]], [seen[:-1].T, self.among(ratios, columns)[0]]]
        )
        right, inverse = np.append(gram[:-1, -1], seen[-1]), invert(normal)
        values = inverse @ right
        if len(columns) > len(support):
            freedom = max(system.parts * len(data) - len(right), 1)
            variance = (max(gram[-1, -1] - values @ right, 0) + system.floor) / freedom
            gain, tied = tied_fit(system.element, turns, normal, right, variance)
            return Solution(gain, support, gain * tied.strengths, None, tied, variance * tied.cost)
        if not ratio and not system.operator.gram_is_exact(len(support)):
            exact = LinearOperator(normal.shape, self._product(support, normal), dtype=float)
            values = cg(exact, right, values, rtol=1e-7, maxiter=50, M=inverse)[0]
        gain = complex(values[: len(turns)] @ turns) if len(turns) else 1
        return Solution(gain, support, joined(values[len(turns) :]))

    def _product(self, support: Ints, normal: Floats) -> Callable[[Floats], Floats]:
        """Return the exact product with a normal matrix whose Gram block is only an estimate."""
        system, lead = self.system, len(self.system.gain_turns)

        def product(vector: Floats) -> Floats:
            strengths = np.zeros(system.problem.window.size, dtype=complex)
            strengths[support] = joined(vector[lead:])
            exact = split(system.correlate(system.apply(strengths))[support])
            return np.append(normal[:lead] @ vector, exact + normal[lead:, :lead] @ vector[:lead])

        return product

    def weigh(
        self,
        fields: Fields,
        ratio: float,
        fit: Solution | None = None,
        earlier: Weighed | None = None,
    ) -> Weighed:
        """Weigh some fields, the last of which a ``fit`` left. Like ones may have come earlier."""
        return Weighed(self.system, fields)

    def leftovers(self, fields: Complexes, ratio: float) -> Complexes:
        """Return W u for each row u. Only a solver that `is_tabulated` is asked."""
        return fields

    def among(self, ratios: Floats, numbers: Ints) -> Floats:
        """Return D G on the parts of some elements."""
        return self.system.gram(numbers)[None]

    def rows(self, ratios: Floats, pool: Ints) -> Rows:
        """Return the same for a pool, of which only some rows will be needed."""
        whole = self.among(ratios, pool)
        return lambda sets: summed_rows(whole, sets)

    def diagonal(self, ratios: Floats) -> Blocks:
        """Return every element's own block of D G."""
        diagonal = self.system.diagonal
        return Blocks(diagonal.mean[None], diagonal.skew[None])

    def blocks(self, ratios: Floats, numbers: Ints, width: int) -> Floats:
        """Return the block of D G on each run of that many among some columns."""
        runs = numbers.reshape(-1, width)
        empty = np.zeros((len(ratios), 0, 2 * width, 2 * width))
        return np.concatenate([empty, *(self.among(ratios, run)[:, None] for run in runs)], axis=1)

    def volume(self, ratios: Floats) -> Floats:
        """Return ln det(1 + ρ G), over the parts."""
        return np.zeros(len(ratios))

    def draw(self, ratio: float, rng: np.random.Generator) -> Complexes:
        """Return a random error of the likeliest g ε, at s = 1."""
        return np.zeros(self.system.width, dtype=complex)

    @cached_property
    def candidates(self) -> Candidates:
        """What picks the elements that are worth weighing."""
        return Candidates(self.system)

    @property
    def is_slow(self) -> bool:
        """Whether a person would want to hear how the work goes."""
        return not (self.is_tabulated and self.system.operator.cheap)

    @cached_property
    def unit(self) -> float:
        """The energy of the strongest column."""
        return float(self.system.diagonal.mean.max()) or 1
