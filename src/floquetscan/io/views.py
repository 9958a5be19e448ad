"""Read several frequencies or components, by asking a reader for one at a time."""

import re
from collections.abc import Callable, Iterator
from typing import Any

from attrs import evolve

from floquetscan.errors import InputError, Several
from floquetscan.problem.polarisation import is_one_of_two
from floquetscan.values.scan import Scan
from floquetscan.values.scan_options import ScanOptions

ALL = "all"
Reader = Callable[[ScanOptions], Scan]


def with_band(table: dict[str, Any]) -> dict[str, Any]:
    """Move a ``frequency`` of "all", or a list of them, to ``band``. Join a list of components."""
    table, frequency = dict(table), table.get("frequency")
    if isinstance(frequency, list | tuple) or (isinstance(frequency, str) and frequency == ALL):
        if not len(table.pop("frequency")):
            raise InputError('frequency must be a number, "all", or a list that is not empty')
        table["band"] = () if frequency == ALL else frequency
    elif frequency is not None:
        table["expects_frequency"] = True
    if isinstance(table.get("component"), list | tuple):
        table["component"] = ",".join(map(str, table["component"]))
    return table


def read_views(read: Reader, options: ScanOptions) -> Scan:
    """Return the first view, holding the others."""
    first, *others = _frequencies(read, options)
    if first.measures != options.measures and options.measures == "magnitude":
        first, *others = (
            evolve(view, field=abs(view.field), measures="magnitude") for view in (first, *others)
        )
    if not others:
        return first
    warnings = tuple(dict.fromkeys(text for view in (first, *others) for text in view.warnings))
    first, *others = (evolve(view, warnings=warnings) for view in (first, *others))
    return evolve(first, views=others)


def _frequencies(read: Reader, options: ScanOptions) -> list[Scan]:
    band: Any = options.band
    notes: list[str] = []
    if band is None:
        return [*_components(read, options)]
    if not band:
        try:
            scans = [*_components(read, options)]
        except Several as several:
            if several.option != "frequency":
                raise
            band, notes = several.choices, [str(several)] * bool(str(several))
        else:
            note = "the file names no frequencies, so it is read as one"
            return [evolve(scan, warnings=(*scan.warnings, note)) for scan in scans]
    nearest_first = sorted(set(band), key=lambda hertz: abs(hertz - (options.frequency or 0)))
    scans = [
        evolve(scan, frequency=hertz, warnings=(*scan.warnings, *notes))
        for hertz in nearest_first
        for scan in _components(read, evolve(options, frequency=hertz, band=None))
    ]
    heard = [(scan.field.tobytes(), scan.component) for scan in scans if scan.field.any()]
    if len(set(heard)) < len(heard):
        raise InputError("the file does not hold a scan for each of the listed frequencies")
    return scans


def _components(read: Reader, options: ScanOptions) -> Iterator[Scan]:
    """Yield those that are named, or all. A range's two polarisations need no choice."""
    names: Any = re.split(r",(?![^()]*\))", options.component or "")
    if len(names) == 1:
        every = options.component == ALL
        try:
            yield read(evolve(options, component=None) if every else options)
            return
        except Several as several:
            if several.option != "component":
                raise
            choices = [*map(str, several.choices)]
            pair = [n for end in ("theta", "phi") for n in choices if n.lower().endswith(end)]
            names = pair if len(pair) == 2 else choices
            is_pair = len(names) == 2 and is_one_of_two(read(evolve(options, component=names[0])))
            if not (every or is_pair):
                raise
    scans = [read(evolve(options, component=name.strip())) for name in names]
    if len({scan.component for scan in scans}) < len(scans):
        raise InputError(f"the file does not hold each of the components {', '.join(names)}")
    yield from scans
