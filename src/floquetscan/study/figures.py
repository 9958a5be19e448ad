"""A study's curves and maps. The first swept key runs along x, and the second across panels."""

import math
from collections.abc import Iterator
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator, PercentFormatter

from floquetscan.errors import printable
from floquetscan.plots.style import COLOURS, MAP, ready
from floquetscan.study.comparison import Comparison, label
from floquetscan.study.tally import Scores

_ACROSS = 4  # panels
_CURVES = {
    "success": ("exact", "exact-set rate"),
    "confidently-wrong": ("confidently_wrong", "confidently wrong"),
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
    for name, (score, title) in _CURVES.items():
        if score != "offset" or located:
            figure, grid = _panels([label(panel) for panel in panels])
            for place, panel in enumerate(grid):
                _curves(panel, along, {key: rows[place] for key, rows in table.items()}, score)
                panel.set_xlabel(_text(first or ""))
            figure.supylabel(title, size="medium")
            handles = grid[0].get_lines()
            names = [*map(_text, table), "Cramér-Rao bound"]
            figure.legend(
                handles, names[: len(handles)], loc="outside upper center", ncols=5, frameon=False
            )
            yield name, figure
    if first and second:
        yield "phase-transition", _maps(table, (first, along), (second, axes[second]))


def _text(value: Any) -> str:
    """Keep a user's text from being read as mathematics."""
    return printable(str(value)).replace("$", r"\$")


def _panels(titles: list[str]) -> tuple[Figure, list[Axes]]:
    columns, rows = min(len(titles), _ACROSS), math.ceil(len(titles) / _ACROSS)
    figure = Figure((max(2.6 * columns + 0.8, 6.5), 2.8 * rows + 0.6), layout="constrained")
    grid = [*figure.subplots(rows, columns, sharey=True, squeeze=False).flat]
    for panel, title in zip(grid, titles, strict=False):
        ready(panel).set_title(_text(title), size="medium")
    for panel in grid[len(titles) :]:
        panel.remove()
    return figure, grid[: len(titles)]


def _curves(axes: Axes, along: list[Any], rows: dict[str, list[Scores]], score: str) -> None:
    numeric = all(isinstance(value, int | float) for value in along)
    x = np.array(along if numeric else range(len(along)), dtype=float)
    order = np.argsort(x)
    styles = zip(rows.values(), cycle(COLOURS), cycle("osD^vP*"), strict=False)
    is_rate = score not in {"intensity", "offset"}
    bounds = []
    for row, colour, marker in styles:
        if is_rate:
            rates = [getattr(row[place], score) for place in order]
            values = [rate.value for rate in rates]
            ends = ([rate.low for rate in rates], [rate.high for rate in rates])
            axes.fill_between(
                x[order], *ends, color=colour, alpha=0.12, linewidth=0 if len(x) > 1 else 8
            )
        else:
            values = [getattr(row[place], f"{score}_error") or math.nan for place in order]
            bounds.append([getattr(row[place], f"{score}_bound") or math.nan for place in order])
        axes.plot(x[order], values, marker=marker, color=colour, fillstyle="none", linewidth=1.3)
    if is_rate:
        axes.set_ylim(-0.03, 1.03)
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    else:
        if np.isfinite(bounds).any():
            axes.plot(x[order], np.fmin.reduce(bounds), "k--", marker="_", linewidth=1)
        if any(np.isfinite(line.get_ydata()).any() for line in axes.get_lines()):
            axes.set_yscale("log")
    if numeric and x.min() > 0 and x.max() >= 10 * x.min():
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
    long = max(len(str(value)) for value in along) > 8
    axes.set_xticks(x, map(_text, along), rotation=30 * long, ha="right" if long else "center")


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
        panel.set_xticks(range(len(across[1])), map(_text, across[1]))
        panel.set_yticks(range(len(up[1])), map(_text, up[1]))
        panel.set_xlabel(_text(across[0]))
    figure.supylabel(_text(up[0]), size="medium")
    figure.colorbar(image, ax=grid, label="exact-set rate", format=PercentFormatter(1))
    return figure
