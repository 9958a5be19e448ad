r"""An element of unknown shape, as a sum of outgoing multipoles.

    φ(x) = Σ_n R_n(k|x|) Σ_m c_nm Y_nm(x / |x|),    c_00 = 1

The harmonics Y and the radial functions R are those of `harmonics`. So Σ c Y is the element's
pattern, with the probe's.
"""

from collections.abc import Iterator
from itertools import islice
from typing import Any, Self

import numpy as np
from attrs import field, frozen

from floquetscan.errors import Declined
from floquetscan.physics.geometry import Geometry
from floquetscan.physics.green import length
from floquetscan.physics.harmonics import degrees_of, harmonics, radial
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
    def of(cls, setup: Setup, degree: int | None = None) -> Self:
        """Start from a point source. An element and a probe as wide as a cell need degree k·a."""
        space = setup.lattice.space
        if setup.indices is None:
            raise Declined("it learns from a finite array's edges and faults: set `indices`")
        if degree is None:
            pitch = setup.lattice.rebased(setup.lattice.reduction).pitches.min()
            degree = int(np.clip(setup.wavenumber * pitch, *_DEGREES[space]))
        return cls(space, degree, np.zeros(len(degrees_of(space, degree)), dtype=complex))

    def declare_parameters(self) -> list[Parameter | str]:
        """Return the pattern, and the names of the rest."""
        usual = ["coupling", "tilt", "ripple", "turn", "drift", "leakage", "echo", "own-patterns"]
        return [Parameter("pattern", self.pattern, self.widths), *usual]

    @property
    def widths(self) -> Floats:
        """The prior of each c."""
        return LAST_WIDTH ** (degrees_of(self.space, self.degree) / self.degree)

    @property
    def typical(self) -> "Multipoles":
        """The field of one element, which here is every element's."""
        return self

    def element_field(self, displacement: Floats, wavenumber: float) -> Complexes:
        """Return φ."""
        distance = length(displacement)
        radial = self.radial(distance, wavenumber)
        total, start = next(radial), 0
        if self.pattern.any():
            for rows in self.harmonics(displacement.T / distance):
                shares = self.pattern[start : start + len(rows)]
                angular = rows.T @ shares.view(float).reshape(-1, 2)
                total, start = (
                    total + next(radial) * angular.view(complex)[:, 0],
                    start + len(shares),
                )
        return total

    def terms(self, displacement: Floats, wavenumber: float) -> Complexes:
        """Return ∂φ/∂c for each c, on a new first axis."""
        steps = displacement.reshape(-1, self.space)
        terms = np.empty((len(degrees_of(self.space, self.degree)), len(steps)), dtype=complex)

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
        """Yield R_0, R_1, …."""
        return radial(self.space, self.degree, distance, wavenumber)

    def harmonics(self, unit: Floats) -> Iterator[Floats]:
        """Yield the Y of degree 1, 2, …, as rows."""
        return harmonics(self.degree, unit)


@frozen(eq=False)
class Term(Model):
    """One multipole, as a model of its own, so that FFTs can sum it over the cells."""

    whole: Multipoles
    number: int

    def element_field(self, displacement: Floats, wavenumber: float) -> Complexes:
        """Return ∂φ/∂c."""
        whole, distance = self.whole, length(displacement)
        degrees = degrees_of(whole.space, whole.degree)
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
        if (operator := memo.get(key := (self.number, offset[-1]))) is None:
            operator = memo[key] = super().operator(geometry, offset, wavenumber)
        return operator
