"""Altair FEKO."""

import math
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from attrs import frozen

from floquetscan.errors import InputError
from floquetscan.hookspecs import hookimpl
from floquetscan.io.blocks import FAR, Block, Blocks
from floquetscan.io.cells import Row
from floquetscan.io.files import decode, open_text
from floquetscan.io.once import once
from floquetscan.values.limits import require_samples
from floquetscan.values.scan import Scan
from floquetscan.values.scan_options import ScanOptions

_FRAME = {"origin", "u-vector", "v-vector"}
_OF_THE_SOURCE = ("configuration name", "incident wave direction", "characteristic mode index")
_ROUNDED = 1e-7


@frozen
class Feko:
    """FEKO's near fields, ``.efe`` and ``.hfe``, and far fields, ``.ffe``, in the global frame."""

    @hookimpl
    def read_file(self, path: Path, head: bytes, options: ScanOptions) -> Scan | None:
        """Read the blocks at the chosen frequency."""
        if not (kind := re.search(r"##File Type:(.*)", decode(head), re.I)):
            return None
        if not (reach := re.search("(near|far) field", kind[1].lower().partition("**")[0])):
            raise InputError(f"this FEKO file holds {kind[1].strip()!r}, and no field")
        return _parsed(path, reach[1]).scan(options)


@once
def _parsed(path: Path, reach: str) -> Blocks:
    with open_text(path) as file:
        return Blocks(_blocks((line.partition("**")[0] for line in file), reach))


def _blocks(lines: Iterable[str], reach: str) -> Iterator[Block]:
    keys: dict[str, str] = {}
    names: list[str] = []
    rows: list[Row] = []
    for number, line in enumerate(map(str.strip, lines), 1):
        if line.strip("\x1a") == "" or line.startswith("##"):
            continue
        if not line.startswith("#"):
            rows.append((number, line.split()))
            continue
        if rows:
            yield _block(keys, names, rows, reach)
            keys, names, rows = {}, [], []
        key, colon, value = line[1:].partition(":")
        if colon and '"' not in key:
            keys[" ".join(key.lower().split())] = value.strip()
        else:
            names = names or re.findall(r'"([^"]*)"', line)
    if keys or rows:
        yield _block(keys, names, rows, reach)


def _block(keys: dict[str, str], names: list[str], rows: list[Row], reach: str) -> Block:
    try:
        frequency = float(keys["frequency"])
        expected = math.prod(int(value) for key, value in keys.items() if key.endswith(" samples"))
        frame = {
            key: [*map(float, keys[key].strip("()").split(","))]
            for key in sorted(_FRAME & keys.keys())
        }
        moved = [key for key, vector in frame.items() if not _is_global(key, vector)]
    except (KeyError, ValueError) as error:
        raise InputError(f"a block's header lacks a key, or has a damaged one ({error})") from error
    require_samples(expected)
    problem = None
    usual = "Cartesian" if reach == "near" else "Spherical"
    if reach == "far":  # its angles are in degrees, and its gains in decibels, with no word of it
        angles = {"Theta": "theta_deg", "Phi": "phi_deg"}
        names = [angles.get(name, name if name in FAR else "") for name in names]
    if (system := keys.get("coordinate system", usual)).lower() != usual.lower():
        problem = f"its coordinate system is {system}: request a {usual} {reach} field"
    elif "potential" in keys.get("result type", "").lower():
        problem = f"it holds a potential ({keys['result type']}): request the field"
    elif moved:
        problem = (
            f"it is in a local frame ({moved[0]} {keys[moved[0]]}): request it in the global one"
        )
    elif len(rows) < expected:
        problem = f"a block has {len(rows):,} of its {expected:,} rows: the file is cut off"
    return Block(frequency, names, rows, problem, tuple(map(keys.get, _OF_THE_SOURCE)))


def _is_global(key: str, vector: list[float]) -> bool:
    """Each vector is any point on its axis. Of V, only the part across U counts."""
    x, y, z = vector
    slack = _ROUNDED * math.hypot(x, y, z)
    if key == "origin":
        return not slack
    return abs(z) <= slack and (y > slack if key == "v-vector" else abs(y) <= slack < x)
