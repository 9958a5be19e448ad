"""The hook argument `likelihood`."""

from collections.abc import Mapping, Set
from functools import cached_property
from typing import Any

import numpy as np
from attrs import field, frozen
from numpy.typing import ArrayLike

from floquetscan.errors import Malformed
from floquetscan.likelihood.fitting import settled
from floquetscan.likelihood.gaussian import Gaussian, Part, Precision
from floquetscan.likelihood.linearised import Linearised
from floquetscan.problem.problem import Problem
from floquetscan.values.arrays import Complexes, Floats, Ints, as_vector, read_only


def numbers_of(problem: Problem, indices: Any) -> Ints:
    """Return the numbers of the elements at some indices, in the order given."""
    window = problem.window
    given = [*indices] if isinstance(indices, Set | Mapping) else indices
    if given is None or np.asarray(given).dtype == bool:
        raise Malformed(f"indices must be whole numbers, as in [(0, 3)], not {given!r:.40}")
    chosen = read_only(given, np.int64, "indices").reshape(-1, len(window.low))
    if not (inside := window.contains(chosen)).all():
        raise Malformed(f"index {chosen[~inside][0]} lies outside the window {window}")
    return window.numbers(chosen)


@frozen(eq=False, repr=False)
class Likelihood:
    """What the data say of the elements: the log-likelihood is bᵀx − xᵀQx / 2.

    x holds Re σ and Im σ of each element of the problem's window in turn. The gain and the free
    parameters are integrated out, and the views of a scan are added up.
    """

    views: tuple[Linearised, ...] = field(repr=False)
    """The first is at the setup's frequency. All have the same list of faults."""

    def __repr__(self) -> str:
        return f"<Likelihood of {self.problem.window}, about {len(self.support)} fault(s)>"

    @property
    def problem(self) -> Problem:
        """The problem of the first view."""
        return self.views[0].view.system.problem

    @property
    def support(self) -> Ints:
        """The numbers of the faults about which it is linearised."""
        return self.views[0].view.support

    @cached_property
    def _parts(self) -> list[Part]:
        return [*map(Part, self.views)]

    @cached_property
    def _of_sigma(self) -> Gaussian:
        return Gaussian(self._parts, 1)

    @property
    def precision(self) -> Precision:
        """Q. It holds neither the spread nor any other prior on σ."""
        return self._of_sigma.precision

    @property
    def pull(self) -> Floats:
        """The vector b."""
        return self._of_sigma.pull

    @cached_property
    def with_modes(self) -> Gaussian:
        """The same over every mode's amplitude. In Q and b the further ones are held as fitted."""
        return Gaussian(self._parts, self.problem.modes.count)

    def about(self, indices: ArrayLike, intensities: ArrayLike | None = None) -> "Likelihood":
        """Return the likelihood with the shared unknowns refitted, and linearised, at these faults.

        Each view fits the faults' values with the rest. ``intensities`` are the γ to start from,
        which matters where the samples are not linear in them.
        """
        numbers, deviations = numbers_of(self.problem, indices), None
        support = np.unique(numbers)
        if intensities is not None:
            sigma = as_vector(intensities, complex, "intensities") - 1
            if len(support) < len(numbers):
                raise Malformed("an index is listed twice")
            if len(sigma) != len(support):
                raise Malformed(f"intensities need one entry for each of {len(support)} indices")
            deviations = np.zeros(self.problem.window.size, dtype=complex)
            deviations[numbers] = sigma
        return Likelihood(tuple(settled(_about(each, support, deviations)) for each in self.views))


def _about(linearised: Linearised, support: Ints, deviations: Complexes | None) -> Linearised:
    view = linearised.view
    if np.array_equal(support, view.support):
        return linearised
    if deviations is None:
        deviations = view.deviations * np.isin(np.arange(len(view.deviations)), support)
    system = view.system.about(view.gain, deviations)
    # A spread that stood in for faults has led a system that is not linear astray: it starts anew.
    ratio = view.ratio if system is view.system else 0
    return Linearised.of(view.changed(system, support, ratio), linearised)
