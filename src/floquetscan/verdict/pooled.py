"""What several views together say of every element. `inference.pooling` has the statistic."""

from functools import cached_property

import numpy as np
from attrs import frozen
from scipy.special import gammainccinv

from floquetscan.inference.pooling import Pool, overlap, pooled_evidence, pooled_sizes
from floquetscan.values.arrays import Complexes, Floats
from floquetscan.verdict.audit import Audit
from floquetscan.verdict.sight import Sight

_TRIALS = 64  # delays tried for each that the band can resolve


@frozen(eq=False)
class Pooled(Audit):
    """The first view's audit, with every view's evidence. σ̂ and its errors stay the first's."""

    each: tuple[Audit, ...]

    @classmethod
    def of(cls, pool: Pool) -> "Pooled":
        """Audit each fit."""
        return cls(pool.fits[0], tuple(map(Audit, pool.fits)))

    @property
    def views(self) -> tuple[Audit, ...]:
        """Each view's own."""
        return self.each

    @cached_property
    def overlap(self) -> Floats:
        """λ. Misfit comes again in each view, as the spread does."""
        lasting = [view.lasting + view.variances - view.chance for view in self.each]
        return overlap(lasting, [view.variances for view in self.each])

    @cached_property
    def score(self) -> float:
        """The sum of the views'."""
        return sum(view.score for view in self.each)

    @cached_property
    def evidence(self) -> Floats:
        """−ln(p-value) of each element."""
        return pooled_evidence([view.evidence for view in self.each], self.overlap)

    @cached_property
    def sizes(self) -> Floats:
        """The largest |σ| that the views vouch for."""
        return pooled_sizes([v.sigma for v in self.each], [v.variances for v in self.each])

    @cached_property
    def variances(self) -> Floats:
        """Those of a σ that is the same in every view."""
        return self._joined([view.variances for view in self.each])

    def _joined(self, variances: list[Floats]) -> Floats:
        return self.overlap / np.sum(np.reciprocal(variances), axis=0)

    @cached_property
    def sight(self) -> Sight:
        """What the views would show of a fault that is as strong in each."""
        chance = self._joined([view.chance for view in self.each])
        return self._sight(self.variances, chance, self.overlap)

    def sight_among(self, variances: list[float]) -> Sight:
        """Return what they would show under that much white noise in each, and nothing else."""
        joined = 1 / sum(v.norms / each for v, each in zip(self.each, variances, strict=True))
        return self._sight(np.asarray(joined), np.asarray(joined), np.ones(1))

    def _sight(self, variances: Floats, chance: Floats, overlaps: Floats) -> Sight:
        threshold, shape = self.fit.system.problem.threshold, len(self.each) / overlaps
        # A γ for each view raises the bar, though noise then does some of the climbing.
        bar = gammainccinv(shape, np.exp(-threshold) / 2) - shape + 1
        errors = np.sqrt([variances * bar / threshold, chance])
        return Sight.of(self.fit, errors[0], errors[1], self.likeness, self.levels[1])


def delay(gammas: Complexes, errors: Floats, frequencies: Floats, margin: float) -> float | None:
    """Return the t, in seconds, at which a exp(2πi f t) fits γ best, if it beats a constant.

    Delays that differ by the inverse of the step in frequency look alike: this is the shortest.
    """
    distinct = np.unique(frequencies)
    if len(distinct) < 2:
        return None
    resolved = np.ptp(distinct) / np.median(np.diff(distinct))
    half = int(_TRIALS * resolved) // 2
    times = np.arange(-half, half + 1) / (_TRIALS * np.ptp(distinct))
    weights = 1 / np.maximum(errors, 1e-12) ** 2
    turns = np.exp(-2j * np.pi * np.outer(times, frequencies - distinct.mean()))
    likelihood = np.abs(turns @ (weights * gammas)) ** 2 / weights.sum()
    best = int(likelihood[1:-1].argmax()) + 1
    before, peak, after = likelihood[best - 1 : best + 2]
    step = np.clip((after - before) / (2 * (2 * peak - before - after) or 1), -1, 1)
    peak += step * (after - before) / 4
    if peak - likelihood[half] < margin + np.log(resolved + 1):
        return None
    return float(times[best] + step * (times[1] - times[0]))
