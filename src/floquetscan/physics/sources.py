"""A forward model at one place and wavenumber. Every call into a model goes through here."""

from functools import cached_property
from typing import Any

import numpy as np
from attrs import evolve, field, frozen

from floquetscan.errors import MethodError, blame
from floquetscan.physics.geometry import Geometry
from floquetscan.physics.model import Model
from floquetscan.physics.operators.base import ScanOperator
from floquetscan.physics.operators.layered import layer_shares, layered
from floquetscan.physics.rayleigh import BlochGrid
from floquetscan.physics.sampling.base import Sampling
from floquetscan.values.arrays import Complexes, Floats, sealed


@frozen(eq=False)
class Sources:
    """The elements as the model has them, seen through a sampling."""

    sampling: Sampling
    model: Model
    offset: Floats
    wavenumber: float
    culprit: str
    """Whom to name when the model fails."""
    lifts: Floats | None = None
    """By how much each sample lies above the geometry's point."""
    memo: dict[str, Any] = field(factory=dict, init=False, repr=False)
    """What an effect has worked out for just these sources."""

    @property
    def geometry(self) -> Geometry:
        """The sampling's."""
        return self.sampling.geometry

    def laid_out(self, **changes: Any) -> "Sources":
        """Return the same sources with a changed geometry."""
        geometry = evolve(self.geometry, **changes)
        return evolve(self, sampling=evolve(self.sampling, geometry=geometry))

    @cached_property
    def operator(self) -> ScanOperator:
        """The map from each element's γ to the samples, before any beam states."""
        if self.lifts is None:
            return self.sampling.operator(self)
        layers, shares = self._layers
        return layered([layer.operator for layer in layers], shares)

    @cached_property
    def _layers(self) -> tuple[list["Sources"], Complexes]:
        """The sources lowered by a few heights, and each one's share in every lifted sample."""
        assert self.lifts is not None
        up, sides = np.eye(len(self.offset))[-1], self.geometry.points[:, -1] - self.offset[-1]
        phases, shares = layer_shares(self.wavenumber * self.lifts, np.sign(sides))
        offsets = self.offset - np.outer(phases / self.wavenumber, up)
        return [evolve(self, offset=offset, lifts=None) for offset in offsets], shares

    def radiated(self, currents: Complexes) -> Complexes:
        """Return the samples for currents that the sampling's `beams` have driven."""
        return self.sampling.beams.radiated(self.operator, currents)

    @property
    def nominal(self) -> Complexes:
        """The currents of a healthy array with no coupling."""
        return self.sampling.beams.driven(np.ones(self.geometry.window.size, dtype=complex))

    @cached_property
    def healthy(self) -> Complexes:
        """The samples of an array with no fault."""
        if self.lifts is None:
            return sealed(self.sampling.healthy(self))
        layers, shares = self._layers
        return sealed((shares * [layer.healthy for layer in layers]).sum(axis=0))

    @cached_property
    def green(self) -> Complexes:
        """The quasi-periodic field G_ξ at each sample."""
        return self.green_on(self.geometry.grid)

    def green_on(self, grid: BlochGrid) -> Complexes:
        """Return G_ξ on any grid."""
        with blame(self.culprit):
            green = grid.green(self.model.angular_spectrum, self.offset, self.wavenumber)
        return finite(green, self.culprit)

    def model_operator(self, geometry: Geometry) -> ScanOperator:
        """Return the map from each element's γ to the field at the geometry's points."""
        with blame(self.culprit):
            operator = self.model.operator(geometry, self.offset, self.wavenumber)
        expected = (len(geometry.points), geometry.window.size)
        if not isinstance(operator, ScanOperator) or operator.shape != expected:
            raise MethodError(f"{self.culprit} must give a ScanOperator of shape {expected}")
        return operator

    def total_field(self) -> Complexes:
        """Return the field of every element together, at the points."""
        geometry = self.geometry
        lattice, steering = geometry.lattice, geometry.progression
        with blame(self.culprit):
            if geometry.is_finite:
                return finite(self.radiated(self.nominal), self.culprit)
            periodic = self.green_on(geometry.site_grid)
            if geometry.tiling is not None:
                periodic = periodic[geometry.tiling.site]
                if steering is not None:
                    periodic *= lattice.phasors(geometry.tiling.cell, steering)
            if geometry.drive is None:
                return periodic
            changes = geometry.drive - lattice.phasors(geometry.window.indices(), steering)
            if not changes.any():
                return periodic
            elements = self.model.element_operator(geometry, self.offset, self.wavenumber)
            return finite(periodic + elements.apply(changes), self.culprit)


def finite(values: Complexes, culprit: str) -> Complexes:
    """Pass on what a model returned, unless it holds NaN or infinity."""
    if not np.isfinite(values.sum()):
        raise MethodError(f"{culprit} returned NaN or infinity")
    return values
