"""Decide which method serves each stage."""

import inspect
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from attrs import evolve, frozen

from floquetscan.errors import InputError, MethodError, suggest
from floquetscan.host import registry
from floquetscan.host.files import default_name
from floquetscan.host.inspection import require_hook
from floquetscan.host.options import instantiate, option_values, recorded_options, split_spec
from floquetscan.host.registry import Entry
from floquetscan.values.lattice import Lattice
from floquetscan.values.outcome import MethodRecord
from floquetscan.values.preset import Preset


@frozen(eq=False)
class Choice:
    """A method, ready to call, and how a result names it."""

    stage: str
    method: Any
    record: MethodRecord

    def __str__(self) -> str:
        origin = f" ({self.record.package})" if self.record.package else ""
        return f"{self.stage} {self.record.name!r}{origin}"


def choose(stage: str, spec: Any, extra: Iterable[Entry] = (), folder: Path = Path()) -> Choice:
    """Make a method from its name, its table or its class, or take an instance as it is."""
    entry = None
    if isinstance(spec, str | Mapping):
        name, options = split_spec(spec)
        entry = registry.find(stage, name, extra)
        method = instantiate(entry.load(), options, folder, str(entry))
    else:
        require_hook(spec, stage)
        method = instantiate(spec, {}, folder, spec.__name__) if inspect.isclass(spec) else spec
        entry = _registered(stage, type(method))
    options = recorded_options(method)
    if entry is None:
        return Choice(stage, method, MethodRecord(default_name(type(method)), options))
    return Choice(stage, method, MethodRecord(entry.name, options, entry.version, entry.package))


def ours_first(stage: str, spec: Any) -> Any:
    """Make a preset's method mean our own, even if a plugin has taken the same name."""
    name, options = split_spec(spec)
    ours = [e for e in registry.entries(stage) if e.name == name and registry.is_ours(e)]
    return f"{name}@{ours[0].package}" if ours and not options else spec


def with_options(choice: Choice, options: Mapping[str, Any]) -> Choice:
    """Return the method with those of the options that it has set anew."""
    held = option_values(choice.method)
    if not (changes := {key: value for key, value in options.items() if key in held}):
        return choice
    method = instantiate(type(choice.method), held | changes, Path(), str(choice))
    return Choice(choice.stage, method, evolve(choice.record, options=recorded_options(method)))


def _registered(stage: str, kind: type) -> Entry | None:
    target = f"{kind.__module__}:{kind.__qualname__}"
    return next((entry for entry in registry.entries(stage) if entry.target == target), None)


def find_preset(name: str, lattice: Lattice, *, has_forward: bool) -> Preset:
    """Return the preset for a lattice. With a forward model in hand, the row's serves any."""
    entries = registry.entries("preset")
    if all(entry.name != name for entry in entries):
        raise InputError(f"unknown preset {name!r}. {suggest(name, (e.name for e in entries))}")
    found: list[tuple[Entry, Preset]] = []
    failures = []
    for entry in (entry for entry in entries if entry.name == name):
        try:
            presets = registry.as_tuple(entry.load())
            found += [(entry, preset) for preset in presets if isinstance(preset, Preset)]
        except MethodError as error:
            failures.append(error)
    for shape in [(lattice.rank, lattice.space), (1, 2)][: 1 + has_forward]:
        fitting = [pair for pair in found if (pair[1].rank, pair[1].space) == shape]
        fitting = [pair for pair in fitting if registry.is_ours(pair[0])] or fitting
        if len(fitting) > 1:
            packages = " and ".join(entry.package for entry, _ in fitting)
            raise InputError(f"the preset {name!r} is registered by {packages}: uninstall one")
        if fitting:
            return fitting[0][1]
    if failures:
        raise failures[0]
    if name not in {"paper", "robust"}:
        raise InputError(f"the preset {name!r} does not serve this kind of lattice")
    raise InputError(
        f"an array in three dimensions needs a plugin. {registry.how_to_install('doubly-periodic')}"
    )
