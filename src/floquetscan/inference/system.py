"""The linear system that a scan becomes once its parameters are fixed."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from attrs import evolve, field, frozen

from floquetscan.inference.parameters import Parameters, effects_of
from floquetscan.inference.unknowns import Whole
from floquetscan.physics.arrangement import Arrangement
from floquetscan.physics.effects.base import Effect
from floquetscan.physics.noise import PRECISION
from floquetscan.physics.operators.base import ScanOperator, matrix_of, weighted
from floquetscan.problem.problem import Problem
from floquetscan.values.arrays import Complexes, Floats, Ints, energy, sealed

_GAIN_SAMPLE = 4096
_SUSPECT = 0.05  # |γ − 1| in the back-propagated image
_MOST_SUSPECTS = 64


@frozen(eq=False)
class Noise:
    """How the noise differs from sample to sample."""

    weights: Floats | None = None
    """What makes it white."""
    following: float = 0
    """β, where a sample's variance is in proportion to 1 + β |field|² / mean |field|²."""
    outliers: tuple[int, ...] = ()
    """The samples whose weight all but leaves them out."""


@frozen(eq=False, repr=False)
class System:
    """data = gain × (healthy + operator @ σ) + white noise.

    Where the scan's noise is not white, each side holds the weights that make it so. Bloch data
    have unit gain and no healthy field.
    """

    problem: Problem = field(repr=False)
    rest: Arrangement = field(repr=False)
    """The arrangement before any free parameter has moved."""
    parameters: Parameters = field(repr=False)
    noise: Noise = field(repr=False)
    _known: Arrangement | None = field(default=None, repr=False)
    memo: dict[str, Any] = field(factory=dict, init=False, repr=False)

    unknowns: ClassVar[Whole] = Whole()

    @classmethod
    def of(
        cls, problem: Problem, offset: Floats, wavenumber: float, weights: Floats | None = None
    ) -> "System":
        """Build it, with the parameters that the setup and the model leave free."""
        sources, setup = problem.sources(offset, wavenumber), problem.setup
        if weights is None:
            weights = problem.sampling.first_weights(sources, problem.scan.field)
        held = cls(
            problem, Arrangement(sources, peak=problem.peak), Parameters.none(), Noise(weights)
        )
        names = {*setup.fit, *["offset"] * (setup.offset is None)}
        # Multipoles move an element within its cell, so they take over from the locator.
        return held.freeing(names - {"offset"} if problem.is_learned else names)

    def __repr__(self) -> str:
        samples, free = len(self.problem.scan), ", ".join(self.parameters.places) or "none"
        return (
            f"<System of {samples} samples at offset {self.offset.round(4).tolist()}; free: {free}>"
        )

    def freeing(self, names: Iterable[str]) -> "System":
        """Return the same system with more parameters free."""
        return self.with_effects(effects_of(self.rest, names))

    def with_effects(self, effects: Sequence[Effect]) -> "System":
        """Return the same system with these effects free too."""
        return evolve(
            self, parameters=self.parameters.freeing(effects, self.rest), known=self.arrangement
        )

    def with_parameters(self, parameters: Parameters) -> "System":
        """Return the system at other values."""
        return evolve(self, parameters=parameters, known=None)

    def with_noise(self, noise: Noise) -> "System":
        """Return the system under other weights."""
        return evolve(self, noise=noise, known=self.arrangement)

    def at(self, offset: Floats | None = None, wavenumber: float | None = None) -> "System":
        """Return the system at another offset or wavenumber."""
        offset = self.offset if offset is None else np.asarray(offset, dtype=float)
        wavenumber = self.wavenumber if wavenumber is None else wavenumber
        if np.array_equal(offset, self.offset) and wavenumber == self.wavenumber:
            return self
        rest = self.rest.with_sources(self.problem.sources(offset, wavenumber))
        parameters = self.parameters.at(offset=offset, wavenumber=wavenumber)
        return evolve(self, rest=rest, parameters=parameters, known=None)

    @cached_property
    def arrangement(self) -> Arrangement:
        """The physics at the parameters' values."""
        return self._known or self.parameters.arranged(self.rest)

    @property
    def offset(self) -> Floats:
        """Where element 0 is."""
        return sealed(np.asarray(self.arrangement.sources.offset))

    @property
    def wavenumber(self) -> float:
        """K."""
        return self.arrangement.sources.wavenumber

    @property
    def has_gain(self) -> bool:
        """Whether the gain is unknown."""
        return self.problem.sampling.is_total

    def settled(self, support: Ints, ratio: float) -> "System":
        """Return the system on which to fit these elements. A linear one serves for all."""
        return self

    def read(self, fields: Complexes) -> Complexes:
        """Return what the instrument makes of fields at the samples, which fill the last axis."""
        return fields

    def lifted(self, readings: Complexes) -> Complexes:
        """Apply the adjoint of `read`."""
        return readings

    def weighted(self, readings: Complexes) -> Complexes:
        """Apply the weights."""
        return readings if self.noise.weights is None else readings * self.noise.weights

    def unweighted(self, readings: Complexes) -> Complexes:
        """Undo `weighted`."""
        return readings if self.noise.weights is None else readings / self.noise.weights

    def whitened(self, fields: Complexes) -> Complexes:
        """Read fields, and apply the weights."""
        return self.weighted(self.read(fields))

    @cached_property
    def energies(self) -> Floats:
        """The squared norm of each element's column, or the mean of its two."""
        return self.unknowns.mean(self.operator.energies)

    @property
    def stray(self) -> Complexes:
        """The field that comes from no element."""
        arrangement = self.arrangement
        if arrangement.stray is None:
            return np.zeros(len(self.problem.scan), dtype=complex)
        return arrangement.peak * arrangement.stray

    @cached_property
    def operator(self) -> ScanOperator:
        """The map from each element's σ to the samples, at unit gain."""
        return weighted(self.arrangement.operator, self.noise.weights)

    @cached_property
    def data(self) -> Complexes:
        """The samples, less any fitted leakage or echo."""
        field = self.problem.scan.field
        if self.arrangement.stray is not None:
            field = field - self.read(self.stray)
        return sealed(self.weighted(field))

    @cached_property
    def healthy(self) -> Complexes:
        """The healthy field at unit gain: the model's, or the reference's. Zero for Bloch data."""
        return sealed(self.whitened(self.arrangement.healthy))

    @cached_property
    def gain(self) -> complex:
        """A first gain: the one at which most elements back-propagate to γ = 1."""
        if not self.has_gain:
            return 1
        healthy = self.operator.back_propagate(self.healthy)
        clear = np.flatnonzero(np.abs(healthy) >= 0.7 * min(np.abs(healthy).max(), 1))
        ratios = self.operator.back_propagate(self.data)[clear] / healthy[clear]
        centre = robust_centre(ratios[:: len(clear) // _GAIN_SAMPLE + 1]) or 1
        distance = np.abs(ratios - centre)
        suspects = clear[distance > max(3 * np.median(distance), _SUSPECT * abs(centre))]
        if 0 < len(suspects) <= _MOST_SUSPECTS:
            return self._gain_without(suspects) or centre
        return centre

    def _gain_without(self, suspects: Ints) -> complex:
        """Fit the gain with these elements left free, as their images leak into all the others."""
        overlaps = self.healthy_correlation[suspects]
        shares = np.linalg.lstsq(self.operator.gram(suspects), overlaps)[0]
        data = np.vdot(self.healthy, self.data) - np.vdot(shares, self.data_correlation[suspects])
        rest = energy(self.healthy) - np.vdot(shares, overlaps)
        return complex(data / rest) if abs(rest) > 0.1 * energy(self.healthy) else 0

    @property
    def deviation(self) -> Complexes:
        """The defects' field at unit gain, ``operator @ σ`` plus noise, by the first `gain`."""
        return self.data / self.gain - self.healthy

    def predict(self, support: Ints, sigma: Complexes) -> Complexes:
        """Return the field at unit gain when the numbered elements have these σ."""
        if not len(support):
            return self.healthy
        strengths = np.zeros(self.operator.shape[1], dtype=complex)
        strengths[self.unknowns.columns(support)] = self.unknowns.parts(sigma)
        return self.operator.apply(strengths) + self.healthy

    @cached_property
    def floor(self) -> float:
        """The least residual energy that is taken seriously."""
        return PRECISION**2 * (energy(self.data) or float(self.operator.energies.max())) + 1e-300

    @cached_property
    def data_correlation(self) -> Complexes:
        """Aᴴ data."""
        return sealed(self.operator.correlate(self.data))

    @cached_property
    def healthy_correlation(self) -> Complexes:
        """Aᴴ healthy."""
        if not self.has_gain:
            return np.zeros(self.operator.shape[1], dtype=complex)
        return self.operator.correlate(self.healthy)

    @cached_property
    def modes(self) -> tuple[Floats, Complexes]:
        """The eigenvalues and eigenvectors of AᴴA, for a small operator."""
        matrix = matrix_of(self.operator)
        values, vectors = np.linalg.eigh(matrix.conj().T @ matrix)
        return np.maximum(values, 0), vectors


def robust_centre(values: Complexes) -> complex:
    """Return the mean of the complex values that cluster with the majority."""
    centre = complex(values.mean())
    for _ in range(30):  # Weiszfeld's iteration for the geometric median
        pull = 1 / (np.abs(values - centre) + 1e-12 * abs(centre) + 1e-300)
        centre = complex(values @ (pull / pull.sum()))
    distance = np.abs(values - centre)
    return complex(values[distance <= 2.5 * np.median(distance)].mean())
