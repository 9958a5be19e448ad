"""What the forward model ``learned`` found."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from floquetscan.physics.layout.pairs import links_of
from floquetscan.physics.layout.periodic import coupled_steps
from floquetscan.physics.multipoles import Multipoles
from floquetscan.plots.style import BLUE, GREY, VERMILLION, blank, evidence_of, ready
from floquetscan.problem.tables import laid_out
from floquetscan.values.element_table import ElementTable
from floquetscan.values.result import Result
from floquetscan.values.scan import PHYSICS
from floquetscan.values.setup import Setup

_MOST_PAIRS = 4000
_RANGE = 30  # dB


def plot_pattern(result: Result, axes: Axes | None = None) -> Axes:
    """Draw cuts through a learned element's pattern, which includes the probe's.

    Only the angles under which the scan sees the array's middle are drawn.
    """
    axes, evidence = ready(axes), evidence_of(result)
    model, lattice = evidence.model, evidence.setup.lattice
    if not isinstance(model, Multipoles) or result.elements is None:
        return blank(axes, "The element was not learned.")
    model, places = model.typical, result.elements.positions
    steps = evidence.scan.points - places.mean(axis=0) * (evidence.scan.angles is None)
    if not np.ptp(steps, axis=0).any():  # one probe sees each element from its own side
        steps = evidence.scan.points[0] - places
    if (table := evidence.setup.elements) is not None:
        steps = (
            steps
            @ table.frames[np.linalg.norm(table.positions - places.mean(axis=0), axis=1).argmin()]
        )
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
    axes, setup = ready(axes), laid_out(evidence_of(result).setup)[0]
    if (coupling := result.parameters.get("coupling")) is None:
        return blank(axes, "No coupling was fitted.")
    if setup.elements is not None or result.sites or setup.site_count:
        return _by_distance(axes, result, setup)
    steps = coupled_steps(lattice := setup.lattice)
    order = np.argsort(np.linalg.norm(steps @ lattice.basis, axis=1), kind="stable")
    sizes, errors = np.abs(coupling.value)[order], np.array(coupling.stderr)[order]
    labels = [",".join(map(str, step)) for step in steps[order]]
    colours = np.where(sizes > 1.73 * errors, BLUE, GREY)
    axes.bar(labels, sizes, 0.7, color=colours, yerr=[np.minimum(errors, sizes), errors])
    axes.tick_params(axis="x", labelrotation=90 * (lattice.rank > 1))
    axes.yaxis.set_major_locator(MaxNLocator(5))
    axes.set(xlabel="step in index", ylabel="share of the drive", title="coupling")
    return axes


def _by_distance(axes: Axes, result: Result, setup: Setup) -> Axes:
    """Draw that of each pair of radiators, where there are too many steps for a bar each."""
    assert result.elements is not None
    table = setup.elements or ElementTable(result.elements.positions)
    links, values = links_of(table, setup.wavenumber), np.array(result.parameters["coupling"].value)
    apart = np.linalg.norm(table.positions[links.first] - table.positions[links.second], axis=1)
    sizes = np.abs(links.shares @ (values if result.convention == PHYSICS else values.conj()))
    some = slice(None, None, len(sizes) // _MOST_PAIRS + 1)
    axes.plot(apart[some] / setup.wavelength, sizes[some], ".", color=BLUE, markersize=4)
    axes.set(
        xlabel="distance (wavelengths)",
        ylabel="share of the drive",
        title="coupling",
        ylim=(0, None),
    )
    return axes
