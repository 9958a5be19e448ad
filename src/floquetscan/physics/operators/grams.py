"""The Gram matrix of some columns that are all shifts of one kernel."""

import numpy as np

from floquetscan.physics.threads import each_of, in_blocks, workers
from floquetscan.values.arrays import Complexes, Floats, Ints, energy

_GRAM_BLOCK = 1 << 16  # entries of the columns held at a time
_NEAR = 64  # a row's kernel over the part of it that counts as near the element
_UNSEEN = 1e-9  # the share of the kernel's energy that single precision would round away


def single_gram(kernel: Complexes, counts: Floats, shifts: Ints, unit: float) -> Complexes:
    """Return `shifted_gram` in single precision, for a kernel and counts with a row for each site.

    Far along a row, the field is a few waves that every site sees alike. So in a basis of those
    waves, most rows of the kernel are zero but near the element. ``unit`` is a column's norm.
    """
    if kernel.ndim > 2 or len(kernel) == 1 or (counts != counts[0]).any():
        return shifted_gram(kernel.ravel() / unit, counts.ravel(), shifts, np.float32) * unit**2
    middle, reach = int(np.abs(kernel[0]).argmax()), kernel.shape[1] // _NEAR
    start, stop = max(middle - reach, 0), middle + reach
    far = sum(map(_covariance, (kernel[:, :start], kernel[:, stop:])))
    powers, waves = np.linalg.eigh(far)
    is_local = np.cumsum(powers) < _UNSEEN * energy(kernel)
    is_local[-1] = False
    wide = waves[:, ~is_local].conj().T / unit @ kernel
    gram = shifted_gram(wide.ravel(), counts[: len(wide)].ravel(), shifts, np.float32)
    local = waves[:, is_local].conj().T @ kernel[:, start:stop]
    return gram * unit**2 + _local_gram(local, counts[0], shifts + start)


def _covariance(rows: Complexes) -> Complexes:
    parts = in_blocks(lambda b: rows[:, b] @ rows[:, b].conj().T, rows.shape[1], len(rows))
    return sum(parts, np.zeros((len(rows), len(rows)), dtype=complex))


def _local_gram(kernel: Complexes, counts: Floats, starts: Ints) -> Complexes:
    """Return the same for a short kernel, which each column has from its start on."""
    gram, width = np.zeros((len(starts), len(starts)), dtype=complex), kernel.shape[1]
    counts = np.pad(counts, (0, max(starts.max() + width - len(counts), 0)))
    gaps = starts - starts[:, None]
    for first, second in np.argwhere((gaps >= 0) & (gaps < width)):
        gap, weights = gaps[first, second], counts[starts[second] : starts[first] + width]
        gram[first, second] = np.vdot(kernel[:, gap:], kernel[:, : width - gap] * weights)
        gram[second, first] = gram[first, second].conjugate()
    return gram


def shifted_gram(kernel: Complexes, counts: Floats, shifts: Ints, precision: type) -> Complexes:
    """Return Σ_j counts[j] conj(kernel[j − a]) kernel[j − b] for each pair of shifts a and b."""
    size, step = len(shifts), max(_GRAM_BLOCK // len(shifts), 256)
    step = min(step, len(counts) - shifts.max())
    parts: Floats = kernel.view(float).reshape(-1, 2).T
    if len(shifts) > 2 or precision is not np.float64:  # which pays for a copy in order
        parts = np.ascontiguousarray(parts, dtype=precision)
    runs = np.lib.stride_tricks.sliding_window_view(parts, step, axis=1)
    starts, threads = range(shifts.max(), len(counts), step), workers(len(counts) * size / 8)

    def summed(thread: int) -> Floats:
        total = np.zeros((2 * size, 2 * size))
        for start in starts[thread::threads]:
            first = min(start, len(counts) - step)
            weight = counts[first : first + step]
            if not weight.any():
                continue
            block = runs[:, first - shifts].reshape(2 * size, step)
            if first < start or (weight != 1).any():
                kept = start - first + np.flatnonzero(weight[start - first :])
                block = block[:, kept] * np.sqrt(weight[kept], dtype=precision)
            total += block @ block.T
        return total

    total = summed(0) if threads == 1 else np.sum(each_of(summed, range(threads)), axis=0)
    (rr, ri), (ir, ii) = (np.hsplit(half, 2) for half in np.vsplit(total, 2))
    return np.asarray(rr + ii + 1j * (ri - ir))
