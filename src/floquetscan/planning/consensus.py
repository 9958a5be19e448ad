"""What most of some units agree on, for each element."""

from functools import cached_property

import numpy as np
from attrs import frozen

from floquetscan.values.arrays import Bools, Complexes, Floats

_REACH = 3  # times the RMS scatter, which one good value in eight thousand passes


@frozen(eq=False)
class Consensus:
    """The mean of the values that lie near their element's median."""

    values: Complexes
    """A row for each unit, and a column for each element."""
    errors: Floats | float = 0
    """That of one measurement of each element. A weak one's is larger than the usual scatter."""

    @cached_property
    def _agree(self) -> Bools:
        """Which are near. The scale is from pairs of units, as a median of few flatters them."""
        gaps = np.abs(self.values - np.roll(self.values, 1, axis=0))
        scale = np.median(gaps) / np.sqrt(2 * np.log(2))
        median = np.median(self.values.real, axis=0) + 1j * np.median(self.values.imag, axis=0)
        is_near = np.abs(self.values - median) <= _REACH * np.maximum(scale, self.errors) + 1e-12
        return is_near | (2 * is_near.sum(axis=0) <= len(is_near))  # with no majority, all count

    @property
    def is_split(self) -> Bools:
        """Where over a quarter of the units, and more than one, are outvoted or undecided."""
        dissent = np.sum(~self._agree, axis=0)
        return (dissent > max(len(self.values) / 4, 1)) | self._is_disputed

    @cached_property
    def mean(self) -> Complexes:
        """That of each element."""
        return np.average(self.values, axis=0, weights=self._agree)

    @cached_property
    def _variances(self) -> Floats:
        squares = np.abs(self.values - self.mean) ** 2 * self._agree
        return squares.sum(axis=0) / np.maximum(self._agree.sum(axis=0) - 1, 1)

    @cached_property
    def _is_disputed(self) -> Bools:
        return self._variances > _REACH**2 * np.maximum(np.median(self._variances), self.errors**2)

    @property
    def scatter(self) -> float:
        """The RMS by which a good value differs from its mean."""
        is_usual = self._variances <= _REACH**2 * np.median(self._variances)
        return float(np.sqrt(self._variances[is_usual].mean()))

    @property
    def stderr(self) -> Floats:
        """That of each mean. Where the units fall into camps, any of those may be the good one."""
        usual = np.maximum(self.scatter, self.errors) / np.sqrt(self._agree.sum(axis=0))
        return np.where(self._is_disputed, np.sqrt(self._variances), usual)
