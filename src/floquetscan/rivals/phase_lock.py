"""A scan whose magnitudes are the array's, but whose phases are not."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from attrs import evolve

from floquetscan.errors import InputError
from floquetscan.guess.wide import best_match
from floquetscan.posterior.posterior import Posterior
from floquetscan.verdict.wording import Doubt, Reason, doubt

_BETTER = 6  # Gaussian noise leaves magnitudes at least a fifth of the share that it leaves a field


def about_the_phases(own: Posterior) -> Iterator[Doubt]:
    """Yield a doubt if most of a field is unexplained, and yet its magnitudes match."""
    problem, left = own.problem, own.misfit.residual**2
    if (
        left < 0.5
        or own.view.system.parts == 1
        or problem.is_bloch
        or not problem.geometry.is_finite
    ):
        return
    sizes = evolve(problem.scan, field=np.abs(problem.scan.field), measures="magnitude")
    with suppress(InputError):  # magnitudes may not fix the offset
        misfit = best_match(evolve(problem, reference=None).varied(sizes)).misfit
        if _BETTER * misfit < left:
            yield doubt(Reason.NO_LOCK, residual=misfit**0.5)
