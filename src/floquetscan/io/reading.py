"""Read a scan with whichever reader knows its content."""

from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from attrs import evolve

from floquetscan.errors import InputError, MethodError, Several, located
from floquetscan.hookspecs import PROJECT
from floquetscan.host import registry
from floquetscan.host.calls import Hooks
from floquetscan.host.choice import choose
from floquetscan.host.files import Extras, load_extras
from floquetscan.io.files import PathLike, inputs_noted, read_head, stamp_of
from floquetscan.io.keys import without_units
from floquetscan.io.once import one_reading
from floquetscan.io.views import read_views, with_band
from floquetscan.problem.polarisation import circular, handedness, linear_pair
from floquetscan.values.scan import Convention, Scan, in_each_view
from floquetscan.values.scan_options import ScanOptions
from floquetscan.values.setup import Setup
from floquetscan.values.states import with_states_of
from floquetscan.values.tables import structure
from floquetscan.values.units import metres

_FALLBACK = "text"
_GENERAL = {"hdf5", _FALLBACK}  # they take any file of their kind, so they come last


def read_scan(
    path: PathLike, setup: Setup | None = None, *, plugins: Iterable[Any] = (), **options: Any
) -> Scan:
    """Read a scan file of any known format. Lengths come out in metres if a unit is named.

    ``options`` are the keys of a setup's ``[scan]`` table, such as ``component="Ex"``, and
    override the setup's own.
    """
    given = {key: value for key, value in options.items() if value is not None}
    given = with_band(without_units("scan", given))
    checked = structure(given, ScanOptions)
    base = ScanOptions() if setup is None else setup.scan_options
    merged = evolve(base, **{key: getattr(checked, key) for key in given})
    convention = None if setup is None else setup.convention
    with inputs_noted() as files:
        scan = read_with(Path(path), merged, load_extras(plugins), convention)
    if setup is not None:
        with located(path):
            scan = with_states_of(in_space(scan, setup.lattice.space), setup.excitation)
        if merged.band is None and base.frequency not in {None, merged.frequency}:
            scan = in_each_view(scan, lambda view: evolve(view, frequency=merged.frequency))
    return evolve(scan, name=str(path), stamp=stamp_of(files))


def read_with(
    path: Path, options: ScanOptions, extras: Extras, convention: Convention | None = None
) -> Scan:
    """Read each view that the options ask for."""
    with located(path), one_reading():
        if path.is_dir():
            from floquetscan.io.formats.touchstone import table_in

            path = table_in(path)
        return read_views(partial(_read_or_combined, path, extras, convention), options)


def _read_or_combined(
    path: Path, extras: Extras, convention: Convention | None, options: ScanOptions
) -> Scan:
    """Make a circular component from two linear ones, if the file has only those."""
    if (hand := handedness(options.component)) is not None:
        try:
            _read_one(path, extras, evolve(options, component=None))
        except Several as several:
            names = [*map(str, several.choices)] if several.option == "component" else []
            if not any(map(handedness, names)) and (pair := linear_pair(names)):
                first, second = (
                    _read_one(path, extras, evolve(options, component=n)) for n in pair
                )
                return circular(first, second, hand, convention or first.convention)
    return _read_one(path, extras, options)


def _read_one(path: Path, extras: Extras, options: ScanOptions) -> Scan:
    """Offer the file to plugins' readers, then to ours, and last to the one for plain text."""
    arguments = {
        "path": path,
        "head": read_head(path),
        "options": options,
        "rng": np.random.default_rng(0),
    }
    names = [options.format] if options.format else _readers(extras)
    failures: list[MethodError] = []
    notes = []
    for name in names:
        reader = None
        try:
            reader = choose("reader", name, extras.entries)
            scan = Hooks([reader], extras.wrappers).call(reader, arguments, Scan, type(None))
        except MethodError as error:  # a broken reader must not keep a file from the others
            failures.append(error)
            notes += [str(error)] if reader else []
            continue
        except InputError as error:
            if failures and not isinstance(error, Several) and name == f"{_FALLBACK}@{PROJECT}":
                raise InputError(f"{error}. Note that {failures[0]}") from error
            raise
        if scan is not None:
            scan = evolve(scan, format=reader.record.name, warnings=(*scan.warnings, *notes))
            return _in_metres(scan, options)
    raise failures[0] if failures else InputError(f"this is no {options.format} file")


def _readers(extras: Extras) -> list[Any]:
    entries = registry.entries("reader", extras.entries)
    entries.sort(key=lambda entry: (entry.package == PROJECT, entry.name in _GENERAL))
    return [*extras.readers, *(f"{entry.name}@{entry.package}" for entry in entries)]


def _in_metres(scan: Scan, options: ScanOptions) -> Scan:
    if scan.unit == "m" or scan.angles is not None or (unit := scan.unit or options.unit) is None:
        return scan
    xi = None if scan.xi is None else scan.xi / metres(unit)
    return evolve(scan, points=scan.points * metres(unit), xi=xi, unit="m")


def in_space(scan: Scan, space: int) -> Scan:
    """Drop the coordinate that an export has, but an array in two dimensions has not."""
    if (scan.points.shape[1], space) != (3, 2) or scan.angles is not None or scan.axis:
        return scan
    if scan.views:
        return in_each_view(scan, lambda view: in_space(view, space))
    _, y, z = scan.points.T
    if not y.any() and z.any():
        kept = [text for text in scan.warnings if not text.startswith("the file has no y")]
        note = "the file's z is taken as y, the distance from the row"
        return evolve(scan, points=scan.points[:, ::2], warnings=(*kept, note))
    if not z.any():
        return evolve(scan, points=scan.points[:, :2])
    if np.ptp(z):
        return scan
    note = f"the file's constant z = {z[0]:g} is left out, as the array's space is 2"
    return evolve(scan, points=scan.points[:, :2], warnings=(*scan.warnings, note))
