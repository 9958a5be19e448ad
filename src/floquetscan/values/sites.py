"""Several sources in each cell. An element's index is then its cell's, followed by its site."""

from typing import Any

import numpy as np

from floquetscan.errors import InputError
from floquetscan.values.arrays import Floats, read_only
from floquetscan.values.lattice import Lattice, Window

MOST_LOCATED = 8
"""The search for each further site starts from all that came before, and so grows less sure."""
_APART = 1e-6  # of a cell


def as_sites(given: Any) -> int | Floats | None:
    """Read how many there are, or their places, which it puts in order along x."""
    if given is None:
        return None
    if isinstance(given, int | np.integer) and not isinstance(given, bool):
        if not 2 <= given <= MOST_LOCATED:
            raise InputError(
                f"sites is a number from 2 to {MOST_LOCATED}, or a list of places, not {given}"
            )
        return int(given)
    places = read_only(given, float, "sites")
    if places.ndim != 2 or len(places) < 2:
        raise InputError("sites is a whole number, or two or more places: [[x, y], [x, y], ...]")
    return read_only(places[np.lexsort(places.T[::-1])], float, "sites")


def require_apart(places: Floats, lattice: Lattice) -> None:
    """Refuse places of the wrong dimension, and two that are one source."""
    if places.shape[1] != lattice.space:
        raise InputError(f"each of the sites needs {lattice.space} coordinates")
    for first, second in zip(*np.triu_indices(len(places), 1), strict=True):
        step = lattice.wrap(places[first] - places[second])
        if np.linalg.norm(step) < _APART * lattice.pitches.min():
            raise InputError(f"sites {first} and {second} are at the same place in their cells")


def with_sites(cells: Window, count: int) -> Window:
    """Return the elements of some cells that have that many sites, or none."""
    return Window((*cells.low, 0), (*cells.high, count - 1)) if count else cells


def cells_of(elements: Window, rank: int) -> Window:
    """Undo `with_sites`."""
    return (
        elements if len(elements.low) == rank else Window(elements.low[:rank], elements.high[:rank])
    )
