"""The FFT of a convolution, where the order of the frequencies does not matter."""

import math

import numpy as np
from scipy import fft

from floquetscan.physics.threads import in_blocks
from floquetscan.values.arrays import Complexes

LONG = 1 << 16
"""The length from which a row's transform no longer fits in the processor's cache."""
_ROWS = 256


class Fourier:
    """Transforms the last axes of an array, padded to ``shape``, and may overwrite it.

    A long row is folded into a matrix, transformed down its columns, twisted, and transformed
    along its rows. That is one Cooley-Tukey step, less the transpose that would sort the result.
    """

    def __init__(self, shape: tuple[int, ...], workers: int) -> None:
        self._shape, self._workers = shape, workers
        self._axes = tuple(range(-len(shape), 0))
        self._twist: Complexes | None = None
        if len(shape) == 1 and (length := shape[0]) >= LONG:
            rows = max(rows for rows in range(1, _ROWS + 1) if length % rows == 0)
            turns = np.outer(np.arange(rows), np.arange(length // rows))
            self._twist = np.exp(turns * (-2j * math.pi / length))

    def forward(self, values: Complexes, *, spare: bool = True) -> Complexes:
        """Return the spectrum. Unless ``spare``, the values are left as they are."""
        if self._twist is None:
            for axis in self._axes:  # one at a time, so that no row of padding is transformed
                values = fft.fft(values, self._shape[axis], axis, None, spare, self._workers)
                spare = True
            return values
        if missing := self._shape[0] - values.shape[-1]:
            values, spare = np.pad(values, [(0, 0)] * (values.ndim - 1) + [(0, missing)]), True
        folded = values.reshape(-1, *self._twist.shape)
        folded = _twisted(fft.fft(folded, None, 1, None, spare, self._workers), self._twist)
        return fft.fft(folded, None, 2, None, True, self._workers).reshape(values.shape)

    def inverse(self, spectrum: Complexes) -> Complexes:
        """Undo `forward`."""
        if self._twist is None:
            return fft.ifftn(spectrum, None, self._axes, None, True, self._workers)
        folded = spectrum.reshape(-1, *self._twist.shape)
        folded = _twisted(fft.ifft(folded, None, 2, None, True, self._workers), self._twist.conj())
        return fft.ifft(folded, None, 1, None, True, self._workers).reshape(spectrum.shape)


def _twisted(folded: Complexes, twist: Complexes) -> Complexes:
    def multiply(rows: slice) -> None:
        folded[:, rows] *= twist[rows]

    in_blocks(multiply, len(twist), folded[:, 0].size)
    return folded
