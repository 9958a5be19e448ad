"""Counting by minimum description length."""

import numpy as np
from attrs import field, frozen
from attrs.validators import gt, le
from scipy.linalg import svdvals

from floquetscan import Count, Spectrum, hookimpl


@frozen
class Mdl:
    """Count defects by the minimum description length of the Hankel matrix's spectrum.

    With p rows, n columns and squared singular values λ, it takes the N that minimises

        n (p − N) ln(mean / geometric mean of the λ past the N-th) + N (2p − N) ln(n) / 2.

    It has no threshold to set, and counts at most p − 1 defects.
    """

    share: float = field(default=0.35, validator=[gt(0), le(0.5)])
    """The share of the ξ that the rows span. The rule wants more columns than rows."""

    @hookimpl
    def count_defects(self, spectrum: Spectrum) -> Count:
        """Return the shortest description. The evidence is what each further defect saves."""
        run = spectrum.longest_progression()
        hankel = run.hankel(self.share)
        rows, columns = sorted(hankel.shape)
        # Columns of a Hankel matrix overlap, which spreads the noise's λ wider than the rule
        # assumes. Adding the known noise power evens them out.
        power = svdvals(hankel) ** 2 / columns + np.mean(run.noise**2)
        lengths = np.array(
            [
                columns * (rows - n) * (np.log(power[n:].mean()) - np.log(power[n:]).mean())
                + n * (2 * rows - n) * np.log(columns) / 2
                for n in range(rows)
            ]
        )
        best_beyond = np.minimum.accumulate(lengths[::-1])[::-1]
        return Count(lengths.argmin(), evidence=lengths[:-1] - best_beyond[1:], threshold=0)
