r"""The Gram matrix of a large array, as its middle element sees it.

Away from the array's edge, G = AᴴA is diag(d̄) C diag(d), where d is the drive and C a Toeplitz
matrix. The Floquet-Bloch transform turns C into its *symbol* s(ξ): the power that a wave of
elements sends into the samples. So f(G) is nearly Toeplitz too, and one column stands for all.
Lanczos' iteration gives that column for any f, and by Szegő's theorem

    tr f(G) ≈ Σ_m ∫ f(|d_m|² s) dξ = Σ_m Σ_j weight_j f(|d_m|² node_j)

The edge adds an error, which falls as its share of the array does.
"""

from collections.abc import Callable
from functools import cached_property, reduce

import numpy as np
from scipy import fft
from scipy.linalg import eigh_tridiagonal

from floquetscan.likelihood.system import System
from floquetscan.physics.operators.base import normal
from floquetscan.values.arrays import Complexes, Floats, Ints

_DRIVES = 8  # levels of |d|², between which a function of it is interpolated
_MOST_NODES = 200


class Symbol:
    """One system's. The drive is counted from the middle element's."""

    def __init__(self, system: System) -> None:
        problem, baseline = system.problem, system.rest.baseline
        self.operator, self.shape = system.operator, problem.window.shape
        drive = problem.geometry.drive
        drive = np.ones(problem.window.size, dtype=complex) if drive is None else drive
        drive = drive if baseline is None else drive * baseline.intensities
        self.covered = problem.sampling.covered(system.offset) & problem.present
        self.middle = _middle(self.shape, np.abs(drive) * (self.covered + 1e-3))
        self.drive = drive / drive[self.middle]
        self.powers = np.abs(self.drive) ** 2
        self.turns = np.exp(1j * np.angle(self.drive)) * (self.drive != 0)
        self.unit = np.eye(1, len(drive), self.middle, dtype=complex)[0]
        self.solved = np.inf
        """The ratio of the last solution. A larger one is only a candidate, and may be rough."""
        self._vectors = [self.unit]
        self._diagonal: list[float] = []
        self._beside: list[float] = []
        self._rule: tuple[int, Rule] | None = None
        self._likenesses: dict[int, Complexes] = {}

    def transform(self, column: Complexes, grid: tuple[int, ...]) -> Floats:
        """Return the symbol of the Toeplitz matrix with this middle column, on a grid of ξ.

        Parzen's window keeps it positive, and has tails that a large ρ does not lift.
        """
        place = np.unravel_index(self.middle, self.shape)
        reach = [min(at, size - 1 - at) for at, size in zip(place, self.shape, strict=True)]
        steps = np.ix_(*(np.arange(-each, each + 1) for each in reach))
        window = reduce(np.multiply.outer, (_parzen(int(each)) for each in reach))
        lags = np.zeros(grid, dtype=complex)
        lags[steps] = (column * self.turns).reshape(self.shape)[
            tuple(map(np.add, steps, place))
        ] * window
        return np.maximum(fft.fftn(lags).real, 0)

    @cached_property
    def values(self) -> Floats:
        """s, with enough ξ that the array's opposite edges stay apart."""
        grid = tuple(fft.next_fast_len(size * 3 // 2) for size in self.shape)
        return self.transform(normal(self.operator, self.unit), grid)

    def rule(self, ratio: float) -> "Rule":
        """Return a rule that suits functions of 1 + ρ G.

        Its error falls as exp(−4 nodes / √condition), and is to be e⁻⁸ for each element.
        """
        condition = 1 + min(ratio, self.solved) * self.values.max()
        count = min(int(2 * np.sqrt(condition)) + 4, _MOST_NODES)
        if self._rule is None or self._rule[0] < count:
            self._rule = count, self._lanczos(count)
        return self._rule[1]

    def _lanczos(self, count: int) -> "Rule":
        vectors, diagonal, beside = self._vectors, self._diagonal, self._beside
        while len(diagonal) < count and (not beside or beside[-1] > 1e-12 * diagonal[0]):
            product = normal(self.operator, vectors[-1])
            diagonal.append(np.vdot(vectors[-1], product).real)
            product -= diagonal[-1] * vectors[-1] + (beside[-1] * vectors[-2] if beside else 0)
            beside.append(float(np.linalg.norm(product)))
            vectors.append(product / (beside[-1] or 1))
        count = min(count, len(diagonal))
        nodes, modes = eigh_tridiagonal(diagonal[:count], beside[: count - 1])
        return Rule(np.maximum(nodes, 0), modes, vectors[:count])

    @cached_property
    def usual(self) -> float:
        """|d|² at the usual drive."""
        return float(np.median(self.powers[self.drive != 0]))

    def likeness(self, ratio: float, rule: "Rule") -> Complexes:
        """Return the correlation of two elements under W by their step, at about that ratio."""
        power = round(np.log(ratio * self.usual * self.values.max()))
        if power not in self._likenesses:
            usual = np.exp(power) / self.values.max()
            grid = tuple(2 * size for size in self.shape)
            column = rule.column(1 - 1 / (1 + usual * rule.nodes))
            lags = fft.ifftn(self.transform(column, grid))
            self._likenesses[power] = lags / (lags.flat[0].real or 1)
        return self._likenesses[power]

    @cached_property
    def heard(self) -> Floats:
        """The energy of each column, over what it would be in the middle."""
        energies = self.operator.energies
        return energies / (self.powers * energies[self.middle] + 1e-300)

    @cached_property
    def loudness(self) -> "Levels":
        """|d|² of every element, raised where it is `heard` better than the middle."""
        return Levels(self.powers * np.maximum(self.heard, 1))

    @cached_property
    def covered_powers(self) -> "Levels":
        """|d|² of the elements that the samples look at."""
        return Levels(self.powers[self.covered])

    def steps(self, rows: Ints, columns: Ints) -> tuple[Ints, ...]:
        """Return the step from each of some elements to each of others, along every axis."""
        first, second = (np.unravel_index(each, self.shape) for each in (rows, columns))
        return tuple(a[:, None] - b for a, b in zip(first, second, strict=True))


class Rule:
    """Gauss' quadrature over the eigenvalues of G, as the middle element weighs them."""

    def __init__(self, nodes: Floats, modes: Floats, vectors: list[Complexes]) -> None:
        self.nodes, self.weights, self._modes, self._vectors = nodes, modes[0] ** 2, modes, vectors

    def column(self, values: Floats) -> Complexes:
        """Return the middle column of f(G), from f at the nodes."""
        parts = zip(self._modes @ (self._modes[0] * values), self._vectors, strict=True)
        return np.asarray(sum(share * vector for share, vector in parts))

    def means(self, function: Callable[[Floats], Floats], powers: Floats) -> Floats:
        """Return the mean over ξ of function(power × s), for each of a few powers."""
        return np.asarray(function(np.outer(powers, self.nodes)) @ self.weights)


class Levels:
    """A few levels that stand for every element's power, in a function that is 0 at 0."""

    def __init__(self, powers: Floats) -> None:
        most = float(powers.max(initial=1e-100))
        self.levels = np.geomspace(max(powers.min(initial=most), 1e-3 * most) * 0.99, most, _DRIVES)
        hats = np.eye(_DRIVES + 1)[1:]
        self._shares = np.array([np.interp(powers, [0, *self.levels], hat) for hat in hats])
        self.counts: Floats = self._shares.sum(axis=1)
        """How many elements each level stands for."""

    def spread_out(self, values: Floats) -> Floats:
        """Interpolate a function at every power, from its values at the levels."""
        return values @ self._shares


def _parzen(reach: int) -> Floats:
    """Return the window on 2 reach + 1 points. SciPy's would add a second to every start."""
    rest = 1 - np.abs(np.arange(-reach, reach + 1)) / (reach + 0.5)
    return 2 * rest**3 - np.maximum(2 * rest - 1, 0) ** 3


def _middle(shape: tuple[int, ...], weights: Floats) -> int:
    """Return the well driven element that is nearest to the centre of the weights."""
    places = np.indices(shape).reshape(len(shape), -1)
    distance = ((places.T - places @ weights / weights.sum()) ** 2).sum(axis=1)
    return int(np.where(weights >= weights.max() / 4, distance, np.inf).argmin())
