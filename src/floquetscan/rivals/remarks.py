"""What is worth a warning, but leaves the verdict as it is."""

from collections.abc import Iterator

import numpy as np

from floquetscan.bloch.progressions import find_progressions, phase_step
from floquetscan.posterior.posterior import Posterior
from floquetscan.values.lattice import describe_offset

_HEAVY_NOISE = 0.3  # of the data's norm
_DEAD = 0.15  # |γ|
_MOST_NAMED = 5


def remarks(own: Posterior) -> Iterator[str]:
    """Yield them."""
    system, problem, misfit = own.view.system, own.problem, own.misfit
    baseline = system.rest.baseline
    if baseline is not None and misfit.field_error > problem.setup.tolerance:
        yield f"the model misses {misfit.field_error:.0%} of the reference, so error bars are wider"
    yield from _left_out(own)
    noise = max(misfit.noise, 0) ** 0.5
    if noise > _HEAVY_NOISE and (len(own.support) or not problem.is_bloch):
        yield f"noise is {noise:.0%} of the data, so faults below the sensitivity go unnoticed"
    if (
        problem.setup.indices is not None
        and problem.lattice.rank == 1
        and not problem.setup.elements
    ):
        dead = problem.window.indices(own.support[np.abs(1 + own.view.sigma) < _DEAD])
        if np.isin(dead[:, 0], problem.setup.indices.corners).any():
            yield (
                "an end element seems dead, but a row that is shifted by one period, or is shorter "
                "than the setup says, would look the same: check the offset and the period"
            )
    if problem.is_bloch and len(own.support):
        phases = problem.geometry.steering.phases
        runs = find_progressions(phases)
        if runs and runs[0].size == len(phases):
            steps = phase_step(phases, runs[0])
            apart = " and ".join(f"{value:.3g}" for value in 2 * np.pi / steps)
            yield f"evenly spaced ξ cannot tell an element from its aliases, {apart} cells away"


def _left_out(own: Posterior) -> Iterator[str]:
    system = own.view.system
    scan, outliers = system.problem.scan, np.array(system.noise.outliers, dtype=int)
    points = scan.points if scan.angles is None else scan.angles
    if (alone := system.problem.sampling.beams.alone) is not None and len(outliers):
        which = system.problem.described(np.unique(alone[outliers]))
        yield f"left out {len(outliers)} outlier(s): the readings of element {which} disagree"
        return
    twice = np.isin(outliers, system.problem.sampling.repeated)
    for kind, samples in (
        ("outlier(s)", outliers[~twice]),
        ("sample(s) at points that occur twice with different values", outliers[twice]),
    ):
        if len(samples):
            places = ", ".join(map(describe_offset, points[samples[:_MOST_NAMED]]))
            yield f"left out {len(samples)} {kind}, at {places}" + ", …" * (
                len(samples) > _MOST_NAMED
            )
