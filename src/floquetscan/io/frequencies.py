"""Choose among a file's frequencies."""

import math
from collections.abc import Iterable

from floquetscan.errors import InputError, Several
from floquetscan.values.scan import SAME_FREQUENCY
from floquetscan.values.setup import ScanOptions
from floquetscan.values.units import HERTZ


def choose_frequency(
    found: Iterable[float], options: ScanOptions, unit: str | None, warnings: list[str]
) -> float:
    """Return which of a file's frequencies to read. With no unit, they may be in any.

    If all are wanted, raise `Several`, so that each can be read in turn.
    """
    known, wanted, every = sorted(set(found)), options.frequency, options.band == ()
    listing = ", ".join(f"{value:g}" for value in known[:12]) + (f" {_spelt(unit)}" if unit else "")
    scales = [HERTZ[unit.lower()]] if unit and unit.lower() in HERTZ else HERTZ.values()
    hertz = [value * next(iter(scales)) for value in known]
    if wanted is not None:
        gap, best, scale = min(
            (abs(math.log(abs(v) * scale / wanted + 1e-300)), v, scale)
            for v in known
            for scale in scales
        )
        if gap <= SAME_FREQUENCY and not every:
            return best
        hertz = [value * scale for value in known]
    if every:
        raise Several("the file's frequencies", "frequency", hertz)
    if wanted is not None:
        if len(known) > 1:
            raise InputError(f"the file has no data at {wanted:g} Hz, only at {listing}")
        warnings.append(f"the file's frequency is {listing}, but the setup's is {wanted:g} Hz")
    if len(known) > 1:
        raise InputError(
            f'the file holds several frequencies ({listing}): choose one, in Hz, or "all", with '
            "`frequency` under [scan] or --frequency"
        )
    return known[0]


def _spelt(unit: str) -> str:
    return {"hz": "Hz", "khz": "kHz", "mhz": "MHz", "ghz": "GHz", "thz": "THz"}.get(unit, unit)
