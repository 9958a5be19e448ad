r"""A list of elements that have several modes.

A listed element's further strengths z have a Gaussian prior, which the χ² holds already. So they
are integrated out in closed form. With an element's block of Q and its pull split by σ and z,

    P = Q_σσ − Q_σz Q_zz⁻¹ Q_zσ

is what is left for σ. Listing the element saves a further b_zᵀ Q_zz⁻¹ b_z of χ², and costs
½ ln det Q_zz. So an element can be faulty by its further modes alone.
"""

from functools import cached_property

import numpy as np
from attrs import evolve

from floquetscan.likelihood.algebra import (
    Blocks,
    blocks_along,
    blocks_between,
    invert,
    joined,
    lengths_under,
    split,
)
from floquetscan.likelihood.marginal import Marginal
from floquetscan.posterior.conditional import Conditional
from floquetscan.posterior.prior import Prior
from floquetscan.posterior.significance import Estimates, gamma_evidence
from floquetscan.values.arrays import Complexes, Floats, Ints


def given(marginal: Marginal, prior: Prior, places: Ints) -> Conditional:
    """Return one view, given a list."""
    return (Conditional if marginal.modes == 1 else WithModes)(marginal, prior, places)


class WithModes(Conditional):
    """The equations above. Arrays run over the spreads, the candidates and then their parts."""

    @cached_property
    def _whole(self) -> tuple[Floats, Floats]:
        """Each candidate's block that the other members cannot imitate, and its pull."""
        width, spreads = 2 * self.marginal.modes, len(self._pull)
        blocks = self.marginal.blocks - blocks_between(
            self._inverse @ self._rows, self._rows, width
        )
        blocks[:, self.places] = own = invert(blocks_along(self._inverse, width))
        pulls = self._pull.reshape(spreads, -1, width, 1).copy()
        pulls[:, self.places] = own @ split(self._strengths).reshape(
            spreads, len(self.places), width, 1
        )
        return blocks, pulls[..., 0]

    @cached_property
    def _covariances(self) -> Floats:
        return invert(self._whole[0])

    @cached_property
    def _fitted(self) -> Floats:
        """The parts of each candidate's strengths, if it is listed."""
        return (self._covariances @ self._whole[1][..., None])[..., 0]

    @cached_property
    def blocks(self) -> Blocks:
        """P."""
        return _of_sigma(self._covariances).at_least(1e-100).inverse

    @cached_property
    def sigma(self) -> Complexes:
        """σ̂."""
        return joined(self._fitted[..., :2])[..., 0]

    @cached_property
    def _saving(self) -> Floats:
        return np.abs((self._fitted * self._whole[1]).sum(axis=-1))

    @cached_property
    def _price(self) -> Floats:
        return np.linalg.slogdet(self._whole[0][..., 2:, 2:])[1] / 2

    @cached_property
    def mean_sizes(self) -> Floats:
        """By what share each candidate's field would have changed, in all its modes."""
        return (self._shares * lengths_under(self.marginal.metric, joined(self._fitted))).sum(
            axis=0
        )

    @cached_property
    def estimates(self) -> Estimates:
        """The errors are those of a plain fault. Two tests share the false-alarm rate.

        One is of σ with the further modes held, and the other of all that the data fix of them.
        """
        (blocks, pulls), scales = self._whole, np.divide(*self._if_listed)
        held = _of_sigma(blocks).at_least(1e-100)
        plain = held.inverse.form(joined(pulls[..., :2])[..., 0]) / scales / 2
        unfixed = np.einsum("...kk->...", self._covariances[..., 2:, 2:])
        freedom = (blocks.shape[-1] - unfixed).clip(2, blocks.shape[-1])
        together = gamma_evidence(freedom / 2, self._saving / scales / 2)
        evidence = (self._shares * np.maximum(plain, together)).sum(axis=0) - np.log(2)
        estimates = self._estimated(held)
        return evolve(estimates, heights=np.sqrt(evidence.clip(0) * estimates.along))


def _of_sigma(matrices: Floats) -> Blocks:
    """Return the corner of each that belongs to σ."""
    return Blocks.along(matrices[..., :2, :2])[0]
