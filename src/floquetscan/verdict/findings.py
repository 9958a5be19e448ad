"""Put what an inquiry found into a result, in the user's terms."""

from collections.abc import Sequence

import numpy as np
from attrs import evolve

from floquetscan.values.arrays import Bools, Complexes, energy
from floquetscan.values.elements import STATUSES, Elements
from floquetscan.values.groups import groups_of
from floquetscan.values.lattice import Window, describe_indices
from floquetscan.values.parameter import Estimate
from floquetscan.values.result import ADVICE, REASON, Defect, Result
from floquetscan.values.scan import PHYSICS
from floquetscan.verdict import answer as first
from floquetscan.verdict.inquiry import Inquiry
from floquetscan.verdict.judge import Ruling, judge
from floquetscan.verdict.model import Better
from floquetscan.verdict.pooled import delay
from floquetscan.verdict.remarks import remarks
from floquetscan.verdict.wording import Doubt, Reason, doubt


def result_of(inquiry: Inquiry, *, advise: bool) -> tuple[Result, Complexes, Reason | None]:
    """Return the result, the answer's field at the samples, and why it is inconclusive."""
    prepared, system, answer = inquiry.prepared, inquiry.system, inquiry.answer
    if inquiry.lack:
        warnings = (*_worded(inquiry, doubt(inquiry.lack)), *prepared.warnings)
        silent = Result(
            verdict="inconclusive",
            wavenumber=prepared.setup.wavenumber,
            convention=prepared.convention,
            warnings=warnings,
        )
        return silent, np.zeros_like(system.data), inquiry.lack
    audit, problem = inquiry.joint, system.problem
    ruling = judge(inquiry, advise=advise)
    reason, listed, undecided, notes = ruling.doubt, ruling.listed, ruling.undecided, ruling.notes
    unseen = audit.sight.unseen & ~listed & ~undecided
    for which, text in (
        (undecided, "undecided, so not known to be healthy"),
        (unseen, "unseen, so not known to be healthy"),
    ):
        notes += [f"{text}: {describe_indices(inquiry.named(which))}"] if which.any() else []
    gain = first.gain_at(audit, system) if answer.gain is None else answer.gain
    prediction = _prediction(inquiry, gain)
    residual = energy(problem.scan.field - prediction) / (energy(problem.scan.field) or 1)
    is_placed = system.has_gain or prepared.setup.offset is not None or len(answer.indices)
    defects, searched = (
        _defects(inquiry, listed, () if reason else inquiry.freer),
        _searched(inquiry),
    )
    result = Result(
        verdict="inconclusive" if reason else "defects" if listed.any() else "healthy",
        offset=tuple(system.offset.tolist()) if is_placed else None,
        wavenumber=float(system.wavenumber),
        convention=prepared.convention,
        gain=complex(prepared.outward(np.array(gain))),
        defects=defects,
        groups=()
        if reason
        else groups_of([defect.index for defect in defects], prepared.setup.indices),
        elements=_elements(inquiry, ruling, unseen),
        residual=residual**0.5,
        sensitivity=audit.sensitivity,
        warnings=(
            *(_worded(inquiry, reason) if reason else ()),
            *prepared.warnings,
            *answer.warnings,
            *notes,
            *remarks(audit),
        ),
        searched=searched,
        unseen=tuple(map(tuple, inquiry.named(unseen).tolist())),
        undecided=tuple(map(tuple, inquiry.named(undecided).tolist())),
        spread=audit.spread,
        parameters=_estimates(inquiry) if is_placed else {},
        views=tuple(view.fit.system.problem.scan.label for view in audit.views if problem.views),
        error_bars="least-squares" if answer.stderr is None else "identifier",
    )
    return result, prepared.outward(prediction), reason.reason if reason else None


def _worded(inquiry: Inquiry, reason: Doubt) -> tuple[str, str]:
    labels = [describe_indices(inquiry.named(np.array([n]))) for n in reason.elements]
    why, advice = reason.worded(labels)
    return REASON + why, ADVICE + advice


def _defects(inquiry: Inquiry, listed: Bools, freer: Sequence[Better]) -> tuple[Defect, ...]:
    system, order = inquiry.system, np.flatnonzero(listed[inquiry.numbers])
    numbers, lattice = inquiry.numbers[order], system.arrangement.sources.geometry.lattice
    # A freer fit with the same list shows how far the model may have moved each intensity.
    errors = inquiry.stderr[numbers]
    for better in freer:
        errors = np.maximum(errors, np.abs(better.audit.sigma - inquiry.audit.sigma)[numbers])
    parts = (
        inquiry.named(numbers),
        system.offset + lattice.translations(inquiry.answer.indices[order]),
        inquiry.prepared.outward(inquiry.answer.intensities[order]),
        errors,
    )
    defects = [
        Defect(tuple(index), tuple(position), intensity, error)
        for index, position, intensity, error in zip(*(p.tolist() for p in parts), strict=True)
    ]
    if system.problem.views:
        defects = [_in_views(inquiry, *pair) for pair in zip(defects, numbers, strict=True)]
    return tuple(sorted(defects, key=lambda defect: defect.index))


def _in_views(inquiry: Inquiry, defect: Defect, number: int) -> Defect:
    """Add its γ in each view, and its delay in the first view's component."""
    views = inquiry.joint.views
    gammas = np.array([1 + view.sigma[number] for view in views])
    errors = np.array([view.widened(view.stderr, view.sigma)[number] for view in views])
    scans = [view.fit.system.problem.scan for view in views]
    same = [scan.component == scans[0].component for scan in scans]
    hertz = np.array([scan.frequency or 0 for scan in scans])
    return evolve(
        defect,
        intensities=(defect.intensity, *inquiry.prepared.outward(gammas[1:]).tolist()),
        delay=delay(gammas[same], errors[same], hertz[same], inquiry.system.problem.margin),
    )


def _prediction(inquiry: Inquiry, gain: complex) -> Complexes:
    fit, system = inquiry.joint.fit, inquiry.system
    is_own = fit is inquiry.answer.fit and fit.system is system and gain == fit.gain
    if is_own and np.array_equal(inquiry.answer.intensities, 1 + fit.sigma):
        residual = fit.residual
    else:
        residual = system.data - gain * system.predict(
            inquiry.numbers, inquiry.answer.intensities - 1
        )
    return system.problem.scan.field - system.unweighted(residual)


def _estimates(inquiry: Inquiry) -> dict[str, Estimate]:
    fit, parameters = inquiry.audit.fit, inquiry.system.parameters
    errors = fit.linearised.parameter_errors(fit.variance * inquiry.audit.temperature)
    estimates = {}
    for effect in parameters.effects:
        name = effect.parameter.name
        value = parameters.values[name]
        value = value if inquiry.prepared.convention == PHYSICS else effect.conjugated(value)
        value, stderr = effect.reported(value, errors[name])
        estimates[name] = Estimate(tuple(np.ravel(value).tolist()), tuple(stderr.tolist()))
    return estimates


def _searched(inquiry: Inquiry) -> Window:
    """Return the searched window, or the box around it if the user's basis is another."""
    problem, change = inquiry.system.problem, inquiry.prepared.basis_change
    if np.array_equal(change, np.eye(len(change))):
        return problem.setup.search or problem.window
    (i, j), (k, m) = problem.window.corners
    return Window.around(np.array([[i, j], [i, m], [k, j], [k, m]]) @ change)


def _elements(inquiry: Inquiry, ruling: Ruling, unseen: Bools) -> Elements:
    """Give a listed element the answer's γ, and any other its posterior mean."""
    audit, fit, problem = inquiry.joint, inquiry.joint.fit, inquiry.system.problem
    variances = audit.views[0].variances
    sigma, errors = audit.sigma / (1 + variances), np.sqrt(variances / (1 + variances))
    if fit.metric.ratio:
        good = ~ruling.undecided
        good[fit.support] = False
        sigma[good] = fit.state.deviations[good]
        errors[good] = fit.spread * np.sqrt((1 - fit.spread**2 / variances[good]).clip(0, 1))
    named = inquiry.numbers
    sigma[named], errors[named] = inquiry.claimed[named], inquiry.stderr[named]
    if ruling.doubt is not None and ruling.doubt.among is not None:  # any of these may be the one
        sigma[ruling.doubt.among], errors[ruling.doubt.among] = 0, 1
    status = np.zeros(len(sigma), dtype=np.int8)
    # An inconclusive result vouches for no element.
    doubted = ruling.undecided if ruling.doubt is None else np.ones_like(unseen)
    for name, which in (("defective", ruling.listed), ("undecided", doubted), ("unseen", unseen)):
        status[which] = STATUSES.index(name)
    lattice = inquiry.system.arrangement.sources.geometry.lattice
    indices, kept = problem.window.indices()[problem.present], problem.present
    return Elements(
        indices @ inquiry.prepared.basis_change,
        inquiry.system.offset + lattice.translations(indices),
        inquiry.prepared.outward(1 + sigma[kept]),
        errors[kept],
        status[kept],
    )
