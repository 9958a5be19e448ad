"""Convolutions in single precision, which does for the direction of a step.

The elements and the samples each fill only a corner of the FFT grid, so an axis is transformed just
where there is something to transform.
"""

import math

import numpy as np
from scipy import fft
from scipy.sparse import csr_array

from floquetscan.physics.threads import workers
from floquetscan.values.arrays import Complexes, Floats

Shape = tuple[int, ...]


class RoughNormal:
    """AᴴA, for A = Σ diag(shares) K over some layers.

    Both arrays have a layer on the first axis, a site on the second, and then the FFT grid.
    """

    def __init__(self, kernels: Complexes, shares: Complexes, elements: Shape, lags: Shape) -> None:
        self._elements, self._grid = elements, kernels.shape[2:]
        axes = [*range(2, kernels.ndim)]
        sampled = [slice(size - 1, end) for size, end in zip(elements, lags, strict=True)]
        single, peak = in_single(np.roll(kernels, [-each.start for each in sampled], axes))
        self._symbol = fft.fftn(single, axes=axes)
        self._shares, most = in_single(shares[:, :, *sampled])
        self._back, self._adjoint = self._shares.conj(), self._symbol.conj()
        self._unit = (peak * most) ** 2

    def __call__(self, strengths: Complexes) -> Complexes:
        """Return AᴴA σ."""
        single, size = in_single(strengths.reshape(self._elements))
        layers = _corner(self._symbol * _spectrum(single, self._grid), self._shares.shape[2:])
        spectra = _spectrum(self._back * _summed(layers * self._shares), self._grid)
        spectra *= self._adjoint
        total = _corner(_summed(_summed(spectra)), self._elements)
        return (total * np.float64(size * self._unit)).ravel()


class Filter:
    """The Toeplitz matrix of a real symbol, on elements of some shape."""

    def __init__(self, symbol: Floats, elements: Shape) -> None:
        self._elements, self._unit = elements, float(symbol.max())
        self._symbol = (symbol / self._unit).astype(np.float32)

    def __call__(self, values: Complexes) -> Complexes:
        """Return the product."""
        single, size = in_single(values.reshape(self._elements))
        spectrum = _spectrum(single, self._symbol.shape)
        spectrum *= self._symbol
        return (_corner(spectrum, self._elements) * np.float64(size * self._unit)).ravel()


class Banded:
    """A sparse matrix of few diagonals, which are quicker to run along than its rows."""

    def __init__(self, matrix: csr_array) -> None:
        size = matrix.shape[0]
        steps = matrix.indices + (size - np.arange(size)).repeat(np.diff(matrix.indptr))
        is_used = np.bincount(steps) > 0
        diagonals = np.zeros((is_used.sum(), size), dtype=np.complex64)
        diagonals[(is_used.cumsum() - 1)[steps], matrix.indices] = matrix.data
        self._bands = []
        for step, diagonal in zip(np.flatnonzero(is_used) - size, diagonals, strict=True):
            rows, columns = (slice(max(s, 0), size + min(s, 0)) for s in (-step, step))
            self._bands.append((rows, columns, diagonal[columns]))

    def apply(self, values: Complexes) -> Complexes:
        """Return the product."""
        single, size = in_single(values)
        total = np.zeros_like(single)
        for rows, columns, band in self._bands:
            total[rows] += band * single[columns]
        return total * np.float64(size)

    def correlate(self, values: Complexes) -> Complexes:
        """Return the adjoint's."""
        single, size = in_single(values.conj())
        total = np.zeros_like(single)
        for rows, columns, band in self._bands:
            total[columns] += band * single[rows]
        return total.conj() * np.float64(size)


def in_single(values: Complexes) -> tuple[Complexes, float]:
    """Return the values over their norm, which keeps them in range, and that norm."""
    size = float(np.vdot(values, values).real) ** 0.5 or 1
    return (values * (1 / size)).astype(np.complex64), size


def _summed(values: Complexes) -> Complexes:
    return np.asarray(values[0] if len(values) == 1 else values.sum(axis=0))


def _spectrum(values: Complexes, grid: Shape) -> Complexes:
    for axis in range(-len(grid), 0):
        values = fft.fft(values, grid[axis], axis, None, True, _workers(math.prod(grid)))
    return values


def _corner(spectrum: Complexes, shape: Shape) -> Complexes:
    threads = _workers(spectrum.size)
    for back, size in enumerate(reversed(shape)):
        kept = (..., slice(size), *[slice(None)] * back)
        spectrum = fft.ifft(spectrum, None, -1 - back, None, True, threads)[kept]
    return spectrum


def _workers(size: int) -> int:
    return workers(4 * size)  # the FFT's threads are running already, so they pay sooner
