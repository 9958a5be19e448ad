"""From the stages' answer to a result: the posterior that judges it, and its rivals."""

from functools import cached_property

import numpy as np
from attrs import frozen

from floquetscan.inference.fit import Fit
from floquetscan.inference.search import about, searched, was_searched
from floquetscan.likelihood.start import likelihood_of
from floquetscan.physics.model import Model
from floquetscan.pipeline.findings import Findings, without_a_field
from floquetscan.pipeline.stages import Stages
from floquetscan.posterior.posterior import Posterior
from floquetscan.posterior.prior import MODELLED
from floquetscan.problem.prepare import Prepared
from floquetscan.problem.problem import Problem
from floquetscan.rivals import signs
from floquetscan.rivals.filling import filled, opened
from floquetscan.values.arrays import Complexes
from floquetscan.values.result import Result
from floquetscan.values.scan import PHYSICS
from floquetscan.verdict.judge import blurred, first_doubt, judge
from floquetscan.verdict.table import Claim
from floquetscan.verdict.wording import Reason


def lack_of(problem: Problem) -> Reason | None:
    """Return what keeps the samples from being a field at all."""
    field = problem.scan.field
    is_whole = field.any() if "magnitudes" in problem.kinds else field.imag.any()
    if problem.is_bloch or is_whole:
        return None
    return Reason.NO_PHASE if field.any() else Reason.ALL_ZEROS


@frozen(eq=False)
class Answered:
    """One scan's stages under one forward model, once the identifier has answered."""

    prepared: Prepared
    stages: Stages

    @cached_property
    def posterior(self) -> Posterior:
        """The search that starts from the answer's list, unless one has ended there already."""
        stages, answer = self.stages, self.stages.identification
        problem, fit = stages.problem, answer.fit
        if not problem.window.contains(answer.indices).all():
            likelihood = likelihood_of(stages.system_of(answer))
        elif (
            isinstance(fit, Fit)
            and fit.system.problem is problem
            and len(fit.likelihood.views) > len(problem.views)
        ):
            return fit.posterior or searched(fit.likelihood)
        else:
            likelihood = stages.likelihood
        numbers = likelihood.problem.window.numbers(answer.indices)
        sizes = np.abs(answer.intensities - 1) * likelihood.problem.searched[numbers]
        largest = np.argsort(-sizes)[: max(problem.capacity, 1)]
        kept = np.sort(numbers[largest[sizes[largest] > MODELLED * problem.setup.tolerance]])
        if (known := was_searched(likelihood)) is not None:
            if np.array_equal(known.support, kept):
                return known
            likelihood = known.likelihood
        return searched(about(likelihood, kept))

    @property
    def foreign_components(self) -> list[str]:
        """Those of several in which the model leaves γ no meaning."""
        problem = self.prepared.problem
        return (
            signs.foreign_components(self.posterior)
            if problem.views and not lack_of(problem)
            else []
        )

    @property
    def model(self) -> Model:
        """The forward model, with its own parameters as they were fitted, in the user's terms."""
        if lack_of(self.prepared.problem):
            return self.prepared.model
        fitted = self.posterior.view.system.arrangement.sources.model
        return fitted if self.prepared.convention == PHYSICS else fitted.in_other_convention()

    def result(
        self, *, advise: bool, learned: Posterior | None = None
    ) -> tuple[Result, Complexes, Reason | None]:
        """Return the result, what the answer leaves of the samples, and why it is inconclusive."""
        prepared, answer = self.prepared, self.stages.identification
        if lack := lack_of(prepared.problem):
            return without_a_field(prepared, lack), prepared.users_scan.field, lack
        table = opened(self.posterior)
        claim = Claim(answer, self.stages.system_of(answer, self.posterior.view.system))
        first = first_doubt(claim, table)
        table = filled(
            table,
            self.stages.location,
            prepared.convention,
            first[0],
            advise=advise,
            is_blurred=first[0] is None and blurred(first[1]) is not None,
            learned=learned,
        )
        ruling = judge(claim, table, first)
        reason = None if ruling.doubt is None else ruling.doubt.reason
        return *Findings(prepared, claim, table, ruling).result(), reason
