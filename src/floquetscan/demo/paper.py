"""The paper's experiment, run anew: its four tables and two figures."""

from collections.abc import Generator
from typing import Any

import numpy as np
from attrs import frozen
from matplotlib.figure import Figure
from rich.table import Table

from floquetscan.bloch.imaging import imaging_kernel
from floquetscan.bloch.spectrum import Spectrum, paper_layout
from floquetscan.demo.published import HALF_HEIGHT, LINES, PERIOD, WAVENUMBER, Example
from floquetscan.hookspecs import hookimpl
from floquetscan.methods.counter.determinant import significance
from floquetscan.methods.locator.imaging import Imaging
from floquetscan.pipeline.pipeline import Pipeline
from floquetscan.planning.plan import ScanPlan
from floquetscan.planning.simulation import simulate
from floquetscan.values.lattice import Lattice
from floquetscan.values.result import Result
from floquetscan.values.setup import Setup

_SETUP = Setup(lattice=Lattice.row(PERIOD), wavenumber=WAVENUMBER, half_height=HALF_HEIGHT)
_PLAN = ScanPlan(heights=LINES, per_cell=64, xi="paper")
_LOCATOR = Imaging(xi=-0.67, grid=128)
_COUNTING_XI = -np.pi / PERIOD + 0.01 + 0.295 * np.arange(9)


class _Tap:
    """A hook wrapper that keeps the Θ that the counter is given."""

    spectrum: Spectrum

    @hookimpl(wrapper=True)
    def count_defects(self, spectrum: Spectrum) -> Generator[None, Any, Any]:
        self.spectrum = spectrum
        return (yield)


@frozen
class Run:
    """One example, simulated with the paper's noise and diagnosed with its methods."""

    example: Example
    result: Result
    spectrum: Spectrum

    @classmethod
    def of(cls, example: Example, noise: float) -> "Run":
        """Simulate and diagnose."""
        scan = simulate(
            _SETUP,
            _PLAN,
            example.defects,
            offset=example.offset,
            noise=noise,
            noise_model="paper",
            seed=0,
        )
        tap = _Tap()
        return cls(example, Pipeline(locator=_LOCATOR, plugins=tap).run(scan, _SETUP), tap.spectrum)


def _complex(value: complex) -> str:
    return f"{round(value.real, 4) + 0:7.4f}{round(value.imag, 4) + 0:+.4f}i"


def _table(title: str, *columns: str) -> Table:
    table = Table(title=title, title_justify="left", title_style="bold", box=None, pad_edge=False)
    for column in columns:
        table.add_column(column, justify="right", overflow="fold")
    return table


def determinant_table(title: str, runs: list[Run], level: int) -> Table:
    """Return det D_M on the nine-point grid: published, computed here, and free of noise."""
    table = _table(title, "N", "M", "published", "computed", "exact", "|det|/noise", "count")
    for run in runs:
        spectrum, defects = run.spectrum, run.example.defects
        grid = np.abs(spectrum.xi - _COUNTING_XI).argmin(axis=0)
        exact = spectrum.steering(np.array([*defects])[:, None]) @ (
            np.array([*defects.values()]) - 1
        )
        for size, published in enumerate(run.example.determinants[level], 1):
            members = grid[paper_layout(size)]
            values = (
                published,
                np.linalg.det(spectrum.theta[members]),
                np.linalg.det(exact[members]),
            )
            table.add_row(
                str(len(defects)) * (size == 1),
                str(size),
                *map(_complex, values),
                f"{significance(spectrum, members[None])[0]:.1f}",
                str(run.result.count) * (size == 1),
            )
    return table


def reconstruction_table(title: str, runs: list[Run], level: int) -> Table:
    """Return the offsets and intensities: true, published, and computed here."""
    table = _table(title, "", "true", "published", "computed")
    for run in runs:
        example, found = run.example, {d.index[0]: d.intensity for d in run.result.defects}
        offsets = (example.offset, example.located, run.result.offset)
        table.add_row("x₀", *("({:.4f}, {:.4f})".format(*offset or ()) for offset in offsets))
        published = dict(zip(example.defects, example.intensities[level], strict=True))
        for index in sorted({*published, *found}):
            values = (_complex(row[index]) if index in row else "–" for row in (published, found))
            table.add_row(f"γ at {index}", f"{example.defects.get(index, 1):g}", *values)
    return table


def kernel_figure() -> Figure:
    """Return the first figure: K_ξ for x₀ = (−0.5, 0.5), ξ = 0.5, L = 6 and k = 16.5."""
    axis = np.linspace(-3, 3, 301)
    points = np.stack(np.meshgrid(axis, axis), axis=-1)
    kernel = imaging_kernel(Lattice.row(6.0), np.array([0.5]), 16.5, points - [-0.5, 0.5])
    figure, top = Figure((12, 3.9), layout="constrained"), np.abs(kernel).max()
    figure.suptitle(r"The kernel $K_\xi(z, x_0)$ at $x_0$ = (−0.5, 0.5), ξ = 0.5, L = 6, k = 16.5")
    parts = {"real part": kernel.real, "imaginary part": kernel.imag, "modulus": np.abs(kernel)}
    for axes, (title, values) in zip(figure.subplots(1, 3), parts.items(), strict=True):
        signed = title != "modulus"
        colours = "RdBu_r" if signed else "viridis"
        figure.colorbar(
            axes.pcolormesh(axis, axis, values, cmap=colours, vmin=-top * signed, vmax=top)
        )
        axes.set(title=title, xlabel="$z_1$", ylabel="$z_2$", aspect="equal")
    return figure


def indicator_figure(runs: list[Run]) -> Figure:
    """Return the second figure: |I_ξ|³ over the cell."""
    figure = Figure((7.5, 5.6), layout="constrained")
    figure.suptitle(r"The indicator $|I_\xi(z)|^3$ near ξ = −0.67, over its peak, at 10% noise")
    for axes, run in zip(figure.subplots(1, len(runs)), runs, strict=True):
        image = run.result.evidence.image
        mesh = axes.pcolormesh(*np.moveaxis(image.points, -1, 0), image.values / image.values.max())
        axes.plot(*run.example.offset, "o", color="white", markersize=26, fillstyle="none")
        title = "true $x_0$ = ({:g}, {:g}), circled".format(*run.example.offset)
        axes.set(title=title, xlabel="$z_1$", ylabel="$z_2$", aspect="equal")
        figure.colorbar(mesh)
    return figure
