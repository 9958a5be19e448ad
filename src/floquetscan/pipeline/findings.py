"""Put a ruling into a result, in the user's terms."""

from typing import Any

import numpy as np
from attrs import evolve, frozen

from floquetscan.likelihood.details import Tied
from floquetscan.pipeline.grouping import groups_of
from floquetscan.pipeline.measuring import design_errors, measured
from floquetscan.problem.prepare import Prepared
from floquetscan.problem.problem import Problem
from floquetscan.values.arrays import Bools, Complexes, Ints, energy
from floquetscan.values.details import as_details, unknown_errors
from floquetscan.values.elements import STATUSES, Elements
from floquetscan.values.faults import FaultPrior
from floquetscan.values.groups import Index
from floquetscan.values.outcome import ADVICE, REASON, SUSPECTED, Defect, Suspect
from floquetscan.values.parameter import Estimate
from floquetscan.values.result import Result
from floquetscan.values.scan import PHYSICS
from floquetscan.verdict.delay import delay
from floquetscan.verdict.judge import Ruling
from floquetscan.verdict.rivals import near_ties
from floquetscan.verdict.table import Claim, Hypothesis, Table
from floquetscan.verdict.wording import Doubt, Reason, doubt


def without_a_field(prepared: Prepared, lack: Reason) -> Result:
    """Return the result of samples that are no field at all."""
    why, advice = doubt(lack).worded([])
    return Result(
        verdict="inconclusive",
        wavenumber=prepared.setup.wavenumber,
        convention=prepared.convention,
        warnings=(REASON + why, ADVICE + advice, *prepared.warnings),
    )


@frozen(eq=False)
class Findings:
    """A ruling, with what it was made from."""

    prepared: Prepared
    claim: Claim
    table: Table
    ruling: Ruling

    def result(self) -> tuple[Result, Complexes]:
        """Return the result, and what the answer leaves of the samples."""
        prepared, system, answer = self.prepared, self.claim.system, self.claim.answer
        own, ruling, reason = self.table.own, self.ruling, self.ruling.doubt
        unseen = own.sensitivity.unseen & ~ruling.listed & ~ruling.undecided
        gain = own.view.gain_at(system) if answer.gain is None else answer.gain
        field, residual = system.problem.scan.field, self._residual(gain)
        setup = system.problem.setup
        is_given = setup.offset is not None and "sites" not in setup.fit
        is_placed = own.view.is_placed or is_given or len(answer.indices)
        defects = self._defects()
        result = Result(
            verdict="inconclusive" if reason else "defects" if defects else "healthy",
            offset=tuple(self._problem.naming.offset(system.offset).tolist())
            if is_placed
            else None,
            sites=self._sites() if is_placed else None,
            wavenumber=float(system.wavenumber),
            convention=prepared.convention,
            gain=complex(prepared.outward(np.array(gain))),
            defects=defects,
            groups=() if reason else groups_of(own, defects),
            elements=self._elements(unseen),
            residual=(energy(residual) / (energy(field) or 1)) ** 0.5,
            sensitivity=own.sensitivity.worst,
            warnings=(
                *(self._worded(reason) if reason else ()),
                *prepared.warnings,
                *answer.warnings,
                *self._notes(unseen),
                *self.table.remarks,
            ),
            searched=self._problem.naming.window(setup.search or self._problem.cells),
            unseen=self._listed(unseen),
            undecided=self._listed(ruling.undecided),
            suspects=self._suspects(),
            confidence=ruling.confidence,
            spread=own.view.spread and own.chances.spread,
            parameters=self._estimates() if is_placed else {},
            views=self._labels,
            error_bars="least-squares" if answer.stderr is None else "identifier",
        )
        return result, prepared.outward(residual)

    @property
    def _problem(self) -> Problem:
        return self.claim.system.problem

    @property
    def _labels(self) -> tuple[str, ...]:
        problem = self.claim.system.problem
        return tuple(each.scan.label for each in (problem, *problem.views) if problem.views)

    def _named(self, which: Bools | Ints) -> Ints:
        """Return the user's indices of some elements."""
        numbers = np.flatnonzero(which) if which.dtype == bool else which
        return self._problem.naming.outward(self._problem.window.indices(numbers))

    def _listed(self, which: Bools) -> tuple[Index, ...]:
        return tuple(sorted(map(tuple, self._named(which).tolist())))

    def _names(self, numbers: Ints) -> list[str]:
        return self._problem.naming.names(self._problem.window.indices(numbers))

    def _worded(self, reason: Doubt) -> tuple[str, str]:
        labels = [self._problem.described([n]) for n in reason.elements]
        why, advice = reason.worded(labels)
        return REASON + why, ADVICE + advice

    def _notes(self, unseen: Bools) -> list[str]:
        ruling, is_unseen = self.ruling, self.table.own.sensitivity.unseen
        unplaced = np.isin(np.arange(len(unseen)), [each.elements[0] for each in ruling.unplaced])
        unfounded = (
            self.claim.is_named & ~(ruling.listed | ruling.undecided) & (self.claim.sigma == 0)
        )
        lists = (
            (
                "the scan hints at a fault among the elements that it cannot see well, near",
                unplaced & is_unseen,
            ),
            (
                "one more fault is there, but the scan cannot tell whose it is. The likeliest is",
                unplaced & ~is_unseen,
            ),
            ("undecided, so possibly faulty:", ruling.undecided),
            ("unseen by this scan, so not known to be healthy:", unseen),
            ("the identifier gives details, but the scan shows no fault, at", unfounded),
        )
        notes = [each.rival.note for each in ruling.agreeing if each.rival.note][:1]
        notes += [] if ruling.doubt else [*map(self._near_tie, near_ties(self.table))][:1]
        described = self._problem.described
        return notes + [f"{t} {described(np.flatnonzero(w))}" for t, w in lists if w.any()]

    def _near_tie(self, rival: Hypothesis) -> str:
        other = rival.posterior
        return (
            f"the scan fits {rival.doubt.figures['cause']} almost as well, and the faults would "
            f"then be {other.problem.described(np.flatnonzero(other.faulty))}. Switch off one "
            "known element to rule that out"
        )

    def _suspects(self) -> tuple[Suspect, ...]:
        chances = self.ruling.probabilities
        numbers = np.flatnonzero((chances >= SUSPECTED) & ~self.ruling.listed)
        numbers = numbers[np.argsort(-chances[numbers], kind="stable")]
        indices = map(tuple, self._named(numbers).tolist())
        return tuple(map(Suspect, indices, chances[numbers].tolist(), self._names(numbers)))

    def _defects(self) -> tuple[Defect, ...]:
        claim, own = self.claim, self.table.own
        order: Any = np.flatnonzero(self.ruling.listed[claim.numbers])
        numbers, geometry = claim.numbers[order], claim.system.arrangement.sources.geometry
        # A better fit with the same list shows how far the model may have moved each intensity.
        errors = np.hypot(claim.stderr(own), design_errors(own) * np.abs(1 + claim.sigma))[numbers]
        for other in (each.rival.posterior for each in self.ruling.agreeing):
            if other.problem.window == own.problem.window:
                errors = np.maximum(errors, np.abs(other.sigma - own.sigma)[numbers])
        parts = (
            self._named(numbers),
            claim.system.offset + geometry.layout.places(claim.answer.indices[order]),
            self.prepared.outward(claim.answer.intensities[order]),
            errors,
            self.ruling.probabilities[numbers],
        )
        defects = [
            Defect(tuple(index), tuple(place), gamma, error, probability=chance)
            for index, place, gamma, error, chance in zip(*(p.tolist() for p in parts), strict=True)
        ]
        if any(names := self._names(numbers)):
            defects = [evolve(each, name=name) for each, name in zip(defects, names, strict=True)]
        if (prior := own.problem.setup.prior) != FaultPrior():
            labels = map(prior.label, claim.answer.intensities[order], errors)
            defects = [
                evolve(each, label=label) for each, label in zip(defects, labels, strict=True)
            ]
        if claim.answer.details or own.problem.modes.details:
            defects = [self._detailed(*pair) for pair in zip(defects, order, strict=True)]
        if self._labels:
            defects = [self._in_views(*pair) for pair in zip(defects, order, strict=True)]
        return tuple(sorted(defects, key=lambda defect: defect.index))

    def _detailed(self, defect: Defect, place: int) -> Defect:
        """Add the answer's details, and those of the model that it does not give."""
        own, answer = self.table.own, self.claim.answer
        fitted = np.flatnonzero(own.support == self.claim.numbers[place])
        values, errors = own.likelihood.views[0].details[fitted[0]] if len(fitted) else ({}, {})
        values = values | (answer.details[place] if answer.details else {})
        errors = errors | (answer.details_stderr[place] if answer.details_stderr else {})
        widened = {n: np.sqrt(own.misfit.temperature) * np.array(e) for n, e in errors.items()}
        return evolve(
            defect,
            details=self.prepared.outward_details(values),
            details_stderr=unknown_errors(values) | as_details(widened),
        )

    def _in_views(self, defect: Defect, place: int) -> Defect:
        """Add its γ in each view, and its delay in the first view's component."""
        views, number, given = (
            self.table.own.views,
            self.claim.numbers[place],
            self.claim.answer.in_views,
        )
        gammas = (
            np.array([1 + view.sigma[number] for view in views]) if given is None else given[place]
        )
        errors = np.array([view.misfit.widened(view.stderr, view.sigma)[number] for view in views])
        scans = [view.linearised.view.system.problem.scan for view in views]
        same = [scan.component == scans[0].component for scan in scans]
        hertz = np.array([scan.frequency or 0 for scan in scans])
        return evolve(
            defect,
            intensities=(defect.intensity, *self.prepared.outward(gammas[1:]).tolist()),
            delay=delay(gammas[same], errors[same], hertz[same], self.table.own.problem.margin),
        )

    def _residual(self, gain: complex) -> Complexes:
        view, claim, system = self.table.own.view, self.claim, self.claim.system
        is_own = view.system is system and gain == view.solution.gain
        if is_own and np.array_equal(claim.answer.intensities, 1 + view.sigma):
            residual = view.residual
        else:
            residual = system.data - gain * system.predict(claim.numbers, self._strengths())
        return system.unweighted(residual)

    def _strengths(self) -> Complexes:
        """Return those of the answer's elements, at its γ and at the details that were fitted."""
        view, claim, modes = self.table.own.view, self.claim, self.claim.system.element
        unknowns = np.zeros((len(claim.sigma), modes.size))
        unknowns[view.support] = view.unknowns
        unknowns[:, 0], unknowns[:, 1] = claim.sigma.real, claim.sigma.imag
        return Tied(modes, unknowns[claim.numbers]).strengths

    def _estimates(self) -> dict[str, Estimate]:
        own, parameters, estimates = self.table.own, self.claim.system.parameters, {}
        errors = own.likelihood.views[0].parameter_errors
        for effect in (each for each in parameters.effects if each.parameter.name in errors):
            name = effect.parameter.name
            value = parameters.values[name]
            value = value if self.prepared.convention == PHYSICS else effect.conjugated(value)
            value = self._problem.naming.offset(value) if name == "offset" else value
            stderr = errors[name] * np.sqrt(own.misfit.temperature)
            estimates[name] = Estimate(tuple(np.ravel(value).tolist()), tuple(stderr.tolist()))
        return estimates

    def _sites(self) -> tuple[tuple[float, ...], ...] | None:
        system = self.claim.system
        sites = system.arrangement.sources.geometry.sites
        return (
            None
            if sites is None or self._problem.naming.table
            else tuple(map(tuple, (system.offset + sites).tolist()))
        )

    def _elements(self, unseen: Bools) -> Elements:
        """Give a listed element the answer's γ, and any other its posterior mean."""
        own, claim, ruling = self.table.own, self.claim, self.ruling
        variances, spread, problem = own.views[0].variances, own.view.spread, claim.system.problem
        sigma, errors = own.sigma / (1 + variances), np.sqrt(variances / (1 + variances))
        if spread:
            good = ~ruling.undecided
            good[own.support] = False
            sigma[good] = own.view.deviations[good]
            errors[good] = spread * np.sqrt((1 - spread**2 / variances[good]).clip(0, 1))
        named = claim.numbers
        sigma[named], errors[named] = claim.sigma[named], claim.stderr(own)[named]
        if ruling.doubt is not None and ruling.doubt.among is not None:  # any may be the one
            sigma[ruling.doubt.among], errors[ruling.doubt.among] = 0, 1
        status = np.zeros(len(sigma), dtype=np.int8)
        # An inconclusive result vouches for no element.
        doubted = ruling.undecided if ruling.doubt is None else np.ones_like(unseen)
        for name, which in (
            ("defective", ruling.listed),
            ("undecided", doubted),
            ("unseen", unseen),
        ):
            status[which] = STATUSES.index(name)
        geometry = claim.system.arrangement.sources.geometry
        readings, uncertainty = measured(own, claim, ruling)
        errors = np.hypot(errors, design_errors(own) * np.abs(1 + sigma))
        uncertainty = np.hypot(uncertainty, design_errors(own) * np.abs(1 + readings))
        kept = problem.in_users_order
        indices, names = problem.window.indices(kept), self._names(kept)
        return Elements(
            problem.naming.outward(indices),
            claim.system.offset + geometry.layout.places(indices),
            self.prepared.outward(1 + sigma[kept]),
            errors[kept],
            status[kept],
            ruling.probabilities[kept],
            names=tuple(names) if any(names) else (),
            measured=self.prepared.outward(1 + readings[kept]),
            uncertainty=uncertainty[kept],
        )
