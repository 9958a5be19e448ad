"""Which elements are worth weighing, and how alike they look.

A large array has too many to weigh them all. Its pool holds the faults so far, the peaks of the
residual's image, and whatever could imitate a fault.
"""

from functools import cached_property

import numpy as np
from scipy.ndimage import maximum_filter

from floquetscan.likelihood.algebra import SUBSAMPLE
from floquetscan.likelihood.system import System
from floquetscan.values.arrays import Complexes, Floats, Ints

ALIKE = 0.3
"""The correlation from which another element can help to imitate a fault."""
_MOST_ALIKE = 8  # for each fault: a plane's ring of neighbours
_SIDELOBE = 0.25  # of the peak beside it
_FAINTEST = 0.15  # of the strongest peak. Fainter ones wait until that is fitted
_FIRST_BATCH = 256


class Candidates:
    """Picks a pool from one system's elements."""

    def __init__(self, system: System) -> None:
        self.system, self.problem = system, system.problem

    def pool(self, support: Ints, savings: Floats, peaks: Ints | None, doubtful: Ints) -> Ints:
        """Return it, from the log-likelihood that each element would gain.

        Under a spread those savings are a sharp image already. With none they hold each fault's
        sidelobes, and only the ``peaks`` are taken.
        """
        problem = self.problem
        # About one good element passes this, and no fault that falls short of it is likely.
        found = np.flatnonzero(savings > np.log(problem.searched.sum()))
        if len(found) and peaks is not None:
            found = np.union1d(savings.argmax(), peaks)
        room = min(problem.capacity - len(support), _FIRST_BATCH + 2 * len(support))
        found = found[np.argsort(-savings[found])[: max(room, 0)]]
        return np.unique(np.concatenate([support, found, self._imitators(support, doubtful)]))

    def peaks(self, residual: Complexes, smallest: float) -> Ints:
        """Return the elements that stand out of a residual's back-propagated image."""
        problem, system = self.problem, self.system
        image = np.abs(system.field_operator.back_propagate(system.lifted(residual)))
        image *= problem.searched
        typical = np.median(image[problem.searched][:: len(image) // SUBSAMPLE + 1])
        chance = typical * np.sqrt(problem.threshold / np.log(2))
        beside = maximum_filter(image.reshape(problem.window.shape), 3).ravel()
        least = max(chance, smallest, _FAINTEST * image.max())
        return np.flatnonzero(image > np.maximum(_SIDELOBE * beside, least))

    def _imitators(self, support: Ints, doubtful: Ints) -> Ints:
        """Return the doubtful faults' neighbours, and every fault's aliases."""
        operator = self.system.field_operator
        found = [self.problem.neighbours(doubtful)]
        if operator.cheap and not self.problem.sampling.is_local:
            norms = np.sqrt(operator.energies) + 1e-150
            for number in support:
                likeness = np.abs(operator.gram_column(number)) / (norms * norms[number])
                alike = np.flatnonzero(likeness > ALIKE)
                found.append(alike[np.argsort(-likeness[alike])[: _MOST_ALIKE + 1]])
        return np.concatenate(found)

    @cached_property
    def likeness(self) -> Floats:
        """The largest correlation of each element's field with a next neighbour's."""
        system, window = self.system, self.problem.window
        operator = system.field_operator
        norms = np.sqrt(np.maximum(operator.energies, 1e-300))
        likeness = np.zeros(window.size)
        if self.problem.geometry.listed is not None:  # any two may be neighbours
            overlaps = np.abs(operator.gram(np.arange(window.size))) / np.outer(norms, norms)
            return (overlaps - np.diag(overlaps.diagonal())).max(axis=1).clip(max=1)
        strides = np.cumprod([1, *window.shape[:0:-1]])[::-1]
        shifts = {*strides.tolist()} - {window.size}
        if (step := self.problem.sampling.blind_step) is not None:  # only lines are told apart
            shifts -= {int(abs(step @ strides[: len(step)]))}
        if not operator.cheap:  # on a large scan, one pair in the middle speaks for all
            middle = int(window.numbers(window.corners.sum(axis=0) // 2))
            pairs = np.array([middle, *(middle + s for s in shifts if middle + s < window.size)])
            overlaps = np.abs(operator.gram(pairs)[0, 1:]) / (norms[middle] * norms[pairs[1:]])
            return likeness + overlaps.max(initial=0)
        for shift in shifts:
            pairs = operator.overlaps(shift) / np.maximum(norms[:-shift] * norms[shift:], 1e-300)
            likeness[:-shift] = np.maximum(likeness[:-shift], pairs)
            likeness[shift:] = np.maximum(likeness[shift:], pairs)
        return likeness.clip(max=1)


class Everyone(Candidates):
    """A small array's pool is all of it."""

    def pool(self, support: Ints, savings: Floats, peaks: Ints | None, doubtful: Ints) -> Ints:
        """Return every element."""
        return np.arange(self.problem.window.size)

    def peaks(self, residual: Complexes, smallest: float) -> Ints:
        """None are needed."""
        return np.empty(0, dtype=np.int64)
