r"""The sources, with everything that stands between them and a reading.

The samples of an array whose elements are off by σ are

    gain × factor ∘ (A X (b ∘ (1 + σ)) + clutter × leftover) + stray

where A is the sources' operator and X the coupling, which also hands each
feed's value to its radiators. The baseline b and the leftover come from a
reference scan: without one they are 1 and 0. Under beam states, X acts on each state's drive.
"""

from functools import cached_property

import numpy as np
from attrs import evolve, frozen
from scipy.sparse import csr_array

from floquetscan.physics.model import Model
from floquetscan.physics.operators.base import ScanOperator, weighted
from floquetscan.physics.operators.coupled import coupled
from floquetscan.physics.sources import Sources
from floquetscan.values.arrays import Complexes, Floats, energy, sealed

PROBE = 1e-5
"""The step of a finite difference, in radians of phase or in widths of a prior."""
_FAINT = 0.02  # of the healthy field's energy: faults below it hardly bear on a derivative


@frozen(eq=False)
class Baseline:
    """The array as a reference scan showed it.

    Its model and coupling stay as they were fitted there, so that what a later scan learns about
    an element's field cannot spoil the healthy field.
    """

    model: Model
    intensities: Complexes
    """b."""
    currents: Complexes
    """X b."""
    leftover: Complexes
    """What the model could not give of the reference, at unit gain."""
    residual: float
    """What the reference's fit took for noise, over the reference's norm."""
    error: float
    """The part of that which is plainly misfit."""
    spread: float
    """The RMS of b − 1."""
    score: float
    """That of the reference's fit, which counts towards any fit that builds on it."""


@frozen(eq=False)
class Arrangement:
    """The sources and the samples, with the coupling, factor and stray field between them."""

    sources: Sources
    coupling: csr_array | None = None
    factor: Complexes | None = None
    clutter: complex = 1
    stray: Complexes | None = None
    """What comes from no element, over the scan's `peak`."""
    peak: float = 1
    """The largest magnitude in the scan."""
    baseline: Baseline | None = None

    @cached_property
    def operator(self) -> ScanOperator:
        """The map from σ to the samples."""
        sources, coupling = self.sources, self.coupling
        if coupling is not None and sources.feeding is not None:
            coupling = coupling @ sources.feeding
        operator = sources.operator if coupling is None else coupled(sources.radiating, coupling)
        if self.baseline is not None:
            operator = operator.scaled(self._levels)
        return weighted(self.sources.sampling.beams.applied(operator), self.factor)

    @property
    def _levels(self) -> Complexes:
        """The baseline's b for each column."""
        assert self.baseline is not None
        return self.baseline.intensities.repeat(len(self.sources.scales))

    @property
    def first_mode(self) -> "Arrangement":
        """The same with one column for each element."""
        first = self.sources.each_mode[0]
        return self if first is self.sources else self.with_sources(first)

    @cached_property
    def _radiated(self) -> Complexes:
        sources, baseline = self.sources, self.baseline
        if baseline is not None:
            if baseline.model is not sources.model:
                sources = evolve(sources, model=baseline.model)
            return sources.healthy + sources.radiated(baseline.currents - sources.nominal)
        if self.coupling is None:
            return sources.healthy
        return sources.radiated(self.coupling @ sources.nominal)

    @cached_property
    def healthy(self) -> Complexes:
        """The samples at σ = 0 and unit gain, with nothing stray."""
        total = self._radiated
        if self.baseline is not None:
            total = total + self.clutter * self.baseline.leftover
        return sealed(self.read(total))

    def read(self, fields: Complexes) -> Complexes:
        """Apply the factor to fields at the samples, which fill the last axis."""
        return fields if self.factor is None else fields * self.factor

    def driven(self, intensities: Complexes) -> Complexes:
        """Return b ∘ γ, for each column of γ."""
        if self.baseline is None:
            return intensities
        return (intensities.T * self._levels).T

    def currents(self, intensities: Complexes) -> Complexes:
        """Return X (b ∘ γ), for each column of γ."""
        driven = self.sources.fed(self.driven(intensities))
        return driven if self.coupling is None else self.coupling @ driven

    def field_of(self, deviations: Complexes) -> Complexes:
        """Return what the `operator` makes of them, without building it."""
        return self.read(self.sources.radiated(self.currents(self.beamed(deviations))))

    def beamed(self, intensities: Complexes) -> Complexes:
        """Return γ under each beam state's drive, as columns, if there are states."""
        return self.sources.sampling.beams.driven(intensities)

    @property
    def points(self) -> Floats:
        """Where each sample is taken. A far field's points lie a million wavelengths away."""
        return self.sources.geometry.points

    @property
    def directions(self) -> Floats | None:
        """The unit vector of each sample of a far field. None for any other scan."""
        return getattr(self.sources.geometry, "directions", None)

    @property
    def wavenumber(self) -> float:
        """The wavenumber at which the sources radiate."""
        return self.sources.wavenumber

    def with_factor(self, factor: Complexes) -> "Arrangement":
        """Multiply the array's field at each sample by a factor."""
        return evolve(self, factor=self.read(np.asarray(factor, dtype=complex)))

    def with_points(self, points: Floats) -> "Arrangement":
        """Take the samples at other points."""
        return self.with_sources(self.sources.laid_out(points=points))

    def with_stray(self, wave: Complexes) -> "Arrangement":
        """Add a field that comes from no element, in units of the scan's largest magnitude."""
        return evolve(self, stray=wave if self.stray is None else self.stray + wave)

    def with_sources(self, sources: Sources) -> "Arrangement":
        """Return it about other sources."""
        return evolve(self, sources=sources)


@frozen(eq=False)
class State:
    """An arrangement with each element's σ: the point at which derivatives are taken."""

    arrangement: Arrangement
    deviations: Complexes
    """The strength of each column, which with one mode is each element's σ."""
    gain: complex = 1

    @property
    def stray_unit(self) -> complex:
        """What a stray wave of 1 adds to the samples at unit gain."""
        return self.arrangement.peak / (self.gain or 1)

    @cached_property
    def field(self) -> Complexes:
        """The array's own field at the samples, at unit gain."""
        return self.field_under(self.arrangement)

    @property
    def samples(self) -> Complexes:
        """Those, with what is stray."""
        stray = self.arrangement.stray
        return self.field if stray is None else self.field + stray * self.stray_unit

    @property
    def shaped(self) -> Complexes:
        """The intensities whose field follows the element's model and the coupling."""
        arrangement = self.arrangement
        sound = arrangement.sources.sound * (arrangement.baseline is None)
        return arrangement.beamed(self.deviations + sound)

    def field_under(self, arrangement: Arrangement) -> Complexes:
        """Return the field of these elements under any arrangement."""
        if not self.deviations.any():
            return arrangement.healthy
        return arrangement.healthy + arrangement.field_of(self.deviations)

    def change(self, sources: Sources) -> Complexes:
        """Return how the samples change with slightly different sources."""
        here, there = self.arrangement, self.arrangement.with_sources(sources)
        if self.faults_are_faint:  # this spares an infinite array a new operator
            change = there.healthy - here.healthy
            rescaling = np.vdot(here.healthy, change) / energy(here.healthy)
            return change + rescaling * (self.field - here.healthy)
        return self.field_under(there) - self.field

    @cached_property
    def faults_are_faint(self) -> bool:
        """Whether the scan is long, and its faults hardly bear on a derivative."""
        arrangement = self.arrangement
        if arrangement.sources.radiating.cheap or (operator := arrangement.operator).cheap:
            return False
        faults = np.abs(self.deviations) ** 2 @ operator.energies
        return bool(faults < _FAINT * energy(self.arrangement.healthy))

    @property
    def step(self) -> float:
        """The length by which `shifted` moves the sources."""
        return PROBE / self.arrangement.sources.wavenumber

    @property
    def shifted(self) -> list[Sources]:
        """The sources, moved by a `step` along each axis."""
        sources = self.arrangement.sources
        if "shifted" not in sources.memo:
            moves = self.step * np.eye(len(sources.offset))
            sources.memo["shifted"] = [evolve(sources, offset=sources.offset + m) for m in moves]
        return list(sources.memo["shifted"])

    @cached_property
    def _gradients(self) -> dict[int, Complexes]:
        return {}

    @property
    def knows_its_gradient(self) -> bool:
        """Whether another effect has asked for all of it, so that it costs nothing more."""
        return len(self._gradients) == len(self.arrangement.sources.offset)

    def gradient(self, axis: int) -> Complexes:
        """Return the derivative of the samples by one coordinate of the offset."""
        if (axis := axis % len(self.arrangement.sources.offset)) not in self._gradients:
            near, scale = self._lender or (self, 1)
            self._gradients[axis] = scale * near.change(near.shifted[axis]) / self.step
        return self._gradients[axis]

    @cached_property
    def _lender(self) -> tuple["State", complex] | None:
        """The same about the sources that lent their gradient, and the phase between the two."""
        if (loan := self.arrangement.sources.memo.get("loan")) is None:
            return None
        return evolve(self, arrangement=self.arrangement.with_sources(loan[0])), loan[1]
