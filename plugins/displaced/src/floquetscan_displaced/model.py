r"""Point sources that may have moved.

Moved by d, a source has the pattern exp(−ik v·d) about its proper place, for each direction v. That
is expanded in polynomials Y_j(v) which are orthonormal over the directions, with Y_0 = 1:

    γ Φ(x − d) = Σ_j c_j Y_j(∇ / ik) Φ(x),      c_j = γ mean(Y_j(v) exp(−ik v·d))

This is Graf's addition theorem in the plane, and Gegenbauer's in space. Each term is one mode.
"""

from collections.abc import Mapping
from functools import cache, partial
from itertools import product
from math import prod
from typing import Any

import numpy as np
from attrs import field, frozen
from attrs.validators import ge, gt, le, optional
from numpy.typing import NDArray

from floquetscan import Model, Multipole, Parameter, Setup, hookimpl

Array = NDArray[Any]
WIDTH = 0.1
"""In wavelengths: a move that turns the field by 36°."""
ORDERS = {2: 4, 3: 3}
"""By the dimension of space. They leave out under 1% of a source that has moved by λ / 6."""


@frozen
class Displaced:
    """Point sources, of which a faulty one may also have moved by a small part of a wavelength."""

    width: float | None = field(default=None, validator=optional(gt(0)))
    """The RMS that a move is expected to have along each axis. None is a tenth of a wavelength."""
    order: int | None = field(default=None, validator=optional([ge(1), le(8)]))
    """The highest degree of the expansion. None is 4 in two dimensions, and 3 in three."""

    @hookimpl
    def build_model(self, setup: Setup) -> Model:
        """Serve any row or plane."""
        space = setup.lattice.space
        return Movable(space, self.order or ORDERS[space], self.width or WIDTH * setup.wavelength)


@frozen
class Movable(Model):
    """The equations above."""

    space: int
    order: int
    width: float

    def element_field(self, displacement: Array, wavenumber: float) -> Array:
        """Return Φ."""
        return _POINT.element_field(displacement, wavenumber)

    def angular_spectrum(self, lateral: Array, transverse: Array, wavenumber: float) -> Array:
        """Return that of Φ."""
        return _POINT.angular_spectrum(lateral, transverse, wavenumber)

    def declare_modes(self) -> list[Model]:
        """Return Y_j(∇ / ik) Φ for j from 1."""
        return _basis(self.space, self.order).modes[1:]

    def declare_details(self) -> list[Parameter]:
        """Return d."""
        return [Parameter("displacement", np.zeros(self.space), self.width)]

    def mode_amplitudes(
        self, intensity: complex, details: Mapping[str, Any], wavenumber: float
    ) -> Array:
        """Return the c_j."""
        basis = _basis(self.space, self.order)
        pattern = np.exp(-1j * wavenumber * (basis.directions @ details["displacement"]))
        return intensity * (pattern @ basis.projection)


_POINT = Multipole(lambda _: 1, degree=0)


@frozen
class _Basis:
    modes: list[Model]
    directions: Array
    projection: Array
    """What takes a pattern in those directions to its coefficients."""


@cache
def _basis(space: int, order: int) -> _Basis:
    """Orthonormalise the monomials, lowest degree first.

    On the unit sphere the last coordinate's square is one less the others', so it is left out.
    """
    exponents = (each for each in product(range(order + 1), repeat=space) if each[-1] < 2)
    powers = np.array(sorted((each for each in exponents if sum(each) <= order), key=sum))
    directions, weights = _quadrature(space, 2 * order + 6)
    monomials = np.prod(directions[:, None] ** powers, axis=-1)
    shares = np.linalg.inv(np.linalg.cholesky((monomials.T * weights) @ monomials))
    factors, modes = [np.arange(space).repeat(each).tolist() for each in powers], list[Model]()
    for row, own in zip(shares, factors, strict=True):
        terms = [pair for pair in zip(row, factors, strict=True) if abs(pair[0]) > 1e-12]
        modes.append(Multipole(partial(_polynomial, terms), len(own)))
    return _Basis(modes, directions, weights[:, None] * monomials @ shares.T)


def _polynomial(terms: list[tuple[float, list[int]]], directions: Array) -> Any:
    """Add up some terms, each a share times the coordinates along some axes."""
    return sum(prod((directions[..., axis] for axis in axes), start=share) for share, axes in terms)


def _quadrature(space: int, count: int) -> tuple[Array, Array]:
    """Return unit vectors, and weights that average a polynomial of a degree under 2 count."""
    angles = np.pi * np.arange(2 * count) / count
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    if space == 2:
        return circle, np.full(len(circle), 1 / len(circle))
    heights, weights = np.polynomial.legendre.leggauss(count)
    rings = [
        np.column_stack([np.sqrt(1 - z**2) * circle, np.full(len(circle), z)]) for z in heights
    ]
    return np.vstack(rings), weights.repeat(len(circle)) / (2 * len(circle))
