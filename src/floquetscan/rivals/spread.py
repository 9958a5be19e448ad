"""A setup under which the elements would have to differ by more than they radiate."""

from collections.abc import Iterator

from floquetscan.posterior.posterior import Posterior
from floquetscan.verdict.wording import Doubt, Reason, doubt

_RANDOM = 2**0.5  # the spread of elements with random phases


def about_the_spread(own: Posterior) -> Iterator[Doubt]:
    """Yield a doubt if a fault stands out from such a spread. Any setup at all fits as well."""
    if own.view.spread > _RANDOM and own.faulty.any():
        yield doubt(Reason.SPREAD, spread=own.view.spread)
