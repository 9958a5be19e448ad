"""Noise models. A level is relative to the field's norm, at each ξ for Bloch data."""

import numpy as np

from floquetscan.errors import InputError, suggest
from floquetscan.values.arrays import Complexes, Floats, Ints

NOISE_MODELS = ("gaussian", "paper")
PRECISION = 1e-6
"""No data count as more exact than this, so noise-free ones still have a threshold."""


def group_rms(field: Complexes, group: Ints) -> Floats:
    """Return, at each sample, the RMS of the field over that sample's group."""
    return np.sqrt(np.bincount(group, np.abs(field) ** 2) / np.bincount(group))[group]


def draw_noise(
    field: Complexes, group: Ints, level: float, kind: str, rng: np.random.Generator
) -> Complexes:
    """Draw noise at ``level`` times the RMS of each group of samples.

    ``gaussian`` is circular and has that RMS on average. ``paper`` is uniform on a square,
    and scaled to have it exactly.
    """
    if kind not in NOISE_MODELS:
        raise InputError(f"unknown noise model {kind!r}. {suggest(kind, NOISE_MODELS)}")
    if not 0 <= level < np.inf:
        raise InputError(f"noise must be zero or more, not {level}")
    if kind == "gaussian":
        unit = rng.standard_normal(2 * len(field)).view(complex)
        unit /= np.sqrt(2)
    else:
        unit = rng.uniform(-1, 1, 2 * len(field)).view(complex)
        unit /= group_rms(unit, group)
    unit *= level * group_rms(field, group)
    return unit
