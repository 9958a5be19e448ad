"""A short `repr`, and a table for notebooks, for values that hold arrays."""

import html
from collections.abc import Callable
from typing import Any, TypeVar

import attrs
import numpy as np

T = TypeVar("T", bound=type)
_FEW = 6  # numbers that are written out


def _text(value: Any) -> str:
    if isinstance(value, np.ndarray):
        if value.size > _FEW:
            return f"<{' × '.join(map(str, value.shape))} {value.dtype.name}>"
        return " ".join(np.array2string(value, precision=4, separator=", ").split())
    if isinstance(value, tuple) and len(value) > 2:
        return f"<{len(value)} items>"
    return f"{value:.6g}" if isinstance(value, float | complex) else repr(value)


def _shown(value: Any, names: tuple[str, ...]) -> dict[str, str]:
    """Return the named attributes, or else the fields that differ from their defaults."""
    if names:
        return {name: _text(getattr(value, name)) for name in names}
    fields = (field for field in attrs.fields(type(value)) if field.repr)
    texts = {field: _text(getattr(value, field.name)) for field in fields}
    return {f.name: text for f, text in texts.items() if text not in {_text(f.default), "[]"}}


def brief_by(*names: str) -> Callable[[T], T]:
    """Give a class both, which show these attributes."""

    def line(value: Any) -> str:
        pairs = (f"{name}={text}" for name, text in _shown(value, names).items())
        return f"{type(value).__name__}({', '.join(pairs)})"

    def table(value: Any) -> str:
        pairs = _shown(value, names).items()
        rows = (f"<tr><th>{name}</th><td>{html.escape(text)}</td></tr>" for name, text in pairs)
        return f"<table><caption>{type(value).__name__}</caption>{''.join(rows)}</table>"

    def decorate(kind: T) -> T:
        for name, function in (("__repr__", line), ("_repr_html_", table)):
            setattr(kind, name, function)
        return kind

    return decorate


def brief(kind: T) -> T:
    """Give an attrs class both, which show its fields."""
    return brief_by()(kind)
