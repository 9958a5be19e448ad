"""A forward model at one place and wavenumber. Every call into a model goes through here.

Its operator is made of *blocks*: a set of columns for each mode, and of rows for each component.
"""

from functools import cached_property
from typing import Any

import numpy as np
from attrs import evolve, field, frozen
from scipy.sparse import csr_array, eye_array, kron

from floquetscan.errors import MethodError, blame
from floquetscan.physics.geometry import Geometry
from floquetscan.physics.model import Model
from floquetscan.physics.modes import Modes
from floquetscan.physics.operators.base import ScanOperator, matrix_of
from floquetscan.physics.operators.composite import in_rows, interleaved, stacked
from floquetscan.physics.operators.coupled import coupled
from floquetscan.physics.operators.dense import DenseOperator
from floquetscan.physics.operators.layered import layer_shares, layered
from floquetscan.physics.rayleigh import BlochGrid
from floquetscan.physics.sampling.base import Sampling
from floquetscan.values.arrays import Complexes, Floats, Ints, energy, sealed

_STALE = 0.1  # the share by which a derivative may be off. It widens an error by a two-hundredth


@frozen(eq=False)
class Sources:
    """The elements as the model has them, seen through a sampling."""

    sampling: Sampling
    model: Model
    offset: Floats
    wavenumber: float
    culprit: str
    """Whom to name when the model fails."""
    scales: Floats
    """Those of the modes, of which the operator has a column for each element and mode in turn."""
    lifts: Floats | None = None
    """By how much each sample lies above the geometry's point."""
    mode: int = 0
    """Which of the model's modes is the first."""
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

    def borrow_gradient(self, earlier: "Sources") -> None:
        """Let that of earlier sources serve, if their healthy field is much the same.

        It only sizes a step, and a new one costs a sum for each axis.
        """
        earlier = earlier.memo.get("loan", [earlier])[0]
        if self is earlier or self.model is not earlier.model or "shifted" not in earlier.memo:
            return
        ours, theirs = self.healthy, earlier.healthy
        scale = np.vdot(theirs, ours) / (energy(theirs) or 1)
        if energy(ours - scale * theirs) < _STALE**2 * energy(ours):
            self.memo["loan"] = earlier, scale

    def tuned(self, modes: Modes) -> Modes:
        """Return the modes under this model and wavenumber, which a fit may have moved."""
        return evolve(modes, model=self.model, wavenumber=self.wavenumber)

    @cached_property
    def _modes(self) -> list["Sources"]:
        return [evolve(self, scales=np.ones(1), mode=mode) for mode in range(len(self.scales))]

    @property
    def each_mode(self) -> list["Sources"]:
        """The sources of one mode each, at unit amplitude."""
        return [self] if len(self.scales) == 1 else self._modes

    @cached_property
    def _components(self) -> list["Sources"]:
        return [
            evolve(self, sampling=part, model=self._model_of(name))
            for name, part in self.sampling.parts.items()
        ]

    def _model_of(self, component: str) -> Model:
        is_whole = self.sampling.probes is not None
        return self.model if is_whole else component_of(self.model, component, self.culprit)

    @property
    def each_component(self) -> list[tuple[Ints | slice, "Sources"]]:
        """The sources of one component each, with its rows."""
        pairs = zip(self.sampling.components.values(), self._components, strict=True)
        return [*pairs] or [(slice(None), self)]

    def _joined(self, parts: list[Complexes]) -> Complexes:
        return in_rows(parts, [*self.sampling.components.values()])

    @cached_property
    def radiator(self) -> Model:
        """The model of the first mode."""
        with blame(self.culprit):
            return self.model.declare_modes()[self.mode - 1] if self.mode else self.model

    @cached_property
    def operator(self) -> ScanOperator:
        """The map from the elements' strengths to the samples, before any beam states."""
        return coupled(self.radiating, self.feeding)

    @cached_property
    def feeding(self) -> csr_array | None:
        """The map from the elements' strengths to the radiators', unless that is 1."""
        feeding, modes = self.geometry.layout.feeding, len(self.scales)
        return feeding if feeding is None or modes == 1 else kron(feeding, eye_array(modes), "csr")

    def fed(self, strengths: Complexes) -> Complexes:
        """Apply that."""
        return strengths if self.feeding is None else self.feeding @ strengths

    @cached_property
    def radiating(self) -> ScanOperator:
        """The map from the radiators' strengths to the samples."""
        if len(self.scales) > 1:
            whole = interleaved([each.radiating for each in self._modes])
            return whole.scaled(np.tile(self.scales + 0j, self.geometry.window.size))
        if self._components:
            rows = [*self.sampling.components.values()]
            return stacked([each.radiating for each in self._components], rows)
        if self.sampling.probes is not None:
            return DenseOperator(self._probed(self.sampling.probes))
        if self.lifts is None:
            return self.sampling.operator(self)
        layers, shares = self.layers
        return layered([layer.radiating for layer in layers], shares)

    def _probed(self, probes: Complexes) -> Complexes:
        """Return p·E, from the components that each radiator has along its own axes."""
        frames, plain = self.geometry.frames, evolve(self.sampling, probes=None)
        total = np.zeros((len(probes), self.geometry.window.size), dtype=complex)
        for axis, name in enumerate(("Ex", "Ey", "Ez")):
            shares = probes[:, [axis]] if frames is None else probes @ frames[..., axis].T
            if shares.any():
                model = component_of(self.model, name, self.culprit)
                total += shares * matrix_of(evolve(self, sampling=plain, model=model).radiating)
        return total

    @property
    def sides(self) -> Floats:
        """1 for each sample above the array, and −1 for each below it."""
        return np.sign(self.geometry.points[:, -1] - self.offset[-1])

    @cached_property
    def layers(self) -> tuple[list["Sources"], Complexes]:
        """The sources lowered by a few heights, and each one's share in every lifted sample."""
        assert self.lifts is not None
        phases, shares = layer_shares(self.wavenumber * self.lifts, self.sides)
        offsets = self.offset - np.outer(phases / self.wavenumber, np.eye(len(self.offset))[-1])
        return [evolve(self, offset=offset, lifts=None) for offset in offsets], shares

    def radiated(self, currents: Complexes) -> Complexes:
        """Return the samples for currents that the sampling's `beams` have driven."""
        return self.sampling.beams.radiated(self.radiating, currents)

    @property
    def sound(self) -> Complexes:
        """The factor on each column in a healthy array: 1 on a first mode, and 0 on the others."""
        count = self.geometry.layout.window.size
        return np.tile(np.eye(1, len(self.scales), dtype=complex)[0], count)

    @property
    def nominal(self) -> Complexes:
        """The currents of a healthy array with no coupling."""
        return self.fed(self.sampling.beams.driven(self.sound))

    @cached_property
    def healthy(self) -> Complexes:
        """The samples of an array with no fault."""
        if self.lifts is None:
            return sealed(self.sampling.healthy(self.each_mode[0]))
        layers, shares = self.layers
        return sealed((shares * [layer.healthy for layer in layers]).sum(axis=0))

    @cached_property
    def greens(self) -> Complexes:
        """The quasi-periodic field G_ξ of each of a cell's columns, as rows."""
        if len(self.scales) > 1:
            each = np.stack([each.greens for each in self._modes], axis=1) * self.scales[:, None]
            return each.reshape(-1, each.shape[-1])
        if self._components:
            return self._joined([each.greens.T for each in self._components]).T
        return self.greens_on(self.geometry.grid)

    def greens_on(self, grid: BlochGrid) -> Complexes:
        """Return the first mode's G_ξ on any grid, with a row for each site."""
        origins = self.geometry.origins(self.offset)
        with blame(self.culprit):
            each = [
                grid.green(self.radiator.angular_spectrum, at, self.wavenumber) for at in origins
            ]
        return finite(np.array(each), self.culprit)

    def angular_spectrum(self, lateral: Floats, transverse: Floats, wavenumber: float) -> Complexes:
        """Call the first mode's."""
        with blame(self.culprit):
            return self.radiator.angular_spectrum(lateral, transverse, wavenumber)

    def model_operator(self, geometry: Geometry) -> ScanOperator:
        """Return the map from each element's γ to the field at the geometry's points."""
        with blame(self.culprit):
            operator = self.radiator.operator(geometry, self.offset, self.wavenumber)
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
            if self._components:
                return self._joined([each.total_field() for each in self._components])
            periodic = self.greens_on(geometry.site_grid).sum(axis=0)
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


def component_of(model: Model, name: str, culprit: str) -> Model:
    """Return the model of one component."""
    with blame(culprit):
        part = model.for_component(name)
    if not isinstance(part, Model):
        raise MethodError(f"{culprit} must return a Model from `for_component`")
    return part


def finite(values: Complexes, culprit: str) -> Complexes:
    """Pass on what a model returned, unless it holds NaN or infinity."""
    if not np.isfinite(values.sum()):
        raise MethodError(f"{culprit} returned NaN or infinity")
    return values
