"""Counting by numerical rank."""

import numpy as np
from attrs import field, frozen
from attrs.validators import gt
from scipy.linalg import svdvals

from floquetscan import Count, Spectrum, hookimpl


@frozen
class SvdRank:
    """Count defects as the numerical rank of the Hankel matrix H_ij = Θ(ξ_{i+j}).

    Needs 2N + 1 evenly spaced Bloch wavenumbers to count N defects.
    """

    margin: float = field(default=2.0, validator=gt(0))
    """How far above the noise a singular value must stand."""

    @hookimpl
    def count_defects(self, spectrum: Spectrum) -> Count:
        """Count the singular values that noise alone would not reach."""
        run = spectrum.longest_progression()
        strengths = svdvals(run.hankel())
        threshold = self.margin * run.hankel_noise()
        return Count(int(np.sum(strengths > threshold)), evidence=strengths, threshold=threshold)
