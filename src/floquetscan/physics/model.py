"""What a forward method returns."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

import attrs
import numpy as np
from numpy.typing import ArrayLike

from floquetscan.errors import Declined
from floquetscan.physics.geometry import Geometry
from floquetscan.physics.operators.base import ScanOperator
from floquetscan.values.arrays import Complexes, Floats
from floquetscan.values.parameter import Parameter


class Model(ABC):
    """The field of an array's elements, at any offset and wavenumber. Time is exp(−iωt).

    `element_field` is enough for a finite array. Its methods may be called from several
    threads at once.
    """

    elements_differ: ClassVar[bool] = False
    """Set it if `operator` knows each element by its index. It then gets only the setup's."""
    joins_components: ClassVar[bool] = False
    """Set it if components share one gain, and each element one γ. They are then one view."""

    @abstractmethod
    def element_field(self, displacement: Floats, wavenumber: float) -> Complexes:
        """Return one element's field at unit drive, for each row of displacements from it."""

    def angular_spectrum(self, lateral: Floats, transverse: Floats, wavenumber: float) -> Complexes:
        """Return ∫ element_field(x, t) exp(−i q·x) dx over the lattice's line or plane.

        Infinite arrays, Bloch data and Θ need it. The wavevectors q are in ``lateral`` and the
        displacements t in ``transverse``, on the last axis; the other axes broadcast.
        """
        raise Declined(
            "this forward model has no quasi-periodic field, so it serves only field scans of "
            "finite arrays (set `indices`), with methods that need no Bloch data, such as the "
            "robust preset"
        )

    def operator(self, geometry: Geometry, offset: Floats, wavenumber: float) -> ScanOperator:
        """Return the map from each element's γ to the samples.

        Override it when the field depends on the whole array, as it does under coupling.
        """
        return self.element_operator(geometry, offset, wavenumber).scaled(geometry.drive)

    def element_operator(
        self, geometry: Geometry, offset: Floats, wavenumber: float
    ) -> ScanOperator:
        """Return the operator whose columns are `element_field`, shifted to each cell."""

        def field(steps: Floats) -> Complexes:
            values = np.asarray(self.element_field(steps, wavenumber))
            if values.shape != steps.shape[:1]:
                raise ValueError(
                    f"element_field gave shape {values.shape} for {len(steps)} displacements"
                )
            return values

        return geometry.shifted(field, offset)

    def declare_parameters(self) -> Sequence[Parameter | str]:
        """Return the unknowns to fit with every scan: its own, and any names that `fit` takes."""
        return ()

    def with_parameters(self, **values: Any) -> Self:
        """Return a copy with other values of its own parameters, by default as attributes."""
        if attrs.has(type(self)):
            return attrs.evolve(self, **values)  # type: ignore[misc]
        changed = copy.copy(self)
        vars(changed).update(values)
        return changed

    def declare_modes(self) -> Sequence["Model"]:
        """Return the further fields that a faulty element may radiate, beside its healthy one."""
        return ()

    def declare_details(self) -> Sequence[Parameter]:
        """Return what describes an element beside γ: each at its healthy value, with a width."""
        return ()

    def mode_amplitudes(
        self, intensity: complex, details: Mapping[str, Any], wavenumber: float
    ) -> ArrayLike:
        """Return the factor on `element_field`, and then on each further mode.

        By default those are γ, and then the numbers of the details in turn.
        """
        return np.hstack([intensity, *details.values()])

    def reported_details(self, intensity: complex, details: Mapping[str, Any]) -> Mapping[str, Any]:
        """Return the details as a result gives them. Override it where a part of them is γ."""
        return details

    def for_component(self, component: str) -> "Model":
        """Return the model of one component of the field, by the name that the scan has for it."""
        return self

    def in_other_convention(self) -> "Model":
        """Return the model that its options describe if they were meant in exp(+jωt)."""
        return self

    @property
    def has_components(self) -> bool:
        """Whether `for_component` is implemented."""
        return type(self).for_component is not Model.for_component

    @property
    def has_spectrum(self) -> bool:
        """Whether `angular_spectrum` is implemented."""
        return type(self).angular_spectrum is not Model.angular_spectrum
