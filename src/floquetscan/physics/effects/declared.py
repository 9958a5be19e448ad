"""A forward model's own parameters."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from attrs import evolve

from floquetscan.errors import blame
from floquetscan.physics.arrangement import PROBE, Arrangement, State
from floquetscan.physics.effects.base import Effect
from floquetscan.physics.multipoles import Multipoles
from floquetscan.physics.operators.base import matrix_of
from floquetscan.physics.sources import Sources
from floquetscan.values.arrays import Complexes, energy
from floquetscan.values.parameter import Parameter

_RESCALING = 0.1


class Declared(Effect):
    """One of `Model.declare_parameters`, with finite differences for its derivatives."""

    is_shared = True

    def __init__(self, parameter: Parameter) -> None:
        self.parameter = parameter

    def applied(self, arrangement: Arrangement, value: Any) -> Arrangement:
        """Ask the model for a copy with this value."""
        return arrangement.with_sources(self._set(arrangement.sources, value))

    def _set(self, sources: Sources, value: Any) -> Sources:
        with blame(sources.culprit):
            plain = value if value.ndim else value.item()
            return evolve(sources, model=sources.model.with_parameters(**{self.name: plain}))

    @property
    def name(self) -> str:
        """The parameter's."""
        return self.parameter.name

    def _nudged(self, sources: Sources, value: Any) -> Iterator[tuple[Sources, float]]:
        steps = PROBE * np.broadcast_to(self.parameter.width, value.shape).ravel()
        for move in np.diag(steps):
            yield self._set(sources, value + move.reshape(value.shape)), move.max()

    def slopes(self, state: State, value: Any) -> Complexes:
        """Return finite differences."""
        nudged = self._nudged(state.arrangement.sources, value)
        return np.array([state.change(sources) / step for sources, step in nudged])


class Pattern(Declared):
    """The multipoles of a learned element, in which its field is linear."""

    def restraint(self, rest: Arrangement) -> Complexes:
        """Hold the field's share of the monopole, which is the gain's to change.

        Else multipoles could cancel the monopole over the scan, and so escape their own priors.
        """
        (factors, matrices), columns = (
            _terms(rest),
            matrix_of(rest.sources.laid_out(drive=None).operator),
        )
        rows = matrices[..., None, :] @ columns.conj()[..., None]
        return (factors * rows[..., 0, 0]).sum(axis=-1) / (energy(columns) * _RESCALING)

    def slopes(self, state: State, value: Complexes) -> Complexes:
        """Return the exact derivatives."""
        arrangement = state.arrangement
        beams, currents = arrangement.sources.sampling.beams, _driven(arrangement, state.shaped)
        factors, matrices = _terms(arrangement)
        return arrangement.read(factors * beams.summed(matrices, currents))

    def operator_slopes(self, state: State, value: Complexes, probe: Complexes) -> Complexes:
        """Return the exact derivatives."""
        arrangement = state.arrangement
        mixing = _driven(arrangement, np.eye(probe.shape[1]))
        weights = mixing @ arrangement.read(probe.conj().T)
        factors, matrices = _terms(arrangement)
        rows = matrices[..., None, :] @ weights.T[..., None]
        return (factors * rows[..., 0, 0]).sum(axis=-1)


def _terms(arrangement: Arrangement) -> tuple[Complexes, Complexes]:
    sources = arrangement.sources
    assert isinstance(sources.model, Multipoles)
    if "terms" not in sources.memo:
        terms = partial(sources.model.terms, wavenumber=sources.wavenumber)
        sources.memo["terms"] = sources.sampling.shifted(terms, sources)
    return sources.memo["terms"]


def _driven(arrangement: Arrangement, intensities: Complexes) -> Complexes:
    currents, drive = arrangement.currents(intensities), arrangement.sources.geometry.drive
    return currents if drive is None else (currents.T * drive).T
