r"""An element of unknown shape, where the radiators are turned, face other ways or differ in type.

Radiator r has the axes R_r. A probe that reads p·E sees (R_rᵀ p)·V(R_rᵀ x) of it, where V is the
field in the radiator's own axes. A scalar wave is φ(R_rᵀ x). So whatever the probe, the reading is

    Σ_c W_rc φ_c(R_rᵀ x)

where each *channel* φ_c is a sum of multipoles, and the weights W are linear in the entries of R_r.
Each type has channels of its own. Components whose probes are known share theirs, so that a crossed
pair's two radiators can be told apart. Only the combinations that differ over the array are kept.

A type has one polarisation m and one pattern g, and little else: φ_c = m_c g + a small remainder.
That matters, since a healthy array may hardly radiate some channels at all. For the same reason
m is taken to be near that of a usual polarisation, and the evidence chooses which.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import ClassVar, Self

import numpy as np
from attrs import evolve, field, frozen
from scipy.linalg import block_diag

from floquetscan.physics.geometry import Geometry
from floquetscan.physics.green import length
from floquetscan.physics.harmonics import degrees_of
from floquetscan.physics.multipoles import Multipoles
from floquetscan.physics.operators.base import ScanOperator
from floquetscan.physics.operators.dense import DenseOperator
from floquetscan.values.arrays import Complexes, Floats, Ints, energy
from floquetscan.values.element_table import ElementTable
from floquetscan.values.parameter import Parameter
from floquetscan.values.setup import Setup

_IMBALANCE = 0.3
"""By what share components may depart from one field: a probe's ports differ, as do a pair's."""
_REMAINDER = 0.3
"""Over the prior of g. A dipole's cross-polar field is about that."""
_REMAINDERS_DEGREE = 2
_PURE = 0.1
"""By how much an element departs from the polarisation that it was made for: −20 dB."""
_UNUSUAL = 0.05
"""The odds on any other polarisation, and on one under which the probe misses some radiators."""
_POLARISATIONS = np.array([(1, 0), (0, 1), (1, 1), (1, -1), (1, 1j), (1, -1j)])
_REACH = 0.3  # the cosine between two m. The usual ones have 0, 0.5 or more
_FAINTEST = 0.1  # of the strongest channel. A fainter one is lost among the elements' own patterns


@frozen(eq=False)
class Mixed(Multipoles):
    """The equation above. Its `pattern` is the change of m, each type's g, and the remainders."""

    weights: Mapping[str, Complexes] = field(factory=dict, kw_only=True)
    """W, for each component by its name."""
    scales: Floats = field(default=np.ones(1), kw_only=True)
    """How strong each channel may be."""
    monopoles: Complexes = field(default=np.ones(1), kw_only=True)
    """A first guess of m."""
    owners: Ints = field(default=np.zeros(1, dtype=np.int64), kw_only=True)
    """The type that each channel belongs to."""
    usual: Sequence[tuple[float, Complexes]] = field(default=(), kw_only=True)
    """The m of each usual polarisation, after its odds."""
    component: str | None = field(default=None, kw_only=True)

    joins_components: ClassVar[bool] = True
    serves: ClassVar = ("table",)

    def bound(self, table: ElementTable, probes: Mapping[str, Complexes | None]) -> Self:
        """Return it with the channels of a table, seen in components whose probes may be known."""
        frames, count = table.frames, len(table)
        general = np.column_stack([np.ones(count), frames.reshape(count, -1)])
        features = block_diag(*[general / np.sqrt(1 + table.space)] * len(probes))
        if len(probes) > 1 and all(probe is not None for probe in probes.values()):
            shared = np.vstack([probe[: table.space] @ frames for probe in probes.values()])  # type: ignore[index]
            features = np.hstack([shared, _IMBALANCE * features])
        weights, scales, types = [], [], np.tile(table.types, len(probes))
        for is_own in (types == each for each in np.unique(types)):
            vectors, sizes, _ = np.linalg.svd(features * is_own[:, None], full_matrices=False)
            kept = sizes > _FAINTEST * sizes[0]
            weights.append(vectors[:, kept] * np.sqrt(is_own.sum()))
            scales.append(sizes[kept] / sizes[0])
        each, whole = np.split(np.hstack(weights) + 0j, len(probes)), np.concatenate(scales)
        size = len(whole) * (1 + self._rest) + len(scales) * len(self._degrees)
        return evolve(
            self,
            pattern=self.pattern if len(self.pattern) == size else np.zeros(size, dtype=complex),
            weights=dict(zip(probes, each, strict=True)),
            scales=whole,
            owners=np.repeat(np.arange(len(scales)), [*map(len, scales)]),
            monopoles=np.eye(len(whole))[0],
            usual=[*_usual(table, probes, np.hstack(weights))] if len(scales) == 1 else [],
            component=None,
        )

    def alone(self, monopoles: Complexes) -> Self:
        """Return it with these monopoles, and no pattern."""
        return evolve(self, pattern=0 * self.pattern, monopoles=monopoles)

    def started(self, guess: Complexes) -> Self:
        """Return it at the usual polarisation that is nearest to a guess, if there are any."""
        likeliest = max((odds for odds, _ in self.usual), default=0)
        options = [m for odds, m in self.usual if odds == likeliest]
        return evolve(
            self, monopoles=max(options, key=lambda m: abs(np.vdot(m, guess)), default=guess)
        )

    def priors(self) -> list[tuple[float, Parameter]]:
        """Return those of the change of m: at each usual one that it can reach, or anywhere."""
        start, found = self.monopoles, []
        for odds, m in self.usual:
            if abs(overlap := np.vdot(start, m)) > _REACH:
                widths = self.scales.clip(max=_PURE) / abs(overlap)
                found.append((odds, Parameter("pattern", m / overlap - start, widths)))
        return [*found, (_UNUSUAL, Parameter("pattern", 0j * start, self.scales))] if found else []

    @property
    def is_along_y(self) -> bool:
        """Whether several components show the radiators to be polarised along their own y."""
        if len(self.weights) < 2 or len(self.usual) < 2:
            return False
        return int(np.argmax([abs(np.vdot(m, self._parts[0])) for _, m in self.usual])) == 1

    def for_component(self, component: str) -> Self:
        """Choose its weights."""
        return evolve(self, component=component)

    def declare_parameters(self) -> list[Parameter | str]:
        """Free the offset too: patterns that turn with their radiators cannot take up a shift."""
        return [*super().declare_parameters(), "offset"]

    @property
    def widths(self) -> Floats:
        """That of m, and then one element's usual widths."""
        usual = super().widths
        remainders = np.outer(_REMAINDER * self.scales, usual[: self._rest]).ravel()
        first = self.scales.clip(max=_PURE if self.usual else 1)
        return np.concatenate([first, np.tile(usual, self.owners[-1] + 1), remainders])

    @property
    def _degrees(self) -> Ints:
        return degrees_of(self.space, self.degree)

    @property
    def _rest(self) -> int:
        """How many multipoles a remainder has."""
        return int(np.sum(self._degrees <= _REMAINDERS_DEGREE))

    @property
    def _parts(self) -> tuple[Complexes, Complexes, Complexes]:
        """For each channel its m, its type's g, and its remainder. Monopoles come first."""
        count, types, size = len(self.scales), self.owners[-1] + 1, len(self._degrees)
        m, g, rest = np.split(self.pattern, [count, count + types * size])
        g = np.column_stack([np.ones(types), g.reshape(types, size)])
        rest = np.pad(rest.reshape(count, -1), [(0, 0), (1, size - self._rest)])
        return self.monopoles + self._across @ m, g[self.owners], rest

    @property
    def _across(self) -> Complexes:
        """What takes the first guess out of a change of m. A common factor is the gain's."""
        guess = self.monopoles
        return np.eye(len(guess)) - np.outer(guess, guess.conj()) / (energy(guess) or 1)

    def by_pattern(self, slopes: Complexes) -> Complexes:
        """Turn derivatives by each channel's multipoles, on two axes, into the `pattern`'s."""
        (m, g, _), rest = self._parts, slopes.shape[2:]
        shares = (self.owners == np.unique(self.owners)[:, None]) * m
        by_m = np.tensordot(self._across.T, np.einsum("ch,ch...->c...", g, slopes), 1)
        others = (np.tensordot(shares, slopes[:, 1:], 1), slopes[:, 1 : 1 + self._rest])
        return np.concatenate([by_m, *(each.reshape(-1, *rest) for each in others)])

    @property
    def _shares(self) -> Complexes:
        """The multipoles of each radiator, as rows."""
        m, g, remainders = self._parts
        weights = self.weights[self.component or next(iter(self.weights))]
        return weights @ (m[:, None] * g + remainders)

    @property
    def typical(self) -> Multipoles:
        """The strongest radiator's field in the first component, in its own axes."""
        shares = max(self._shares, key=lambda row: abs(row[0]))
        return Multipoles(self.space, self.degree, shares[1:] / shares[0])

    def element_field(self, displacement: Floats, wavenumber: float) -> Complexes:
        """Return the `typical` one's, over its monopole."""
        return self.typical.element_field(displacement, wavenumber)

    def operator(self, geometry: Geometry, offset: Floats, wavenumber: float) -> ScanOperator:
        """Give each radiator its own sum."""
        fields = partial(self._fields, self._shares, wavenumber)
        return DenseOperator(geometry.over_radiators(fields, offset)).scaled(geometry.drive)

    def _fields(self, shares: Complexes, wavenumber: float, steps: Floats) -> Complexes:
        distance, start = length(steps), 1
        radial = self.radial(distance, wavenumber)
        total = shares[:, :1] * next(radial)
        units = (np.moveaxis(steps, -1, 0) / distance).reshape(self.space, -1)
        parts = np.stack([shares.real, shares.imag], axis=-1)
        for rows in self.harmonics(units) if self.pattern.any() else ():
            own = rows.reshape(len(rows), *distance.shape).transpose(1, 2, 0)
            angular = own @ parts[:, start : (start := start + len(rows))]
            total += next(radial) * angular.view(complex)[..., 0]
        return total

    def terms(self, displacement: Floats, wavenumber: float) -> Complexes:
        """Return each multipole of one channel, the monopole first."""
        first = next(self.radial(length(displacement), wavenumber))
        return np.concatenate([first[None], super().terms(displacement, wavenumber)])


def _usual(
    table: ElementTable, probes: Mapping[str, Complexes | None], weights: Complexes
) -> Iterator[tuple[float, Complexes]]:
    """Yield the unit m of a scalar wave, and of a linear, slanted or circular element."""
    known = [probe for probe in probes.values() if probe is not None]
    readings = [np.ones(len(table))] * (len(probes) == 1)
    if table.space == 3 and (len(probes) == 1 or len(known) == len(probes)):
        for seen in [known] if known else np.eye(3)[:2, None]:
            readings += [*_POLARISATIONS @ np.vstack([p @ table.frames for p in seen]).T[:2]]
    found: list[Complexes] = []
    for reading in (each for each in readings if energy(each) > _PURE**2 * len(each)):
        m = reading @ weights.conj() + 0j
        if max((abs(np.vdot(each, m)) ** 2 for each in found), default=0) < (1 - _PURE**2) * energy(
            m
        ):
            found.append(m / np.sqrt(energy(m)))
            heard = (np.abs(reading.reshape(len(probes), -1)) ** 2).sum(axis=0)
            yield 1 if heard.min() > _PURE * heard.max() else _UNUSUAL, found[-1]


def unknown_element(setup: Setup, degree: int | None = None) -> Multipoles:
    """Return the model to learn: one pattern, or channels where the radiators differ."""
    table = setup.elements
    if table is None or not table.is_mixed:
        return Multipoles.of(setup, degree)
    return Mixed.of(setup, degree).bound(table, {"": None})
