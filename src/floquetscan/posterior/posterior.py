r"""What one likelihood says of every element, listed or not.

Each has an estimate σ̂ that, for a good element, is circular Gaussian. Its variance v holds the
noise and the spread, which the weighing gives, and the model's own error, which the `Misfit` does.
"""

from functools import cached_property
from typing import Any

import numpy as np
from attrs import evolve, frozen
from scipy.special import expit

from floquetscan.likelihood.likelihood import Likelihood
from floquetscan.likelihood.linearised import Linearised
from floquetscan.likelihood.misfit import Misfit
from floquetscan.likelihood.view import View
from floquetscan.posterior.chances import Chances
from floquetscan.posterior.prior import MODELLED
from floquetscan.posterior.sensitivity import Sensitivity, together
from floquetscan.posterior.significance import Estimates, overlap, pooled_evidence, pooled_sizes
from floquetscan.posterior.weighing import Weighing
from floquetscan.problem.problem import Problem
from floquetscan.values.arrays import Bools, Complexes, Floats, Ints
from floquetscan.values.faults import WEAK

SURELY = 0.9
"""The probability that will do where a test at the false-alarm rate says too little."""
_PAST = 0.75  # the chance of being past the tolerance, under which a fault is undecided


@frozen(eq=False)
class InView:
    """One view's part, over the whole window."""

    linearised: Linearised
    estimates: Estimates
    misfit: Misfit

    @classmethod
    def of(cls, linearised: Linearised, pool: Ints, weighed: Estimates) -> "InView":
        """Take each element outside the pool alone."""
        view = linearised.view
        (sigma, chance), whole = view.alone, dict[str, Any]()
        alone = {"sigma": sigma, "chance": chance, "along": chance}
        alone["error"] = (chance - view.spread**2).clip(0)
        for name, values in (alone | dict.fromkeys(["sizes", "heights"], np.abs(sigma))).items():
            if (known := getattr(weighed, name)) is not None:
                whole[name] = values.copy()
                whole[name][pool] = known[: len(pool)]
        whole["sigma"][view.support], whole["sizes"][view.support] = view.sigma, view.sizes
        return cls(linearised, evolve(weighed, **whole), Misfit(view))

    @property
    def sigma(self) -> Complexes:
        """σ̂."""
        return self.estimates.sigma

    @cached_property
    def variances(self) -> Floats:
        """The variance v of each σ̂."""
        return self.estimates.chance + self.misfit.variance

    @cached_property
    def stderr(self) -> Floats:
        """The standard error of each element's γ, before the model's own error."""
        errors = np.sqrt(self.estimates.chance)
        errors[self.linearised.view.support] = self.linearised.errors
        return errors

    @cached_property
    def model_errors(self) -> Floats:
        """What the model's own error adds to the variance of each good element."""
        return self.misfit.local_variances(self.estimates.sizes)

    @property
    def evidence(self) -> Floats:
        """−ln(p-value) of each σ̂."""
        return self.estimates.evidence(self.estimates.along + self.model_errors)


@frozen(eq=False)
class Posterior:
    """The elements under one setup. Values and their errors are the first view's."""

    likelihood: Likelihood

    @cached_property
    def weighing(self) -> Weighing:
        """The lists."""
        return Weighing.of(self.likelihood)

    @cached_property
    def views(self) -> list[InView]:
        """Each view's part."""
        pairs = zip(self.likelihood.views, self.weighing.own.views, strict=True)
        return [InView.of(each, self.weighing.pool, own.estimates) for each, own in pairs]

    @property
    def problem(self) -> Problem:
        """The first view's, as are `view`, `misfit` and `sigma`."""
        return self.likelihood.problem

    @property
    def view(self) -> View:
        """The fit."""
        return self.likelihood.views[0].view

    @property
    def misfit(self) -> Misfit:
        """The model's own error."""
        return self.views[0].misfit

    @property
    def sigma(self) -> Complexes:
        """σ̂."""
        return self.views[0].sigma

    @property
    def support(self) -> Ints:
        """The elements that were fitted as faults."""
        return self.likelihood.support

    @property
    def score(self) -> float:
        """The number by which any two setups of a scan compare."""
        return self.weighing.score

    @cached_property
    def chances(self) -> Chances:
        """The lists, with the model's own error allowed for. A group has its members' mean one."""
        weighing, errors = self.weighing, []
        for each in (view.model_errors for view in self.views):
            groups = [each[group.members].mean() for group in weighing.groups]
            errors.append(np.append(each[weighing.pool], groups))
        return Chances.of(weighing.trusted, errors)

    def chances_past(self, size: float) -> Floats:
        """Return the chance that each element has a fault of more than that |σ|."""
        chances = np.zeros(self.problem.window.size)
        chances[self.weighing.pool] = self.chances.of_elements(size)
        numbers, any_fault = self._unweighed
        prior, first = self.weighing.own.lists.prior, self.views[0]
        chances[numbers] = any_fault * prior.past(
            size, first.sigma[numbers], first.variances[numbers]
        )
        return chances

    @cached_property
    def _unweighed(self) -> tuple[Ints, Floats]:
        """The elements outside the pool that seem large enough, and each one's chance by itself."""
        best, is_left = self.weighing.best, self.problem.searched.copy()
        is_left[self.weighing.pool] = False
        numbers = np.flatnonzero(is_left & (self.sizes > MODELLED * self.problem.setup.tolerance))
        prior = best.lists.prior
        factors = sum(prior.factor(v.sigma[numbers], v.variances[numbers]) for v in self.views)
        return numbers, expit(prior.of_one_more(best.places) + factors / self.overlap)

    @cached_property
    def probabilities(self) -> Floats:
        """That past the tolerance, if the setup is right."""
        return self.chances_past(self.problem.setup.tolerance)

    @cached_property
    def _chances_of_any(self) -> Floats:
        return self.chances_past(0)

    def confidence(self, listed: Bools) -> float:
        """Return the chance that just these elements are faulty."""
        pool, tolerance = self.weighing.pool, self.problem.setup.tolerance
        others = np.delete(np.where(listed, self.probabilities, 1 - self.probabilities), pool)
        return self.chances.of_a_list(listed[pool], tolerance) * float(others.prod())

    @cached_property
    def is_clean(self) -> bool:
        """Whether a fault is unlikely, among all the elements that the scan sees."""
        return bool(self.probabilities[~self.sensitivity.unseen].sum() < 1 - SURELY)

    @cached_property
    def overlap(self) -> float:
        """λ. Misfit comes again in each view, as the spread does."""
        lasting = [view.estimates.spread + view.misfit.variance for view in self.views]
        return overlap(lasting, [view.variances for view in self.views])

    @cached_property
    def sizes(self) -> Floats:
        """|σ̂| over all views, or with several modes the share by which the field has changed."""
        each = [view.estimates.sizes for view in self.views]
        return pooled_sizes(each, [view.variances for view in self.views])

    @cached_property
    def variances(self) -> Floats:
        """Those of a σ that is the same in every view."""
        return together([view.variances for view in self.views], self.overlap)

    @cached_property
    def evidence(self) -> Floats:
        """−ln(p-value) of each element, over all views."""
        return pooled_evidence([view.evidence for view in self.views], self.overlap)

    @cached_property
    def faulty(self) -> Bools:
        """Which elements are past the tolerance and significant, or are as good as sure."""
        problem = self.problem
        is_sure = (self._chances_of_any > problem.certainty) & (self.probabilities > _PAST)
        # The model's error is only a rough allowance, so where it rules, the lists must agree.
        first = self.views[0]
        is_tested = (first.model_errors < first.estimates.chance) | (self._chances_of_any > SURELY)
        return (self._is_past & is_tested & (self.evidence >= problem.threshold)) | is_sure

    @cached_property
    def grouped(self) -> Bools:
        """Which elements the best list holds only in a group, with which they stand or fall."""
        best, grouped = self.weighing.best, np.zeros(self.problem.window.size, dtype=bool)
        places = np.setdiff1d(np.flatnonzero(best.covered), best.places)
        grouped[self.weighing.pool[places]] = True
        return grouped

    @cached_property
    def _is_past(self) -> Bools:
        """Which elements are clearly past the tolerance, if they are faults at all."""
        problem, prior = self.problem, self.weighing.own.lists.prior
        past = problem.present & (self.sizes > problem.setup.tolerance) & ~self.grouped
        chances = prior.past(
            problem.setup.tolerance,
            (self.sizes * np.exp(1j * np.angle(self.sigma)))[past],
            self.variances[past],
        )
        past[past] = chances > _PAST
        return past

    @cached_property
    def tenable(self) -> Bools:
        """Which elements an answer may list: the faulty ones, and fitted ones that nearly are."""
        tenable, support = self.faulty.copy(), self.support
        past = support[self._is_past[support]]
        tenable[past] |= self.evidence[past] >= self.problem.threshold_among(len(past))
        tenable &= self.faulty | (self._chances_of_any > SURELY)
        return tenable

    @cached_property
    def allowed(self) -> Floats:
        """How far from σ̂ another estimate may be: the tolerance, or what chance can do."""
        first = self.views[0]
        errors = np.maximum(
            first.misfit.widened(first.stderr, self.sigma), np.sqrt(first.variances)
        )
        return np.maximum(self.problem.setup.tolerance, errors * np.sqrt(self.problem.threshold))

    @cached_property
    def sensitivity(self) -> Sensitivity:
        """What the scan would show at each element."""
        return Sensitivity.of(
            self.view,
            [view.variances for view in self.views],
            [view.estimates.chance for view in self.views],
            self.views[0].estimates.freedom,
            self.overlap,
        )

    @cached_property
    def is_dim(self) -> bool:
        """Whether a weak fault would be lost at the typical element."""
        return bool(np.median(self.sensitivity.each[self.problem.searched]) > WEAK)

    def matters(self, size: float) -> bool:
        """Tell whether errors of that RMS could take some element past the tolerance."""
        return bool(size * np.sqrt(self.problem.threshold) > self.problem.setup.tolerance)
