"""The setup file."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import attrs
from attrs import evolve, frozen

from floquetscan.errors import InputError, located
from floquetscan.io.designs import load_design
from floquetscan.io.drives import read_excitation
from floquetscan.io.element_tables import elements_in
from floquetscan.io.files import PathLike, beside, read_toml
from floquetscan.io.keys import ANYWHERE, without_units
from floquetscan.io.reading import read_scan
from floquetscan.io.views import with_band
from floquetscan.problem.designs import with_design
from floquetscan.values.acceptance import Limits
from floquetscan.values.arrays import require_positive
from floquetscan.values.lattice import Lattice, Window
from floquetscan.values.scan import as_convention
from floquetscan.values.scan_options import ScanOptions
from floquetscan.values.setup import STAGES, Setup
from floquetscan.values.tables import structure
from floquetscan.values.units import kind_of, metres

FORMAT = 1
_DEFAULTS: Any = attrs.fields(Setup)


@frozen(kw_only=True)
class _Array:
    period: float | None = None
    lattice: tuple[tuple[float, ...], ...] | None = None
    elements: str | None = None
    space: int | None = None
    offset: tuple[float, ...] | None = None
    half_height: float | None = None
    indices: Any = None
    sites: Any = None
    excitation: str | None = None
    phase_bits: int | None = None
    steering: tuple[float, ...] | None = None
    groups: Any = ()
    design: str | None = None


@frozen(kw_only=True)
class _Wave:
    wavenumber: float | None = None
    frequency: float | None = None
    speed: float | None = None
    convention: str | None = None


@frozen(kw_only=True)
class _Scan(ScanOptions):
    reference: str | None = None


@frozen(kw_only=True)
class _Diagnosis:
    tolerance: float = _DEFAULTS.tolerance.default
    false_alarm: float = _DEFAULTS.false_alarm.default
    fit: tuple[str, ...] = ()
    search: Any = None
    faults: tuple[str, ...] = ()


@frozen(kw_only=True)
class _Limits:
    amplitude_db: float | None = None
    phase_deg: float | None = None
    failed: int | None = None
    risk: float | None = None


@frozen(kw_only=True)
class MethodsTable:
    """The ``[methods]`` table, which a study has one of for each pipeline."""

    preset: str | None = None
    forward: Any = None
    transform: Any = None
    locator: Any = None
    counter: Any = None
    identifier: Any = None


@frozen(kw_only=True)
class _File:
    format: int = FORMAT
    array: _Array = _Array()
    wave: _Wave = _Wave()
    scan: _Scan = _Scan()
    diagnosis: _Diagnosis = _Diagnosis()
    limits: _Limits = _Limits()
    methods: MethodsTable = MethodsTable()


def load_setup(path: PathLike, *, plugins: Iterable[Any] = (), **scan_options: Any) -> Setup:
    """Read a setup file, with the excitation and the reference scan that it names.

    ``scan_options`` override its ``[scan]`` table, for the reference too. One ``frequency``
    among them changes the wave's, and so the wavenumber.
    """
    with located(path):
        tables = read_toml(path := Path(path))
    return _with_options(tables, path, plugins, scan_options)


def load_setup_for_learning(path: Path, plugins: Iterable[Any], **scan_options: Any) -> Setup:
    """Leave out the design that the file names, which may be the one that is to be written."""
    with located(path):
        tables = read_toml(path)
    if isinstance(tables.get("array"), dict):
        tables["array"].pop("design", None)
    return _with_options(tables, path, plugins, scan_options)


def _with_options(
    tables: dict[str, Any], path: Path, plugins: Iterable[Any], scan_options: dict[str, Any]
) -> Setup:
    with located(path):
        given = {key: value for key, value in scan_options.items() if value is not None}
        if isinstance(tables.setdefault("scan", {}), dict):
            if "frequency" in given:
                tables["wave"] = _retuned(tables, given["frequency"])
            tables["scan"] |= given
        setup = setup_of(tables, path, plugins)
    if isinstance(given.get("frequency"), int | float) and "frequency" not in tables["wave"]:
        note = "the setup's wavenumber names no frequency, so it stays as it is at the chosen one"
        return evolve(setup, warnings=(*setup.warnings, note))
    return setup


def setup_of(tables: dict[str, Any], path: Path, plugins: Iterable[Any] = ()) -> Setup:
    """Make a setup from the tables of the file at ``path``."""
    if isinstance(version := tables.get("format"), int) and version > FORMAT:
        raise InputError(f"setup format {version} needs a newer floquetscan")
    tables = {name: without_units(name, table) for name, table in tables.items()}
    if isinstance(tables.get("scan"), dict):
        tables["scan"] = with_band(tables["scan"])
    anywhere = isinstance(tables.get("array"), dict) and tables["array"].get("offset") == ANYWHERE
    if anywhere:
        del tables["array"]["offset"]
    file, folder = structure(tables, _File), path.parent
    array, options, sources = file.array, _scan_options(file), [path]
    excitation, warnings = None, list[str]()
    if array.excitation is not None:
        sources.append(beside(folder, array.excitation))
        reading, stated = (
            ScanOptions(phase_unit=options.phase_unit),
            as_convention(file.wave.convention),
        )
        excitation = read_excitation(sources[-1], reading, stated, warnings, array.phase_bits)
        options = evolve(options, names_states=bool(excitation.state_names))
    shape: dict[str, Any] = {}
    if array.elements is None:
        shape["lattice"] = _lattice(array)
    else:
        for key in (
            key for key in ("period", "lattice", "indices") if getattr(array, key) is not None
        ):
            raise InputError(f"[array] has `elements`, which stands in place of `{key}`")
        sources.append(beside(folder, array.elements))
        stated = as_convention(file.wave.convention)
        shape["elements"] = elements_in(sources[-1], options, array.space, stated, warnings)
    setup = Setup(
        **shape,
        wavenumber=_wavenumber(file.wave),
        offset=array.offset,
        anywhere=anywhere,
        half_height=array.half_height,
        indices=_window(array.indices, "array.indices"),
        sites=array.sites,
        excitation=excitation,
        phase_bits=array.phase_bits,
        steering=array.steering,
        groups=array.groups,
        convention=file.wave.convention,
        limits=_limits(file.limits),
        tolerance=file.diagnosis.tolerance,
        false_alarm=file.diagnosis.false_alarm,
        fit=file.diagnosis.fit,
        search=_window(file.diagnosis.search, "diagnosis.search"),
        faults=file.diagnosis.faults,
        preset=file.methods.preset,
        methods=methods_of(file.methods),
        scan_options=options,
        folder=folder,
        warnings=warnings,
    )
    if file.scan.reference is not None:
        sources.append(beside(folder, file.scan.reference))
        setup = evolve(setup, reference=read_scan(sources[-1], setup, plugins=plugins))
    if array.design is not None:
        sources.append(beside(folder, array.design))
        with_design(setup := evolve(setup, design=load_design(sources[-1])))
    return evolve(setup, sources=tuple(sources))


def _limits(table: _Limits) -> Limits | None:
    given = {key: value for key, value in attrs.asdict(table).items() if value is not None}
    with located("[limits]"):
        return Limits(**given) if given else None


def _retuned(tables: dict[str, Any], asked: Any) -> dict[str, Any]:
    """Return ``[wave]`` at the one frequency that was asked for in place of the file's."""
    wave, scan = (without_units(name, tables.get(name, {})) for name in ("wave", "scan"))
    hertz = without_units("scan", {"frequency": asked})["frequency"]
    if not (isinstance(wave, dict) and isinstance(hertz, int | float) and hertz > 0):
        return wave
    own, wavenumber = wave.get("frequency", scan.get("frequency")), wave.get("wavenumber")
    if not isinstance(own, int | float) or own <= 0:
        return wave
    scaled = (
        {"wavenumber": wavenumber * (hertz / own)} if isinstance(wavenumber, int | float) else {}
    )
    return wave | scaled | {"frequency": hertz}


def _window(bounds: Any, key: str) -> Window | None:
    with located(key):
        return None if bounds is None else Window.of(bounds)


def _lattice(array: _Array) -> Lattice:
    if (array.period is None) == (array.lattice is None):
        raise InputError("[array] needs either `period` or `lattice`, or else `elements`")
    if array.period is not None:
        return Lattice.row(array.period, 2 if array.space is None else array.space)
    if not array.lattice or [len(vector) for vector in array.lattice] != [2, 2]:
        raise InputError("lattice must be two vectors in the plane: [[a1x, a1y], [a2x, a2y]]")
    return Lattice(array.lattice, 3 if array.space is None else array.space)


def _wavenumber(wave: _Wave) -> float:
    for name in ("wavenumber", "frequency", "speed"):
        if getattr(wave, name) is not None:
            require_positive(getattr(wave, name), f"wave.{name}")
    if wave.wavenumber is not None and wave.speed is None:
        return wave.wavenumber
    if wave.wavenumber is None and wave.frequency and wave.speed:
        return 2 * math.pi * wave.frequency / wave.speed
    raise InputError("[wave] needs either `wavenumber`, or `frequency` and `speed`")


def _scan_options(file: _File) -> ScanOptions:
    values = attrs.asdict(file.scan, recurse=False)
    del values["reference"]
    options = ScanOptions(**{**values, "frequency": file.scan.frequency or file.wave.frequency})
    if options.band is not None and options.frequency is None:
        raise InputError(
            "several frequencies need `frequency` under [wave], at which γ is reported"
        )
    with located("scan.unit"):
        metres(options.unit or "m")
    if options.phase_unit is not None and kind_of(options.phase_unit) != "angle":
        raise InputError(f'scan.phase_unit is "deg" or "rad", not {options.phase_unit!r}')
    return options


def methods_of(methods: MethodsTable) -> dict[str, Any]:
    """Return the methods that the table chooses, by stage."""
    chosen = {stage: spec for stage in STAGES if (spec := getattr(methods, stage)) is not None}
    for stage, spec in chosen.items():
        if not isinstance(spec, str | dict):
            raise InputError(f"methods.{stage} must be a name or a table, not {spec!r}")
    return chosen
