"""Choose the rows of one scan, from a table that may hold several."""

import re
from functools import partial

import numpy as np
from attrs import define

from floquetscan.errors import InputError, Several, suggest
from floquetscan.io.cells import is_number
from floquetscan.io.fields import matching
from floquetscan.io.frequencies import choose_frequency
from floquetscan.io.table import ALL_ROWS, Cells, Columns, Rows, Table, is_named
from floquetscan.values.arrays import Bools, Complexes, Ints, energy, unique_rows
from floquetscan.values.scan_options import ScanOptions
from floquetscan.values.units import split_quantity, unit_of

_OF_A_FIELD = re.compile(r"(?:.* )?[eh](?:[xyz]|theta|phi)", re.I)
_SOME = 20_000  # samples that are searched for a repeat
_ALIKE = 0.2  # the share by which two readings of one scan may differ


def selection(options: ScanOptions) -> dict[str, str]:
    """Return the pairs of ``select``. A bare word has no value."""
    pairs = (part.partition("=") for part in (options.select or "").split(",") if part.strip())
    return {name.strip().lower(): value.strip() for name, _, value in pairs}


def is_same(first: str, second: str) -> bool:
    """Compare two values as quantities, to the digits that files keep, or else as words."""
    ours, theirs = (_quantity(text) for text in (first, second))
    if ours is None or theirs is None:
        return first.strip().lower() == second.strip().lower()
    units = [unit_of(unit) for _, unit in (ours, theirs) if unit]
    sizes = [unit.size for unit in units if unit] if len(units) == 2 else [1, 1]
    return bool(np.isclose(ours[0] * sizes[0], theirs[0] * sizes[1], 1e-4, 0))


def _quantity(text: str) -> tuple[float, str] | None:
    return split_quantity(text.replace(",", ".") if is_number(text) else text)


@define
class Choice:
    """The rows that are left, as one column after another narrows them."""

    table: Table
    options: ScanOptions
    warnings: list[str]
    rows: Rows = ALL_ROWS

    def select(self, columns: Columns) -> list[int]:
        """Keep the rows that ``select`` names. Return the columns that it goes by."""
        used: list[int] = []
        for name, value in selection(self.options).items():
            numbers = [number for number, column in columns.items() if is_named(column, name)]
            if len(numbers) != 1 or not value:
                known = [column.name.lower() for column in columns.values()][:20]
                raise InputError(f"`select` must give a column and a value. {suggest(name, known)}")
            key, used = ("select", name, value), [*used, *numbers]
            self._keep(self.table.kept(key, partial(self._with, numbers[0], value))[self.rows])
            if not len(self.table.labels(numbers[0])[self.rows]):
                raise InputError(f"no row has {name} = {value}")
        return used

    def _with(self, number: int, value: str) -> Bools:
        values, unit = self.table.groups(number)[0], self.table.columns[number].unit or ""
        unit = unit if values.dtype.kind == "f" and unit_of(unit) else ""
        same = [each for each in values.tolist() if is_same(f"{each}{unit}", value)]
        return np.isin(self.table.labels(number), same)

    def _keep(self, wanted: Bools) -> None:
        """Keep some of the rows that are left."""
        self.rows = np.flatnonzero(wanted) if isinstance(self.rows, slice) else self.rows[wanted]

    def tune(self, number: int) -> None:
        """Keep the rows of one frequency, and those with none, which are dropped in the open."""
        column, (values, members) = self.table.columns[number], self._groups(number)
        self.table.values([number])  # it must hold numbers
        counts, known = np.array([*map(len, members)]), ~np.isnan(values)
        if not known.any():
            return
        unit = column.unit if column.size() else None
        try:
            chosen = values == choose_frequency(values[known], self.options, unit, self.warnings)
        except Several:
            raise
        except InputError as error:
            raise InputError(f"{error} (see the column {column.name!r})") from error
        self._mention(number, values[known], counts[known], int(counts[chosen][0]))
        kept = [members[place] for place in np.flatnonzero(chosen | ~known)]
        self.rows = np.sort(np.concatenate(kept))

    def _groups(self, number: int) -> tuple[Cells, list[Ints]]:
        """Return the values that the remaining rows have, and the rows of each."""

        def grouped() -> tuple[Cells, list[Ints]]:
            values, members = self.table.groups(number)
            if isinstance(self.rows, slice):
                return values, members
            is_left = np.zeros(sum(map(len, members)), dtype=bool)
            is_left[self.rows] = True
            members = [rows[is_left[rows]] for rows in members]
            return values[[bool(len(rows)) for rows in members]], [r for r in members if len(r)]

        return self.table.kept(("left", number, self.options.select), grouped)

    def component(self, number: int | None, name: str | None) -> str | None:
        """Keep the rows of one component, if a column labels them. Return its name."""
        wanted = self.options.component
        if number is not None and len(labels := self.table.values([number])[0][self.rows]):
            spelt, which = np.unique(labels, return_inverse=True)
            _, first, kind = np.unique(np.char.lower(spelt), return_index=True, return_inverse=True)
            values, which = spelt[first], kind[which]
            names = sorted(set(values.tolist()) - {""})
            if names[1:] or (names and not name):
                name, counts = (
                    _one_of(names, wanted, self.table.columns[number].name),
                    np.bincount(which),
                )
                place = values.tolist().index(name)
                self._mention(number, values, counts, int(counts[place]))
                self._keep(which == place)
        if wanted and not matching(wanted, [name or ""]) and not is_same(wanted, name or ""):
            if _OF_A_FIELD.fullmatch(name or ""):
                raise InputError(f"the file holds only {name}, and no {wanted}")
            self.warnings.append(f"the file names no component {wanted}, so its only one is read")
        return name

    def _mention(self, number: int, values: Cells, counts: Ints, chosen: int) -> None:
        """Name the labels that are left out and are no whole scan, as a mistyped one is not."""
        odd = np.flatnonzero((counts != chosen) | (values == ""))
        if len(odd):
            labels = ", ".join(
                f"{counts[n]:,} with {values[n].item()!r}" for n in odd[np.argsort(counts[odd])][:4]
            )
            self.warnings.append(
                f"read {chosen:,} row(s) by the column {self.table.columns[number].name!r}, and "
                f"left out another number of others: {labels}"
            )


def _one_of(names: list[str], wanted: str | None, column: str) -> str:
    if wanted is None and len(names) > 1:
        raise Several(
            f"the file holds several components ({', '.join(names[:8])}) by its column {column!r}: "
            'choose one, or "all", with --component, or `component` under [scan]',
            "component",
            names,
        )
    found = names if wanted is None else [name for name in names if is_same(name, wanted)]
    if not found and len(names) > 1:
        raise InputError(f"the file has no component {wanted!r}. {suggest('', names[:8])}")
    return (found or names)[0]


def repeats(places: list[Cells]) -> tuple[Rows, Ints, int]:
    """Return some samples, a number for each one's place, and how often most places occur."""
    some: Rows = ALL_ROWS
    if len(places[0]) > _SOME:  # copies share their place, so a slice of one coordinate has them
        some = np.flatnonzero(places[0] <= np.partition(places[0], _SOME)[_SOME])
    group = unique_rows(np.column_stack([values[some] for values in places]))[1]
    return some, group, int(np.median(np.bincount(group)))


def require_one_scan(
    places: list[Cells], field: Complexes, names: list[str], unknown: list[str], warnings: list[str]
) -> None:
    """Say so if most points occur again, as when a column that we do not know parts two scans."""
    some, group, times = repeats(places)
    if not group.any() or times < 2:
        return
    first, field = np.zeros(group.max() + 1, dtype=complex), field[some]
    first[group] = field
    text = f"most points occur {times} times"
    with np.errstate(all="ignore"):
        differ = not energy(field - first[group]) <= _ALIKE**2 * energy(field)
    if differ and unknown:
        raise InputError(
            f"{text} with other values, going by {', '.join(map(repr, names))}, so the file holds "
            "several scans. If one of "
            f"{', '.join(map(repr, unknown[:8]))} tells them apart, choose with select = "
            '"name=value" under [scan], or name it frequency, component or state with `columns`'
        )
    if differ or unknown:
        warnings.append(f"{text}, and all are used: be sure that they are one scan")
