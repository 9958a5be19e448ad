"""The flags that stand in for a setup file, and ``floquetscan init``, which writes one."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from floquetscan.cli import common
from floquetscan.cli.common import Component, Frequency, Plugins
from floquetscan.errors import InputError

if TYPE_CHECKING:
    from floquetscan import Setup
    from floquetscan.io.starter import Flags


def _flag(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="In place of a setup")


Shape = Annotated[str | None, _flag("8x8", "The elements along x and y, or those of a row.")]
Pitch = Annotated[str | None, _flag("LENGTH", "As in 16mm, or 15.6,18mm. Metres by default.")]
Array = Annotated[Path | None, _flag("FILE.csv", "A table of elements, in place of those two.")]
Distance = Annotated[str | None, _flag("LENGTH", "From the array, for a scan that lacks it.")]
Speed = Annotated[str | None, _flag("M/S", "Of the waves. Default: light's.")]
Convention = Annotated[str | None, _flag("NAME", "exp(+jwt) or exp(-iwt). A near field shows it.")]


def described(
    scan: str, flags: "Flags", reading: dict[str, Any], plugins: Any
) -> tuple[str, list[str]]:
    """Return the setup that the flags and the file amount to, and what is odd about it.

    A list of frequencies is a band.
    """
    import floquetscan as fs
    from floquetscan.io.starter import setup_text

    flags.check()
    frequency = reading["frequency"]
    hertz = frequency[0] if isinstance(frequency, list) else frequency
    if not isinstance(hertz, float):
        raise InputError("with no setup, give --frequency, as in 10GHz or 10GHz,9GHz,11GHz")
    keys = {**reading, "frequency": frequency if isinstance(frequency, list) else None}
    read = fs.read_scan(scan, plugins=plugins, **reading, **flags.height())
    text = setup_text(flags, hertz, read, keys | flags.height())
    if flags.array is not None:
        return text, []
    doubts = flags.doubts(hertz, read)
    common.say("array", flags.understood(hertz), "green")
    for doubt in doubts:
        common.say("warning", doubt)
    return text, doubts


def say_the_table(setup: "Setup") -> "Setup":
    """Say what an element table was read as, and pass its setup on."""
    from floquetscan.io.starter import table_understood

    if setup.elements is not None:
        common.say("array", table_understood(setup.elements, setup.wavelength), "green")
    return setup


def init(
    scan: Annotated[str, typer.Argument(metavar="SCAN", help="A scan of the array.")],
    output: Annotated[Path, typer.Option("-o", "--output", metavar="FILE", help="setup.toml")],
    shape: Shape = None,
    pitch: Pitch = None,
    array: Array = None,
    distance: Distance = None,
    frequency: Frequency = None,
    speed: Speed = None,
    convention: Convention = None,
    component: Component = None,
    measures: common.Measures = None,
    unit: common.Unit = None,
    select: common.Select = None,
    ignore: common.Ignore = None,
    angles: common.Angles = None,
    plugin: Plugins = None,
    force: common.Force = False,
) -> None:
    """Write a commented setup, from the flags and what the scan holds."""
    import tomllib

    from floquetscan.io.outputs import write_text
    from floquetscan.io.setups import setup_of
    from floquetscan.io.starter import Flags

    common.open_gate("init", force, scan, *(plugin or ()))
    if output.exists() and not force:
        raise InputError(
            f"{output} exists, and may hold your edits: choose another name, or --force"
        )
    table = None if array is None else Path(os.path.relpath(array, output.parent)).as_posix()
    flags = Flags(
        shape=shape, pitch=pitch, speed=speed, convention=convention, array=table, distance=distance
    )
    reading = {
        "component": component,
        "frequency": common.frequencies(frequency),
        "measures": measures,
        "unit": unit,
        "select": select,
        "ignore": ignore or None,
        "angles": angles,
    }
    text = described(scan, flags, reading, plugin or ())[0]
    say_the_table(setup_of(tomllib.loads(text), output))
    write_text(output, text)
    common.say("wrote", output, "green")
