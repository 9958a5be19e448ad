"""A study's curves and maps. The first swept key runs along x, and the second across panels."""

import math
from collections.abc import Iterator
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator, PercentFormatter

from floquetscan.plots.style import COLOURS, MAP, as_text, ready
from floquetscan.study.comparison import Comparison, label
from floquetscan.study.tally import Scores

_ADDED = "added."  # what starts the name of a plugin's score
_ACROSS = 4  # panels
_MARKERS = "osD^vP*"
_SIZES = ("size", "indices", "samples", "cells", "directions")
_CURVES = {
    "success": ("exact", "exact-set rate"),
    "confidently-wrong": ("confidently_wrong", "confidently wrong"),
    "misses": ("misses", "misses a trial"),
    "false-alarms": ("false_alarms", "false alarms a trial"),
    "intensity-error": ("intensity", "RMS intensity error"),
    "offset-error": ("offset", "RMS offset error"),
}


def figures(comparison: Comparison) -> Iterator[tuple[str, Figure]]:
    """Yield each figure with its name. Further keys are pooled over."""
    axes = {key: values for key, values in comparison.study.axes.items() if len(values) > 1}
    first, second = [*axes, None, None][:2]
    panels = [{second: value} for value in axes[second]] if second else [{}]
    steps = [{first: value} for value in axes[first]] if first else [{}]
    table = {
        name: [[comparison.scores(name, step | panel) for step in steps] for panel in panels]
        for name in comparison.study.pipelines
    }
    along = axes[first] if first else ["all trials"]
    located = any(s.offset_error > 0 for grid in table.values() for row in grid for s in row)
    curves = {
        name: curve
        for name, curve in _CURVES.items()
        if (located or name != "offset-error")
        and (comparison.study.verdict or name != "confidently-wrong")
    }
    added = next(iter(table.values()))[0][0].added
    curves |= {f"score-{key}": (_ADDED + key, key) for key in added}
    for name, curve in curves.items():
        yield name, _figure(table, panels, (first or "", along), *curve)
    if first and second:
        yield "phase-transition", _maps(table, (first, along), (second, axes[second]))
    for key in [key for key in _SIZES if key in axes][:1]:
        rows = {name: [[comparison.scores(name, {key: v}) for v in axes[key]]] for name in table}
        yield "time", _figure(rows, [{}], (key, axes[key]), "seconds", "seconds, less the verdict")
    if "false_alarm" in axes:
        yield "roc", _roc(comparison, axes)
    if comparison.study.verdict:
        yield "calibration", _calibration(comparison)


def _calibration(comparison: Comparison) -> Figure:
    """Draw the share of faulty elements against their probability, over all trials."""
    figure, (panel,) = _panels([""])
    names = [*comparison.study.pipelines]
    for name, colour, marker in zip(names, cycle(COLOURS), cycle(_MARKERS), strict=False):
        rows = [
            (each.said, each.faulty.value, each.faulty.low, each.faulty.high)
            for each in comparison.scores(name, {}).calibration
        ]
        said, faulty, low, high = np.reshape(rows, (-1, 4)).T
        panel.plot(said, faulty, marker, color=colour)
        panel.vlines(said, low, high, color=colour, alpha=0.4)
    panel.plot([0, 1], [0, 1], color="0.6", linestyle="--")
    panel.set_xlabel("probability that was given")
    return _labelled(figure, "share that was faulty", [*map(as_text, names), "calibrated"])


def _figure(
    table: dict[str, list[list[Scores]]],
    panels: list[dict[str, Any]],
    along: tuple[str, list[Any]],
    score: str,
    title: str,
) -> Figure:
    figure, grid = _panels([label(panel) for panel in panels])
    for place, panel in enumerate(grid):
        _curves(panel, along[1], {key: rows[place] for key, rows in table.items()}, score)
        panel.set_xlabel(as_text(along[0]))
    return _labelled(figure, title, [*map(as_text, table), "Cramér-Rao bound"])


def _labelled(figure: Figure, title: str, names: list[str]) -> Figure:
    figure.supylabel(title, size="medium")
    handles = figure.axes[0].get_lines()
    figure.legend(
        handles, names[: len(handles)], loc="outside upper center", ncols=5, frameon=False
    )
    return figure


def _roc(comparison: Comparison, axes: dict[str, list[Any]]) -> Figure:
    """Draw the faults found against the false alarms, as `false_alarm` varies."""
    other = next((key for key in axes if key != "false_alarm"), None)
    panels = [{other: value} for value in axes[other]] if other else [{}]
    figure, grid = _panels([label(panel) for panel in panels])
    names = comparison.study.pipelines
    for panel, where in zip(grid, panels, strict=True):
        for name, colour, marker in zip(names, cycle(COLOURS), cycle(_MARKERS), strict=False):
            row = [
                comparison.scores(name, where | {"false_alarm": v})
                for v in sorted(axes["false_alarm"])
            ]
            x, y = [s.false_alarms for s in row], [s.found.value for s in row]
            panel.plot(
                x, y, marker=marker, color=colour, fillstyle="none", linewidth=1.3, clip_on=False
            )
        panel.set(xlabel="false alarms a trial", xlim=(0, None), ylim=(-0.03, 1.03))
        panel.yaxis.set_major_formatter(PercentFormatter(1))
    return _labelled(figure, "faults found", [*map(as_text, names)])


def _panels(titles: list[str]) -> tuple[Figure, list[Axes]]:
    columns, rows = min(len(titles), _ACROSS), math.ceil(len(titles) / _ACROSS)
    figure = Figure((max(2.6 * columns + 0.8, 6.5), 2.8 * rows + 0.6), layout="constrained")
    grid = [*figure.subplots(rows, columns, sharey=True, squeeze=False).flat]
    for panel, title in zip(grid, titles, strict=False):
        ready(panel).set_title(as_text(title), size="medium")
    for panel in grid[len(titles) :]:
        panel.remove()
    return figure, grid[: len(titles)]


def _curves(axes: Axes, along: list[Any], rows: dict[str, list[Scores]], score: str) -> None:
    numeric = all(isinstance(value, int | float) for value in along)
    x = np.array(along if numeric else range(len(along)), dtype=float)
    order = np.argsort(x)
    styles = zip(rows.values(), cycle(COLOURS), cycle(_MARKERS), strict=False)
    is_rate = score in {"exact", "confidently_wrong"}
    is_added, bounds = score.startswith(_ADDED), []
    for row, colour, marker in styles:
        if is_rate or is_added:
            key = score.removeprefix(_ADDED)
            rates: Any = [row[p].added[key] if is_added else getattr(row[p], key) for p in order]
            values = [rate.value for rate in rates]
            ends = ([rate.low for rate in rates], [rate.high for rate in rates])
            axes.fill_between(
                x[order], *ends, color=colour, alpha=0.12, linewidth=0 if len(x) > 1 else 8
            )
        elif score == "seconds":
            values = [
                row[p].seconds["total"] - np.nan_to_num(row[p].seconds["verdict"]) for p in order
            ]
        elif score in {"misses", "false_alarms"}:
            values = [getattr(row[place], score) for place in order]
        else:
            values = [getattr(row[place], f"{score}_error") or math.nan for place in order]
            bounds.append([getattr(row[place], f"{score}_bound") or math.nan for place in order])
        axes.plot(x[order], values, marker=marker, color=colour, fillstyle="none", linewidth=1.3)
    if is_rate:
        axes.set_ylim(-0.03, 1.03)
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    elif not is_added and score not in {"misses", "false_alarms"}:
        if np.isfinite(bounds).any():
            axes.plot(x[order], np.fmin.reduce(bounds), "k--", marker="_", linewidth=1)
        if any(np.isfinite(line.get_ydata()).any() for line in axes.get_lines()):
            axes.set_yscale("log")
    if numeric and x.min() > 0 and x.max() >= 10 * x.min():
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
    long = max(len(str(value)) for value in along) > 8
    axes.set_xticks(x, map(as_text, along), rotation=30 * long, ha="right" if long else "center")


def _maps(
    table: dict[str, list[list[Scores]]], across: tuple[str, list[Any]], up: tuple[str, list[Any]]
) -> Figure:
    figure, grid = _panels([*table])
    for panel, rows in zip(grid, table.values(), strict=True):
        rates = np.array([[scores.exact.value for scores in row] for row in rows])
        image = panel.imshow(rates, cmap=MAP, vmin=0, vmax=1, origin="lower", aspect="auto")
        for (row, column), rate in np.ndenumerate(rates) if rates.size <= 64 else ():
            colour = "black" if rate > 0.6 else "white"
            panel.text(
                column, row, f"{100 * rate:.0f}", ha="center", va="center", color=colour, size=9
            )
        panel.set_xticks(range(len(across[1])), map(as_text, across[1]))
        panel.set_yticks(range(len(up[1])), map(as_text, up[1]))
        panel.set_xlabel(as_text(across[0]))
    figure.supylabel(as_text(up[0]), size="medium")
    figure.colorbar(image, ax=grid, label="exact-set rate", format=PercentFormatter(1))
    return figure
