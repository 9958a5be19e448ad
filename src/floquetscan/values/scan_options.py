"""What a setup says about its scan files."""

from typing import Literal

from attrs import field, frozen

from floquetscan.errors import InputError
from floquetscan.values.arrays import positive
from floquetscan.values.scan import known_measure


def _is_below_the_readings(_: object, __: object, level: float) -> None:
    if not -200 <= level < 0:
        raise InputError(f"noise_db must be negative, as in -40, and not {level}")


@frozen(kw_only=True)
class ScanOptions:
    """How to read a scan file: the ``[scan]`` table of a setup."""

    unit: str | None = None
    y: float | None = None
    z: float | None = None
    component: str | None = None
    columns: tuple[str, ...] | None = None
    phase_unit: str | None = None
    frequency: float | None = field(default=None, validator=positive)
    sheet: str | None = None
    format: str | None = None
    measures: str = field(default="field", validator=known_measure)
    band: tuple[float, ...] | None = None
    """The frequencies to read as views, in Hz, or none for all. A reader sees one at a time."""
    select: str | None = None
    """Which of a file's scans to read: a struct's name, or ``name=value, ...``."""
    axes: str | None = None
    """The order of a grid's axes, such as ``"xy"``."""
    steps: tuple[float, ...] | None = None
    """The spacing along x and y of a grid that has no coordinates."""
    angles: Literal["az/el", "el/az", "horizon"] | None = None
    """What a file's azimuth and elevation mean."""
    ignore: tuple[str, ...] = ()
    """The columns to leave out, by name."""
    probe: tuple[float, ...] | None = None
    """Where the probe is, for a table with one reading for each element."""
    noise_db: float = field(default=-40.0, validator=_is_below_the_readings)
    """The error of such a reading, over their RMS, unless repeated readings show it."""
    names_states: bool = False
    """Whether the drive's beam states have names, and not numbers."""
    expects_frequency: bool = False
    """Whether `frequency` was asked for, and is not just that of the wave."""
