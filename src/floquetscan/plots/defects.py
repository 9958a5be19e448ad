"""Where the defects are, and what their intensities are."""

import cmath
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator

from floquetscan.plots.outline import Outline
from floquetscan.plots.style import (
    BLUE,
    COLOURS,
    GREEN,
    GREY,
    PURPLE,
    VERMILLION,
    as_text,
    axis_label,
    blank,
    evidence_of,
    ready,
)
from floquetscan.values.arrays import Floats, Ints
from floquetscan.values.lattice import Window
from floquetscan.values.naming import DISC
from floquetscan.values.outcome import Defect
from floquetscan.values.result import Result
from floquetscan.values.units import kind_of, quantity, split_quantity

_KINDS = {
    "amplitude": ("v", VERMILLION),
    "phase": ("D", BLUE),
    "amplitude and phase": ("s", PURPLE),
    "other": ("P", "black"),
}
_MOST_DRAWN = 2500  # healthy elements; a larger array is drawn as its outline
_MOST_NAMED = 24


def _kind(defect: Defect, tolerance: float) -> str:
    """Tell which way γ departs from 1. A part under a third of the other does not count."""
    if defect.details and abs(defect.intensity - 1) <= max(tolerance, DISC * defect.stderr):
        return "other"
    radial = abs(defect.amplitude - 1)
    turned = abs(cmath.phase(defect.intensity)) * max(defect.amplitude - 1.73 * defect.stderr, 0)
    if min(radial, turned) > max(tolerance, max(radial, turned) / 3):
        return "amplitude and phase"
    return "amplitude" if radial >= turned else "phase"


def _short(defect: Defect) -> str:
    return as_text(defect.name) or ",".join(map(str, defect.index))


def _mark(axes: Axes, result: Result, places: Floats, size: float, apart: float) -> None:
    """Draw each defect at its place, with the marker of its kind."""
    tolerance = evidence_of(result).setup.tolerance
    kinds = np.array([_kind(defect, tolerance) for defect in result.defects])
    word = "fault" if result.verdict == "defects" else "fault?"
    for kind, (marker, colour) in _KINDS.items():
        if kind in kinds:
            style = {"color": colour, "markersize": size, "label": f"{kind} {word}", "zorder": 3}
            axes.plot(*places[kinds == kind].T, marker, **style)  # type: ignore[arg-type]
    if len(places) > _MOST_NAMED:
        return
    names: dict[int, list[str]] = {}  # markers that all but coincide share one label
    for defect, place in zip(result.defects, places, strict=True):
        first = int(np.argmax(np.linalg.norm(places - place, axis=1) <= apart))
        names.setdefault(first, []).append(_short(defect))
    for first, shared in names.items():
        style = {"textcoords": "offset points", "ha": "center", "size": 9}
        axes.annotate("\n".join(shared), tuple(places[first]), (0, size), **style)  # type: ignore[arg-type]


def plot_array(result: Result, axes: Axes | None = None) -> Axes:
    """Map the array, with amplitude faults, phase faults, and undecided and unseen elements."""
    axes, setup = ready(axes), evidence_of(result).setup
    if result.searched is None:
        return blank(axes, "No element was examined.")
    window, lattice = setup.elements_of(setup.indices or result.searched), setup.lattice
    table = setup.elements
    is_row = lattice.rank == 1 and table is None

    def places(indices: Ints) -> Floats:
        indices = np.reshape(indices, (-1, setup.index_parts))
        if table is not None:
            return outline.places[table.first_rows[table.rows_of(indices)]]
        sites = indices[:, -1] * bool(setup.site_count)
        if lattice.rank == 1:
            along = indices[:, 0] + sites / (setup.site_count + 1)
            return np.column_stack([along, 0 * along])
        origins = np.array(result.sites or [result.offset or (0, 0, 0)] * (setup.site_count or 1))
        return (lattice.translations(indices[:, :2]) + origins[sites])[:, :2]

    sound = "no fault found" if result.verdict == "inconclusive" else "healthy"
    if table is not None:
        outline = Outline.of(table)
        size = float(np.clip(220 * outline.pitch / np.ptp(outline.places, axis=0).max(), 1.5, 6))
        axes.plot(*outline.places.T, "o", color=GREY, markersize=size, label=sound)
    elif window.size <= _MOST_DRAWN:
        kept = (
            np.ones(window.size, bool)
            if setup.excitation is None
            else setup.excitation.over(window) != 0
        )
        others = np.reshape(
            [*result.indices, *result.unseen, *result.undecided], (-1, setup.index_parts)
        ).astype(int)
        kept[window.numbers(others[window.contains(others)])] = False
        size = float(np.clip(220 / max(window.shape), 1.5, 6))
        axes.plot(*places(window.indices()[kept]).T, "o", color=GREY, markersize=size, label=sound)
    else:
        axes.fill(
            *places(_outline(window, lattice.rank)).T,
            color=GREY,
            alpha=0.4,
            linewidth=4,
            label=sound,
        )
    if result.unseen:
        unseen = np.array(result.unseen[:: len(result.unseen) // _MOST_DRAWN + 1])
        axes.plot(*places(unseen).T, "x", color="black", markersize=4, label="unseen")
    if result.undecided:
        style = {"color": COLOURS[4], "markersize": 9, "fillstyle": "none", "markeredgewidth": 2}
        axes.plot(*places(np.array(result.undecided)).T, "o", label="undecided", **style)  # type: ignore[arg-type]
    _mark(
        axes, result, places(np.array(result.indices, dtype=np.int64)), 9, window.size / 40 * is_row
    )
    if is_row:
        axes.set(xlabel="index", yticks=[], ylim=(-1, 1.5))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.ticklabel_format(axis="x", style="plain")
        axes.spines["left"].set_visible(False)
    else:
        across, up = (
            axis_label(result, axis) for axis in ("xy" if table is None else outline.axes)
        )
        axes.set(xlabel=across, ylabel=up, aspect="equal")
        axes.margins(0.08)
    columns = 5 if is_row else 3
    axes.legend(
        loc="lower center", bbox_to_anchor=(0.5, 1), ncols=columns, frameon=False, fontsize=9
    )
    return axes


def _outline(window: Window, rank: int) -> Ints:
    if rank == 1:
        return window.corners
    (i, j), (k, m) = window.corners[:, :2]
    return np.pad([[i, j], [k, j], [k, m], [i, m]], [(0, 0), (0, len(window.low) - 2)])


def plot_defects(result: Result, axes: Axes | None = None) -> Axes:
    """Show each defect's γ in the complex plane, inside its 95% disc."""
    axes, tolerance = ready(axes), evidence_of(result).setup.tolerance
    axes.add_patch(Circle((0, 0), 1, fill=False, color=GREY, linestyle=":"))
    axes.add_patch(Circle((1, 0), tolerance, color=GREEN, alpha=0.4, label="healthy"))
    places = (
        np.array([defect.intensity for defect in result.defects], complex)
        .view(float)
        .reshape(-1, 2)
    )
    for number, (defect, place) in enumerate(zip(result.defects[:200], places, strict=False)):
        label = None if number else "95% disc"
        axes.add_patch(
            Circle(tuple(place), 1.73 * defect.stderr, color=GREY, alpha=0.35, label=label)
        )
    _mark(axes, result, places, 5, 0.12)
    reach = 1.15 * max([1 + tolerance, *(defect.amplitude for defect in result.defects)])
    axes.set(
        xlabel="Re γ", ylabel="Im γ", xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal"
    )
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False, fontsize=9)
    return axes


def plot_views(
    result: Result, axes: Axes | None = None, part: Literal["amplitude", "phase"] = "amplitude"
) -> Axes:
    """Show each defect's amplitude or phase at each frequency, or in each component."""
    axes = ready(axes)
    if not (result.views and result.defects):
        return blank(axes, "There is one view, or no defect.")
    order = sorted(range(len(result.views)), key=lambda view: _rank(result.views[view]))
    for colour, defect in zip(COLOURS, result.defects, strict=False):
        gammas = np.array(defect.intensities)[order]
        if part == "amplitude" or defect.kind != "dead":
            values = (
                np.abs(gammas)
                if part == "amplitude"
                else np.unwrap(np.angle(gammas, True), period=360)
            )
            axes.plot(values, "o-", color=colour, label=_short(defect))
    ticks = np.arange(len(order))[:: len(order) // 6 + 1]
    axes.set_xticks(ticks, [as_text(result.views[order[tick]]) for tick in ticks], size=8)
    axes.set_ylabel("|γ|" if part == "amplitude" else "phase (°)")
    if part == "amplitude":
        axes.set_ylim(bottom=0)
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False, fontsize=9)
    return axes


def _rank(label: str) -> tuple[str, float]:
    """Order views by component, and then by frequency."""
    first, _, component = label.partition(", ")
    is_tuned = kind_of((split_quantity(first) or (0, ""))[1]) == "frequency"
    return (component, quantity(first, "frequency")) if is_tuned else (label, 0)
