r"""The system from which a search starts.

A reference is a second view of the same array. It is fitted first, as any scan is, and gives each
element's intensity b. The scan then has the intensities b ∘ γ, with its own gain, offset and noise.
What belongs to the elements, such as their pattern, has the reference's posterior as its prior.
"""

import numpy as np
from attrs import evolve

from floquetscan.guess.matching import match
from floquetscan.guess.wide import best_match, guess_period, guess_tilt
from floquetscan.inference.fit import Fit
from floquetscan.inference.magnitudes import system_type
from floquetscan.inference.metric import invert
from floquetscan.inference.parameters import Parameters
from floquetscan.inference.search import score, search
from floquetscan.inference.system import Noise, System
from floquetscan.inference.whiteness import structured_share
from floquetscan.physics.arrangement import Arrangement, Baseline
from floquetscan.problem.problem import Problem
from floquetscan.values.arrays import Floats, energy


def start(problem: Problem, offset: Floats, wavenumber: float) -> System:
    """Return the system at an offset and wavenumber, with a first guess of the other parameters."""
    if problem.reference is None:
        return guessed(system_type(problem).of(problem, offset, wavenumber))
    key = ("reference", id(problem.model), *offset, wavenumber)
    known, fit = problem.memo.get(key, (None, None))
    if not np.array_equal(known, problem.reference):
        scan = evolve(problem.scan, field=problem.reference)
        fit = search(start(evolve(problem, scan=scan, reference=None), offset, wavenumber))
        problem.memo[key] = problem.reference, fit
    return _second_view(problem, fit)


def match_healthy(problem: Problem) -> System:
    """Return the system at the offset and wavenumber that match best before any defect is known."""
    best = match(problem)[0][0]
    return start(problem, best.offset, best.wavenumber)


def guessed(system: System) -> System:
    """Set a free period and a free tilt to where the healthy field matches best."""
    problem, parameters = system.problem, system.parameters
    if "period" in problem.setup.fit and system.rest.baseline is None:
        other = guess_period(problem)
        best = best_match(other)
        values = {"offset": best.offset, "wavenumber": best.wavenumber}
        system = system.with_parameters(parameters.at(period=other.lattice.pitches, **values))
    if "tilt" in parameters.places and not problem.kinds:  # only phases in space show it
        tilt = guess_tilt(problem, system.arrangement.healthy, system.offset)
        if tilt.any():
            tilt = tilt + parameters.values["tilt"]
            system = system.with_parameters(system.parameters.at(tilt=tilt))
    return system


def _second_view(problem: Problem, reference: Fit) -> System:
    first = reference.system
    intensities = 1 + reference.state.deviations
    leftover = first.lifted(first.unweighted(reference.leftover)) / (reference.gain or 1)
    leftover[list(first.noise.outliers)] = 0
    if first.arrangement.factor is not None:
        leftover /= first.arrangement.factor
    error = structured_share(reference) * energy(reference.leftover) / energy(first.data)
    baseline = Baseline(
        first.arrangement.sources.model,
        intensities,
        first.arrangement.currents(first.arrangement.beamed(intensities)),
        leftover,
        float(np.sqrt(reference.variance * len(leftover) / energy(first.data))),
        float(np.sqrt(error)),
        float(np.sqrt(np.mean(np.abs(intensities[problem.present] - 1) ** 2))),
        score(reference),
    )
    sources = problem.sources(first.offset, first.wavenumber)
    rest = Arrangement(sources, peak=problem.peak, baseline=baseline)
    system = system_type(problem)(problem, rest, _shared(reference), Noise())
    return guessed(system.freeing([*problem.setup.fit, "offset", "clutter"]))


def _shared(reference: Fit) -> Parameters:
    """Return the elements' own parameters, with what the reference says of them as their prior."""
    parameters = reference.system.parameters
    effects = tuple(effect for effect in parameters.effects if effect.is_shared)
    numbers = np.arange(len(parameters.steps))
    kept = np.concatenate(
        [numbers[:0], *(numbers[parameters.places[e.parameter.name]] for e in effects)]
    )
    covariance = invert(reference.linearised.information(reference.variance)) * reference.variance
    precision = invert(covariance[np.ix_(kept, kept)])
    # There the gain made up for any rescaling of the element. Here the healthy field fixes it.
    shares = reference.linearised.tangents.shares[kept]
    precision += (
        np.outer(shares.conj(), shares)
        / abs(reference.variance * reference.inverse[0, 0])
        * reference.scale**2
    )
    return Parameters(effects, parameters.steps[kept], parameters.steps[kept], precision)
