r"""The scan operator when points repeat from cell to cell.

The sample at site s of cell j is Σ_m K_s[j − m] σ_m: one convolution for each site, which FFTs
over the cell index apply exactly. The FFT of K_s is the Floquet-Bloch transform of one element.
"""

import copy
import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Self

import numpy as np
from scipy import fft

from floquetscan.physics.operators.base import Product, ScanOperator, Weighted
from floquetscan.physics.operators.blocked import ElementField
from floquetscan.physics.operators.dense import DAMPING
from floquetscan.physics.operators.fourier import Fourier
from floquetscan.physics.operators.grams import shifted_gram, single_gram
from floquetscan.physics.operators.rough import RoughNormal
from floquetscan.physics.threads import in_blocks, workers
from floquetscan.physics.tiling import Tiling
from floquetscan.values.arrays import Complexes, Floats, Ints, group_sum, narrowed, sealed
from floquetscan.values.lattice import Lattice, Window

_CHEAP = 50_000  # values in all the kernels
_BATCH = 1 << 22  # values that are transformed at a time, which bounds the memory
_FEW_COLUMNS = 16
_DISTINCT = 0.01  # the least eigenvalue of their correlations, so that a solve keeps five digits
_NO_GRAM = (np.empty(0, dtype=np.int64), np.empty((0, 0), dtype=complex))


def lag_shape(tiling: Tiling, window: Window) -> tuple[int, ...]:
    """Return how many values the lag j − m takes in each direction."""
    spans = (int(np.ptp(cells)) for cells in tiling.cell.T)
    return tuple(span + size for span, size in zip(spans, window.shape, strict=True))


class Convolution:
    """Where samples and elements sit on the FFT grid. The offset and wavenumber do not enter."""

    def __init__(self, lattice: Lattice, tiling: Tiling, window: Window) -> None:
        self.lattice, self.sites, self.window = lattice, tiling.sites, window
        self.lags = lag_shape(tiling, window)
        self.shape = tuple(fft.next_fast_len(size) for size in self.lags)
        self.size = math.prod(self.shape)
        self.first_lag = np.array([cells.min() for cells in tiling.cell.T]) - window.high
        self.slot = tiling.site.astype(np.int64)
        for cells, first, size in zip(
            tiling.cell.T, self.first_lag + window.low, self.shape, strict=True
        ):
            self.slot = self.slot * size + (cells - first)
        counts = np.bincount(self.slot, minlength=len(self.sites) * self.size)
        self.slot = narrowed(self.slot) if len(counts) > _BATCH else self.slot
        self.repeats = bool(counts.max() > 1)
        self.counts = counts.astype(np.min_scalar_type(counts.max())).reshape(
            len(self.sites), *self.shape
        )
        cells = math.prod(n - m + 1 for n, m in zip(self.lags, window.shape, strict=True))
        self.fill = len(self.slot) / (cells * len(self.sites))
        self.elements = tuple(slice(size) for size in window.shape)

    def counting(self, power: Floats) -> "Convolution":
        """Return the same layout, with each sample counted that many times."""
        plan = copy.copy(self)
        counts: Floats = np.bincount(self.slot, power, self.counts.size)
        plan.counts = counts.reshape(self.counts.shape)
        return plan

    def batches(self) -> Iterator[tuple[slice, Ints | slice, Ints]]:
        """Yield some of the sites, their samples, and where those lie on the grids."""
        count, step = len(self.sites), max(_BATCH // self.size, 1)
        if step >= count:
            yield slice(None), slice(None), self.slot
            return
        for first in range(0, count, step):
            low, high = first * self.size, min(first + step, count) * self.size
            rows = np.flatnonzero((self.slot >= low) & (self.slot < high))
            yield slice(first, first + step), rows, self.slot[rows] - low

    def shifts(self, which: Ints) -> Ints:
        """Return how far back along the flattened grid each element's kernel is read."""
        return np.ravel_multi_index(np.unravel_index(which, self.window.shape), self.shape)


class PeriodicOperator(ScanOperator):
    """A block-Toeplitz scan operator, applied in O(n log n)."""

    _is_fast = True

    def __init__(self, field: ElementField, plan: Convolution, offset: Floats) -> None:
        super().__init__(len(plan.slot), plan.window.size)
        self._plan = plan
        self._axes = tuple(range(-len(plan.shape), 0))
        self._kernel = _kernel(field, plan, offset)
        self._workers = workers(self._kernel.size)
        self._fourier = Fourier(plan.shape, self._workers)
        self._last_gram = _NO_GRAM
        self.cheap = self._kernel.size <= _CHEAP

    @cached_property
    def _symbol(self) -> Complexes:
        return self._fourier.forward(self._kernel, spare=False)

    @cached_property
    def _power(self) -> Floats:
        return np.asarray(sum(symbol.real**2 + symbol.imag**2 for symbol in self._symbol))

    def apply(self, strengths: Complexes) -> Complexes:
        """Return A σ."""
        spectrum = self._fourier.forward(strengths.reshape(self._plan.window.shape), spare=False)
        samples = np.empty(self.shape[0], dtype=complex)
        for sites, rows, slot in self._plan.batches():
            samples[rows] = self._fourier.inverse(self._symbol[sites] * spectrum).take(slot)
        return samples

    def _weighted(self, factor: Complexes) -> ScanOperator:
        twin = copy.copy(self)
        twin._plan, twin._last_gram = self._plan.counting(np.abs(factor) ** 2), _NO_GRAM
        for name in ("energies", "_rough"):
            twin.__dict__.pop(name, None)
        return Weighted(self, factor, twin)

    @cached_property
    def _rough(self) -> RoughNormal:
        plan = self._plan
        shares = np.sqrt(plan.counts, dtype=float)[None]
        return RoughNormal(self._kernel[None], shares, plan.window.shape, plan.lags)

    def _normal_of_layers(self, layers: Sequence[Self], shares: Complexes) -> Product | None:
        plan = self._plan
        if plan.repeats:
            return None
        grids = np.zeros((len(layers), *plan.counts.shape), dtype=complex)
        grids.reshape(len(layers), -1)[:, plan.slot] = shares
        kernels = np.array([layer._kernel for layer in layers])
        return RoughNormal(kernels, grids, plan.window.shape, plan.lags)

    def _normal(self, strengths: Complexes) -> Complexes:
        return self._rough(strengths)

    def _matched(self, field: Complexes) -> Complexes:
        """Return the FFT of Aᴴ u."""
        total = np.zeros(self._plan.shape, dtype=complex)
        for sites, rows, slot in self._plan.batches():
            symbol = self._symbol[sites]
            if self._plan.repeats:
                grid = group_sum(field[rows], slot, symbol.size)
            else:
                grid = np.zeros(symbol.size, dtype=complex)
                grid[slot] = field[rows]
            spectra = self._fourier.forward(grid.reshape(symbol.shape))
            for own, spectrum in zip(symbol, spectra, strict=True):
                spectrum *= own.conj()
                total += spectrum
        return total

    def correlate(self, field: Complexes) -> Complexes:
        """Return Aᴴ u."""
        return self._fourier.inverse(self._matched(field))[self._plan.elements].ravel()

    def back_propagate(self, field: Complexes) -> Complexes:
        """Divide by the symbol: the exact inverse for an endless scan, damped where it is weak."""
        damped = self._power + DAMPING * max(self._power.mean(), 1e-300)
        estimate = self._fourier.inverse(self._matched(field) / damped)[self._plan.elements].ravel()
        return estimate / max(self._plan.fill * np.mean(self._power / damped), 1e-300)

    @cached_property
    def energies(self) -> Floats:
        """The squared norm of each column: |K|² correlated with the pattern of samples."""
        plan = self._plan
        counts = plan.counts
        if (counts == counts[0]).all():
            parts = self._kernel.view(float).reshape(len(counts), -1)
            power = np.einsum("sl,sl->l", parts, parts).reshape(1, *plan.shape, 2).sum(axis=-1)
            counts = counts[:1]
        else:
            power = self._kernel.real**2 + self._kernel.imag**2
        spectra = [
            fft.rfftn(part, axes=self._axes, workers=self._workers)
            for part in (power, counts.astype(float))
        ]
        total = fft.irfftn((spectra[0].conj() * spectra[1]).sum(axis=0), plan.shape)
        return sealed(np.maximum(total[plan.elements].ravel(), 0))

    def overlaps(self, shift: int) -> Floats:
        """Return |a_mᴴ a_{m+shift}|, by the same correlation as `energies`."""
        behind = np.roll(self._kernel, self._plan.shifts(np.array([shift]))[0])
        spectra = self._fourier.forward(self._kernel.conj() * behind).conj()
        total = self._fourier.inverse(
            (spectra * self._fourier.forward(self._plan.counts + np.complex128())).sum(axis=0)
        )
        return np.abs(total[self._plan.elements].ravel()[:-shift])

    def columns(self, which: Ints) -> Complexes:
        """Return some columns."""
        self._require_columns(len(which))
        return self._kernel.ravel()[self._plan.slot[:, None] - self._plan.shifts(which)]

    def gram_is_exact(self, count: int) -> bool:
        """Tell whether the exact sum, O(n N²), is quick or within a constant of O(n log n)."""
        samples = self.shape[0]
        return bool(samples * count**2 <= 2e9 or count**2 <= 400 * math.log2(samples))

    def gram(self, which: Ints) -> Complexes:
        """Return AᴴA on some columns; for many, estimated from the symbol."""
        if not self.gram_is_exact(len(which)):
            return self._toeplitz_gram(which)
        known, gram = self._last_gram
        if not np.isin(which, known).all():
            is_kept, known = 2 * len(which) > len(known), np.sort(which)
            gram = self._summed_gram(known)
            self._last_gram = (known, gram) if is_kept else self._last_gram
        place = np.searchsorted(known, which)
        return gram[np.ix_(place, place)]

    def _summed_gram(self, which: Ints) -> Complexes:
        """Sum a long scan in single precision, unless its columns are too alike for that."""
        kernel, counts = self._kernel.ravel(), self._plan.counts.ravel()
        shifts = self._plan.shifts(which)
        if not self.cheap and len(which) > _FEW_COLUMNS:
            unit = np.sqrt(self.energies.max()) or 1
            gram = single_gram(self._kernel, self._plan.counts, shifts, unit)
            if np.linalg.eigvalsh(gram - _DISTINCT * np.diag(gram.diagonal()))[0] > 0:
                return gram
        return shifted_gram(kernel, counts, shifts, np.float64)

    def _toeplitz_gram(self, which: Ints) -> Complexes:
        """Return the endless scan's Gram matrix, scaled to have the true diagonal."""
        correlation = self._fourier.inverse(self._power + 0j)
        places = np.unravel_index(which, self._plan.window.shape)
        norms = np.sqrt(self.energies[which] / correlation.flat[0].real)
        return correlation[tuple(p[:, None] - p for p in places)] * np.outer(norms, norms)


def _kernel(field: ElementField, plan: Convolution, offset: Floats) -> Complexes:
    """Return K[site, lag], zero where the FFT grid is longer than the lags."""
    kernel = np.zeros((len(plan.sites), plan.size), dtype=complex)
    sites = plan.sites - offset

    def fill(block: slice) -> None:
        lags = np.stack(np.unravel_index(np.arange(block.start, block.stop), plan.shape), axis=1)
        used = (lags < plan.lags).all(axis=1)
        steps = sites[:, None] + plan.lattice.translations(lags[used] + plan.first_lag)
        with np.errstate(divide="ignore", invalid="ignore"):
            values = field(steps.reshape(-1, steps.shape[-1])).reshape(steps.shape[:2])
        kernel[:, block if used.all() else block.start + np.flatnonzero(used)] = values

    in_blocks(fill, plan.size, len(sites))
    return kernel.reshape(len(sites), *plan.shape)
