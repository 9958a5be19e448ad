"""What the locator and the counter saw."""

import numpy as np
from attrs import evolve
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from floquetscan.errors import InputError
from floquetscan.guess.cell import half_height
from floquetscan.guess.matching import Matcher
from floquetscan.plots.style import (
    BLUE,
    GREY,
    MAP,
    VERMILLION,
    axis_label,
    blank,
    evidence_of,
    ready,
)
from floquetscan.problem.prepare import prepare
from floquetscan.values.answers import Image
from floquetscan.values.outcome import Evidence
from floquetscan.values.result import Result

_MOST_BARS = 60


def plot_image(result: Result, axes: Axes | None = None) -> Axes:
    """Show the imaging function over the cell, cut through its peak, with the offset circled."""
    axes, evidence = ready(axes), evidence_of(result)
    try:
        image = evidence.image or _image_about_the_offset(evidence, result)
    except InputError as error:
        return blank(axes, f"No image: {error}")
    points, values = image.points, image.values
    if values.ndim == 3:
        middle = np.unravel_index(values.argmax(), values.shape)[1]
        points, values = points[:, middle], values[:, middle]
    x, height = points[..., 0], points[..., -1]
    mesh = axes.pcolormesh(x, height, values / (values.max() or 1), cmap=MAP, shading="gouraud")
    axes.figure.colorbar(mesh, ax=axes, label="relative to the peak")
    if result.offset is not None:
        axes.plot(
            result.offset[0], result.offset[-1], "o", color="red", markersize=22, fillstyle="none"
        )
    axes.locator_params(axis="x", nbins=4)
    across, up = (axis_label(result, axis) for axis in ("x", "xyz"[points.shape[-1] - 1]))
    axes.set(xlabel=across, ylabel=up, title="imaging function")
    return axes


def _image_about_the_offset(evidence: Evidence, result: Result) -> Image:
    """Make one cut through the image, which no locator needed as the offset was given."""
    offset = result.offset or np.zeros(evidence.setup.lattice.space)
    setup = evolve(evidence.setup, offset=offset, convention=result.convention)
    problem = prepare(evidence.scan, setup, evidence.model).problem
    inner = -problem.naming.offset(np.zeros(len(offset)))
    reach = min(half_height(problem), 1.5 * setup.wavelength)
    points = np.tile(offset, (13, 13, 1))
    points[..., 0] += np.linspace(-1, 1, 13)[:, None] * setup.wavelength
    points[..., -1] += np.linspace(-reach, reach, 13)
    matcher, wavenumber = Matcher(problem, glance=True), result.wavenumber or setup.wavenumber
    misfits = [[matcher.at(point + inner, wavenumber).misfit for point in line] for line in points]
    return Image(points, 1 - np.array(misfits))


def plot_count(result: Result, axes: Axes | None = None) -> Axes:
    """Show the counter's evidence for each further defect against its threshold."""
    axes, count = ready(axes), evidence_of(result).count
    if count is None or not len(count.evidence):
        return blank(
            axes, "No counter was needed." if count is None else "The counter gave no evidence."
        )
    numbers = np.arange(1, len(count.evidence) + 1)
    shown = slice(max(count.number + 10 - _MOST_BARS, 0), count.number + 10)
    numbers, evidence = numbers[shown], count.evidence[shown]
    axes.bar(numbers, evidence, 0.7, color=np.where(numbers <= count.number, BLUE, GREY))
    if count.threshold is not None:
        axes.axhline(count.threshold, color=VERMILLION, linestyle="--", label="threshold")
        axes.legend(frameon=False)
    least = min(evidence.min(), np.inf if count.threshold is None else count.threshold)
    if 0 < 30 * least < evidence.max():
        axes.set_yscale("log")
        axes.set_ylim(bottom=0.5 * least)
    axes.margins(y=0.2)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set_xlim(numbers[0] - 0.8, max(numbers[-1], 3) + 0.8)
    axes.set(xlabel="number of defects", ylabel="evidence", title=f"the count: {count.number}")
    return axes
