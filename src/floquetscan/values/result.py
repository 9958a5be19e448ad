"""The outcome of a diagnosis, as JSON and in a notebook."""

import json
import math
from functools import cache, partial
from typing import Any

import cattrs
from attrs import evolve, fields, frozen
from cattrs.gen import make_dict_structure_fn, make_dict_unstructure_fn, override

from floquetscan.errors import InputError
from floquetscan.values.acceptance import Acceptance
from floquetscan.values.details import from_record, to_record
from floquetscan.values.elements import Elements
from floquetscan.values.groups import Group
from floquetscan.values.lattice import Window
from floquetscan.values.notebook import as_html
from floquetscan.values.outcome import Defect, Outcome, Suspect
from floquetscan.values.parameter import Estimate

FORMAT = 1
_DETAILS = ("details", "details_stderr")


@frozen(kw_only=True)
class Result(Outcome):
    """A verdict with its defects. ``docs/reference.md`` explains each field."""

    def _repr_html_(self) -> str:
        return as_html(self)

    def to_json(self) -> str:
        """Return the one-line JSON form. A number that is not finite becomes null."""
        record = {"format": FORMAT, **_converter().unstructure(self)}
        for name in ("error", "acceptance"):
            if record[name] is None:
                del record[name]
        return json.dumps(_finite(record), allow_nan=False)

    @classmethod
    def from_json(cls, line: str) -> "Result":
        """Read a line written by `to_json` or ``diagnose --json``."""
        try:
            record = json.loads(line)
            version = record["format"]
            if version == FORMAT:
                return _converter().structure(record, cls)
        except (ValueError, TypeError, KeyError, cattrs.BaseValidationError) as error:
            raise InputError(f"not a floquetscan result: {error!r}") from error
        raise InputError(f"result format {version!r} needs a newer floquetscan")


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [*map(_finite, value)]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _real(value: float | None) -> float:
    return math.nan if value is None else float(value)


def _estimate_record(estimate: Estimate) -> dict[str, Any]:
    values = [[v.real, v.imag] if isinstance(v, complex) else v for v in estimate.value]
    return {"value": values, "stderr": list(estimate.stderr)}


def _estimate(record: dict[str, Any], _: type) -> Estimate:
    values = (complex(*map(_real, v)) if isinstance(v, list) else _real(v) for v in record["value"])
    return Estimate(tuple(values), tuple(map(_real, record["stderr"])))


def _defect(plain: Any, record: dict[str, Any], _: type) -> Defect:
    defect = plain(record, Defect)
    values, errors = defect.details, defect.details_stderr
    return evolve(
        defect, details=from_record(values, errors), details_stderr=from_record(errors, {})
    )


@cache
def _converter() -> cattrs.Converter:
    converter = cattrs.Converter()
    converter.register_unstructure_hook(complex, lambda value: [value.real, value.imag])
    converter.register_structure_hook(complex, lambda pair, _: complex(*map(_real, pair)))
    converter.register_structure_hook(float, lambda value, _: _real(value))
    converter.register_unstructure_hook(Window, lambda window: window.corners.T.tolist())
    converter.register_structure_hook(Window, lambda pairs, _: Window.of(pairs))
    converter.register_unstructure_hook(Estimate, _estimate_record)
    converter.register_structure_hook(Estimate, _estimate)
    converter.register_structure_hook(Elements, lambda *_: None)
    for kind in (
        Defect,
        Group,
        Suspect,
    ):  # what an earlier release did not store is not written as null
        later: Any = {f.name: override(omit_if_default=True) for f in fields(kind) if not f.eq}
        if kind is not Group:
            later["name"] = override(omit_if_default=True)
        if kind is Defect:
            later["label"] = override(omit_if_default=True)
            later |= dict.fromkeys(
                _DETAILS, override(omit_if_default=True, unstruct_hook=to_record)
            )
        converter.register_unstructure_hook(
            kind, make_dict_unstructure_fn(kind, converter, **later)
        )
    converter.register_structure_hook(
        Defect, partial(_defect, converter.get_structure_hook(Defect))
    )
    for whole in (Acceptance, Result):
        unstored: Any = {item.name: override(omit=True) for item in fields(whole) if not item.eq}
        converter.register_unstructure_hook(
            whole, make_dict_unstructure_fn(whole, converter, **unstored)
        )
        if whole is Acceptance:
            converter.register_structure_hook(
                whole, make_dict_structure_fn(whole, converter, **unstored)
            )
    return converter
