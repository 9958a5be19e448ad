"""What the verdict reads: an identifier's answer, and the setups that were fitted to judge it."""

from functools import cached_property

import numpy as np
from attrs import frozen

from floquetscan.likelihood.system import System
from floquetscan.posterior.posterior import Posterior
from floquetscan.values.answers import Identification
from floquetscan.values.arrays import Bools, Complexes, Floats, Ints
from floquetscan.verdict.wording import Doubt


@frozen(eq=False)
class Claim:
    """An identifier's answer, laid out over the window. The verdict never replaces it."""

    answer: Identification
    system: System
    """At the answer's offset and wavenumber."""

    @cached_property
    def numbers(self) -> Ints:
        """The answer's elements, by their places in the window."""
        return self.system.problem.window.numbers(self.answer.indices)

    @cached_property
    def sigma(self) -> Complexes:
        """Its σ, for every element."""
        sigma = np.zeros(self.system.problem.window.size, dtype=complex)
        sigma[self.numbers] = self.answer.intensities - 1
        return sigma

    @cached_property
    def is_named(self) -> Bools:
        """Which elements it says anything of: a γ that is not 1, or details."""
        named = self.sigma != 0
        named[self.numbers[: len(self.answer.details)]] |= np.array(
            [*map(bool, self.answer.details)], bool
        )
        return named

    def stderr(self, posterior: Posterior) -> Floats:
        """Return its standard errors, or else the posterior's, with the model's own error."""
        errors = posterior.views[0].stderr.copy()
        if self.answer.stderr is not None:
            errors[self.numbers] = self.answer.stderr
        return posterior.misfit.widened(errors, self.sigma)


@frozen(eq=False)
class Hypothesis:
    """Another setup of the same scan, fitted in full."""

    posterior: Posterior
    doubt: Doubt
    """What to say if it contradicts the user's setup."""
    note: str = ""
    """What to say if it fits better, and agrees."""
    price: float = 0
    """The log of the odds against it beforehand. At zero it need only tie."""
    renames: bool = False
    """Whether it contradicts the user's setup whatever its faults."""


@frozen(eq=False)
class Table:
    """The user's setup, and what else could be true."""

    own: Posterior
    first: Posterior
    """The same from the first view alone, which is all that a rival is fitted to."""
    ties: tuple[Doubt, ...] = ()
    """What the measurement cannot tell apart by its nature, so that no fit is needed."""
    alike: Ints | None = None
    """A label for each element. Those with one label are tied so, and share their probability."""
    rivals: tuple[Hypothesis, ...] = ()
    remarks: tuple[str, ...] = ()
    flaws: tuple[Doubt, ...] = ()
    """What is wrong with the readings themselves."""
