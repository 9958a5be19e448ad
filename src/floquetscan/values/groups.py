"""Faults that fill a row, a column or a block, and so are likely to share a feed."""

from collections.abc import Iterator, Sequence
from itertools import product

from attrs import frozen

from floquetscan.values.lattice import Window

Index = tuple[int, ...]
_FEWEST = 3  # two neighbours fail by chance too often


@frozen
class Group:
    """Several defects that are reported as one."""

    name: str
    """Such as ``row j = 3``, ``column i = 0`` or ``block i = 2 to 3, j = 4 to 5``."""
    indices: tuple[Index, ...]


def groups_of(faults: Sequence[Index], array: Window | None) -> tuple[Group, ...]:
    """Return the clusters that fill their box. Of any other, return the whole rows and columns."""
    groups = []
    for cluster in _clusters(set(faults)):
        box = Window(*(tuple(map(end, zip(*cluster, strict=True))) for end in (min, max)))
        for part in [box] if box.size == len(cluster) else _lines(box, array):
            members = tuple(map(tuple, part.indices().tolist()))
            if len(members) >= _FEWEST and cluster.issuperset(members):
                groups.append(Group(_name(part, array), members))
    return tuple(sorted(groups, key=lambda group: group.indices))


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
        if len(members) >= _FEWEST:
            yield set(members)


def _lines(box: Window, array: Window | None) -> list[Window]:
    if array is None:
        return []
    (i, j), (k, m) = array.low, array.high
    columns = [Window((n, j), (n, m)) for n in range(box.low[0], box.high[0] + 1)]
    return columns + [Window((i, n), (k, n)) for n in range(box.low[1], box.high[1] + 1)]


def _name(box: Window, array: Window | None) -> str:
    spans = [f"{a} to {b}" if b > a else str(a) for a, b in zip(box.low, box.high, strict=True)]
    if len(spans) == 1:
        return f"block {spans[0]}"
    for axis, word in enumerate(("column", "row")):
        if array is not None and box.shape[1 - axis] == array.shape[1 - axis]:
            return f"{word}{'s' * (box.shape[axis] > 1)} {'ij'[axis]} = {spans[axis]}"
    return f"block i = {spans[0]}, j = {spans[1]}"
