"""Plugins with no packaging: a Python file, or an object with hook wrappers."""

import hashlib
import inspect
import re
import sys
from collections.abc import Iterable
from functools import partial
from os import PathLike
from pathlib import Path
from types import ModuleType
from typing import Any

from attrs import frozen

from floquetscan.errors import InputError, MethodError, blame
from floquetscan.hookspecs import HOOKS
from floquetscan.host.inspection import is_effect, marked_hooks, require_hook
from floquetscan.host.registry import EFFECT, FAULT, Entry
from floquetscan.values.drive_faults import DriveFault
from floquetscan.values.faults import FaultKind

_Fault = FaultKind | DriveFault


@frozen
class Extras:
    """The methods and wrappers that a pipeline has beyond the installed ones."""

    entries: tuple[Entry, ...]
    wrappers: tuple[Any, ...]
    volunteers: tuple[Entry, ...] = ()
    """The entries that serve their stage when nobody names a method for it."""
    readers: tuple[Any, ...] = ()
    """The readers that were given as objects."""


def load_extras(plugins: Iterable[Any], by_name_only: Iterable[Any] = ()) -> Extras:
    """Load plugin files. Other objects are effects, kinds of fault, readers or wrappers."""
    own, others = _load(plugins), _load(by_name_only)
    entries = tuple(dict.fromkeys(own.entries + others.entries))
    return Extras(entries, own.wrappers + others.wrappers, own.entries, own.readers)


def _load(plugins: Iterable[Any]) -> Extras:
    entries: list[Entry] = []
    wrappers: list[Any] = []
    readers = []
    for plugin in plugins:
        if isinstance(plugin, str | PathLike):
            found = _from_file(Path(plugin))
            entries += found.entries
            wrappers += found.wrappers
        elif isinstance(plugin, _Fault):
            entries.append(_fault(plugin, "plugins"))
        elif is_effect(plugin):
            loader = partial(lambda kind: kind, plugin)
            entries.append(Entry(EFFECT, default_name(plugin), plugin.__module__, None, loader))
        elif marked_hooks(plugin) == {HOOKS["reader"]: False}:
            readers.append(plugin)
        else:
            wrappers.append(_wrapper(plugin))
    return Extras(tuple(dict.fromkeys(entries)), tuple(wrappers), readers=tuple(readers))


def _fault(kind: FaultKind | DriveFault, origin: str) -> Entry:
    name = kind.name if isinstance(kind, FaultKind) else default_name(type(kind))
    return Entry(FAULT, name, origin, None, partial(lambda same: same, kind))


def default_name(kind: type) -> str:
    """Return ``my-counter`` for a class ``MyCounter``."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z0-9])(?=[A-Z][a-z])", "-", kind.__name__)
    return words.replace("_", "-").lower().strip("-")


def _wrapper(plugin: Any) -> Any:
    hooks = marked_hooks(plugin)
    if not hooks or not all(hooks.values()):
        raise MethodError(
            f"the plugin {plugin!r} must hold only hook wrappers, marked "
            "@hookimpl(wrapper=True). A method goes by its stage, as in counter=MyCounter()"
        )
    with blame(f"the plugin {plugin!r}"):
        return plugin() if inspect.isclass(plugin) else plugin


def _from_file(path: Path) -> Extras:
    module = _import(path)
    entries, wrappers = [], []
    if hooks := marked_hooks(module):
        if not all(hooks.values()):
            raise MethodError(f"{path}: only a wrapper can be a function: put the hook in a class")
        wrappers.append(module)
    classes = [
        kind
        for name, kind in inspect.getmembers(module, inspect.isclass)
        if kind.__module__ == module.__name__ and not name.startswith("_")
    ]
    for kind in classes:
        hooks, loader = marked_hooks(kind), partial(getattr, module, kind.__name__)
        if is_effect(kind):
            entries.append(Entry(EFFECT, default_name(kind), path.name, None, loader))
        if hooks and all(hooks.values()):
            wrappers.append(_wrapper(kind))
            continue
        for stage, hook in HOOKS.items():
            if hasattr(kind, hook) and not hooks.get(hook):
                require_hook(kind, stage)
                entries.append(Entry(stage, default_name(kind), path.name, None, loader))
    entries += [
        _fault(each, path.name) for each in vars(module).values() if isinstance(each, _Fault)
    ]
    if not entries and not wrappers:
        raise InputError(
            f"{path}: no class or function in it is marked with @hookimpl, or is an Effect or a "
            "FaultKind"
        )
    return Extras(tuple(entries), tuple(wrappers))


def _import(path: Path) -> ModuleType:
    """Run the file as a module, once for each version of its text."""
    try:
        source = path.read_bytes()
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot read the plugin: {error}") from error
    name = f"{path.stem}_{hashlib.sha256(source).hexdigest()[:8]}"
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path.resolve())
        if (folder := str(path.resolve().parent)) not in sys.path:
            sys.path.append(folder)  # so that it can import the files beside it, as a script can
        try:
            with blame(f"the plugin {path}"):
                exec(compile(source, module.__file__, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
