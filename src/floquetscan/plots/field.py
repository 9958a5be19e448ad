"""The measured field, the model's, and what lies between."""

from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable

from floquetscan.errors import InputError, suggest
from floquetscan.plots.style import COLOURS, DEPTH, MAP, axis_label, decibels, evidence_of, ready
from floquetscan.values.arrays import Floats, Ints, unique_rows
from floquetscan.values.result import Result
from floquetscan.values.scan import AROUND

_MOST_BINS = {1: 1500, 2: 200}  # along each axis


def plot_field(
    result: Result,
    axes: Axes | None = None,
    part: Literal["measured", "model", "residual"] = "measured",
) -> Axes:
    """Show the magnitude of the measured field, the model's, or their difference.

    Bloch data show their RMS at each ξ. So do samples that share a pixel, and a plane's sides.
    A plane's far field is a map over u and v, in decibels under the measured peak.
    """
    axes, evidence = ready(axes), evidence_of(result)
    scan, rank = evidence.scan, evidence.setup.lattice.rank
    parts = {"measured": (1, 0), "model": (0, 1), "residual": (1, -1)}
    if part not in parts:
        raise InputError(f"unknown part {part!r}. {suggest(part, parts)}")
    power = np.abs(parts[part][0] * scan.field + parts[part][1] * evidence.prediction) ** 2
    places = scan.points[:, :rank] if scan.xi is None else scan.xi
    labels = ("x", "y") if scan.xi is None else ("ξ",) if rank == 1 else ("ξx", "ξy")
    labels = labels if scan.angles is None else ("u", "v")
    if scan.axis is not None:
        first, second = scan.points.T[AROUND[scan.axis]]
        along = scan.points[:, "xyz".index(scan.axis)]
        places = np.column_stack([np.hypot(first, second) * np.arctan2(second, first), along])
        labels, rank = ("arc", scan.axis), 2
    if scan.states is not None and not np.ptp(scan.points, axis=0).any():
        places, labels, rank = scan.states[:, None], ("beam state",), 1
    if scan.driven is not None:
        places, labels, rank = np.arange(len(scan))[:, None], ("reading",), 1
    axes.set(xlabel=axis_label(result, labels[0]), title=part)
    if rank == 2:
        axes.set(ylabel=axis_label(result, labels[-1]), aspect="equal")
        _map(axes, places, power, None if scan.angles is None else np.abs(scan.field).max())
        return axes
    above = scan.points[:, -1] > (result.offset or (0,))[-1]
    sides = {"above": above, "below": ~above} if labels[0] == "x" else {"": above | True}
    sides = {side: chosen for side, chosen in sides.items() if chosen.any()}
    for colour, (side, chosen) in zip(COLOURS, sides.items(), strict=False):
        centres, bins = _bins(places[chosen, 0], _MOST_BINS[1])
        level = _rms(power[chosen], bins, len(centres))
        style = ".-" if len(centres) < 100 else "-"
        axes.plot(
            centres[level >= 0], level[level >= 0], style, color=colour, linewidth=0.8, label=side
        )
    axes.set(ylabel="magnitude", ylim=(0, None))
    if len(sides) > 1 and part == "measured":
        axes.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=2, frameon=False, fontsize=9)
    return axes


def _bins(values: Floats, most: int) -> tuple[Floats, Ints]:
    """Return the distinct values, or if they are too many an even grid, and each value's place."""
    distinct = np.unique(values)
    if len(distinct) <= most:
        return distinct, np.searchsorted(distinct, values)
    centres = np.linspace(distinct[0], distinct[-1], most)
    return centres, np.rint((values - centres[0]) / (centres[1] - centres[0])).astype(int)


def _rms(power: Floats, bins: Ints, size: int) -> Floats:
    """Return the root mean in each bin, and NaN in an empty one."""
    count = np.bincount(bins, minlength=size)
    return np.sqrt(np.bincount(bins, power, size) / np.where(count, count, np.nan))


def _map(axes: Axes, places: Floats, power: Floats, peak: float | None) -> None:
    """Draw magnitudes, or decibels under a ``peak``."""

    def scaled(level: Floats) -> Floats:
        return level if peak is None else decibels(level, peak)

    style: Any = {"cmap": MAP, **({"vmin": 0} if peak is None else {"vmin": -DEPTH, "vmax": 0})}
    (x, column), (y, row) = (_bins(values, _MOST_BINS[2]) for values in places.T)
    level = _rms(power, row * len(x) + column, len(x) * len(y)).reshape(len(y), len(x))
    if np.isfinite(level).mean() > 0.7 and min(level.shape) > 1:
        drawn: ScalarMappable = axes.pcolormesh(x, y, scaled(level), **style)
    else:
        spots, spot = unique_rows(np.column_stack([x[column], y[row]]))
        size = float(np.clip(12_000 / len(spots), 2, 120))
        level = scaled(_rms(power, spot, len(spots)))
        drawn = axes.scatter(spots[:, 0], spots[:, 1], size, level, **style)
    if peak is not None:
        axes.set(xlim=(-1.05, 1.05), ylim=(-1.05, 1.05))
    axes.figure.colorbar(drawn, ax=axes, shrink=0.75, label=None if peak is None else "dB")
