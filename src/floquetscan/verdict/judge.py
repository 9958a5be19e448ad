"""Turn an identifier's answer into a result."""

from collections.abc import Callable, Iterator
from itertools import chain, islice

import numpy as np

from floquetscan.bloch.progressions import find_progressions, phase_step
from floquetscan.inference.prepare import Prepared
from floquetscan.inference.system import System
from floquetscan.values.answers import Identification, Location
from floquetscan.values.arrays import Complexes, Floats, Ints, energy
from floquetscan.values.lattice import Window, describe_indices
from floquetscan.values.result import ADVICE, REASON, Defect, Result
from floquetscan.verdict import checks, elements, rivals
from floquetscan.verdict.audit import Audit
from floquetscan.verdict.checks import Doubt

_HEAVY_NOISE = 0.3  # of the data's norm
_DEAD = 0.15  # |γ|
_MOST_DOUBTS = 3  # about single entries
_FALLBACK = "checking the setup against the array: its lattice, indices, drive and element model"


def judge(
    prepared: Prepared, system: System, answer: Identification, location: Location, advise: bool
) -> tuple[Result, Complexes]:
    """Return the result, and the answer's field at the samples, in the user's terms."""
    problem, setup = system.problem, prepared.setup
    if not (problem.is_bloch or system.data.any()):
        return _all_zeros(prepared), np.zeros_like(system.data)
    audit = Audit.of(system, answer)
    numbers, sigma = problem.window.numbers(answer.indices), answer.intensities - 1
    stderr = _least_squares_errors(audit, numbers) if answer.stderr is None else answer.stderr
    listed = np.abs(sigma) > setup.tolerance

    def name(chosen: Ints) -> Ints:
        return problem.window.indices(chosen) @ prepared.basis_change

    # A fault in a blind spot is real, but the scan cannot say whose it is.
    entries = list(
        checks.doubts_about_entries(audit, numbers[listed], sigma[listed], stderr[listed])
    )
    blind = [doubt.elements[0] for doubt in entries if audit.sight.unseen[doubt.elements[0]]]
    notes = []
    if blind and len(blind) < listed.sum():
        entries = [doubt for doubt in entries if doubt.elements[0] not in blind]
        listed &= ~np.isin(numbers, blind)
        notes.append(
            f"there may be faults among the unseen, near {describe_indices(name(np.array(blind)))}"
        )
    mismatch, caveats = elements.against_the_reference(audit, system) if listed.any() else ([], [])
    notes += caveats
    doubts = [
        *mismatch,
        *checks.doubts_about_the_scan(audit),
        *checks.doubts_about_the_list(audit, numbers[listed]),
        *entries[:_MOST_DOUBTS],
        *elements.echoes(problem, numbers[listed], sigma[listed]),
    ]
    others = _rivals(audit, location, prepared, bool(doubts), advise)
    # No change of methods mends a model that misses the reference.
    doubts = [d for d in others if not (mismatch and d.advice == checks.ROBUST)] + doubts

    unseen = audit.sight.unseen.copy()
    unseen[numbers[listed]] = False
    unseen_indices = name(np.flatnonzero(unseen))
    if len(unseen_indices):
        notes.append(f"unseen, so not known to be healthy: {describe_indices(unseen_indices)}")
    gain = audit.fit.gain if answer.gain is None else answer.gain
    prediction = _prediction(audit, system, answer, numbers, gain)
    indices = name(numbers[listed])
    positions = system.offset + setup.lattice.translations(indices)
    intensities = prepared.outward(answer.intensities[listed])
    defects = [
        Defect(tuple(index), tuple(position), intensity, error)
        for index, position, intensity, error in zip(
            *(part.tolist() for part in (indices, positions, intensities, stderr[listed])),
            strict=True,
        )
    ]
    silent = problem.is_bloch and setup.offset is None and not len(numbers)
    in_users_basis = np.array_equal(prepared.basis_change, np.eye(setup.lattice.rank))
    result = Result(
        verdict="inconclusive" if doubts else "defects" if defects else "healthy",
        offset=None if silent else tuple(system.offset.tolist()),
        wavenumber=float(system.wavenumber),
        convention=prepared.convention,
        gain=complex(prepared.outward(np.array(gain))),
        defects=tuple(sorted(defects, key=lambda defect: defect.index)),
        residual=(energy(problem.scan.field - prediction) / (energy(problem.scan.field) or 1))
        ** 0.5,
        sensitivity=audit.sight.sensitivity(problem.present),
        warnings=(
            *_explained(doubts, name),
            *prepared.warnings,
            *answer.warnings,
            *notes,
            *_remarks(audit),
        ),
        searched=(problem.setup.search or problem.window)
        if in_users_basis
        else _box(problem.window, prepared),
        unseen=tuple(map(tuple, unseen_indices.tolist())),
        error_bars="least-squares" if answer.stderr is None else "identifier",
    )
    return result, prepared.outward(prediction)


def _all_zeros(prepared: Prepared) -> Result:
    advice = "checking that the array was on, and that the right columns and component were read"
    return Result(
        verdict="inconclusive",
        wavenumber=prepared.setup.wavenumber,
        convention=prepared.convention,
        warnings=(REASON + "every sample is zero", ADVICE + advice, *prepared.warnings),
    )


def _box(window: Window, prepared: Prepared) -> Window:
    """Return the box, in the user's indices, around a window that is one in another basis."""
    (i, j), (k, m) = window.corners
    return Window.around(np.array([[i, j], [i, m], [k, j], [k, m]]) @ prepared.basis_change)


def _least_squares_errors(audit: Audit, numbers: Ints) -> Floats:
    fit = audit.fit
    energies = np.maximum(fit.system.operator.energies, 1e-200)
    errors = np.sqrt(fit.variance / energies) / max(abs(fit.gain), 1e-100)
    errors[fit.support] = fit.stderr
    return errors[numbers]


def _prediction(
    audit: Audit, system: System, answer: Identification, numbers: Ints, gain: complex
) -> Complexes:
    fit = audit.fit
    if fit is answer.fit and gain == fit.gain and np.array_equal(answer.intensities, 1 + fit.sigma):
        field = system.data - fit.residual
    else:
        field = gain * system.predict(numbers, answer.intensities - 1)
    return field if system.weights is None else field / system.weights


def _rivals(
    audit: Audit, location: Location, prepared: Prepared, doubted: bool, advise: bool
) -> list[Doubt]:
    """Return the first doubt that another explanation raises."""
    fit = audit.fit
    if doubted and not advise:
        return []
    tests = [rivals.faults_beyond(fit)]
    if doubted or rivals.is_suspect(audit):
        tests.insert(0, rivals.better_explanation(audit, prepared.convention, doubted))
    if fit.system.operator.cheap and not doubted:
        tests += [rivals.missed_faults(fit), rivals.a_longer_row(fit)]
    if len(fit.support) and (fit.system.operator.cheap or audit.misfit):
        tests.append(rivals.freed_parameters(fit))
    return list(islice(chain(*tests, rivals.rival_offsets(fit, location)), 1))


def _explained(doubts: list[Doubt], name: Callable[[Ints], Ints]) -> Iterator[str]:
    for doubt in doubts:
        labels = [describe_indices(name(np.array([number]))) for number in doubt.elements]
        yield REASON + doubt.reason.format(*labels)
    advice = dict.fromkeys(doubt.advice for doubt in doubts if doubt.advice)
    # A rival that fits explains every other doubt, so its cure is the only one worth giving.
    cures = [doubts[0].advice] if doubts and doubts[0].is_cure else list(advice)
    yield from (ADVICE + text for text in cures or [_FALLBACK] * bool(doubts))


def _remarks(audit: Audit) -> Iterator[str]:
    fit, problem = audit.fit, audit.fit.system.problem
    noise = (audit.residual**2 - audit.misfit**2) ** 0.5
    if noise > _HEAVY_NOISE and (len(fit.support) or not problem.is_bloch):
        yield f"noise is {noise:.0%} of the data, so faults below the sensitivity go unnoticed"
    if problem.setup.indices is not None and problem.lattice.rank == 1:
        dead = fit.indices[np.abs(1 + fit.sigma) < _DEAD]
        if np.isin(dead, problem.setup.indices.corners).any():
            yield (
                "a row that is shifted by one cell, or shorter than the setup's, also shows a dead "
                "end element: be sure of the offset and the period"
            )
    if problem.is_bloch and len(fit.support):
        phases = problem.geometry.steering.phases
        runs = find_progressions(phases)
        if runs and runs[0].size == len(phases):
            steps = phase_step(phases, runs[0])
            apart = " and ".join(f"{value:.3g}" for value in 2 * np.pi / steps)
            yield f"one progression of ξ cannot tell an index from its aliases, {apart} cells away"
