"""A rival that has passed its screen, and waits to be fitted."""

from collections.abc import Callable
from typing import TypeAlias
from weakref import WeakKeyDictionary

from attrs import evolve

from floquetscan.inference.search import searched
from floquetscan.likelihood.fitting import stepped
from floquetscan.likelihood.linearised import Linearised
from floquetscan.likelihood.magnitudes import system_type
from floquetscan.likelihood.misfit import Misfit
from floquetscan.likelihood.parameters import Parameters
from floquetscan.likelihood.start import likelihood_of, start
from floquetscan.likelihood.view import View
from floquetscan.likelihood.whitening import Noise
from floquetscan.physics.arrangement import Arrangement
from floquetscan.posterior.posterior import Posterior
from floquetscan.problem.problem import Problem
from floquetscan.rivals.signs import is_flexible
from floquetscan.values.arrays import Floats
from floquetscan.verdict.table import Hypothesis

Proposal: TypeAlias = Callable[[], Hypothesis | None]
"""Calling it makes one search. It gives None if that has ended on the user's own setup."""

_ours: WeakKeyDictionary[Posterior, tuple[float, float]] = WeakKeyDictionary()


def fitted(problem: Problem, offset: Floats, wavenumber: float) -> Posterior:
    """Search another problem, as the user's was."""
    return searched(likelihood_of(start(problem, offset, wavenumber)))


def may_stand(
    own: Posterior, problem: Problem, offset: Floats, wavenumber: float, *, price: float
) -> bool:
    """Screen a rival whose element would have to be learned, which is dear.

    Both setups are fitted as healthy arrays of the first element, and the rival must pay a price.
    """
    system = own.view.system
    if not is_flexible(own):
        return True
    if own not in _ours:
        _ours[own] = _healthy_evidence(own.problem, system.offset, system.wavenumber)
    ours, temperature = _ours[own]
    theirs = _healthy_evidence(problem, offset, wavenumber)[0]
    return theirs - ours > price * temperature


def _healthy_evidence(problem: Problem, offset: Floats, wavenumber: float) -> tuple[float, float]:
    scan = evolve(problem.scan, field=problem.healthiest)
    bare = evolve(problem, scan=scan, reference=None, views=())
    rest = Arrangement(bare.sources(offset, wavenumber), peak=bare.peak)
    fitted = stepped(
        Linearised.of(View.of(system_type(bare)(bare, rest, Parameters.none(), Noise())))
    )
    return fitted.score, Misfit(fitted.view).temperature
