"""Choose among a file's frequencies."""

import numpy as np
from numpy.typing import ArrayLike

from floquetscan.errors import InputError, Several
from floquetscan.values.scan import SAME_FREQUENCY
from floquetscan.values.scan_options import ScanOptions
from floquetscan.values.units import HERTZ, size_of

_SURELY_HERTZ = 1e6  # nobody writes a million kilohertz


def choose_frequency(
    found: ArrayLike, options: ScanOptions, unit: str | None, warnings: list[str]
) -> float:
    """Return which of a file's frequencies to read. With no unit, they may be in any.

    If all are wanted, raise `Several`, so that each can be read in turn.
    """
    known, wanted, every = np.unique(found), options.frequency, options.band == ()
    scales = np.array([size_of(unit, "frequency")] if unit else [*HERTZ.values()])
    scale = scales[0]
    if wanted is not None:
        with np.errstate(over="ignore"):
            gaps = np.abs(np.log(np.abs(np.outer(known, scales)) / wanted + 1e-300))
        row, column = np.unravel_index(gaps.argmin(), gaps.shape)
        if gaps[row, column] <= SAME_FREQUENCY and not every:
            return float(known[row])
        scale = scales[column]
    listing = ", ".join(f"{value:g}" for value in known[:12]) + (f" {_spelt(unit)}" if unit else "")
    if every:
        is_guessed = not unit and wanted is None and known.max() < _SURELY_HERTZ
        note = f"the frequencies {listing} name no unit, and are read in Hz: else list them, as in "
        note += f"--frequency {','.join(f'{value:g}' for value in known[:2])}GHz"
        raise Several(note * bool(is_guessed), "frequency", (known * scale).tolist())
    if wanted is not None:
        if len(known) > 1:
            raise InputError(f"the file has no data at {wanted:g} Hz, only at {listing}")
        warnings.append(f"the file's frequency is {listing}, but the setup's is {wanted:g} Hz")
    if len(known) > 1:
        raise InputError(
            f'the file holds several frequencies ({listing}): choose one, in Hz, or "all", with '
            "`frequency` under [scan] or --frequency"
        )
    return float(known[0])


def _spelt(unit: str) -> str:
    return {"hz": "Hz", "khz": "kHz", "mhz": "MHz", "ghz": "GHz", "thz": "THz"}.get(unit, unit)
