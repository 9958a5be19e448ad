r"""How far each element stands out from the noise and the spread, in one view and in several.

A good element's σ̂ is Gaussian, so its *evidence* e = −ln(p-value) is exponential. Noise is new in
each of F views, but the spread comes again. If it has the share r of the variance, Σ e has at worst
the tail of

    λ Gamma(F / λ),    λ = 1 + (F − 1) r

A fault may also show in one view only, so the largest e is tested too, and each test gets half of
the false-alarm rate.
"""

from collections.abc import Sequence

import numpy as np
from attrs import frozen
from scipy.special import gammaincc, gammaln

from floquetscan.values.arrays import Complexes, Floats


@frozen(eq=False)
class Estimates:
    """What one view says of each element, with the listed ones fitted."""

    sigma: Complexes
    chance: Floats
    """E|σ̂|² of a good element."""
    along: Floats
    """The same as seen in the direction of σ̂. Magnitudes fix some directions better."""
    freedom: float
    """The complex degrees of freedom with which those are known."""
    spread: float
    """τ²."""
    error: Floats
    """E|σ̂ − σ − ε|²: the part of `chance` that is not the element's own share of the spread."""
    sizes: Floats
    """By what share its field has changed. With one mode that is |σ̂|."""
    heights: Floats | None = None
    """The |σ̂| that would be as significant as all its modes are, if it has several."""

    @property
    def whole(self) -> Complexes:
        """A σ that is as large as the change of all its modes."""
        return (
            self.sigma if self.heights is None else self.sizes * np.exp(1j * np.angle(self.sigma))
        )

    def evidence(self, variances: Floats) -> Floats:
        """Return the F test's, whose tail is (1 + |σ̂|² / (freedom variance))^(−freedom)."""
        heights = self.sizes if self.heights is None else self.heights
        return self.freedom * np.log1p(heights**2 / (self.freedom * variances))


def gamma_evidence(shape: Floats, total: Floats) -> Floats:
    """Return −ln of the chance that a gamma variable is past a total, however small that is."""
    tail = gammaincc(shape, total)
    far = total - (shape - 1) * np.log(total + 1e-300) + gammaln(shape)
    return np.where(tail > 1e-280, -np.log(tail + 1e-300), far)


def overlap(lasting: Sequence[float], variances: Sequence[Floats]) -> float:
    """Return λ, from each view's variances and the part of them that comes again."""
    if len(variances) == 1:
        return 1
    shares = [
        min(part / np.median(whole), 1) for part, whole in zip(lasting, variances, strict=True)
    ]
    return float(1 + (len(shares) - 1) * np.mean(shares))


def pooled_evidence(each: Sequence[Floats], overlap: float) -> Floats:
    """Return each element's evidence from that of the views."""
    if len(each) == 1:
        return each[0]
    together = -np.log(gammaincc(len(each) / overlap, np.sum(each, axis=0) / overlap) + 1e-300)
    return np.maximum(together, np.max(each, axis=0) - np.log(len(each))) - np.log(2)


def pooled_sizes(each: Sequence[Floats], variances: Sequence[Floats]) -> Floats:
    """Return the largest |σ| that the views vouch for: their weighted mean, or one view's own."""
    if len(each) == 1:
        return each[0]
    sizes, weights = np.array(each), 1 / np.array(variances)
    mean = (sizes * weights).sum(axis=0) / weights.sum(axis=0)
    # The largest of F errors is about √ln F standard errors.
    return np.maximum(mean, (sizes - np.sqrt(np.log(len(sizes)) / weights)).max(axis=0))
