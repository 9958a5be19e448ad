r"""The weight of one list of faults, and of every list that is one fault longer or shorter.

In one view and at one spread, fitting the listed elements leaves a least χ². Then

    ln weight = log_evidence(χ², ln det Q) + Σ ln prior(σ̂) + ln prior(list)

The weight is summed over the spreads, and the views' are multiplied. Given the other members, each
element has an estimate σ̂ and a block P of Q that they cannot imitate. Listing it saves σ̂ᵀ P σ̂ of
χ², so one solve weighs all the neighbouring lists too.
"""

from functools import cached_property

import numpy as np

from floquetscan.likelihood.algebra import Blocks, joined, log_sum, parts_of, split
from floquetscan.likelihood.linearised import log_evidence
from floquetscan.likelihood.marginal import Marginal
from floquetscan.posterior.prior import Prior
from floquetscan.posterior.significance import Estimates
from floquetscan.values.arrays import Complexes, Floats, Ints


class Conditional:
    """One view, given a list. Arrays have the spreads on their first axis."""

    def __init__(self, marginal: Marginal, prior: Prior, places: Ints) -> None:
        self.marginal, self.prior, self.places = marginal, prior, places
        self.freedom = max(marginal.freedom - 2 * len(places), 1)
        pull, misfit, columns = marginal.pull, marginal.misfit, marginal.columns_of(places)
        if len(dropped := np.setdiff1d(np.flatnonzero(marginal.sigma), columns, True)):
            back = split(marginal.sigma[dropped])
            push = back @ marginal.rows(dropped)
            misfit, pull = misfit + (2 * pull + push)[:, parts_of(dropped)] @ back, pull + push
        own, self._rows = parts_of(columns), marginal.rows(columns)
        self._inverse = np.linalg.inv(self._rows[:, :, own])
        self._step = (self._inverse @ pull[:, own, None])[..., 0]
        self._pull = pull - (self._step[:, None] @ self._rows)[:, 0]
        self.misfit = np.maximum(misfit - (self._step * pull[:, own]).sum(axis=1), marginal.floor)

        self._strengths = marginal.sigma[columns] + joined(self._step)
        self._sigma = self._strengths[:, :: marginal.modes]
        self._errors = Blocks.along(self._inverse)[:: marginal.modes].at_least(1e-100)
        values = prior.of_a_value(self._sigma, self._errors * self.scale).sum(axis=1)
        volume = marginal.volume - np.linalg.slogdet(self._inverse)[1]
        self.weights = log_evidence(self.misfit, self.freedom, volume) + values
        self.weight = float(log_sum(self.weights))
        """Its logarithm, summed over the spreads."""
        self.values = float(values[self.weights.argmax()])
        """The part of that which the kinds of fault give."""

    @property
    def scale(self) -> Floats:
        """The noise variance, over what the view takes it for."""
        return self.misfit[:, None] / self.freedom

    @cached_property
    def blocks(self) -> Blocks:
        """P."""
        marginal = self.marginal
        imitated = Blocks.between(self._inverse @ self._rows, self._rows)
        blocks = (marginal.diagonal - imitated).at_least(marginal.least)
        blocks[self.places] = self._errors.inverse
        return blocks

    @cached_property
    def sigma(self) -> Complexes:
        """σ̂."""
        sigma = self.blocks.inverse @ joined(self._pull)
        sigma[:, self.places] = self._sigma
        return sigma

    @cached_property
    def _saving(self) -> Floats:
        """The χ² that listing each candidate saves."""
        return self.blocks.form(self.sigma)

    @property
    def _price(self) -> Floats | float:
        """The log weight that its other unknowns then cost. With one mode it has none."""
        return 0

    @cached_property
    def _if_listed(self) -> tuple[Floats, Floats]:
        """The least χ² if each candidate is listed, and its degrees of freedom."""
        is_new = np.ones(self.sigma.shape[1], dtype=bool)
        is_new[self.places] = False
        misfit = self.misfit[:, None] - self._saving * is_new
        return np.maximum(misfit, self.marginal.floor), np.maximum(self.freedom - 2 * is_new, 1)

    @cached_property
    def _factors(self) -> Floats:
        """Each candidate's log Bayes factor."""
        within, freedom = self._if_listed
        errors = self.blocks.inverse * (within / freedom)
        saved = (freedom / 2 + 1) * np.log1p(self._saving / within) - self._price
        return saved + np.log(errors.determinant) / 2 + self.prior.of_a_value(self.sigma, errors)

    @cached_property
    def changes(self) -> Floats:
        """By how much the log weight is higher with each candidate listed than without."""
        signs = np.ones(self.sigma.shape[1])
        signs[self.places] = -1
        return signs * (log_sum(self.weights[:, None] + signs * self._factors) - self.weight)

    @cached_property
    def _shares(self) -> Floats:
        """The chance of each spread, for each element if it is listed. Else it would swell that."""
        weights = self.weights[:, None] + self._factors
        weights[:, self.places] = self.weights[:, None]
        return np.exp(weights - log_sum(weights))

    @cached_property
    def mean_sigma(self) -> Complexes:
        """σ̂, averaged over the spreads."""
        return (self._shares * self.sigma).sum(axis=0)

    @property
    def mean_sizes(self) -> Floats:
        """By what share each candidate's field would have changed."""
        return np.abs(self.mean_sigma)

    @cached_property
    def estimates(self) -> Estimates:
        """Averages over the spreads."""
        return self._estimated()

    def _estimated(self, blocks: Blocks | None = None) -> Estimates:
        """Return them under P or other blocks. Doubt about the spread lowers the freedom."""
        blocks = blocks or self.blocks
        shares, scales, sigma = self._shares, np.divide(*self._if_listed), self.mean_sigma
        logs = np.log(2 * scales * blocks.inverse.mean)
        along = np.log(2 * scales / blocks.form(np.exp(1j * np.angle(sigma))))
        errors = 2 * blocks.inverse.mean - self.marginal.spreads[:, None]
        mean = (shares * logs).sum(axis=0)
        doubt = np.median((shares * (logs - mean) ** 2).sum(axis=0)) if len(sigma) else 0
        return Estimates(
            sigma,
            np.exp(mean),
            np.exp((shares * along).sum(axis=0)),
            float(1 / (doubt + 2 / self.freedom)),
            float(np.exp(self.weights - self.weight) @ (self.marginal.spreads * self.scale[:, 0])),
            (shares * scales * errors.clip(0)).sum(axis=0),
            self.mean_sizes,
        )
