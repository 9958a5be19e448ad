"""Fingerprints: what a stored trial depends on, so that only what changed is computed anew."""

import ast
import hashlib
import inspect
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache, partial
from importlib.util import resolve_name
from os import PathLike
from pathlib import Path
from types import CodeType
from typing import Any

import attrs
import numpy as np

from floquetscan.host.options import option_values


def digest(*values: Any) -> str:
    """Return a hash of values that is the same in every process."""
    hasher = hashlib.sha256()
    for piece in _pieces(values):
        hasher.update(len(piece).to_bytes(8, "little") + piece)
    return hasher.hexdigest()[:32]


def _pieces(value: Any) -> Iterator[bytes]:
    if isinstance(value, np.ndarray):
        yield from (repr(value.shape).encode(), value.tobytes())
    elif isinstance(value, Path):
        yield value.read_bytes() if value.is_file() else bytes(value)
    elif attrs.has(type(value)):
        # Leaving out defaults lets a later release add a field without changing any seed.
        held = {f.name: getattr(value, f.name) for f in attrs.fields(type(value))}
        usual = {f.name: repr(f.default) for f in attrs.fields(type(value))}
        yield from _pieces({name: item for name, item in held.items() if repr(item) != usual[name]})
    elif isinstance(value, Mapping):
        yield from _pieces(sorted(value.items(), key=lambda pair: repr(pair[0])))
    elif isinstance(value, list | tuple):
        yield b"[%d" % len(value)
        for item in value:
            yield from _pieces(item)
    else:
        yield repr(value).encode()


def method_identity(method: Any, folders: Sequence[Path] = (Path(),)) -> str:
    """Return a hash of an object's options and state, the files that they name, and its source.

    A text counts as the name of a file if any of the folders has one by that name.
    """
    if inspect.ismodule(method):
        return module_identity(method.__name__)
    kinds = [kind for kind in type(method).__mro__ if kind.__module__ not in {"builtins", "abc"}]
    state = getattr(method, "__dict__", {}) | option_values(method)
    if attrs.has(type(method)):
        state |= attrs.asdict(method, recurse=False, filter=lambda field, _: field.init)
    files = [*_files_in(state, folders)]
    return digest(type(method).__qualname__, state, files, [*map(class_identity, kinds)])


def _files_in(value: Any, folders: Sequence[Path]) -> Iterator[Path]:
    """Yield the files that an option names, alone or among others, and those in a named folder."""
    if isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _files_in(item, folders)
    elif isinstance(value, str | PathLike):
        for path in (folder / value for folder in folders):
            with suppress(OSError, ValueError):  # most texts are no path at all
                if path.is_file():
                    yield path
                elif path.is_dir() and not isinstance(value, str):
                    yield from sorted(filter(Path.is_file, path.iterdir()))


def class_identity(kind: type) -> str:
    """Return a hash of a class's source."""
    module = kind.__module__
    in_a_file = module != "__main__" and getattr(sys.modules.get(module), "__file__", None)
    if in_a_file and "<locals>" not in kind.__qualname__:
        return module_identity(module)
    # A script or a notebook holds other things too, and a function can make many classes from one
    # source, so go by the code and the values that the class reaches.
    members = [value for name, value in vars(kind).items() if callable(value) or name[:2] != "__"]
    return digest(in_a_file and module_identity(module), [*_code_of(members, module, set())])


def _code_of(members: list[Any], module: str, seen: set[Any]) -> Iterator[Any]:
    for member in members:
        function = getattr(member, "__func__", getattr(member, "fget", member))
        if isinstance(member, int | float | complex | str | tuple | np.ndarray):
            yield member
        elif (
            inspect.isfunction(function) and function.__module__ == module and function not in seen
        ):
            seen.add(function)
            held = inspect.getclosurevars(function).nonlocals.values()
            yield [value for value in held if not callable(value)], function.__defaults__
            yield from _code_of([*filter(callable, held)], module, seen)
            codes = [function.__code__]
            for code in codes:
                codes += [c for c in code.co_consts if isinstance(c, CodeType)]
                if code.co_name != "__hash__":  # attrs salts it anew in each process
                    constants = [
                        c for c in code.co_consts if not isinstance(c, CodeType | frozenset)
                    ]
                    yield code.co_code, code.co_names, constants
                used = [function.__globals__.get(name) for name in code.co_names]
                yield from _code_of(used, module, seen)


def module_identity(name: str) -> str:
    """Return a hash of a module's source, with what it imports from its package or beside it."""
    sources: dict[str, bytes] = {}
    file_of = cache(_file_of)
    waiting, is_own = [name], cache(partial(_is_own, name=name))
    while waiting:
        if (current := waiting.pop()) not in sources and (path := file_of(current)):
            sources[current], imported = _read(path, path.stat().st_mtime_ns, current)
            waiting += [each for each in imported if is_own(each)]
    return digest(sorted(sources.values()))


def _is_own(imported: str, name: str) -> bool:
    theirs, ours = (each.partition(".")[0] for each in (imported, name))
    if theirs == ours:
        return True
    own = _file_of(ours)
    if not own or own.stem == "__init__" or own.parent.name == "site-packages":
        return False
    other = _file_of(theirs)
    return other is not None and own.parent in {other.parent, other.parent.parent}


def _file_of(name: str) -> Path | None:
    """Find a module by its place in its package, whether or not it has been imported yet."""
    top, *rest = name.split(".")
    if not (file := getattr(sys.modules.get(top), "__file__", None)):
        file = getattr(sys.modules.get(name), "__file__", None)
        return Path(file) if file and Path(file).is_file() else None
    base = Path(file).parent.joinpath(*rest)
    choices = (base.with_suffix(".py"), base / "__init__.py") if rest else (Path(file),)
    return next((path for path in choices if path.is_file()), None)


@cache
def _read(path: Path, _modified: int, name: str) -> tuple[bytes, list[str]]:
    source, imported = path.read_bytes(), list[str]()
    package = name if path.stem == "__init__" else name.rpartition(".")[0]
    with suppress(SyntaxError, ValueError, ImportError):
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                imported += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                base = resolve_name("." * node.level + (node.module or ""), package)
                imported += [base, *(f"{base}.{alias.name}" for alias in node.names)]
    # The package's front page imports everything, which would tie each method to all the others.
    return source, [each for each in imported if each != "floquetscan"]
