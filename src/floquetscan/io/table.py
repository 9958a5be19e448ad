"""Named columns, from any format."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any, Protocol, TypeAlias

import numpy as np
from attrs import field, frozen
from numpy.typing import NDArray

from floquetscan.errors import InputError
from floquetscan.io.columns import Column
from floquetscan.values.arrays import Ints

Cells: TypeAlias = NDArray[Any]
Rows: TypeAlias = Ints | slice
Columns: TypeAlias = dict[int, Column]
"""Some of a table's columns, by their numbers."""
Loaded: TypeAlias = dict[str, tuple[Column, Cells]]
"""Columns with their values, by role."""
ALL_ROWS = slice(None)


class Loader(Protocol):
    """Parses columns."""

    def __call__(self, numbers: list[int], *, as_text: bool = False) -> list[Cells]:
        """Return the numbered ones: with NaN where a cell is empty, or as text."""


@frozen(eq=False)
class Table:
    """A file's columns. Each is parsed when it is first needed, and then kept."""

    columns: Sequence[Column]
    load: Loader
    unit: str | None = None
    convention: str | None = None
    warnings: Sequence[str] = ()
    is_tuned: bool = False
    """Whether its reader has chosen among frequencies already."""
    frequency_unit: str | None = "Hz"
    """That of the columns' own frequencies, if the file names it."""
    angles: str | None = None
    """The positioner, if the file names it."""
    _kept: dict[Any, Any] = field(factory=dict, init=False)

    def values(self, numbers: Sequence[int]) -> list[Cells]:
        """Return some columns as they stand."""
        missing = [n for n in dict.fromkeys(numbers) if n not in self._kept]
        # A band with columns for each frequency would else pass over the file once for each.
        tuned = [n for n in missing if self.columns[n].frequency is not None]
        if tuned and "tuned" in self._kept and self._kept.pop("tuned"):
            with suppress(InputError):
                every = [n for each in self.by_frequency.values() for n in each]
                every = [n for n in every if self.columns[n].is_field and n not in self._kept]
                self._kept.update(zip(every, self.load(every), strict=True))
            self._kept["tuned"] = False
        if missing := [n for n in missing if n not in self._kept]:
            self._kept.update(zip(missing, self.load(missing), strict=True))
            self._kept.setdefault("tuned", True) if tuned else None
        return [self._kept[number] for number in numbers]

    def labels(self, number: int) -> Cells:
        """Return a column as numbers, or as text if it holds anything else."""

        def read() -> Cells:
            try:
                return self.values([number])[0]
            except InputError:
                return self.load([number], as_text=True)[0]

        return self.kept(("labels", number), read)

    def groups(self, number: int) -> tuple[Cells, list[Ints]]:
        """Return the different values of a column in order, and the rows that have each."""

        def grouped() -> tuple[Cells, list[Ints]]:
            values, which = np.unique(self.labels(number), return_inverse=True)
            ends = np.cumsum(np.bincount(which))[:-1]
            return values, np.split(np.argsort(which, kind="stable"), ends)

        return self.kept(("groups", number), grouped)

    def kept(self, key: Any, make: Callable[[], Any]) -> Any:
        """Return what has been worked out under that key, or work it out."""
        if key not in self._kept:
            self._kept[key] = make()
        return self._kept[key]

    @cached_property
    def by_frequency(self) -> dict[float | None, Columns]:
        """The columns of each frequency, and under None those of all."""
        found: dict[float | None, Columns] = {None: {}}
        for number, column in enumerate(self.columns):
            found.setdefault(column.frequency, {})[number] = column
        return found


def is_named(column: Column, name: str) -> bool:
    """Tell whether a user means this column. Letter case and the unit may be left out."""
    own = column.name.lower()
    return name.strip().lower() in {own, re.sub(r"\s*[(\[].*", "", own)}


def numbers_with(columns: Columns, role: str | None, component: str = "") -> list[int]:
    """Return the numbers of the columns that have a role."""
    return [n for n, c in columns.items() if (c.role, c.component) == (role, component)]


def only(table: Table, numbers: list[int], warnings: list[str]) -> int:
    """Return the one column that counts, of some that have the same role.

    Beside a coordinate x, an X is a copy of it, or another variable that happens to have the name.
    """
    first, *others = (table.columns[number] for number in numbers)
    if not others:
        return numbers[0]
    bare = [re.sub(r"\W.*", "", column.name) for column in (first, *others)]
    if first.role not in {"x", "y", "z"} or sorted(bare) != [first.role.upper(), first.role]:
        raise InputError(
            f"the columns {first.name!r} and {others[0].name!r} both give {first.role}: "
            "leave one out with `ignore`, or name them with `columns`, under [scan]"
        )
    counts = {number: len(table.groups(number)[0]) for number in numbers}
    best = max(numbers, key=lambda n: (counts[n] > 1, bare[numbers.index(n)].islower()))
    for number in numbers:
        if not np.array_equal(table.labels(number), table.labels(best)):
            taken, left = table.columns[best].name, table.columns[number].name
            warnings.append(f"the column {taken!r} gives {first.role}, and {left!r} is left out")
    return best
