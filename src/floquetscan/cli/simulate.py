"""``floquetscan simulate``."""

import cmath
import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from floquetscan.cli import common
from floquetscan.cli.common import Method, Plugins, SetupFile, say
from floquetscan.errors import InputError

T = TypeVar("T")


def _where(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Where to sample")


def simulate(
    setup_file: SetupFile,
    output: Annotated[Path, typer.Option("-o", "--output", metavar="FILE", help=".csv or .npz")],
    defect: Annotated[
        list[str] | None,
        typer.Option(metavar="INDEX=γ", help="As in 3=0.5, 3=0.2+0.5j or 2,4=1@90. Repeat it."),
    ] = None,
    noise: Annotated[
        float, typer.Option(metavar="SHARE", help="Relative to the field's RMS.")
    ] = 0.0,
    noise_model: Annotated[
        str, typer.Option(metavar="NAME", help="gaussian or paper.")
    ] = "gaussian",
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="Of the noise.")] = 0,
    offset: Annotated[
        str | None, typer.Option(metavar="X,Y", help="Default: the setup's, or the origin.")
    ] = None,
    gain: Annotated[str, typer.Option(metavar="COMPLEX", help="The instrument's.")] = "1",
    height: Annotated[
        list[str] | None, _where("H", "Of a line or plane. Repeat it. Default: ±5 wavelengths.")
    ] = None,
    cells: Annotated[str | None, _where("N", "The cells to cover: a number, or LOW,HIGH.")] = None,
    per_cell: Annotated[int | None, _where("N", "Points a cell. Default: 4 a wavelength.")] = None,
    step: Annotated[str | None, _where("LENGTH", "A spacing, in place of --per-cell.")] = None,
    xi: Annotated[
        str | None, _where("XI", "Write Bloch data: at N values of ξ, at 'paper', or at a list.")
    ] = None,
    directions: Annotated[int | None, _where("N", "Write a far field, in N directions.")] = None,
    cut: Annotated[list[str] | None, _where("PHI", "Put N in this cut. Repeat it.")] = None,
    radius: Annotated[
        str | None, _where("LENGTH", "Put those on a sphere, and not far away.")
    ] = None,
    like: Annotated[Path | None, _where("SCAN", "Reuse the points of this scan.")] = None,
    forward: Method = None,
    plugin: Plugins = None,
    force: common.Force = False,
) -> None:
    """Write a simulated scan of the field, or Bloch data."""
    import floquetscan as fs
    from floquetscan.pipeline.pipeline import batch_of

    gate = common.open_gate("simulate", force, *(plugin or ()))
    setup = fs.load_setup(setup_file, plugins=plugin or ())
    plan = fs.ScanPlan(
        heights=_each("--height", height, "length"),
        cells=_parsed("--cells", cells, _cells),
        per_cell=per_cell,
        step=_parsed("--step", step, partial(_quantity, "length")),
        xi=_parsed("--xi", xi, _xi),
        directions=directions,
        radius=_parsed("--radius", radius, partial(_quantity, "length")),
        cuts=_each("--cut", cut, "angle"),
    )
    if like is not None and plan != fs.ScanPlan():
        raise InputError("--like gives the points, so the other options for them cannot")
    defects = dict(_parsed("--defect", text, _defect) for text in defect or ())
    if len(defects) < len(defect or ()):
        raise InputError("--defect names an index twice")
    scan = fs.simulate(
        setup,
        plan if like is None else fs.read_scan(like, setup, plugins=plugin or ()),
        defects,
        offset=common.lengths("--offset", offset),
        gain=_parsed("--gain", gain, _complex),
        noise=noise,
        noise_model=noise_model,
        seed=seed,
        forward=forward,
        plugins=plugin or (),
    )
    gate.note(batch_of(fs.Pipeline(forward=forward, plugins=plugin or ()), setup).sources)
    fs.write_scan(scan, output)
    for warning in scan.warnings:
        say("warning", warning)
    say("wrote", f"{output}, {sum(map(len, scan.each_view())):,} simulated samples", "green")


def _parsed(flag: str, text: str | None, parse: Callable[[str], Any]) -> Any:
    try:
        return None if text is None else parse(text)
    except ValueError as error:
        raise InputError(f"cannot read {flag} {text}: see floquetscan simulate --help") from error


def _quantity(kind: Any, text: str) -> float:
    from floquetscan.values.units import quantity

    return quantity(text, kind)


def _each(flag: str, texts: list[str] | None, kind: str) -> tuple[float, ...] | None:
    return tuple(_parsed(flag, text, partial(_quantity, kind)) for text in texts) if texts else None


def _several(text: str, kind: Callable[[str], T]) -> list[T]:
    return [kind(part) for part in text.split(",")]


def _complex(text: str) -> complex:
    size, polar, degrees = text.partition("@")
    if polar:
        return cmath.rect(float(size), math.radians(float(degrees)))
    return complex(text.replace("i", "j").replace(" ", ""))


def _defect(text: str) -> tuple[tuple[int, ...], complex]:
    index, value = text.replace(":", "=").split("=")
    return tuple(_several(index, int)), _complex(value)


def _cells(text: str) -> Any:
    numbers = _several(text, int)
    return (
        numbers[0] if len(numbers) == 1 else [numbers[n : n + 2] for n in range(0, len(numbers), 2)]
    )


def _xi(text: str) -> Any:
    return text if text == "paper" else int(text) if text.isdigit() else _several(text, float)
