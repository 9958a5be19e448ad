r"""A point source with a pattern: the piece from which a model can build its modes.

Far away it radiates f(v) Φ along each unit vector v, where Φ is a point source's field. If f is a
polynomial, that is f(∇ / ik) Φ at any distance. So its plane waves are Φ's, each times f at its own
direction, and its field is a finite sum of outgoing multipoles.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from attrs import field, frozen
from attrs.validators import ge
from scipy.special import hankel1

from floquetscan.physics.green import length, plane_wave_spectrum, transverse_wavenumber
from floquetscan.physics.harmonics import harmonics, radial
from floquetscan.physics.model import Model
from floquetscan.values.arrays import Complexes, Floats

_EXACT = 1e-9  # of the pattern's size


@frozen(eq=False)
class Multipole(Model):
    """The source whose far field is a point source's times a polynomial in the direction.

    It serves rows and planes, finite or not, in two dimensions and in three.
    """

    pattern: Callable[[Complexes], Complexes | complex]
    """f, for directions on the last axis. They may be complex: take no `abs` or `conj` of them."""
    degree: int = field(validator=ge(0))
    """That of the polynomial, at least."""

    def _at(self, directions: Complexes) -> Complexes:
        return np.broadcast_to(self.pattern(directions), directions.shape[:-1])

    def element_field(self, displacement: Floats, wavenumber: float) -> Complexes:
        """Expand the pattern in harmonics, and give each its own radial function."""
        space, distance = displacement.shape[1], length(displacement)
        nodes, basis, inverse = _expansion(space, self.degree)
        values = self._at(nodes)
        shares = inverse @ values
        if np.abs(basis @ shares - values).max() > _EXACT * np.abs(values).max():
            raise ValueError(f"a Multipole's pattern must be a polynomial of degree {self.degree}")
        waves = radial(space, self.degree, distance, wavenumber)
        total, start = shares[0] * next(waves), 1
        for rows in harmonics(self.degree, displacement.T / distance):
            total += next(waves) * (shares[start : (start := start + len(rows))] @ rows)
        return total

    def angular_spectrum(self, lateral: Floats, transverse: Floats, wavenumber: float) -> Complexes:
        """Weigh each plane wave by the pattern. A row in space has a cone of them for each q."""
        beta = transverse_wavenumber(lateral, wavenumber)
        along = np.moveaxis(lateral, -1, 0)

        def pattern(*across: Complexes) -> Complexes:
            return self._at(np.stack(np.broadcast_arrays(*along, *across), axis=-1) / wavenumber)

        if transverse.shape[-1] == 1:
            side = np.sign(transverse[..., 0])
            return pattern(beta * side) * plane_wave_spectrum(lateral, transverse, wavenumber)
        orders = np.arange(-self.degree, self.degree + 1)
        angles = 2 * np.pi * orders / len(orders)
        cone = np.stack([pattern(beta * np.cos(a), beta * np.sin(a)) for a in angles], axis=-1)
        shares = cone @ np.exp(-1j * np.outer(angles, orders)) / len(orders)
        around = np.arctan2(transverse[..., 1:], transverse[..., :1]) + np.pi / 2
        waves = hankel1(orders, (beta * length(transverse))[..., None])
        return 0.25j * (shares * waves * np.exp(1j * orders * around)).sum(axis=-1)


@cache
def _expansion(space: int, degree: int) -> tuple[Floats, Floats, Floats]:
    """Return directions, the harmonics there as columns, and that matrix's pseudo-inverse."""
    nodes = np.random.default_rng(0).standard_normal((4 * (degree + 2) ** (space - 1), space))
    nodes /= length(nodes)[:, None]
    basis = np.vstack([np.ones(len(nodes)), *harmonics(degree, nodes.T)]).T
    return nodes, basis, np.linalg.pinv(basis)
