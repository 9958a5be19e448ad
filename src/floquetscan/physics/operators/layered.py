r"""The scan operator of samples that lie a little above or below a flat scan.

A lift by the phase δ turns each plane wave by δ cos θ. Less the turn δ of a wave along the normal,
that is smooth in δ, so a polynomial through n flat scans at Chebyshev's heights gives it to

    2 (max |δ| (1 − cos θ) / 2)ⁿ / n!
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import count
from math import factorial

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from floquetscan.physics.operators.base import (
    Approximated,
    Product,
    ScanOperator,
    normal_of_layers,
    weighted,
)
from floquetscan.physics.tiling import ROUNDING
from floquetscan.values.arrays import Complexes, Floats, Ints

MOST_LIFT = 20.0
"""Radians of phase, which take 30 layers."""


def layer_count(lifts: Floats) -> int:
    """Return how many layers keep a grazing wave's error within `ROUNDING`. Lifts are phases."""
    most = np.abs(lifts).max()
    return next(layers for layers in count(1) if _reach(layers) >= most)


def _reach(layers: int) -> float:
    return float(2 * (ROUNDING * factorial(layers) / 2) ** (1 / layers))


def layer_shares(lifts: Floats, sides: Floats) -> tuple[Floats, Complexes]:
    """Return the layers' heights, and the share of each in every sample.

    The heights depend only on the number of layers.
    """
    layers = layer_count(lifts)
    reach, nodes = _reach(layers), chebpts1(layers)
    shares = np.linalg.solve(*(chebvander(x, layers - 1).T for x in (nodes, lifts / reach)))
    return reach * nodes, shares * np.exp(1j * sides * (lifts - reach * nodes[:, None]))


def layered(layers: Sequence[ScanOperator], shares: Complexes) -> ScanOperator:
    """Return Σ diag(shares_j) A_j."""
    if len(layers) == 1:
        return weighted(layers[0], shares[0])
    return _Layered(layers, shares, layers[len(layers) // 2])


class _Layered(Approximated):
    """The sum. Its ``twin`` is a flat scan."""

    def __init__(
        self, layers: Sequence[ScanOperator], shares: Complexes, twin: ScanOperator
    ) -> None:
        super().__init__(*twin.shape)
        self._layers, self._shares, self._twin = layers, shares, twin
        self.cheap, self._is_fast = twin.cheap, twin._is_fast

    def apply(self, strengths: Complexes) -> Complexes:
        return (self._shares * [layer.apply(strengths) for layer in self._layers]).sum(axis=0)

    def correlate(self, field: Complexes) -> Complexes:
        parts = zip(self._layers, self._shares.conj() * field, strict=True)
        return np.sum([layer.correlate(part) for layer, part in parts], axis=0)

    @cached_property
    def _product(self) -> Product | None:
        return normal_of_layers(self._layers, self._shares)

    def _normal(self, strengths: Complexes) -> Complexes:
        return (self._product or super()._normal)(strengths)

    def columns(self, which: Ints) -> Complexes:
        parts = zip(self._layers, self._shares, strict=True)
        return np.asarray(sum(share[:, None] * layer.columns(which) for layer, share in parts))

    @property
    def twin(self) -> ScanOperator:
        return self._twin

    def _weighted(self, factor: Complexes) -> ScanOperator:
        return _Layered(self._layers, self._shares * factor, weighted(self._twin, factor))
