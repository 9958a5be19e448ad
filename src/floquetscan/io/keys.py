"""The keys of a setup whose values may carry a unit."""

from typing import Any

from floquetscan.errors import located
from floquetscan.io.cells import is_number
from floquetscan.io.views import ALL
from floquetscan.values.units import Kind, quantity

ANYWHERE = "anywhere"
_QUANTITIES: dict[str, dict[str, Kind]] = {
    "array": {
        **dict.fromkeys(["period", "lattice", "offset", "half_height", "sites"], "length"),
        "steering": "wavenumber",
    },
    "wave": {"frequency": "frequency", "speed": "speed", "wavenumber": "wavenumber"},
    "scan": {**dict.fromkeys(["y", "z", "steps", "probe"], "length"), "frequency": "frequency"},
}


def without_units(name: str, table: Any) -> Any:
    """Replace each quantity that is written with its unit by a number."""

    def converted(value: Any, kind: Kind) -> Any:
        if isinstance(value, list | tuple):
            return [converted(item, kind) for item in value]
        has_unit = isinstance(value, str) and not is_number(value) and value not in {ANYWHERE, ALL}
        return quantity(value, kind) if has_unit else value

    if not isinstance(table, dict):
        return table
    table = dict(table)
    for key, kind in _QUANTITIES.get(name, {}).items():
        if key in table:
            with located(f"{name}.{key}"):
                table[key] = converted(table[key], kind)
    return table
