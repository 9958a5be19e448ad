"""What the forward model ``learned`` found."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from floquetscan.physics.layout.periodic import coupled_steps
from floquetscan.physics.multipoles import Multipoles
from floquetscan.plots.style import BLUE, GREY, VERMILLION, blank, evidence_of, ready
from floquetscan.values.result import Result

_RANGE = 30  # dB


def plot_pattern(result: Result, axes: Axes | None = None) -> Axes:
    """Draw cuts through a learned element's pattern, which includes the probe's.

    Only the angles under which the scan sees the array's middle are drawn.
    """
    axes, evidence = ready(axes), evidence_of(result)
    model, lattice, window = evidence.model, evidence.setup.lattice, evidence.setup.indices
    if not isinstance(model, Multipoles) or window is None:
        return blank(axes, "The element was not learned.")
    middle = lattice.translations(window.corners.mean(axis=0)) + (result.offset or 0)
    steps = evidence.scan.points - middle * (evidence.scan.angles is None)
    if not np.ptp(steps, axis=0).any():  # one probe sees each element from its own side
        steps = steps[0] + middle - lattice.translations(window.indices()) - (result.offset or 0)
    side = np.sign(np.median(steps[:, -1])) or 1
    cuts = []
    for axis in range(lattice.rank):
        seen = np.arctan2(steps[:, axis], np.abs(steps[:, -1]))
        angles = np.linspace(seen.min(), seen.max(), 181)
        directions = np.zeros((len(angles), lattice.space))
        directions[:, axis], directions[:, -1] = np.sin(angles), side * np.cos(angles)
        cuts.append((np.degrees(angles), np.abs(model.far_field(directions)) + 1e-30))
    peak = max(sizes.max() for _, sizes in cuts)
    for (degrees, sizes), name, colour in zip(cuts, "xy", (BLUE, VERMILLION), strict=False):
        axes.plot(degrees, 20 * np.log10(sizes / peak), color=colour, label=f"towards {name}")
    axes.set_ylim(np.clip(axes.get_ylim()[0], -_RANGE, -10), 1)
    axes.set(xlabel="angle from the normal (°)", ylabel="dB", title="element and probe pattern")
    axes.legend(frameon=False, loc="lower center")
    return axes


def plot_coupling(result: Result, axes: Axes | None = None) -> Axes:
    """Draw the size of the fitted coupling for each step between elements, with its error."""
    axes, lattice = ready(axes), evidence_of(result).setup.lattice
    if (coupling := result.parameters.get("coupling")) is None:
        return blank(axes, "No coupling was fitted.")
    steps = coupled_steps(lattice)
    order = np.argsort(np.linalg.norm(steps @ lattice.basis, axis=1), kind="stable")
    sizes, errors = np.abs(coupling.value)[order], np.array(coupling.stderr)[order]
    labels = [",".join(map(str, step)) for step in steps[order]]
    colours = np.where(sizes > 1.73 * errors, BLUE, GREY)
    axes.bar(labels, sizes, 0.7, color=colours, yerr=[np.minimum(errors, sizes), errors])
    axes.tick_params(axis="x", labelrotation=90 * (lattice.rank > 1))
    axes.yaxis.set_major_locator(MaxNLocator(5))
    axes.set(xlabel="step in index", ylabel="share of the drive", title="coupling")
    return axes
