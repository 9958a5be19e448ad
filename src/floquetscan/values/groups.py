"""Faults that fill a row, a column or a block, and so are likely to share a feed."""

import re
from collections.abc import Iterable, Iterator
from itertools import product
from math import prod
from operator import gt
from typing import Any

from attrs import field, frozen

from floquetscan.errors import InputError
from floquetscan.values.lattice import Window

Index = tuple[int, ...]
Blocks = tuple[tuple[str, tuple[int, ...]], ...]
FEWEST = 3
"""The members of a group that nobody has named. Two neighbours fail by chance too often."""


@frozen
class Group:
    """Several defects that are reported as one."""

    name: str
    """Such as ``row j = 3``, ``column i = 0`` or ``block i = 2 to 3, j = 4 to 5``."""
    indices: tuple[Index, ...]
    intensity: complex | None = field(default=None, kw_only=True, eq=False)
    """The γ that its members share. A result of release 0.2 has none, nor the next two."""
    stderr: float | None = field(default=None, kw_only=True, eq=False)
    probability: float | None = field(default=None, kw_only=True, eq=False)
    """The chance that the least likely of its members is faulty."""


def as_blocks(given: Any) -> Blocks:
    """Read a table from each name to a block's shape, such as ``"2x2"``, ``(2, 2)`` or ``4``."""
    try:
        table = dict(given)
    except (TypeError, ValueError) as error:
        raise InputError(f'groups is a table such as {{ chip = "2x2" }}, not {given!r}') from error
    blocks = []
    for name, shape in table.items():
        sides = shape if isinstance(shape, list | tuple) else re.split("[xX×]", str(shape))
        if not all(re.fullmatch(r"\s*[1-9][0-9]{0,8}\s*", str(side)) for side in sides):
            raise InputError(f'the group {name!r} needs a shape such as "2x2", not {shape!r}')
        blocks.append((str(name), tuple(map(int, sides))))
    return tuple(blocks)


def require_blocks_in(array: Window | None, blocks: Blocks) -> None:
    """Refuse blocks that are no part of the array."""
    for name, shape in blocks:
        if array is None:
            raise InputError("groups are counted from a finite array's corner: set `indices`")
        group = f"the group {name!r} is {'x'.join(map(str, shape))}"
        if len(shape) != len(array.shape) or any(map(gt, shape, array.shape)):
            raise InputError(f"{group}, but the array is {'x'.join(map(str, array.shape))}")
        if not 1 < prod(shape) < array.size:
            raise InputError(f"{group}: it needs two elements or more, and fewer than the array")


def blocks_among(
    faults: Iterable[Index], array: Window | None
) -> list[tuple[str, tuple[Index, ...]]]:
    """Return the clusters that fill their box. Of any other, return the whole rows and columns."""
    groups = []
    for cluster in _clusters(set(faults)):
        box = Window(*(tuple(map(end, zip(*cluster, strict=True))) for end in (min, max)))
        for part in [box] if box.size == len(cluster) else _lines(box, array):
            members = tuple(map(tuple, part.indices().tolist()))
            if len(members) >= FEWEST and cluster.issuperset(members):
                groups.append((name_of(part, array), members))
    return sorted(groups, key=lambda group: group[1])


def _clusters(left: set[Index]) -> Iterator[set[Index]]:
    """Yield the sets whose elements touch along the lattice's vectors."""
    while left:
        members = [left.pop()]
        for index in members:
            for axis, step in product(range(len(index)), (-1, 1)):
                near = (*index[:axis], index[axis] + step, *index[axis + 1 :])
                if near in left:
                    left.remove(near)
                    members.append(near)
        if len(members) >= FEWEST:
            yield set(members)


def _lines(box: Window, array: Window | None) -> list[Window]:
    if array is None:
        return []
    (i, j), (k, m) = array.low, array.high
    columns = [Window((n, j), (n, m)) for n in range(box.low[0], box.high[0] + 1)]
    return columns + [Window((i, n), (k, n)) for n in range(box.low[1], box.high[1] + 1)]


def name_of(box: Window, array: Window | None, word: str | None = None) -> str:
    """Describe a box of elements, by the user's own word for it if there is one."""
    spans = [f"{a} to {b}" if b > a else str(a) for a, b in zip(box.low, box.high, strict=True)]
    if len(spans) == 1:
        return f"{word or 'block'} {spans[0]}"
    for axis, line in enumerate(("column", "row")):
        if word is None and array is not None and box.shape[1 - axis] == array.shape[1 - axis]:
            return f"{line}{'s' * (box.shape[axis] > 1)} {'ij'[axis]} = {spans[axis]}"
    return f"{word or 'block'} i = {spans[0]}, j = {spans[1]}"
