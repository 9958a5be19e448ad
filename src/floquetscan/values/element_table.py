"""An array of any shape, as a table with a row for each radiator."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np
from attrs import evolve, field, frozen
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from floquetscan.errors import InputError
from floquetscan.values.arrays import Complexes, Floats, Ints, as_rows, read_only, sealed
from floquetscan.values.lattice import Lattice, Window

_SAME = 1e-6  # of the array's size, or of a unit vector: what a file's digits leave
_ALONG_X = 1e-3  # the sine of the angle within which a normal leaves the x axis no direction


def _positions(values: ArrayLike) -> Floats:
    positions = as_rows(values, float, "the radiators' positions")
    if positions.shape[1] not in {2, 3} or len(positions) < 2:
        raise InputError("an element table needs two radiators or more, each at x, y or at x, y, z")
    return positions


@frozen(eq=False, repr=False)
class ElementTable:
    """The radiators of a finite array. Those on one feed are one element, with the index [feed].

    Each field after the positions has an entry for each radiator, or one for all.
    """

    positions: Floats = field(converter=_positions)
    """Rows of (x, y, z), or of (x, y) for waves in two dimensions."""
    normals: Any = field(default=None, kw_only=True)
    """Where each faces. By default that is along the last axis."""
    rotation_deg: Any = field(default=0.0, kw_only=True)
    """Its turn about the normal, anticlockwise as seen from in front."""
    feeds: Any = field(default=None, kw_only=True)
    """Whole numbers. By default each radiator has its own, counted from 0."""
    drive: Any = field(default=1.0, kw_only=True)
    """The nominal one, in the scan's time convention. 0 is no radiator."""
    names: Any = field(default="", kw_only=True)
    """What to show beside the index."""
    types: Any = field(default="", kw_only=True)
    """Radiators of one type share a pattern."""
    groups: Mapping[str, Any] = field(factory=dict, kw_only=True)
    """Labels by the word for what they count, as in ``{"chip": [0, 0, 1, 1]}``."""

    def __attrs_post_init__(self) -> None:
        count, space = self.positions.shape
        normals = np.eye(space)[-1] if self.normals is None else self.normals
        feeds = np.arange(count) if self.feeds is None else self.feeds
        if not isinstance(self.groups, Mapping):
            raise InputError('groups is a table of labels, such as {"chip": [0, 0, 1, 1]}')
        whole = {
            "normals": self._each(normals, float, "normals", space),
            "rotation_deg": self._each(self.rotation_deg, float, "rotation_deg"),
            "feeds": self._each(feeds, np.int64, "feeds"),
            "drive": self._each(self.drive, complex, "drive"),
            "names": self._each(self.names, str, "names"),
            "types": self._each(self.types, str, "types"),
            "groups": {str(n): self._each(each, str, n) for n, each in self.groups.items()},
        }
        for name, values in whole.items():
            object.__setattr__(self, name, values)
        self._check()

    def _each(self, given: Any, kind: type, name: str, *width: int) -> Any:
        values = np.array(given, dtype=str) if kind is str else read_only(given, kind, name)
        shape = (len(self.positions), *width)
        if values.shape not in {shape, width}:
            each = f"{width[0]} numbers" if width else "an entry"
            raise InputError(f"{name} needs {each} for each of the {shape[0]} radiators")
        return sealed(np.array(np.broadcast_to(values, shape)))

    def _check(self) -> None:
        for row in np.flatnonzero(~self.normals.any(axis=1))[:1]:
            raise InputError(f"the normal of radiator {row} is zero")
        if self.space == 2 and self.rotation_deg.any():
            raise InputError("a radiator in two dimensions has no turn: give its normal, or a z")
        if not self.drive.any():
            raise InputError("every radiator's drive is 0")
        if not np.ptp(self.positions, axis=0).any() or len(self.indices) < 2:
            raise InputError("an element table needs two feeds or more, and more than one place")
        kinds = np.unique(self.types, return_inverse=True)[1]
        poses = np.column_stack([self.place, self.frames.reshape(len(self), -1), kinds])
        for first, second in sorted(KDTree(poses).query_pairs(_SAME))[:1]:
            raise InputError(
                f"radiators {first} and {second}, counted from 0, have the same place, turn and "
                "type. A crossed pair needs `rotation_deg`"
            )
        for name, labels in self.groups.items():
            for row in np.flatnonzero(labels != labels[self.first_rows][self.element])[:1]:
                raise InputError(f"the radiators of feed {self.feeds[row]} differ in {name!r}")

    def __len__(self) -> int:
        return len(self.positions)

    def __repr__(self) -> str:
        return f"<ElementTable of {len(self)} radiators on {len(self.indices)} feeds>"

    @property
    def space(self) -> int:
        """The number of dimensions that the waves travel in."""
        return int(self.positions.shape[1])

    @cached_property
    def _feeds(self) -> tuple[Ints, Ints, Ints]:
        return np.unique(self.feeds, return_index=True, return_inverse=True)

    @property
    def indices(self) -> Ints:
        """The feeds in order, one in each row."""
        return self._feeds[0][:, None]

    @property
    def first_rows(self) -> Ints:
        """The first radiator of each of those."""
        return self._feeds[1]

    @property
    def element(self) -> Ints:
        """Each radiator's row in `indices`."""
        return self._feeds[2]

    @property
    def window(self) -> Window:
        """From the lowest feed to the highest."""
        return Window.around(self.indices)

    @cached_property
    def centres(self) -> Floats:
        """The mean position of each feed's radiators."""
        sums = [np.bincount(self.element, axis) for axis in self.positions.T]
        return sealed(np.transpose(sums) / np.bincount(self.element)[:, None])

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """The name of each feed: its radiators' own, or its first and its last one's."""
        last = np.zeros_like(self.first_rows)
        last[self.element] = np.arange(len(self))
        ends = zip(self.names[self.first_rows].tolist(), self.names[last].tolist(), strict=True)
        return tuple(" to ".join(filter(None, dict.fromkeys(pair))) for pair in ends)

    def rows_of(self, indices: Ints) -> Ints:
        """Return where some feeds are among the `indices`."""
        for feed in np.setdiff1d(indices, self.indices)[:1]:
            raise InputError(f"the element table has no feed {feed}")
        return np.searchsorted(self.indices[:, 0], np.ravel(indices))

    def names_of(self, indices: Ints) -> list[str]:
        """Return their `labels`."""
        return [self.labels[row] for row in self.rows_of(indices).tolist()]

    @cached_property
    def frames(self) -> Floats:
        """For each radiator, a matrix whose columns are its own axes. The last is its normal.

        Unturned, its x is as near to the array's as the normal allows. If it faces along x, its y
        is the array's instead.
        """
        normals = self.normals / np.linalg.norm(self.normals, axis=1)[:, None]
        if self.space == 2:
            return sealed(np.stack([normals[:, ::-1] * [1, -1], normals], axis=-1))
        first = np.eye(3)[0] - normals[:, :1] * normals
        is_along = np.linalg.norm(first, axis=1) < _ALONG_X
        first[is_along] = np.cross(np.eye(3)[1], normals[is_along])
        first /= np.linalg.norm(first, axis=1)[:, None]
        turns = np.radians(self.rotation_deg)[:, None]
        first = first * np.cos(turns) + np.cross(normals, first) * np.sin(turns)
        return sealed(np.stack([first, np.cross(normals, first), normals], axis=-1))

    @cached_property
    def is_turned(self) -> bool:
        """Whether any radiator's axes are not the array's."""
        return bool(np.abs(self.frames - np.eye(self.space)).max() > _SAME)

    @cached_property
    def is_mixed(self) -> bool:
        """Whether the radiators differ from each other in their axes or their type."""
        differs = np.abs(self.frames - self.frames[0]).max() > _SAME
        return bool(differs or (self.types != self.types[0]).any())

    @cached_property
    def place(self) -> Ints:
        """A number for each radiator, which those at one position share."""
        scale = _SAME * np.ptp(self.positions, axis=0).max()
        return np.unique(np.rint(self.positions / scale), axis=0, return_inverse=True)[1].ravel()

    @cached_property
    def places(self) -> Floats:
        """The position that each such number stands for."""
        return self.positions[np.unique(self.place, return_index=True)[1]]

    @cached_property
    def spacing(self) -> float:
        """The median distance from a radiator to the nearest one elsewhere."""
        return float(np.median(KDTree(self.places).query(self.places, [2])[0]))

    @property
    def lattice(self) -> Lattice:
        """A square one of that spacing, which stands for the array's scale."""
        return Lattice(self.spacing * np.eye(self.space - 1), self.space)

    def conjugated(self) -> Self:
        """Express the same drive in the other time convention."""
        return evolve(self, drive=self.drive.conj())

    def steered(self, xi: Floats) -> Self:
        """Multiply each radiator's drive by exp(i ξ·x)."""
        return evolve(self, drive=self.drive * np.exp(1j * self.positions[:, : len(xi)] @ xi))

    def strongest(self, drive: Complexes) -> Complexes:
        """Return, from a drive for each radiator, the largest on each feed."""
        order, each = np.argsort(np.abs(drive)), np.zeros(len(self.indices), dtype=complex)
        each[self.element[order]] = drive[order]
        return each
