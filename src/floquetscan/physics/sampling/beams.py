"""How the array is driven while it is sampled: in one way, or in several known states."""

from functools import cached_property

import numpy as np
from attrs import frozen

from floquetscan.physics.operators.base import ScanOperator, matrix_of
from floquetscan.physics.operators.dense import DenseOperator
from floquetscan.values.arrays import Complexes, Ints


class Beam:
    """One drive for every sample. The operator holds it already."""

    state: Ints | None = None
    drives: Complexes | None = None

    @property
    def alone(self) -> Ints | None:
        """The element that each sample hears, if every sample hears just one."""
        return None

    def driven(self, intensities: Complexes) -> Complexes:
        """Return the currents that these intensities have, before coupling."""
        return intensities

    def radiated(self, operator: ScanOperator, currents: Complexes) -> Complexes:
        """Return the samples that such currents give."""
        return operator.apply(currents)

    def summed(self, matrices: Complexes, currents: Complexes) -> Complexes:
        """Return the same for a stack of matrices."""
        return matrices @ currents

    def applied(self, operator: ScanOperator) -> ScanOperator:
        """Return the map from the intensities to the samples."""
        return operator


@frozen(eq=False)
class States(Beam):
    """y_i = Σ_m A_im drive_m(s_i) γ_m. Currents have a column for each state s."""

    drives: Complexes
    state: Ints
    """Each sample's column."""

    @cached_property
    def alone(self) -> Ints | None:
        """The element that is on, if no state has two."""
        is_single = np.count_nonzero(self.drives, axis=0).max() == 1
        return np.abs(self.drives).argmax(axis=0)[self.state] if is_single else None

    def driven(self, intensities: Complexes) -> Complexes:
        """Return a column for each state."""
        return intensities[:, None] * self._for(len(intensities))

    def radiated(self, operator: ScanOperator, currents: Complexes) -> Complexes:
        """Give each sample its own state's currents."""
        return self.summed(matrix_of(operator), currents)

    def summed(self, matrices: Complexes, currents: Complexes) -> Complexes:
        """Do that for a stack of matrices."""
        return np.einsum("...im,im->...i", matrices, currents.T[self.state])

    def applied(self, operator: ScanOperator) -> ScanOperator:
        """Scale each entry."""
        return DenseOperator(matrix_of(operator) * self._for(operator.shape[1]).T[self.state])

    def _for(self, columns: int) -> Complexes:
        """Return the drives of that many columns. An element's modes share its own."""
        modes = columns // len(self.drives)
        return self.drives if modes == 1 else self.drives.repeat(modes, axis=0)
