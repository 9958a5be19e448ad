"""Any element, from a table of its field."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray
from scipy.interpolate import NdBSpline, RBFInterpolator, make_interp_spline

from floquetscan import Declined, Geometry, Model, ScanOperator, Setup, hookimpl, read_scan

Points: TypeAlias = NDArray[np.float64]
Field: TypeAlias = NDArray[np.complex128]

_PHYSICS = "exp(-iwt)"
_SLACK = 0.25  # wavelengths past the table, over which the spherical wave alone carries it
_FEW_LAYERS = 3


@frozen
class Tabulated:
    """One element's field from a file, measured or computed, shifted to each cell.

    The file is a scan in any known format, read with the setup's unit and component. It must
    cover every step from an element to a sample. What is interpolated is the field over an
    outgoing wave from the element, so half a wavelength between points is plenty.
    """

    file: Path
    origin: tuple[float, ...] | None = None
    """Where the element is in the file's coordinates. None is their origin."""
    convention: str | None = None
    """The file's time convention. None is the one that it declares, or else the setup's."""

    @hookimpl
    def build_model(self, setup: Setup) -> Model:
        """Read the table and fit its interpolant."""
        space = setup.lattice.space
        table = read_scan(self.file, setup)
        origin = np.zeros(space) if self.origin is None else np.array(self.origin)
        if table.points.shape[1] != space or len(origin) != space or table.xi is not None:
            raise Declined(f"{self.file} and `origin` need {space} coordinates, and no ξ")
        declared = evolve(table, convention=self.convention or table.convention or setup.convention)
        field = table.field if declared.convention in {None, _PHYSICS} else table.field.conj()
        steps = table.points - origin
        envelope = field / _outgoing(steps, setup.wavenumber)
        nodes = [_distinct(values, setup.wavelength / 1000) for values in steps.T]
        if max(map(len, nodes)) < 4:
            raise Declined(f"{self.file} has too few points to interpolate")
        return _Table(str(self.file), nodes, _interpolant(steps, envelope, nodes))


@frozen(eq=False)
class _Table(Model):
    name: str
    nodes: list[Points]
    envelope: Callable[[Points], Field]
    """Takes the coordinates along which the table has more than one node."""

    def element_field(self, displacement: Points, wavenumber: float) -> Field:
        """Interpolate. `operator` has made sure that the steps that matter are inside."""
        axes = zip(displacement.T, self.nodes, strict=True)
        inside = [values.clip(nodes[0], nodes[-1]) for values, nodes in axes if len(nodes) > 1]
        return self.envelope(np.column_stack(inside)) * _outgoing(displacement, wavenumber)

    def operator(self, geometry: Geometry, offset: Points, wavenumber: float) -> ScanOperator:
        """Refuse to extrapolate."""
        sources = offset + geometry.lattice.translations(geometry.window.indices())
        sources = sources if geometry.drive is None else sources[geometry.drive != 0]
        slack = _SLACK * 2 * np.pi / wavenumber
        for axis, nodes, samples, own in zip(
            "xyz", self.nodes, geometry.points.T, sources.T, strict=False
        ):
            low, high = samples.min() - own.max(), samples.max() - own.min()
            covered = nodes[0] - slack <= low and high <= nodes[-1] + slack
            if len(nodes) <= _FEW_LAYERS:  # too few to interpolate between
                covered &= np.abs(samples[:, None] - own[0] - nodes).min(axis=1).max() <= slack
            if not covered:
                raise Declined(
                    f"the scan needs the element's field from {axis} = {low:.4g} to {high:.4g}, "
                    f"but {self.name} has {len(nodes)} value(s) from {nodes[0]:.4g} to "
                    f"{nodes[-1]:.4g}. Extend the table, or check `origin` and give the array's "
                    "`offset`"
                )
        return super().operator(geometry, offset, wavenumber)


def _outgoing(steps: Points, wavenumber: float) -> Field:
    phase = wavenumber * np.linalg.norm(steps, axis=1)
    return np.exp(1j * phase) / (phase**2 + 1) ** ((steps.shape[1] - 1) / 4)


def _distinct(values: Points, slack: float) -> Points:
    ordered = np.unique(values)
    return ordered[np.diff(ordered, prepend=-np.inf) > slack]


def _interpolant(steps: Points, envelope: Field, nodes: list[Points]) -> Callable[[Points], Field]:
    """Return a tensor cubic spline for a full grid, and a thin-plate one for any other points."""
    spanned = [axis for axis, values in enumerate(nodes) if len(values) > 1]
    shape = [len(nodes[axis]) for axis in spanned]
    places = [np.searchsorted(nodes[axis], steps[:, axis], side="right") - 1 for axis in spanned]
    distinct = np.unique(places, axis=1, return_index=True)[1]
    if len(distinct) < np.prod(shape, dtype=float):
        return RBFInterpolator(steps[distinct][:, spanned], envelope[distinct], neighbors=30)
    coefficients = np.empty(shape, dtype=complex)
    coefficients[tuple(places)] = envelope
    knots, degrees = [], [min(3, size - 1) for size in shape]
    for place, axis in enumerate(spanned):
        spline = make_interp_spline(nodes[axis], coefficients, degrees[place], axis=place)
        coefficients = np.moveaxis(spline.c, 0, place)
        knots.append(spline.t)
    return NdBSpline(tuple(knots), coefficients, tuple(degrees))
