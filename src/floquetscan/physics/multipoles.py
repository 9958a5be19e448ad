r"""An element of unknown shape, as a sum of outgoing multipoles.

    φ(x) = Σ_n R_n(k|x|) Σ_m c_nm Y_nm(x / |x|),    c_00 = 1

The Y are real spherical harmonics in space, or √2 cos nθ and √2 sin nθ in the plane, each with a
mean square of 1. R_n is the Hankel function of order n, scaled to equal a point source's field far
away. So Σ c Y is the element's pattern, with the probe's.
"""

from collections.abc import Iterator
from itertools import islice
from math import sqrt
from typing import Any

import numpy as np
from attrs import field, frozen
from scipy.special import j1, y1

from floquetscan.errors import Declined
from floquetscan.physics.geometry import Geometry
from floquetscan.physics.green import hankel_green, length, phasor
from floquetscan.physics.model import Model
from floquetscan.physics.operators.base import ScanOperator
from floquetscan.physics.threads import in_blocks
from floquetscan.values.arrays import Complexes, Floats
from floquetscan.values.parameter import Parameter
from floquetscan.values.setup import Setup

MOST_TERMS = 100_000_000
"""Samples × elements × multipoles, which are held in memory."""
LAST_WIDTH = 0.25
"""The prior width of the highest degree. It falls geometrically to this from the monopole's 1."""
_MOST_HEIGHTS = 8  # whose operators are kept
_DEGREES = {2: (4, 24), 3: (4, 8)}  # at least and at most, by the dimension of space


@frozen(eq=False)
class Multipoles(Model):
    """The field above. It frees the coupling and a range's usual errors too."""

    space: int
    degree: int
    pattern: Complexes
    """Every c but the monopole's, by degree."""
    memo: dict[Any, Any] = field(factory=dict, repr=False)
    """What does not depend on the c."""

    @classmethod
    def of(cls, setup: Setup, degree: int | None = None) -> "Multipoles":
        """Start from a point source. An element and a probe as wide as a cell need degree k·a."""
        space = setup.lattice.space
        if setup.indices is None:
            raise Declined("it learns from a finite array's edges and faults: set `indices`")
        if degree is None:
            pitch = setup.lattice.rebased(setup.lattice.reduction).pitches.min()
            degree = int(np.clip(setup.wavenumber * pitch, *_DEGREES[space]))
        return cls(space, degree, np.zeros(len(_degrees(space, degree)), dtype=complex))

    def declare_parameters(self) -> list[Parameter | str]:
        """Return the pattern, and the names of the rest."""
        widths = LAST_WIDTH ** (_degrees(self.space, self.degree) / self.degree)
        usual = ["coupling", "tilt", "drift", "leakage", "echo", "own-patterns"]
        return [Parameter("pattern", self.pattern, widths), *usual]

    def element_field(self, displacement: Floats, wavenumber: float) -> Complexes:
        """Return φ."""
        distance = length(displacement)
        radial = self.radial(distance, wavenumber)
        total, start = next(radial), 0
        if self.pattern.any():
            for harmonics in self.harmonics(displacement.T / distance):
                shares = self.pattern[start : start + len(harmonics)]
                angular = harmonics.T @ shares.view(float).reshape(-1, 2)
                total, start = (
                    total + next(radial) * angular.view(complex)[:, 0],
                    start + len(shares),
                )
        return total

    def terms(self, displacement: Floats, wavenumber: float) -> Complexes:
        """Return ∂φ/∂c for each c, on a new first axis."""
        steps = displacement.reshape(-1, self.space)
        if len(steps) * len(self.pattern) > MOST_TERMS:
            raise Declined(
                f"these samples need a dense fit, of up to {MOST_TERMS // len(self.pattern):,} "
                "samples × elements: use fewer samples, or name a forward model"
            )
        terms = np.empty((len(self.pattern), len(steps)), dtype=complex)

        def fill(block: slice) -> None:
            distance, start = length(steps[block]), 0
            radial = islice(self.radial(distance, wavenumber), 1, None)
            for rows in self.harmonics(steps[block].T / distance):
                np.multiply(rows, next(radial), out=terms[start : start + len(rows), block])
                start += len(rows)

        in_blocks(fill, len(steps))
        return terms.reshape(-1, *displacement.shape[:-1])

    def far_field(self, directions: Floats) -> Complexes:
        """Return Σ c Y along each unit vector."""
        return 1 + self.pattern @ np.vstack([*self.harmonics(directions.T)])

    def radial(self, distance: Floats, wavenumber: float) -> Iterator[Complexes]:
        """Yield R_0, R_1, … by their recurrence, which is stable upwards."""
        phase = wavenumber * distance
        if self.space == 2:
            last = hankel_green(distance, wavenumber)
        else:
            last = phasor(phase) * (1 / (4 * np.pi) / distance)
        yield last
        turn = 1j * (1 / phase)
        current = -0.25 * (j1(phase) + 1j * y1(phase)) if self.space == 2 else last * (1 + turn)
        for order in range(1, self.degree + 1):
            yield current
            last, current = current, last + (2 * order + self.space - 2) * turn * current

    def harmonics(self, unit: Floats) -> Iterator[Floats]:
        """Yield the Y of degree 1, 2, …, as rows. The last coordinate is the pole."""
        around = [np.ones(unit.shape[1], dtype=complex)]
        pole, turn = unit[-1], unit[0] + 1j * unit[1]
        legendre: list[list[Floats | float]] = [[], [1.0]]  # P_nm / sin^m θ, for two degrees
        for n in range(1, self.degree + 1):
            around.append(around[-1] * turn)
            if self.space == 2:
                yield sqrt(2) * np.array([around[n].real, around[n].imag])
                continue
            older, old = legendre
            new = [_raised(n, m, pole * old[m], older[m] if m < n - 1 else 0) for m in range(n)]
            legendre = [old, [*new, old[-1] * sqrt(1 + 0.5 / n)]]
            rows = np.empty((2 * n + 1, len(pole)))
            rows[0] = new[0]
            for m in range(1, n + 1):
                scale = sqrt(2) * legendre[1][m]
                rows[2 * m - 1], rows[2 * m] = scale * around[m].real, scale * around[m].imag
            yield rows


@frozen(eq=False)
class Term(Model):
    """One multipole, as a model of its own, so that FFTs can sum it over the cells."""

    whole: Multipoles
    number: int

    def element_field(self, displacement: Floats, wavenumber: float) -> Complexes:
        """Return ∂φ/∂c."""
        whole, distance = self.whole, length(displacement)
        degrees = _degrees(whole.space, whole.degree)
        degree = int(degrees[self.number])
        harmonics = next(islice(whole.harmonics(displacement.T / distance), degree - 1, None))
        radial = next(islice(whole.radial(distance, wavenumber), degree, None))
        return harmonics[self.number - np.sum(degrees < degree)] * radial

    def operator(self, geometry: Geometry, offset: Floats, wavenumber: float) -> ScanOperator:
        """Return the one of the last step, if only the c have changed since."""
        memo, place = self.whole.memo, (geometry, wavenumber, *offset[:-1])
        if memo.get("place") != place or len(memo) > _MOST_HEIGHTS * len(self.whole.pattern):
            memo.clear()
            memo["place"] = place
        if (key := (self.number, offset[-1])) not in memo:
            memo[key] = super().operator(geometry, offset, wavenumber)
        return memo[key]


def _raised(n: int, m: int, old: Floats, older: Floats | float) -> Floats | float:
    """Return the normalised P_nm from cos θ P_(n−1)m and P_(n−2)m."""
    behind = sqrt(((n - 1) ** 2 - m**2) / abs(4 * (n - 1) ** 2 - 1))
    return sqrt((4 * n**2 - 1) / (n**2 - m**2)) * (old - behind * older)


def _degrees(space: int, degree: int) -> Floats:
    orders = np.arange(1, degree + 1)
    return np.repeat(orders, 2 if space == 2 else 2 * orders + 1)
