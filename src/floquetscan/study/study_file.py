"""The study file."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import attrs
from attrs import field, frozen

from floquetscan.errors import InputError, located
from floquetscan.io.files import PathLike, beside, decode, read_head, read_toml
from floquetscan.io.reading import read_scan
from floquetscan.io.setups import MethodsTable, load_setup, methods_of, setup_of
from floquetscan.pipeline.pipeline import Pipeline, batch_of
from floquetscan.planning.plan import ScanPlan
from floquetscan.study.scenes import RandomScenes, SavedScan
from floquetscan.study.study import Study
from floquetscan.values.limits import MAX_SETUP_BYTES
from floquetscan.values.setup import Setup
from floquetscan.values.tables import structure
from floquetscan.values.truth import Truth

FORMAT = 1
_DEFAULTS: Any = attrs.fields(Study)


@frozen(kw_only=True)
class _Saved:
    scan: str
    truth: str
    setup: str | None = None


@frozen(kw_only=True)
class _File:
    format: int = FORMAT
    setup: Any
    trials: int = _DEFAULTS.trials.default
    seed: int = _DEFAULTS.seed.default
    time_limit: float = _DEFAULTS.time_limit.default
    verdict: bool = True
    scores: tuple[Any, ...] = ()
    plan: ScanPlan = field(factory=ScanPlan)
    scenes: RandomScenes = field(factory=RandomScenes)
    saved: tuple[_Saved, ...] = ()
    sweep: dict[str, Any] = field(factory=dict)
    pipelines: dict[str, MethodsTable]


def load_study(path: PathLike, *, plugins: Iterable[Any] = ()) -> Study:
    """Read a study file. ``plugins`` are files whose methods it may name."""
    with located(path):
        tables, path, plugins = read_toml(Path(path)), Path(path).resolve(), tuple(plugins)
        if isinstance(version := tables.get("format"), int) and version > FORMAT:
            raise InputError(f"study format {version} needs a newer floquetscan")
        file = structure(tables, _File)
        if isinstance(file.setup, dict):
            with located("setup"):
                setup = setup_of(file.setup, path, plugins)
        else:
            setup = load_setup(
                beside(path.parent, structure(file.setup, str, "setup")), plugins=plugins
            )
        return Study(
            setup=setup,
            pipelines={
                name: {"preset": table.preset, **methods_of(table)}
                for name, table in file.pipelines.items()
            },
            plan=file.plan,
            scenes=file.scenes,
            saved=[_saved(entry, path.parent, setup, plugins) for entry in file.saved],
            sweep=_flat(file.sweep),
            verdict=file.verdict,
            scores=file.scores,
            trials=file.trials,
            seed=file.seed,
            time_limit=file.time_limit,
            plugins=plugins,
            source=path,
        )


def _flat(table: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """Undo TOML's reading of ``counter.margin`` as a table."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        flat |= (
            _flat(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
        )
    return flat


def _saved(entry: _Saved, folder: Path, shared: Setup, plugins: Iterable[Any]) -> SavedScan:
    setup = (
        shared if entry.setup is None else load_setup(beside(folder, entry.setup), plugins=plugins)
    )
    scan = read_scan(beside(folder, entry.scan), setup, plugins=plugins)
    with located(entry.truth):
        text = decode(read_head(beside(folder, entry.truth), MAX_SETUP_BYTES))
        truth = Truth.from_json(text, _declared(setup, plugins))
        if {len(index) for index in truth.defects} - {setup.index_parts} or (
            truth.offset and len(truth.offset) != setup.lattice.space
        ):
            raise InputError("its indices or offset do not suit the setup's lattice")
    known: Any = {"details": truth.details, "sites": truth.sites}
    return SavedScan(entry.scan, scan, truth.defects, truth.offset, setup, **known)


def _declared(setup: Setup, plugins: Iterable[Any]) -> dict[str, Any]:
    """Return the details of the setup's own model, which tell a complex number from two."""
    if "forward" not in setup.methods:
        return {}
    return {
        each.name: each.value
        for each in batch_of(Pipeline(), setup, plugins).model.declare_details()
    }
