r"""What makes a scan's noise white.

Its covariance is s² D⁻¹ (1 + U Λ Uᴴ) D⁻¹. The weights D are diagonal. The few orthonormal *waves* U
hold what is random but smooth, and `Noise.whitened` shrinks each by 1 / √(1 + λ).
"""

import numpy as np
from attrs import frozen

from floquetscan.values.arrays import Complexes, Floats


@frozen(eq=False)
class Waves:
    """Random fields in the weighted samples."""

    rows: Complexes
    """Uᵀ."""
    strengths: Floats
    """Λ."""
    share: float
    """Their RMS in an element's field, over that field's."""

    def scaled(self, readings: Complexes, power: float) -> Complexes:
        """Apply (1 + U Λ Uᴴ) to that power, on the last axis."""
        amounts = (readings.conj() @ self.rows.T).conj()
        return readings + (amounts * ((1 + self.strengths) ** power - 1)) @ self.rows


@frozen(eq=False)
class Noise:
    """How the noise differs from white."""

    weights: Floats | None = None
    """D."""
    law: tuple[str, float] | None = None
    """The name and the strength of the law that gave them."""
    outliers: tuple[int, ...] = ()
    """The samples whose weight all but leaves them out."""
    waves: Waves | None = None

    def whitened(self, readings: Complexes) -> Complexes:
        """Apply the weights, and shrink the waves."""
        readings = readings if self.weights is None else readings * self.weights
        return readings if self.waves is None else self.waves.scaled(readings, -0.5)

    def coloured(self, readings: Complexes) -> Complexes:
        """Undo `whitened`."""
        readings = readings if self.waves is None else self.waves.scaled(readings, 0.5)
        return readings if self.weights is None else readings / self.weights

    @property
    def volume(self) -> float:
        """The log of the determinant of `whitened`, over the samples that count."""
        total = 0 if self.weights is None else np.log(np.delete(self.weights, self.outliers)).sum()
        return float(
            total - (0 if self.waves is None else np.log1p(self.waves.strengths).sum() / 2)
        )
