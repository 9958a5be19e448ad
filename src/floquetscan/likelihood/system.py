"""The linear system that a scan becomes once its parameters are fixed."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import ClassVar

import numpy as np
from attrs import evolve, field, frozen

from floquetscan.likelihood.algebra import Blocks, Fields, Stack, as_real
from floquetscan.likelihood.catalogue import as_held, declared, effects_of
from floquetscan.likelihood.first_gain import first_gain
from floquetscan.likelihood.parameters import Parameters
from floquetscan.likelihood.whitening import Noise
from floquetscan.physics.arrangement import Arrangement
from floquetscan.physics.effects.base import Effect
from floquetscan.physics.modes import Modes
from floquetscan.physics.noise import PRECISION
from floquetscan.physics.operators.base import ScanOperator, matrix_of, weighted
from floquetscan.physics.operators.dense import DenseOperator
from floquetscan.problem.problem import Problem
from floquetscan.values.arrays import Complexes, Floats, Ints, energy, sealed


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

    parts: ClassVar[int] = 2
    """How many real numbers a sample is."""
    needs_its_noise_first: ClassVar[bool] = False
    """Whether steps under the wrong law of noise could lead the fit astray for good."""

    @classmethod
    def of(
        cls, problem: Problem, offset: Floats, wavenumber: float, weights: Floats | None = None
    ) -> "System":
        """Build it, with the parameters that the setup and the model leave free."""
        sources, setup = problem.sources(offset, wavenumber), problem.setup
        if weights is None:
            weights = problem.sampling.first_weights(sources, problem.scan.field)
        rest = as_held(problem, Arrangement(sources, peak=problem.peak))
        effects = effects_of(problem, rest, {*setup.fit, *["offset"] * (setup.offset is None)})
        is_learned = any(effect.fits_the_element for effect in effects)
        if is_learned and "offset" not in declared(sources):  # the pattern takes over from it
            effects = [effect for effect in effects if effect.parameter.name != "offset"]
        return cls(problem, rest, Parameters.none(), Noise(weights)).with_effects(effects)

    def __repr__(self) -> str:
        samples, free = len(self.problem.scan), ", ".join(self.parameters.places) or "none"
        return (
            f"<System of {samples} samples at offset {self.offset.round(4).tolist()}; free: {free}>"
        )

    def freeing(self, names: Iterable[str]) -> "System":
        """Return the same system with more parameters free."""
        return self.with_effects(effects_of(self.problem, self.rest, names))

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
        """The wavenumber k."""
        return self.arrangement.sources.wavenumber

    @property
    def has_gain(self) -> bool:
        """Whether the gain is unknown."""
        return self.problem.sampling.is_total

    @cached_property
    def element(self) -> Modes:
        """The problem's modes, under the model and the wavenumber as they are fitted."""
        return self.arrangement.sources.tuned(self.problem.modes)

    @property
    def width(self) -> int:
        """How many complex strengths there are: one for each element and mode."""
        return self.problem.window.size * self.problem.modes.count

    def laid_out(self, support: Ints, strengths: Complexes) -> Complexes:
        """Return every strength, from those of the numbered elements."""
        whole = np.zeros(self.width, dtype=complex)
        whole[self.problem.columns_of(support)] = strengths
        return whole

    @cached_property
    def metric(self) -> Complexes:
        """The Gram matrix of a typical element's modes, over its healthy field's energy."""
        if self.problem.modes.count == 1:
            return np.ones((1, 1))
        best = np.array([self.field_operator.energies.argmax()])
        gram = self.operator.gram(self.problem.columns_of(best))
        return gram / (gram[0, 0].real or 1)

    def settled(self, support: Ints, ratio: float) -> "System":
        """Return the system on which to fit these elements. A linear one serves for all."""
        return self

    def about(self, gain: complex, deviations: Complexes) -> "System":
        """Return the system linearised at every element's σ. A linear one serves for all."""
        return self

    def read(self, fields: Complexes) -> Complexes:
        """Return what the instrument makes of fields at the samples, which fill the last axis."""
        return fields

    def lifted(self, readings: Complexes) -> Complexes:
        """Apply the adjoint of `read`."""
        return readings

    def weighted(self, readings: Complexes) -> Complexes:
        """Make the noise white."""
        return self.noise.whitened(readings)

    def unweighted(self, readings: Complexes) -> Complexes:
        """Undo `weighted`."""
        return self.noise.coloured(readings)

    def whitened(self, fields: Complexes) -> Complexes:
        """Read fields, and apply the weights."""
        return self.weighted(self.read(fields))

    def response(self, change: Complexes) -> Complexes:
        """Return what a change of the field does to the weighted readings, however large it is."""
        return self.whitened(change)

    def spanned(self, fields: Complexes) -> Complexes:
        """Return rows that span the weighted readings of any complex multiples of some fields."""
        return self.whitened(fields)

    def apply(self, sigma: Complexes) -> Complexes:
        """Return the weighted readings of every element's σ."""
        return self.operator.apply(sigma)

    def correlate(self, readings: Complexes) -> Complexes:
        """Apply the adjoint of `apply`."""
        return self.operator.correlate(readings)

    def apply_each(self, sigmas: Complexes) -> Complexes:
        """Apply it to each row, in one product if the operator is a matrix."""
        if self.parts == 2 and isinstance(self.operator, DenseOperator):
            return sigmas @ matrix_of(self.operator).T
        return np.array([*map(self.apply, sigmas)])

    def correlate_each(self, readings: Stack) -> Complexes:
        """Do the same for `correlate`."""
        if self.parts == 2 and isinstance(self.operator, DenseOperator):
            return (np.conj(readings) @ matrix_of(self.operator)).conj()
        return np.array([*map(self.correlate, readings)])

    @cached_property
    def data_correlation(self) -> Complexes:
        """That of the data."""
        return sealed(self.correlate(self.data))

    @cached_property
    def healthy_correlation(self) -> Complexes:
        """That of the healthy field."""
        if not self.has_gain:
            return np.zeros(self.width, dtype=complex)
        return sealed(self.correlate(self.healthy))

    def gram(self, numbers: Ints) -> Floats:
        """Return G = AᴴA on the real and imaginary parts of some elements' σ."""
        return as_real(self.operator.gram(numbers)) if len(numbers) else np.zeros((0, 0))

    @cached_property
    def diagonal(self) -> Blocks:
        """Each element's own block of G."""
        return Blocks(self.operator.energies, np.zeros(self.operator.shape[1], dtype=complex))

    @cached_property
    def modes(self) -> tuple[Floats, Floats]:
        """The eigenvalues and eigenvectors of G, for a small operator."""
        matrix = matrix_of(self.operator)
        values, vectors = np.linalg.eigh(matrix.conj().T @ matrix)
        return np.repeat(np.maximum(values, 0), 2), as_real(vectors)

    def seen(self, fields: Fields) -> Fields:
        """Return the weighted readings of some fields."""
        if self.noise.waves is None:
            return evolve(fields, values=[*map(self.weighted, fields.values)])
        return evolve(fields, values=self.weighted(fields.matrix))

    @property
    def gain_turns(self) -> Complexes:
        """The directions in which the gain is unknown: 1 and i, or 1 alone, or none."""
        return np.array([1, 1j])[: self.parts * self.has_gain]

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
        if self.noise.waves is None:
            return weighted(self.arrangement.operator, self.noise.weights)
        return DenseOperator(self.weighted(matrix_of(self.arrangement.operator).T).T)

    @cached_property
    def _first_mode(self) -> ScanOperator:
        first = self.arrangement.first_mode
        return (
            self.operator
            if first is self.arrangement
            else weighted(first.operator, self.noise.weights)
        )

    @property
    def field_operator(self) -> ScanOperator:
        """A map with one complex column for each element, to tell how alike they look."""
        return self._first_mode

    @cached_property
    def data(self) -> Complexes:
        """The samples, less any fitted leakage or echo."""
        field = self.problem.scan.field
        if self.arrangement.stray is not None:
            field = field - self.read(self.stray)
        return sealed(self.weighted(field))

    @cached_property
    def size(self) -> float:
        """The data's energy with no waves shrunk, of which a misfit is a share."""
        waves = self.noise.waves
        return energy(self.data if waves is None else waves.scaled(self.data, 0.5)) or 1

    @cached_property
    def healthy(self) -> Complexes:
        """The healthy field at unit gain: the model's, or the reference's. Zero for Bloch data."""
        return sealed(self.whitened(self.arrangement.healthy))

    @cached_property
    def gain(self) -> complex:
        """A first gain: the one at which most elements back-propagate to γ = 1."""
        return first_gain(self._first_mode, self.healthy, self.data) if self.has_gain else 1

    @property
    def deviation(self) -> Complexes:
        """The defects' field at unit gain, ``operator @ σ`` plus noise, by the first `gain`."""
        return self.data / self.gain - self.healthy

    def predict(self, support: Ints, strengths: Complexes) -> Complexes:
        """Return the field at unit gain when the numbered elements have these strengths."""
        if not len(support):
            return self.healthy
        return self.apply(self.laid_out(support, strengths)) + self.healthy

    def difference(self, other: "System") -> float:
        """Return by how much another system would move every γ, or shrink one fault's σ."""
        ours, theirs = self.arrangement, other.arrangement
        strongest = np.array([ours.operator.energies.argmax()])
        change = 1 - _likeness(*(each.operator.columns(strongest)[:, 0] for each in (ours, theirs)))
        if not self.has_gain:
            return change
        return max(change, abs(1 - _likeness(ours.healthy, theirs.healthy) ** 2) ** 0.5)

    def log_scale(self, noise: float) -> float:
        """Return what turns a log-likelihood in units of the noise s² into one of the scan.

        An outlier pays for being named at the false-alarm rate, and for the freedom of its value. A
        reference adds its own evidence.
        """
        count, outliers = len(self.data) + self.problem.assumed_samples, self.noise.outliers
        total = self.parts * (self.noise.volume - count / 2 * np.log(noise))
        price = np.log((energy(self.data) / noise + count) / self.problem.setup.false_alarm)
        reference = 0 if self.rest.baseline is None else self.rest.baseline.score
        return float(total - len(outliers) * price + reference)

    @cached_property
    def floor(self) -> float:
        """The least residual energy that is taken seriously, with that of any assumed samples."""
        problem = self.problem
        assumed = problem.assumed_samples / len(self.data) * self.parts / 2
        share = PRECISION**2 + assumed * 10 ** (problem.setup.scan_options.noise_db / 10)
        return share * (energy(self.data) or float(self.operator.energies.max())) + 1e-300


def _likeness(first: Complexes, second: Complexes) -> float:
    return float(abs(np.vdot(first, second)) / (np.sqrt(energy(first) * energy(second)) or 1))
