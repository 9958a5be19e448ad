"""The multipoles of a learned element, in which its field is linear."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from attrs import evolve

from floquetscan.errors import Declined
from floquetscan.physics.arrangement import Arrangement, State
from floquetscan.physics.effects.declared import Declared
from floquetscan.physics.green import length
from floquetscan.physics.harmonics import degrees_of
from floquetscan.physics.mixed import Mixed
from floquetscan.physics.multipoles import MOST_TERMS, Multipoles, Term
from floquetscan.physics.operators.base import SMALL_ELEMENTS, is_small, is_transformed, matrix_of
from floquetscan.physics.sources import Sources
from floquetscan.physics.threads import each_of
from floquetscan.values.arrays import Complexes, Floats, Ints, energy
from floquetscan.values.parameter import Parameter

_RESCALING = 0.1
_STALE = 0.15  # radians by which a path may have changed, and so the error of a derivative


def pattern_effect(rest: Arrangement) -> type[Declared]:
    """Return the class that takes a learned element's derivatives on such samples."""
    sampling, elements = rest.sources.sampling, rest.sources.geometry.window.size
    if is_transformed(rest.operator) and sampling.beams.drives is None:
        return ConvolvedPattern
    if elements > SMALL_ELEMENTS:
        raise Declined(
            f"these samples need a dense fit, of up to {SMALL_ELEMENTS:,} elements. More take a "
            "far field or a flat scan, in one beam state"
        )
    model = rest.sources.model
    assert isinstance(model, Multipoles)
    count = len(degrees_of(model.space, model.degree))
    if sampling.holds(elements) * count > MOST_TERMS:
        raise Declined(
            f"these samples need a dense fit, of up to {MOST_TERMS // count:,} samples × elements: "
            "use fewer samples, or name a forward model"
        )
    return MixedPattern if isinstance(model, Mixed) else Pattern


class Pattern(Declared):
    """With every multipole held as a matrix."""

    fits_the_element = True

    def __init__(self, parameter: Parameter) -> None:
        super().__init__(parameter)
        self._last: tuple[Floats, tuple[Complexes | float, Complexes]] | None = None

    def _terms(self, arrangement: Arrangement) -> tuple[Complexes | float, Complexes]:
        """Return each multipole's field. They only size a step, so the last ones may do."""
        sources, geometry = arrangement.sources, arrangement.sources.geometry
        assert isinstance(sources.model, Multipoles)
        ends = sources.offset + geometry.translations(geometry.window.corners)
        phases = sources.wavenumber * length(geometry.points[:, None] - ends)
        if self._last is None or np.abs(phases - self._last[0]).max() > _STALE:
            terms = partial(sources.model.terms, wavenumber=sources.wavenumber)
            self._last = phases, sources.sampling.shifted(terms, sources)
        return self._last[1]

    def restraint(self, rest: Arrangement) -> Complexes:
        """Hold the field's share of the monopole, which is the gain's to change.

        Else multipoles could cancel the monopole over the scan, and so escape their own priors.
        """
        columns = matrix_of(rest.sources.laid_out(drive=None).radiating)
        return self._overlaps(rest, columns) / (energy(columns) * _RESCALING)

    def _overlaps(self, rest: Arrangement, columns: Complexes) -> Complexes:
        factors, matrices = self._terms(rest)
        rows = matrices[..., None, :] @ columns.conj()[..., None]
        return (factors * rows[..., 0, 0]).sum(axis=-1)

    def slopes(self, state: State, value: Complexes) -> Complexes:
        """Return the exact derivatives."""
        arrangement = state.arrangement
        beams, currents = arrangement.sources.sampling.beams, _driven(arrangement, state.shaped)
        factors, matrices = self._terms(arrangement)
        return arrangement.read(factors * beams.summed(matrices, currents))


class MixedPattern(Pattern):
    """With the same matrices for each channel."""

    def _overlaps(self, rest: Arrangement, columns: Complexes) -> Complexes:
        (factors, matrices), model = self._terms(rest), _mixed(rest)
        seen = (factors * columns.T.conj()).T
        each = [
            np.einsum("hir,ir->hr", matrices[:, rows], seen[rows]) @ weights
            for rows, weights in _by_component(rest)
        ]
        overlaps = model.by_pattern(np.sum(each, axis=0).T)
        overlaps[: len(model.scales)] = 0  # a change of the polarisation is across the first guess
        return overlaps

    def priors(self, rest: Arrangement) -> Sequence[tuple[float, Parameter]]:
        """Return those of the polarisation."""
        return _mixed(rest).priors()

    def slopes(self, state: State, value: Complexes) -> Complexes:
        """Return the exact derivatives."""
        arrangement, model = state.arrangement, _mixed(state.arrangement)
        beams, currents = arrangement.sources.sampling.beams, _driven(arrangement, state.shaped)
        factors, matrices = self._terms(arrangement)
        slopes = np.empty((len(model.scales), *matrices.shape[:2]), dtype=complex)
        for rows, weights in _by_component(arrangement):
            for channel, own in zip(slopes, weights.T, strict=True):
                channel[:, rows] = beams.summed(matrices, (currents.T * own).T)[:, rows]
        return arrangement.read(factors * model.by_pattern(slopes))


def _mixed(arrangement: Arrangement) -> Mixed:
    assert isinstance(arrangement.sources.model, Mixed)
    return arrangement.sources.model


def _by_component(arrangement: Arrangement) -> list[tuple[Ints | slice, Complexes]]:
    """Return each component's samples, and its weights."""
    rows, weights = arrangement.sources.sampling.components, _mixed(arrangement).weights
    return [(rows.get(name, slice(None)), each) for name, each in weights.items()]


class ConvolvedPattern(Declared):
    """With every multipole as a convolution over the cells."""

    fits_the_element = True

    def applied(self, arrangement: Arrangement, value: Complexes) -> Arrangement:
        """Decline where other effects have taken too many samples off the FFT path."""
        moved = super().applied(arrangement, value)
        if not (is_transformed(moved.sources.operator) or is_small(moved.sources.operator)):
            raise Declined("off the FFT path, each multipole would cost a dense sum")
        return moved

    def restraint(self, rest: Arrangement) -> Complexes:
        """Hold the same share as a `Pattern` does, as the strongest element shows it."""
        operator = rest.sources.operator
        unit = np.eye(1, operator.shape[1], int(operator.energies.argmax()), dtype=complex)[0]
        column = operator.apply(unit)
        return _radiated(rest.sources, unit) @ column.conj() / (energy(column) * _RESCALING)

    def slopes(self, state: State, value: Complexes) -> Complexes:
        """Return the exact derivatives."""
        arrangement = state.arrangement
        return arrangement.read(_radiated(arrangement.sources, arrangement.currents(state.shaped)))


def _radiated(sources: Sources, currents: Complexes) -> Complexes:
    """Return the field that each multipole gives of these currents."""
    model = sources.model
    assert isinstance(model, Multipoles)
    layers, shares = ([sources], np.ones(1)) if sources.lifts is None else sources.layers
    fields = np.zeros((len(model.pattern), len(sources.geometry.points)), dtype=complex)

    def fill(number: int) -> None:
        for layer, share in zip(layers, shares, strict=True):
            fields[number] += share * evolve(layer, model=Term(model, number)).radiated(currents)

    fill(0)  # which also works out what the others share
    each_of(fill, range(1, len(fields)))
    return fields


def _driven(arrangement: Arrangement, intensities: Complexes) -> Complexes:
    currents, drive = arrangement.currents(intensities), arrangement.sources.geometry.drive
    return currents if drive is None else (currents.T * drive).T
