"""Write a setup from the little that an engineer knows: the shape, the pitch and the frequency."""

import json
import re

from attrs import frozen

from floquetscan.errors import InputError, located
from floquetscan.values.arrays import require_positive
from floquetscan.values.scan import Scan, as_convention
from floquetscan.values.units import LIGHT, quantity


@frozen(kw_only=True)
class Flags:
    """The words of the command line, as typed."""

    shape: str | None = None
    pitch: str | None = None
    speed: str | None = None
    convention: str | None = None

    def counts(self) -> list[int]:
        """Return the number of elements along x, and for a plane along y."""
        if self.shape is None or self.pitch is None:
            raise InputError("give --setup, or else --shape, --pitch and --frequency")
        if not re.fullmatch(r"[1-9]\d{0,8}([xX×,][1-9]\d{0,8})?", self.shape):
            raise InputError(f"cannot read --shape {self.shape}: give 32 for a row, or 12x6")
        counts = [int(part) for part in re.split("[xX×,]", self.shape)]
        return counts[:1] if counts[1:] == [1] else counts

    def pitches(self) -> list[float]:
        """Return the pitch along each. A unit at the end serves both."""
        parts = re.split("[x×,]", self.pitch or "")
        unit = re.sub(r".*[\d.]", "", parts[-1])
        with located("--pitch"):
            pitches = [quantity(part + unit * part[-1:].isdigit(), "length") for part in parts]
            for pitch in pitches:
                require_positive(pitch, "it")
        if len(pitches) > len(self.counts()):
            raise InputError(f"--pitch {self.pitch} has more values than --shape {self.shape}")
        return pitches * (len(self.counts()) // len(pitches))


def setup_text(flags: Flags, hertz: float, scan: Scan, reading: dict[str, object]) -> str:
    """Return a commented setup for that scan, read with these keys of ``[scan]``."""
    counts, pitches = flags.counts(), flags.pitches()
    with located("--speed"):
        speed = LIGHT if flags.speed is None else quantity(flags.speed, "speed")
    convention = as_convention(flags.convention) or scan.convention
    if len(counts) == 2:
        lattice = [
            f'lattice = [[{pitches[0]}, 0.0], [0.0, {pitches[1]}]]  # metres, or as in "16mm"'
        ]
        indices: list[object] = [[0, count - 1] for count in counts]
    else:
        lattice = [f'period = {pitches[0]}  # metres, or as in "16mm"', f"space = {_space(scan)}"]
        indices = [0, counts[0] - 1]
    stated = f'convention = "{convention}"' if convention else '# convention = "exp(+jwt)"'
    keys = [f"{key} = {json.dumps(value)}" for key, value in reading.items() if value is not None]
    lines = [
        "[array]",
        *lattice,
        f"indices = {indices}  # the first element has the lowest coordinates",
        'offset = "anywhere"  # the scan shows where the array is; or give that element\'s place',
        '# excitation = "drive.csv"  # a taper, a steered beam, missing elements or beam states',
        '# groups = { chip = "2x2" }  # blocks of elements that can fail together',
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


def _lacks_a_unit(scan: Scan) -> bool:
    return scan.unit is None and scan.angles is None


def _space(scan: Scan) -> int:
    """Take a row's waves as two-dimensional if its scan has only two coordinates."""
    return scan.points.shape[1]
