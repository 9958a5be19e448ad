r"""The scan operator of Bloch data: u(ξ, x) = G_ξ(x) Σ_m σ_m exp(−i ξ·a_m).

A far field has the same form, with a ξ for each direction and the element's pattern for G.
"""

from functools import cached_property

import numpy as np
from scipy import fft

from floquetscan.physics.operators.base import ScanOperator
from floquetscan.physics.operators.dense import DAMPING, DenseOperator
from floquetscan.physics.threads import workers
from floquetscan.values.arrays import Complexes, Floats, Ints, group_sum, sealed
from floquetscan.values.lattice import Window

_DIRECT = 200_000  # entries of the steering matrix
_CHEAP = 1_000_000  # indices
_PRECISION = 1e-12
_WORTH = 64  # entries of the columns for each element, which cost about as much as a transform


class Steering:
    """The map from σ over a window to Θ: a matrix if small, else a non-uniform FFT."""

    def __init__(self, phases: Floats, window: Window) -> None:
        self.phases, self.window = phases, window
        self.matrix = self.columns(None) if len(phases) * window.size <= _DIRECT else None
        centre = np.array(window.low) + np.array(window.shape) // 2
        self._shift = np.exp(-1j * (phases @ centre))
        self._nodes = np.ascontiguousarray(((phases + np.pi) % (2 * np.pi) - np.pi).T)
        # A phase is known to 1e-16, which an index of 1e5 turns into 1e-11.
        self._options = {
            "eps": max(_PRECISION, 4e-15 * window.size),
            "nthreads": workers(window.size),
        }

    def columns(self, which: Ints | None) -> Complexes:
        """Return Θ of a unit σ at each chosen element."""
        if which is not None or len(self.window.shape) == 1:
            return np.exp(-1j * (self.phases @ self.window.indices(which).T))
        first, second = (
            np.exp(-1j * np.outer(along, np.arange(low, high + 1)))
            for along, low, high in zip(self.phases.T, *self.window.corners, strict=True)
        )
        return (first[:, :, None] * second[:, None]).reshape(len(first), -1)

    def lags(self, power: Floats) -> Complexes:
        """Return Σ power exp(i ξ·a) for each step a between elements, in the order of an FFT."""
        shape = tuple(fft.next_fast_len(2 * size - 1) for size in self.window.shape)
        return fft.ifftshift(self._nufft(1, power + 0j, shape, isign=1))

    def apply(self, strengths: Complexes) -> Complexes:
        """Return Θ."""
        if self.matrix is not None:
            return self.matrix @ strengths
        modes = np.array(strengths.reshape(self.window.shape), dtype=complex)
        return self._shift * self._nufft(2, modes, isign=-1)

    def correlate(self, theta: Complexes) -> Complexes:
        """Apply the adjoint."""
        if self.matrix is not None:
            return (theta.conj() @ self.matrix).conj()
        return self._nufft(1, theta * self._shift.conj(), self.window.shape, isign=1).ravel()

    def _nufft(self, kind: int, *arguments: object, isign: int) -> Complexes:
        import finufft  # slow to import, and most scans never need it

        transform = getattr(finufft, f"nufft{len(self._nodes)}d{kind}")
        return transform(*self._nodes, *arguments, isign=isign, **self._options)


class BlochOperator(ScanOperator):
    """Each sample is its Green's function times Θ at its ξ."""

    _is_fast = True

    def __init__(self, green: Complexes, group: Ints, steering: Steering) -> None:
        super().__init__(len(green), steering.window.size)
        self._green, self._group, self._steering = green, group, steering
        self._power = np.bincount(group, np.abs(green) ** 2)
        self.cheap = steering.window.size <= _CHEAP

    def apply(self, strengths: Complexes) -> Complexes:
        """Return A σ."""
        return self._green * self._steering.apply(strengths)[self._group]

    def _weighted(self, factor: Complexes) -> ScanOperator:
        return BlochOperator(self._green * factor, self._group, self._steering)

    @cached_property
    def _lags(self) -> Complexes:
        return self._steering.lags(self._power)

    @cached_property
    def _symbol(self) -> Floats:
        return fft.fftn(self._lags).real

    def _normal(self, strengths: Complexes) -> Complexes:
        """AᴴA is a Toeplitz matrix, however the ξ lie."""
        shape = self._steering.window.shape
        product = fft.ifftn(fft.fftn(strengths.reshape(shape), self._symbol.shape) * self._symbol)
        return product[tuple(map(slice, shape))].ravel()

    def _project(self, field: Complexes) -> Complexes:
        return group_sum(self._green.conj() * field, self._group, len(self._power))

    def correlate(self, field: Complexes) -> Complexes:
        """Return Aᴴ u."""
        return self._steering.correlate(self._project(field))

    @cached_property
    def energies(self) -> Floats:
        """The squared norm of each column, which is the same for all."""
        return sealed(np.full(self.shape[1], self._power.sum()))

    def columns(self, which: Ints) -> Complexes:
        """Return some columns."""
        self._require_columns(len(which))
        return self._green[:, None] * self._steering.columns(which)[self._group]

    def gram(self, which: Ints) -> Complexes:
        """Return AᴴA on some columns. For many, one transform gives it at every step."""
        window = self._steering.window
        if self._steering.matrix is None and len(which) * len(self._power) > _WORTH * window.size:
            places = np.unravel_index(which, window.shape)
            return self._lags[tuple(each[:, None] - each for each in places)]
        columns = self._steering.columns(which)
        return (columns.conj().T * self._power) @ columns

    def gram_column(self, number: int) -> Complexes:
        """Return one whole column of AᴴA, from the distinct ξ alone."""
        theta = self._steering.columns(np.array([number]))[:, 0]
        return self._steering.correlate(self._power * theta)

    def overlaps(self, shift: int) -> Floats:
        """Return |a_mᴴ a_{m+shift}|, which is the same for all."""
        return np.full(self.shape[1] - shift, abs(self.gram(np.array([0, shift]))[0, 1]))

    def back_propagate(self, field: Complexes) -> Complexes:
        """Invert the transform. Over a wide window, average Θ exp(i ξ·a_m) over the ξ instead."""
        damped = self._power + DAMPING * np.median(self._power) + 1e-300
        if self._steering.matrix is not None:
            kept = (self._power / damped)[:, None] * self._steering.matrix
            return DenseOperator(kept).back_propagate(self._project(field) / damped)
        total = max((self._power / damped).sum(), 1e-300)
        return self._steering.correlate(self._project(field) / damped) / total
