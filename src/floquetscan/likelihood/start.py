r"""The first likelihood of a scan: about the healthy array, with any faults taken for a spread.

A reference is another view of the same array, and the two are fitted by the chain rule. The
reference gives each element's intensity b, and a posterior for what belongs to the elements, such
as their pattern. The scan has that as its prior, and the intensities b ∘ γ.
"""

from collections.abc import Iterable

import numpy as np
from attrs import evolve

from floquetscan.guess.matching import match
from floquetscan.guess.wide import best_match, guess_period, guess_tilt, guess_turn
from floquetscan.likelihood.algebra import invert
from floquetscan.likelihood.catalogue import fittable, wanted
from floquetscan.likelihood.echo import with_echo
from floquetscan.likelihood.fitting import settled, stepped
from floquetscan.likelihood.likelihood import Likelihood
from floquetscan.likelihood.linearised import Linearised
from floquetscan.likelihood.magnitudes import system_type
from floquetscan.likelihood.misfit import Misfit
from floquetscan.likelihood.noise import with_noise, with_outliers
from floquetscan.likelihood.parameters import Parameters
from floquetscan.likelihood.spread import likeliest_ratio
from floquetscan.likelihood.system import System
from floquetscan.likelihood.view import View
from floquetscan.likelihood.whitening import Noise
from floquetscan.physics.arrangement import Arrangement, Baseline
from floquetscan.problem.problem import Problem
from floquetscan.values.arrays import Floats, energy


def likelihood_of(system: System) -> Likelihood:
    """Fit the shared unknowns of a system, and of the problem's other views beside it."""
    problem, tuning = system.problem, system.wavenumber / system.problem.setup.wavenumber
    others = (start(view, system.offset, view.setup.wavenumber * tuning) for view in problem.views)
    return Likelihood(tuple(map(_opened, (system, *others))))


def among(tried: Iterable[Likelihood], system: System) -> Likelihood:
    """Return `likelihood_of` a system, unless one of these was made from the same start."""
    for each in tried:
        rest = each.views[0].view.system.rest.sources
        is_same = each.problem is system.problem and rest.wavenumber == system.rest.wavenumber
        if is_same and np.array_equal(rest.offset, system.rest.sources.offset):
            return each
    return likelihood_of(system)


def _opened(system: System) -> Linearised:
    """Fit roughly. The noise's law waits if it can: an unfitted element would pass for one."""
    first, least = with_outliers(View.of(system)), system.problem.margin
    if system.needs_its_noise_first:
        first = with_noise(first.changed(ratio=likeliest_ratio(Linearised.of(first))))
    linearised = stepped(Linearised.of(first), least=least)
    view = first if linearised.view is first else with_outliers(linearised.view)
    read = with_echo(Linearised.of(view, linearised))
    return linearised if read is linearised else stepped(read, least=least)


def start(problem: Problem, offset: Floats, wavenumber: float) -> System:
    """Return the system at an offset and wavenumber, with a first guess of the other parameters."""
    if problem.reference is None:
        return guessed(system_type(problem).of(problem, offset, wavenumber))
    key = ("reference", id(problem.model), *offset, wavenumber)
    known, baseline, shared, place = problem.memo.get(key, [None] * 4)
    if not np.array_equal(known, problem.reference):
        scan = evolve(problem.scan, field=problem.reference)
        first = start(evolve(problem, scan=scan, reference=None, memo={}), offset, wavenumber)
        fitted = settled(_opened(first))
        place = fitted.view.system.offset, fitted.view.system.wavenumber
        baseline, shared = _baseline(fitted), _shared(fitted)
        problem.memo[key] = problem.reference, baseline, shared, place
    rest = Arrangement(problem.sources(*place), peak=problem.peak, baseline=baseline)
    system = system_type(problem)(problem, rest, shared, Noise())
    return guessed(system.freeing([*problem.setup.fit, "offset", "clutter"]))


def match_healthy(problem: Problem) -> System:
    """Return the system at the offset and wavenumber that match best before any defect is known."""
    best = match(problem)[0][0]
    return start(problem, best.offset, best.wavenumber)


def guessed(system: System) -> System:
    """Set a free period, turn and tilt to where the healthy field matches best."""
    problem, parameters = system.problem, system.parameters
    if "period" in problem.setup.fit and system.rest.baseline is None:
        other = guess_period(problem)
        best = best_match(other)
        values = {"offset": best.offset, "wavenumber": best.wavenumber}
        system = system.with_parameters(parameters.at(period=other.lattice.pitches, **values))
    sources = system.rest.sources
    is_sought = "turn" in {*problem.setup.fit, *wanted(problem, sources)} and "turn" in fittable(
        sources
    )
    if (
        is_sought
        and "turn" not in problem.effects
        and problem.sampling.is_local
        and (turn := guess_turn(problem, sources.healthy, system.offset))
    ):
        turned = system.freeing(["turn"])
        turned = turned.with_parameters(turned.parameters.at(turn=turn))
        system = max(system, turned, key=_matched)  # a round outline shows a turn only by accident
    if "tilt" in parameters.places and problem.is_in_space and not problem.scan.surrounds:
        tilt = guess_tilt(problem, system.arrangement.healthy, system.offset)
        if tilt.any():
            tilt = tilt + parameters.values["tilt"]
            system = system.with_parameters(system.parameters.at(tilt=tilt))
    return system


def _matched(system: System) -> float:
    """Return the energy of the scan that the healthy field explains."""
    healthy = system.problem.read(system.arrangement.healthy)
    return abs(np.vdot(healthy, system.problem.healthiest)) ** 2 / (energy(healthy) or 1)


def _baseline(reference: Linearised) -> Baseline:
    view, system, misfit = reference.view, reference.view.system, Misfit(reference.view)
    arrangement, intensities = system.arrangement, 1 + view.deviations
    leftover = system.lifted(system.unweighted(view.leftover)) / view.gain
    leftover[list(system.noise.outliers)] = 0
    return Baseline(
        arrangement.sources.model,
        intensities,
        arrangement.currents(arrangement.beamed(arrangement.sources.sound + view.strengths)),
        leftover if arrangement.factor is None else leftover / arrangement.factor,
        float(np.sqrt(view.noise * len(leftover) / energy(system.data))),
        misfit.share,
        float(np.sqrt(np.mean(np.abs(view.deviations[system.problem.present]) ** 2))),
        reference.score,
    )


def _shared(reference: Linearised) -> Parameters:
    """Return the elements' own parameters, with what the reference says of them as their prior."""
    view, parameters, lead = reference.view, reference.view.system.parameters, reference.lead
    effects = tuple(effect for effect in parameters.effects if effect.is_shared)
    kept = parameters.entries(effect.parameter.name for effect in effects)
    precision = invert(reference.covariance[np.ix_(lead + kept, lead + kept)])
    # There the gain made up for any rescaling of the element. Here the healthy field fixes it.
    rows = np.outer(view.system.gain_turns.conj(), reference.rescalings[kept]).real
    precision += rows.T @ reference.normal(np.array([view.ratio]))[0, :lead, :lead] @ rows
    return Parameters(effects, parameters.steps[kept], parameters.steps[kept], precision)
