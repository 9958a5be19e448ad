"""How each element is meant to be driven."""

import numpy as np
from attrs import converters, evolve, field, frozen
from numpy.typing import ArrayLike

from floquetscan.errors import InputError
from floquetscan.values.arrays import Complexes, Ints, as_indices, as_texts, as_vector, read_only
from floquetscan.values.lattice import Window
from floquetscan.values.limits import require_memory
from floquetscan.values.scan import as_states, name_of
from floquetscan.values.sites import cells_of

_MOST_BITS = 16


def _drive(values: ArrayLike) -> Complexes:
    return as_vector(values, complex, "excitation")


def _codes(values: ArrayLike) -> Ints:
    return as_vector(values, np.int64, "codes")


@frozen(eq=False)
class Excitation:
    """The nominal drive of the listed elements. Others have 1, and 0 means no element."""

    indices: Ints = field(converter=as_indices)
    values: Complexes = field(converter=_drive)
    states: Ints | None = field(
        default=None, converter=converters.optional(as_states), kw_only=True
    )
    """The beam state of each row. An element is then absent only if it is 0 in all of them."""
    state_names: tuple[str, ...] = field(default=(), converter=as_texts, kw_only=True)
    """What the table calls the states 0, 1, …, if it names them."""
    codes: Ints | None = field(default=None, converter=converters.optional(_codes), kw_only=True)
    """What each row's phase shifter was set to. The `values` hold its delay already."""

    def __attrs_post_init__(self) -> None:
        labels = np.zeros(len(self.indices), dtype=np.int64) if self.states is None else self.states
        if not 0 < len(self.values) == len(self.indices) == len(labels):
            raise InputError("the excitation needs one value for each of its indices")
        if self.codes is not None and len(self.codes) != len(self.values):
            raise InputError("the excitation needs one code for each of its indices")
        rows = np.column_stack([labels, self.indices])
        listed, times = np.unique(rows, axis=0, return_counts=True)
        if times.max() > 1:
            label, *index = listed[times.argmax()].tolist()
            where = "" if self.states is None else f" in state {name_of(label, self.state_names)}"
            raise InputError(f"the excitation lists element {index} twice{where}")

    def over(self, window: Window) -> Complexes:
        """Return the drive of each element of a window. With states it is 1, or 0 for none."""
        drives = self.by_state(window)[1]
        return drives[:, 0] if self.states is None else np.asarray(drives.any(axis=1), complex)

    def by_state(self, window: Window) -> tuple[Ints, Complexes]:
        """Return the states' labels in order, and a column of drives for each."""
        if (
            cells := cells_of(window, self.indices.shape[1])
        ) is not window:  # one for all its sites
            labels, drives = self.by_state(cells)
            return labels, drives.repeat(window.shape[-1], axis=0)
        rows = np.zeros(len(self.indices), dtype=np.int64) if self.states is None else self.states
        labels, state = np.unique(rows, return_inverse=True)
        require_memory(window.size * len(labels), f"a drive of {len(labels):,} beam states")
        drives = np.ones((window.size, len(labels)), dtype=complex)
        inside = window.contains(self.indices)
        drives[window.numbers(self.indices[inside]), state[inside]] = self.values[inside]
        return labels, drives

    def conjugated(self) -> "Excitation":
        """Express the same drive in the other time convention."""
        return evolve(self, values=self.values.conj())


def require_codes(codes: Ints, bits: int | None) -> None:
    """Refuse codes that a shifter of so many bits does not have."""
    if bits is None or not 1 <= bits <= _MOST_BITS:
        raise InputError(
            f"a drive in codes needs `phase_bits` under [array], from 1 to {_MOST_BITS}"
        )
    for code in codes[(codes < 0) | (codes >= 2**bits) | (codes != np.rint(codes))][:1]:
        raise InputError(f"{bits} bits have the codes 0 to {2**bits - 1}, and not {code:g}")


def as_excitation(
    value: Excitation | ArrayLike | None, indices: Window | None
) -> Excitation | None:
    """Take an array of the shape of ``indices``, or one for each beam state, as a drive."""
    if value is None or isinstance(value, Excitation):
        return value
    drive = read_only(value, complex, "excitation")
    if indices is None or indices.shape not in {drive.shape, drive.shape[1:]}:
        raise InputError("an excitation given as an array must have the shape of `indices`")
    if drive.shape == indices.shape:
        return Excitation(indices.indices(), drive.ravel())
    states = np.repeat(np.arange(len(drive)), indices.size)
    return Excitation(np.tile(indices.indices(), (len(drive), 1)), drive.ravel(), states=states)
