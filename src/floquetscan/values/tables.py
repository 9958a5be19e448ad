"""Turn TOML tables into typed values, with errors that name the key."""

from collections.abc import Callable, Mapping
from functools import cache, partial
from pathlib import Path
from typing import Any, Literal, TypeVar, get_args, get_origin

import attrs
import cattrs

from floquetscan.errors import InputError, suggest

T = TypeVar("T")
_origin: Callable[[Any], object] = get_origin

_KINDS: dict[type, tuple[tuple[type, ...], str]] = {
    float: ((int, float), "a number"),
    int: ((int,), "a whole number"),
    bool: ((bool,), "true or false"),
    str: ((str,), "text in quotes"),
    Path: ((str, Path), "a path in quotes"),
}


def structure(data: Any, kind: type[T], where: str = "") -> T:
    """Convert strictly: no text for a number, and no key that ``kind`` lacks."""
    try:
        return _converter().structure(data, kind)
    except (cattrs.BaseValidationError, ValueError, TypeError, OverflowError) as error:
        problems = cattrs.transform_error(error, where, partial(_describe, kind))
        raise InputError("; ".join(map(_key_first, problems))) from error


def _key_first(problem: str) -> str:
    message, _, path = problem.rpartition(" @ ")
    return f"{path.lstrip('.')}: {message}" if path else message


def _describe(root: type, error: BaseException, _: type | None) -> str:
    if isinstance(error, KeyError):
        return "this key is required"
    if isinstance(error, cattrs.ForbiddenExtraKeysError):
        key = min(error.extra_fields)
        for table in attrs.fields(root) if attrs.has(root) else ():
            if attrs.has(table.type) and key in attrs.fields_dict(table.type):
                return f"the key {key!r} belongs under [{table.name}]"
        return f"unknown key {key!r}. {suggest(key, attrs.fields_dict(error.cl))}"
    return str(error.args[0]) if error.args else type(error).__name__


def _scalar(value: Any, kind: type) -> Any:
    accepted, words = _KINDS[kind]
    value = value.item() if getattr(value, "shape", None) == () else value
    if not isinstance(value, accepted) or (isinstance(value, bool) and kind is not bool):
        raise ValueError(f"must be {words}, not {value!r}")
    return kind(value)


def _choice(value: Any, kind: Any) -> Any:
    if value not in get_args(kind):
        raise ValueError(f"cannot be {value!r}. {suggest(str(value), map(str, get_args(kind)))}")
    return value


def _guarded(hook: Callable[[Any, Any], T], shape: Any, words: str) -> Callable[[Any, Any], T]:
    def convert(value: Any, kind: Any) -> T:
        if not isinstance(value, shape):
            raise ValueError(f"must be {words}, not {value!r}")
        return hook(value, kind)

    return convert


@cache
def _converter() -> cattrs.Converter:
    converter = cattrs.Converter(forbid_extra_keys=True)
    for kind in _KINDS:
        converter.register_structure_hook(kind, _scalar)
    converter.register_structure_hook_func(lambda kind: _origin(kind) is Literal, _choice)
    converter.register_structure_hook_factory(
        attrs.has,
        lambda kind: _guarded(converter.gen_structure_attrs_fromdict(kind), Mapping, "a table"),
    )
    converter.register_structure_hook_factory(
        lambda kind: _origin(kind) is dict,
        lambda kind: _guarded(converter.gen_structure_mapping(kind), Mapping, "a table"),
    )
    converter.register_structure_hook_func(
        lambda kind: _origin(kind) is tuple and get_args(kind)[-1] is Ellipsis,
        lambda value, kind: tuple(
            converter.structure(item, get_args(kind)[0])
            for item in (value if isinstance(value, list | tuple) else [value])
        ),
    )
    return converter
