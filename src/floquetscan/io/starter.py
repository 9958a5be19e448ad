"""Write a setup from the little that an engineer knows: the shape, the pitch and the frequency."""

import json
import re
from typing import Any

import numpy as np
from attrs import frozen

from floquetscan.errors import InputError, located
from floquetscan.values.arrays import require_positive
from floquetscan.values.element_table import ElementTable
from floquetscan.values.scan import Scan, as_convention
from floquetscan.values.units import LIGHT, metres_text, quantities, quantity

_PITCHES = (
    0.25,
    10,
)  # wavelengths. Elements touch at about the first, and few arrays pass the last
_WIDER, _NARROWER = 3, 100  # the factors by which an array may be wider or narrower than its scan


@frozen(kw_only=True)
class Flags:
    """The words of the command line, as typed."""

    shape: str | None = None
    pitch: str | None = None
    distance: str | None = None
    speed: str | None = None
    convention: str | None = None
    array: str | None = None
    """The path of an element table, as the setup is to give it."""

    def check(self) -> None:
        """Refuse flags that describe no array, or two."""
        if self.array is None:
            self.counts()
        elif (self.shape, self.pitch) != (None, None):
            raise InputError("--array stands in place of --shape and --pitch")

    def counts(self) -> list[int]:
        """Return the number of elements along x, and for a plane along y."""
        if self.shape is None or self.pitch is None:
            raise InputError(
                "give --setup, or else --frequency with --shape and --pitch, or with --array"
            )
        if not re.fullmatch(r"[1-9]\d{0,8}([xX×,][1-9]\d{0,8})?", self.shape):
            raise InputError(f"cannot read --shape {self.shape}: give 32 for a row, or 12x6")
        counts = [int(part) for part in re.split("[xX×,]", self.shape)]
        return counts[:1] if counts[1:] == [1] else counts

    def pitches(self) -> list[float]:
        """Return the pitch along each. A unit at the end serves both."""
        with located("--pitch"):
            pitches = quantities(self.pitch or "", "length", "xX×,")
            for pitch in pitches:
                require_positive(pitch, "it")
        if len(pitches) > len(self.counts()):
            raise InputError(
                f"--pitch {self.pitch} has more values than --shape {self.shape}: "
                "a decimal mark is a point"
            )
        return pitches * (len(self.counts()) // len(pitches))

    def height(self) -> dict[str, Any]:
        """Return the coordinate that the distance gives a scan: y beside a row, and else z."""
        if self.distance is None:
            return {}
        with located("--distance"):
            require_positive(distance := quantity(self.distance, "length"), "it")
        return {"y" if self.array is None and len(self.counts()) == 1 else "z": distance}

    def wave_speed(self) -> float:
        """Return it in metres a second."""
        with located("--speed"):
            return LIGHT if self.speed is None else quantity(self.speed, "speed")

    def understood(self, hertz: float) -> str:
        """Say what array they describe."""
        pitches = self.pitches()
        waves = " × ".join(f"{pitch * hertz / self.wave_speed():.3g}" for pitch in pitches)
        return (
            f"{' × '.join(map(str, self.counts()))} elements at a pitch of "
            f"{' × '.join(map(metres_text, pitches))}, or {waves} wavelengths"
        )

    def doubts(self, hertz: float, scan: Scan) -> list[str]:
        """Question a pitch that no such array has, and an array that the scan cannot cover."""
        waves = np.array(self.pitches()) * hertz / self.wave_speed()
        spans = (np.array(self.counts()) - 1) * self.pitches()
        found = []
        if waves.min() < _PITCHES[0] or waves.max() > _PITCHES[1]:
            odd = waves.min() if waves.min() < _PITCHES[0] else waves.max()
            found.append(
                f"a pitch of {odd:.3g} wavelengths is unusual: check --pitch, which is in metres "
                "unless a unit follows, and --frequency and --speed"
            )
        extent = float(np.linalg.norm(np.ptp(scan.points, axis=0)))
        if (
            scan.angles is None
            and scan.states is None
            and not 1 / _WIDER < extent / (spans.max() + self.pitches()[0]) < _NARROWER
        ):
            found.append(
                f"the array spans {metres_text(spans.max())}, and the scan {metres_text(extent)}: "
                "check --shape and --pitch, and the scan's --unit"
            )
        return found


def setup_text(flags: Flags, hertz: float, scan: Scan, reading: dict[str, object]) -> str:
    """Return a commented setup for that scan, read with these keys of ``[scan]``."""
    speed, convention = flags.wave_speed(), as_convention(flags.convention) or scan.convention
    stated = f'convention = "{convention}"' if convention else '# convention = "exp(+jwt)"'
    keys = [f"{key} = {json.dumps(value)}" for key, value in reading.items() if value is not None]
    lines = [
        "[array]",
        *(_lattice(flags, scan) if flags.array is None else _table(flags.array, scan)),
        "",
        "[wave]",
        f"frequency = {hertz}",
        f"speed = {speed}",
        f"{stated}  # with none, a near field shows its own",
        "",
        "[scan]",
        *keys,
        *['# unit = "mm"  # the file names none, so it is read in metres'] * _lacks_a_unit(scan),
        '# reference = "healthy.csv"  # the same scan, from when the array was sound',
        "",
        "[diagnosis]",
        "# tolerance = 0.12  # to let 1 dB or 7° pass",
        "",
    ]
    return "\n".join(lines)


def _lattice(flags: Flags, scan: Scan) -> list[str]:
    counts, pitches = flags.counts(), flags.pitches()
    if len(counts) == 2 and _space(scan) == 2 and scan.angles is None:
        raise InputError("the scan has no z: give its distance from the array, as --distance 90mm")
    if len(counts) == 2:
        lattice = [
            f'lattice = [[{pitches[0]}, 0.0], [0.0, {pitches[1]}]]  # metres, or as in "16mm"'
        ]
        indices: list[object] = [[0, count - 1] for count in counts]
    else:
        lattice = [f'period = {pitches[0]}  # metres, or as in "16mm"', f"space = {_space(scan)}"]
        indices = [0, counts[0] - 1]
    return [
        *lattice,
        f"indices = {indices}  # the first element has the lowest coordinates",
        'offset = "anywhere"  # the scan shows where the array is; or give that element\'s place',
        '# excitation = "drive.csv"  # a taper, a steered beam, missing elements or beam states',
        '# groups = { chip = "2x2" }  # blocks of elements that can fail together',
    ]


def _table(path: str, scan: Scan) -> list[str]:
    return [
        f"elements = {json.dumps(path, ensure_ascii=False)}",
        *["space = 2"] * (_space(scan) == 2),
        '# offset = "anywhere"  # or where its origin is, if that is not the scan\'s own',
    ]


def table_understood(table: ElementTable, wavelength: float) -> str:
    """Say what array a table describes."""
    groups = "".join(f", in groups by {name}" for name in table.groups)
    return (
        f"{len(table):,} radiators on {len(table.indices):,} feeds{groups}, about "
        f"{metres_text(table.spacing)} apart, or {table.spacing / wavelength:.3g} wavelengths"
    )


def _lacks_a_unit(scan: Scan) -> bool:
    return scan.unit is None and scan.angles is None


def _space(scan: Scan) -> int:
    """Take a row's waves as two-dimensional if its scan has only two coordinates."""
    return scan.points.shape[1]
