"""A short `repr`, and a table for notebooks, for values that hold arrays."""

import html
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


def _shown(value: Any) -> dict[str, str]:
    """Return the fields that differ from their defaults."""
    fields = (field for field in attrs.fields(type(value)) if field.repr)
    texts = {field: _text(getattr(value, field.name)) for field in fields}
    return {f.name: text for f, text in texts.items() if text not in {_text(f.default), "[]"}}


def _repr(value: Any) -> str:
    return f"{type(value).__name__}({', '.join(f'{k}={v}' for k, v in _shown(value).items())})"


def _table(value: Any) -> str:
    rows = (f"<tr><th>{k}</th><td>{html.escape(v)}</td></tr>" for k, v in _shown(value).items())
    return f"<table><caption>{type(value).__name__}</caption>{''.join(rows)}</table>"


def brief(kind: T) -> T:
    """Give an attrs class both."""
    for name, function in (("__repr__", _repr), ("_repr_html_", _table)):
        setattr(kind, name, function)
    return kind
