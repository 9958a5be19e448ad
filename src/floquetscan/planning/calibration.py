r"""The factors that bring every element back to its nominal drive.

A diagnosis needs a healthy majority only to start from. So where there is none, each phase is
first found by plain least squares, to the nearest quarter turn, and taken as part of its drive.
What is left is a spread that the diagnosis can hold. Magnitudes get their phases by alternating
projections, from a spectral start and from the nominal drive.
"""

from typing import Any

import numpy as np
from attrs import evolve, frozen

from floquetscan.errors import InputError
from floquetscan.guess.matching import Matcher
from floquetscan.physics.operators.base import is_small, matrix_of
from floquetscan.physics.operators.dense import DAMPING
from floquetscan.physics.threads import one_blas_thread
from floquetscan.pipeline.pipeline import batch_of, pipeline_of
from floquetscan.problem.designs import scaled_drive
from floquetscan.problem.problem import Problem
from floquetscan.values.arrays import Complexes, Floats, Ints, energy
from floquetscan.values.naming import DISC
from floquetscan.values.result import Result
from floquetscan.values.scan import Scan
from floquetscan.values.setup import Setup
from floquetscan.verdict.wording import OF_THE_ELEMENTS

WEAKEST = 0.25
"""The least |γ| that is mended, by 12 dB. A weaker element has failed, and is not just off."""
_COHERENT = 2**1.5 / np.pi  # the mean of phases that are even over a quarter turn
_PROJECTIONS = 300


@frozen(eq=False)
class Calibration:
    """The factors that mend an array, with an entry or a row for each element."""

    indices: Ints
    factors: Complexes
    """What to multiply each drive by, in the scan's time convention. 1 unless the status is ok."""
    status: Ints
    """``ok``; ``dead`` where no factor can mend it; or ``unseen`` where the scan cannot tell."""
    doubt: str | None
    """Why the factors cannot be trusted, if they cannot."""


@one_blas_thread()
def calibrate(scan: Scan, setup: Setup, **choices: Any) -> Calibration:
    """Return the factors, with no healthy majority assumed. The choices are those of `diagnose`."""
    pipeline = pipeline_of(choices)
    prepared = batch_of(pipeline, setup).prepare(scan)
    problem = prepared.problem
    if setup.indices is None or problem.is_bloch:
        raise InputError("calibrating takes the total field of a finite array: set `indices`")
    if isinstance(setup.sites, int) or problem.modes.count > 1:
        raise InputError("calibrating takes one factor for each element, at a place that is known")
    if problem.is_mirrored:
        raise InputError(
            "these magnitudes cannot tell an element from its mirror twin: add a random beam state"
        )
    if len(scan) < (1 + ("magnitudes" in problem.kinds)) * problem.present.sum():
        raise InputError("calibrating takes a sample for each element, or two with no phase")
    numbers = problem.in_users_order
    turns = prepared.outward(_quarter_turns(problem))[numbers]
    if (turns != 1).any():
        indices = problem.naming.outward(problem.window.indices(numbers))
        setup = evolve(setup, excitation=scaled_drive(setup, indices, turns))
    result = batch_of(pipeline, setup).run(scan)
    if result.elements is None:
        raise InputError(result.reasons[0])
    elements = result.elements
    gamma = elements.intensities * turns
    sizes = np.abs(gamma)
    radius = DISC * elements.stderr
    is_ok = sizes > np.maximum(WEAKEST, radius)
    status = np.where(is_ok, "ok", np.where(sizes + radius < 1 - WEAKEST, "dead", "unseen"))
    # A common factor is the instrument's, so the mended array keeps the mean level and phase.
    mean = (
        np.abs(gamma[is_ok]).mean() * np.exp(1j * np.angle(gamma[is_ok].sum()))
        if is_ok.any()
        else 1
    )
    factors = np.divide(mean, gamma, np.ones_like(gamma), where=is_ok)
    return Calibration(elements.indices, factors, status, _doubt(result, is_ok))


def _doubt(result: Result, is_ok: Ints) -> str | None:
    if result.evidence.reason not in {None, *OF_THE_ELEMENTS}:
        return f"{result.reasons[0]}. Try {result.advice[0]}"
    if 2 * is_ok.sum() < len(is_ok):
        return "the scan fixes fewer than half of the elements. Try more samples, or less noise"
    return None


def _quarter_turns(problem: Problem) -> Complexes:
    """Return each element's phase against the majority's, as 1, i, −1 or −i."""
    return 1j ** np.rint(np.angle(rough_factors(problem)) / (np.pi / 2))


def rough_factors(problem: Problem, *, is_needed: bool = False) -> Complexes:
    """Return each γ by plain least squares, or ones if most are in phase and it is not needed."""
    setup, field, ones = problem.setup, problem.scan.field, np.ones(problem.window.size) + 0j
    if problem.reference is not None or setup.anywhere or not field.any():
        return ones
    offset = setup.offset if setup.offset is not None else Matcher(problem).matches()[0][0].offset
    operator = problem.operator(offset, setup.wavenumber)
    if "magnitudes" not in problem.kinds:
        gamma = operator.back_propagate(field)
    elif is_small(operator):
        gamma = _from_magnitudes(matrix_of(operator), field.real)
    else:
        return ones
    majority = (np.exp(1j * np.angle(gamma)) * problem.present).sum() / problem.present.sum()
    if abs(majority) > _COHERENT and not is_needed:
        return ones
    return np.where(problem.present, gamma * np.exp(-1j * np.angle(majority)), 1)


def _from_magnitudes(matrix: Complexes, sizes: Floats) -> Complexes:
    gram = matrix.conj().T @ matrix
    values, vectors = np.linalg.eigh(gram)
    whitener = vectors / np.sqrt(values.clip(0) + DAMPING * values.mean())
    basis = matrix @ whitener
    # Samples louder than usual lie along the true drive, and quiet ones across it.
    power = sizes**2 / (np.abs(basis) ** 2).sum(axis=1).clip(1e-300)
    weights = (power - power.mean()) / (power + power.mean())
    spectral = np.linalg.eigh((basis.conj().T * weights) @ basis)[1][:, -1]
    found = []
    for field in (basis @ spectral, matrix.sum(axis=1)):
        for _ in range(_PROJECTIONS):
            parts = (sizes * np.exp(1j * np.angle(field))) @ basis.conj()
            field = basis @ parts
        found.append((energy(np.abs(field) - sizes), whitener @ parts))
    return min(found, key=lambda pair: pair[0])[1]
