"""The delay of a fault whose phase grows with frequency."""

import numpy as np

from floquetscan.values.arrays import Complexes, Floats

_TRIALS = 64  # delays tried for each that the band can resolve


def delay(gammas: Complexes, errors: Floats, frequencies: Floats, margin: float) -> float | None:
    """Return the t, in seconds, at which a exp(2πi f t) fits γ best, if it beats a constant.

    Delays that differ by the inverse of the step in frequency look alike: this is the shortest.
    """
    distinct = np.unique(frequencies)
    if len(distinct) < 2:
        return None
    resolved = np.ptp(distinct) / np.median(np.diff(distinct))
    half = int(_TRIALS * resolved) // 2
    times = np.arange(-half, half + 1) / (_TRIALS * np.ptp(distinct))
    weights = 1 / np.maximum(errors, 1e-12) ** 2
    turns = np.exp(-2j * np.pi * np.outer(times, frequencies - distinct.mean()))
    likelihood = np.abs(turns @ (weights * gammas)) ** 2 / weights.sum()
    best = int(likelihood[1:-1].argmax()) + 1
    before, peak, after = likelihood[best - 1 : best + 2]
    step = np.clip((after - before) / (2 * (2 * peak - before - after) or 1), -1, 1)
    peak += step * (after - before) / 4
    if peak - likelihood[half] < margin + np.log(resolved + 1):
        return None
    return float(times[best] + step * (times[1] - times[0]))
