"""What every kind of array must say about its elements."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np
from attrs import frozen
from scipy.sparse import csr_array

from floquetscan.values.arrays import Bools, Complexes, Floats, Ints
from floquetscan.values.lattice import Lattice, Window

REACH = 2
"""Of the coupling, in cells."""
COUPLING = 0.1
"""At half a wavelength: −20 dB. Along a ground plane it falls as about distance^−1.5."""


def usual_coupling(distances: Floats, wavenumber: float) -> Floats:
    """Return the share of its drive that a radiator gives another, beforehand."""
    return COUPLING / (distances * wavenumber / np.pi).clip(0.5) ** 1.5


@frozen(eq=False)
class Links:
    """The pairs of radiators that couple, and how their coupling follows from a few numbers."""

    first: Ints
    second: Ints
    shares: csr_array
    """A row for each pair, and a column for each number."""
    widths: Floats
    """The prior of each number."""
    signs: Ints | int = 1
    """The factor on each number's shares for the way back, from the second to the first."""


@frozen(eq=False)
class Partition:
    """The array, cut into groups."""

    name: str | None
    """The user's word for such a group, if the setup names it."""
    labels: Ints
    """The group of each element of the window."""
    share: float = 1
    """The chance that a faulty group is one of these."""
    outermost: tuple[int, ...] = ()
    """The first and the last group, if each is a whole row or column."""


class Layout(ABC):
    """The elements of a window, which are named by their numbers in it or by their indices."""

    lattice: Lattice
    """Its pitches are the scale on which elements are told apart, and the unit of a *cell*."""
    window: Window

    @abstractmethod
    def places(self, indices: Ints) -> Floats:
        """Return the step in space from the offset to each element."""

    @property
    def feeding(self) -> csr_array | None:
        """The map from a value for each element to one for each radiator, unless that is 1."""
        return None

    def in_own_frames(self, steps: Floats, numbers: Ints) -> Floats:
        """Express steps from some elements, which fill the first axis, in each one's own axes."""
        return steps

    @property
    @abstractmethod
    def ends(self) -> Floats:
        """The lowest and the highest lateral coordinates, in cells, as two rows."""

    @property
    def middle(self) -> Floats:
        """The step from the offset to the array's middle."""
        return self.lattice.translations(self.ends.mean(axis=0))

    @property
    def size(self) -> float:
        """The array's largest width."""
        return float(((self.ends[1] - self.ends[0] + 1) * self.lattice.pitches).max())

    @abstractmethod
    def around(self, numbers: Ints, ring: int = 1) -> tuple[Ints, Ints]:
        """Return pairs: a place among the numbers, and an element in the 1st or 2nd ring there."""

    @abstractmethod
    def apart(self, numbers: Ints, number: int) -> Floats:
        """Return how many cells lie between some elements and another."""

    @abstractmethod
    def is_outermost(self, indices: Ints) -> Bools:
        """Tell which elements lie at the edge."""

    @abstractmethod
    def shares_of_sides(self, numbers: Ints) -> Floats:
        """Return the share of each side of the array that these elements make up."""

    @abstractmethod
    def under(self, points: Floats, offset: Floats) -> Bools:
        """Tell which elements have samples over them."""

    @abstractmethod
    def divisions(self) -> Iterator[tuple[tuple[int, ...], Partition]]:
        """Yield the rows, columns and blocks that divide the array, with the shape of each."""

    @abstractmethod
    def links(self, wavenumber: float) -> Links:
        """Return the form of the coupling."""

    @property
    @abstractmethod
    def twins(self) -> Ints | None:
        """The element opposite each, through the array's middle, if all have one."""

    @abstractmethod
    def is_its_own_image(self, drives: Complexes, wavenumber: float, slack: float) -> bool:
        """Tell whether it is the same, mirrored through its middle with each drive conjugated.

        ``drives`` has a column for each beam state, and ``slack`` is in radians.
        """
