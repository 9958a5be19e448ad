"""The public face of a view and of the search."""

from functools import cached_property
from typing import Any

import numpy as np
from attrs import field, frozen
from numpy.typing import ArrayLike

from floquetscan.inference.search import about, searched
from floquetscan.likelihood.fitting import stepped
from floquetscan.likelihood.likelihood import Likelihood, numbers_of
from floquetscan.likelihood.linearised import Linearised
from floquetscan.likelihood.start import likelihood_of
from floquetscan.likelihood.system import System
from floquetscan.likelihood.view import View
from floquetscan.posterior.climb import BATCH, swapped
from floquetscan.posterior.posterior import Posterior
from floquetscan.posterior.weighing import Weighing
from floquetscan.values.answers import Identification
from floquetscan.values.arrays import Complexes, Floats, Ints, energy, sealed
from floquetscan.values.details import Details
from floquetscan.values.display import brief_by


@brief_by("indices", "gain", "sigma")
@frozen(eq=False)
class Fit:
    """The gain and σ that best explain a scan when only some elements may be defective."""

    view: View
    _likelihood: Likelihood | None = field(default=None)
    posterior: Posterior | None = None
    """The search's, if the fit came from one."""

    @classmethod
    def of(cls, system: System | Likelihood, indices: ArrayLike = ()) -> "Fit":
        """Fit the elements at these indices, which it puts in order.

        On a system that is plain least squares. On a likelihood, the spread and the free
        parameters are fitted too.
        """
        if isinstance(system, System):
            return cls(View.of(system, sealed(np.unique(numbers_of(system.problem, indices)))))
        return _fit_of(system.about(indices))

    @cached_property
    def likelihood(self) -> Likelihood:
        """The likelihood about this fit."""
        return self._likelihood or Likelihood((Linearised.of(self.view),))

    @property
    def system(self) -> System:
        """What was fitted."""
        return self.view.system

    @property
    def support(self) -> Ints:
        """The elements' numbers in the problem's window."""
        return self.view.support

    @property
    def indices(self) -> Ints:
        """The elements' indices."""
        return self.system.problem.window.indices(self.support)

    @property
    def gain(self) -> complex:
        """The gain g."""
        return self.view.solution.gain

    @property
    def sigma(self) -> Complexes:
        """γ − 1 for each."""
        return self.view.sigma

    @cached_property
    def stderr(self) -> Floats:
        """√E|γ̂ − γ|² for each element, with everything else that is fitted allowed for."""
        return sealed(self.likelihood.views[0].errors)

    @property
    def details(self) -> list[Details]:
        """A table for each element, with what the model declares."""
        return [values for values, _ in self.likelihood.views[0].details]

    @property
    def residual(self) -> Complexes:
        """What they leave, which includes the field of the spread among good elements."""
        return self.view.residual

    @property
    def misfit(self) -> float:
        """The residual's energy, kept above the system's floor."""
        return energy(self.residual) + self.system.floor

    @property
    def variance(self) -> float:
        """The noise variance of one sample, as the residual tells it."""
        return self.view.noise

    @cached_property
    def correlation(self) -> Complexes:
        """Aᴴ residual."""
        return sealed(self.system.operator.correlate(self.residual))

    def refined(self) -> "Fit":
        """Fit the free parameters too: those of the setup's `fit`, and the model's own."""
        if not self.system.parameters.effects:
            return self
        return _fit_of(Likelihood(tuple(stepped(v, spread=False) for v in self.likelihood.views)))

    def identification(self, **extra: Any) -> Identification:
        """Return this fit as an identifier's answer."""
        if self.system.element.details and "details" not in extra:
            errors = [each for _, each in self.likelihood.views[0].details]
            extra |= {"details": self.details, "details_stderr": errors}
        return Identification(
            self.indices,
            1 + self.sigma,
            stderr=self.stderr,
            gain=self.gain,
            offset=self.system.offset,
            wavenumber=self.system.wavenumber,
            fit=self,
            **extra,
        )


def _fit_of(likelihood: Likelihood, posterior: Posterior | None = None) -> Fit:
    return Fit(likelihood.views[0].view, likelihood, posterior)


def search(start: Likelihood | System | Fit) -> Fit:
    """Return the fit on which the robust search settles, from a likelihood, a system or a fit."""
    if isinstance(start, Fit):
        if start.posterior is not None:
            return start
        start = start.likelihood
    posterior = searched(likelihood_of(start) if isinstance(start, System) else start)
    return _fit_of(posterior.likelihood, posterior)


def pruned(fit: Fit) -> Fit:
    """Return the fit without the elements that are insignificant, or well within the tolerance."""
    problem, weighing = fit.system.problem, Weighing.of(fit.likelihood, fit.support)
    kept = weighing.own
    while len(kept):
        evidence = (kept.evidence * kept.is_large)[kept.places]
        weak = np.flatnonzero(evidence < problem.threshold)
        if not len(weak):
            break
        weakest = weak[np.argsort(evidence[weak])[: 1 + len(weak) // BATCH]]
        kept = kept.lists.of(np.delete(kept.places, weakest).tolist())
    if len(kept) == len(fit.support):
        return fit
    moved = (each.view.changed(support=fit.support[kept.places]) for each in fit.likelihood.views)
    return _fit_of(Likelihood(tuple(map(Linearised.of, moved))))


def strongest(likelihood: Likelihood, count: int) -> Fit:
    """Fit the ``count`` elements that have the most evidence, significant or not."""
    posterior, allowed = searched(likelihood), likelihood.problem.searched
    count = min(count, int(allowed.sum()), (posterior.view.count - 2) // 2)
    while (size := len(support := posterior.support)) != count:
        if size > count:
            support = support[np.argsort(-posterior.evidence[support])[:count]]
        else:
            others = np.setdiff1d(np.flatnonzero(allowed), support)
            support = np.append(support, others[posterior.evidence[others].argmax()])
        posterior = Posterior(about(posterior.likelihood, support))
    weighing = posterior.weighing
    return _fit_of(about(posterior.likelihood, weighing.pool[swapped(weighing.own).places]))
