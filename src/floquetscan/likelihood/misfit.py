r"""What the model's own error may do to the elements.

Misfit is the share μ of the data that a view leaves, and that is not noise. It counts as if each of
the N elements were off by μ, unless it is scattered over a larger number K of waves.
"""

from functools import cached_property

import numpy as np
from attrs import frozen

from floquetscan.likelihood.catalogue import held_by_design
from floquetscan.likelihood.view import View
from floquetscan.likelihood.whiteness import misfit_freedom, structured_share
from floquetscan.values.arrays import Complexes, Floats, energy

_REAL = 0.35  # the most misfit that elements with patterns of their own have been seen to leave


@frozen(eq=False)
class Misfit:
    """That of one view."""

    view: View

    @cached_property
    def energy(self) -> float:
        """The part of the leftover's energy that is not noise."""
        total = structured_share(self.view) * energy(self.view.leftover)
        return total if total > self.view.system.floor else 0

    @cached_property
    def residual(self) -> float:
        """The norm of the whole leftover, over the data's."""
        return float(np.sqrt(energy(self.view.leftover) / self.view.system.size))

    @cached_property
    def share(self) -> float:
        """μ."""
        return float(np.sqrt(self.energy / self.view.system.size))

    @property
    def noise(self) -> float:
        """The share of the data's energy that is left as noise."""
        return self.residual**2 - self.share**2

    @cached_property
    def gathered(self) -> float:
        """N / K: the share of the misfit that the elements may have taken."""
        view, count = self.view, self.view.system.problem.present.sum()
        if not (self.energy and view.system.has_gain):
            return 1
        return float(count / max(count, misfit_freedom(view, self.energy / energy(view.leftover))))

    @cached_property
    def taken(self) -> float:
        """μ² N / K. Bloch data hold only the faults' field, so their misfit is a share of that."""
        size = 1 if self.view.system.has_gain else self.view.sizes.max(initial=0)
        return float(self.share * size) ** 2 * self.gathered

    @property
    def variance(self) -> float:
        """The part of that which is not in the spread, for which it passes.

        Where each element has a pattern of its own, those stand for all of it.
        """
        is_modelled = self.view.system.noise.waves is not None
        return 0.0 if is_modelled else max(self.taken - self.view.spread**2, 0.0)

    @cached_property
    def field_error(self) -> float:
        """By what share one element's field may be wrong.

        A reference hides that in the healthy field. But what its fit left was no noise as far as it
        has come again, and that far its spread may be the model's error too.
        """
        arrangement = self.view.system.arrangement
        if (baseline := arrangement.baseline) is None:
            return self.share
        again = np.clip(arrangement.clutter.real, 0, 1)
        repeated = np.hypot(np.sqrt(again) * baseline.residual, again * baseline.spread)
        return float(max(self.share, baseline.error, repeated))

    @property
    def lost_reference(self) -> float:
        """The share of a reference scan's energy that the model does not describe."""
        baseline = self.view.system.rest.baseline
        return 0 if baseline is None else baseline.error**2 + 1 - 1 / (1 + baseline.spread**2)

    @cached_property
    def temperature(self) -> float:
        """By how much a difference of log-likelihoods overstates its evidence.

        Misfit has only about as many degrees of freedom as there are elements, not samples.
        """
        view = self.view
        freedom = min(int(view.system.problem.present.sum()), view.freedom / 2)
        return 1 + self.energy / (freedom * view.noise)

    def outweighs(self, chance: float) -> bool:
        """Tell whether it is more than an element's variance by chance, and no real array's."""
        return self.taken > chance and (self.view.system.noise.waves is None or self.share > _REAL)

    def swamps(self, worth: float) -> bool:
        """Tell whether it is past the tolerance, and its temperature past some number.

        A step that is worth no more would only trade one error for another.
        """
        view, problem = self.view, self.view.system.problem
        tolerance, most = problem.setup.tolerance, 1 + view.freedom / 2 / problem.present.sum()
        # The first two tests spare most steps the look at the leftover.
        if self.residual < tolerance or most < worth:
            return False
        return self.share > tolerance and self.temperature > worth

    def widened(self, errors: Floats, sigma: Complexes) -> Floats:
        """Add the error of an element's field to the standard errors of some σ.

        A fitted element is the array's average one. How far each departs from it shows only as
        spread, so there τ counts as an error of a fault's own field too.
        """
        view = self.view
        is_fitted = view.system.parameters.fit_the_element or held_by_design(view.system.problem)
        share = np.hypot(self.field_error, view.spread * bool(is_fitted))
        return np.hypot(errors, share * np.abs(sigma))

    def local_variances(self, sizes: Floats) -> Floats:
        """Return what the model's error adds to each good element's E|σ̂|².

        A wrong field spills each fault onto its weaker neighbours, and half as much onto the next,
        as the sidelobes of a band of directions fall. And it cancels inside a healthy array but not
        at its edge, so the elements there may share the whole misfit, unless
        the model has given each a pattern of its own.
        """
        view, system, problem = self.view, self.view.system, self.view.system.problem
        layout, variances = problem.layout, np.full(len(sizes), self.variance)
        spill = np.zeros(len(sizes))
        for ring in (1, 2) if self.field_error else ():
            owners, near = layout.around(view.support, ring)
            size = sizes[view.support[owners]]
            np.maximum.at(spill, near, size / ring * (size > sizes[near]))
        variances += (self.field_error * spill) ** 2
        is_open = system.has_gain and problem.geometry.is_finite and system.noise.waves is None
        if self.energy and is_open:
            edge = np.flatnonzero(layout.is_outermost(layout.window.indices()))
            powers = view.first_modes(system.diagonal.mean)[edge]
            fields = np.maximum(powers, 1e-100) * abs(view.gain) ** 2
            variances[edge] += self.gathered * self.energy / fields.sum()
        return variances
