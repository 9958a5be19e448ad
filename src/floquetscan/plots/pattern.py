"""Patterns as their users draw them: cuts in decibels."""

import numpy as np
from matplotlib.axes import Axes

from floquetscan.planning.beam import cost_of
from floquetscan.plots.style import BLUE, GREY, VERMILLION, blank, decibels, evidence_of, ready
from floquetscan.values.arrays import Floats, Ints
from floquetscan.values.result import Result
from floquetscan.values.scan import Scan

_IN_LINE = 1e-3  # in direction sines
_A_CUT = 10  # samples in line


def _first_state(scan: Scan) -> Ints:
    return np.flatnonzero(
        np.ones(len(scan)) if scan.states is None else scan.states == scan.states[0]
    )


def _is_one_cut(sines: Floats) -> bool:
    return sines.shape[1] < 2 or bool(
        np.linalg.svd(sines, compute_uv=False)[-1] < _IN_LINE * len(sines) ** 0.5
    )


def cut_axes(result: Result) -> range:
    """Return the axes along which a result has a cut to draw."""
    scan = evidence_of(result).scan
    if scan.angles is None or len(_first_state(scan)) < _A_CUT:
        return range(0)
    return range(1 if _is_one_cut(scan.points[:, :-1]) else 2)


def plot_cut(result: Result, axes: Axes | None = None, axis: int = 0) -> Axes:
    """Draw the measured far field over the model's, through the peak and along x (0) or y (1).

    Scattered directions have no cut, so the samples nearest to it are drawn. Of several beam
    states, the first is.
    """
    axes, evidence = ready(axes), evidence_of(result)
    if axis not in cut_axes(result):
        return blank(axes, "The scan has no such cut through a far field.")
    scan, kept = evidence.scan, _first_state(evidence.scan)
    sines, peak = scan.points[kept, :-1], np.abs(scan.field[kept]).argmax()
    largest, is_whole = abs(scan.field[kept[peak]]), True
    if _is_one_cut(sines):
        heading = np.linalg.svd(sines, full_matrices=False)[2][0]
        heading *= np.sign(heading[np.abs(heading).argmax()])
        along, title = (
            sines @ heading,
            f"φ = {np.degrees(np.arctan2(heading[1:].sum(), heading[0])) + 0:.0f}°",
        )
    else:
        apart = np.abs(sines[:, 1 - axis] - sines[peak, 1 - axis])
        is_whole = len(np.unique(sines[apart < _IN_LINE, axis].round(3))) >= _A_CUT
        near = (
            np.flatnonzero(apart < _IN_LINE)
            if is_whole
            else np.argsort(apart)[: int(2 * len(kept) ** 0.5)]
        )
        kept, along, title = kept[near], sines[near, axis], f"along {'xy'[axis]}"
    order = np.argsort(along)
    degrees, kept = np.degrees(np.arcsin(along[order].clip(-1, 1))), kept[order]
    model, measured = (decibels(each[kept], largest) for each in (evidence.prediction, scan.field))
    axes.plot(degrees, model, "-" if is_whole else "o", color=BLUE, fillstyle="none", label="model")
    axes.plot(degrees, measured, ".", color=VERMILLION, label="measured")
    axes.set(xlabel="angle from the normal (°)", ylabel="dB", title=title)
    axes.legend(frameon=False, loc="upper right", fontsize=9)
    return axes


def plot_beam(result: Result, axes: Axes | None = None, axis: int = 0) -> Axes:
    """Draw the array factor as built over the healthy one, through its peak, along x or y."""
    axes, cost = ready(axes), cost_of(result)
    if cost is None or axis >= len(cost.healthy.peak):
        return blank(axes, "Only a conclusive result on a finite array has a beam.")
    peak = cost.healthy.peak
    reach = np.sqrt(max(1 - peak @ peak + peak[axis] ** 2, 0))
    lobes = np.ptp(cost.healthy.phases[:, axis]) / np.pi
    sines = np.tile(peak, (int(np.clip(16 * lobes, 360, 2000)), 1))
    sines[:, axis] = reach * np.sin(np.linspace(-np.pi / 2, np.pi / 2, len(sines)))
    degrees, largest = (
        np.degrees(np.arcsin(sines[:, axis].clip(-1, 1))),
        abs(cost.healthy.at(peak[None])[0]),
    )
    for beam, colour, label in (
        (cost.healthy, GREY, "healthy"),
        (cost.built, VERMILLION, "as built"),
    ):
        axes.plot(degrees, decibels(beam.at(sines), largest), color=colour, label=label)
    axes.set(xlabel="angle from the normal (°)", ylabel="dB", title=f"along {'xy'[axis]}")
    axes.legend(frameon=False, loc="upper right", fontsize=9)
    return axes
