"""Ask the four questions of an identifier's answer, and turn it into a result."""

from collections.abc import Sequence
from functools import cached_property
from itertools import chain

import numpy as np
from attrs import evolve, frozen

from floquetscan.inference.fit import Fit, solve
from floquetscan.inference.pooling import pool
from floquetscan.inference.prepare import Prepared
from floquetscan.inference.search import MODELLED, search
from floquetscan.inference.system import System
from floquetscan.values.answers import Identification, Location
from floquetscan.values.arrays import Bools, Complexes, Floats, Ints, energy
from floquetscan.values.lattice import Window, describe_indices
from floquetscan.values.parameter import Estimate
from floquetscan.values.result import ADVICE, REASON, Defect, Result
from floquetscan.values.scan import PHYSICS
from floquetscan.verdict import ambiguity, elements, model, rivals
from floquetscan.verdict import answer as first
from floquetscan.verdict.audit import Audit
from floquetscan.verdict.model import Better
from floquetscan.verdict.pooled import Pooled, delay
from floquetscan.verdict.remarks import remarks
from floquetscan.verdict.wording import Doubt, Reason, doubt


@frozen(eq=False)
class Inquiry:
    """One answer, and the fits that judge it. They never replace it."""

    prepared: Prepared
    system: System
    """At the answer's offset and wavenumber."""
    answer: Identification
    location: Location
    earlier: "Inquiry | None" = None
    """The inquiry under a simpler model, whose freer fits stay rivals."""

    @cached_property
    def _numbers(self) -> Ints:
        return self.system.problem.window.numbers(self.answer.indices)

    @cached_property
    def _claimed(self) -> Complexes:
        """The answer's σ, for every element of the window."""
        claimed = np.zeros(self.system.problem.window.size, dtype=complex)
        claimed[self._numbers] = self.answer.intensities - 1
        return claimed

    @cached_property
    def audit(self) -> Audit:
        """The verdict's own fit: a search that starts from the elements that the answer names."""
        problem, fit = self.system.problem, self.answer.fit
        if not (isinstance(fit, Fit) and fit.system is self.system):
            sizes = np.abs(self.answer.intensities - 1) * problem.searched[self._numbers]
            largest = np.argsort(-sizes)[: max(problem.capacity, 1)]
            kept = largest[sizes[largest] > MODELLED * problem.setup.tolerance]
            fit = solve(self.system, np.sort(self._numbers[kept])).refined()
        return Audit(search(fit))

    @cached_property
    def joint(self) -> Audit:
        """The same over every view. It judges the elements, and the first view's the setup."""
        if not self.system.problem.views:
            return self.audit
        fit = self.answer.fit
        return Pooled.of(pool(fit if isinstance(fit, Fit) else self.audit.fit))

    @cached_property
    def _restless(self) -> tuple[list[str], Fit]:
        return model.restless(self.audit)

    @property
    def _is_strained(self) -> bool:
        """Whether a parameter wants to move while faults line a side, as gross mistakes show."""
        return bool(self._restless[0]) and model.lines_a_side(self.audit)

    @cached_property
    def _freer(self) -> list[Better]:
        """The fits that win with more of the model free."""
        audit = self.audit
        if not model.leaves_room(audit):
            return []
        found = [self._held, model.with_a_learned_element(audit, is_strained=self._is_strained)]
        if self.earlier is not None and (simpler := self.earlier._held) is not None:
            rival = model.if_as_good(simpler.audit, audit, simpler.doubt, simpler.note)
            found += [rival] if rival and any(map(len, audit.disputed(rival.audit))) else []
        return [better for better in found if better is not None]

    @cached_property
    def _held(self) -> Better | None:
        return model.with_held_parameters(self.audit, *self._restless)

    @property
    def model_suffices(self) -> bool:
        """Whether no misfit could lift an element past the tolerance, and no freer fit differs."""
        if self._lack:
            return True
        audit = self.audit
        # Misfit that one view's noise hides could still add up over several.
        if audit.matters(audit.field_error) or self.system.problem.views:
            return False
        return not any(len(each) for better in self._freer for each in audit.disputed(better.audit))

    def improves_on(self, other: "Inquiry") -> bool:
        """Tell whether it should replace an inquiry under a simpler model.

        Unless that is refuted, it must win and matter. But it need only tie if it halves what the other puts down to misfit
        and spread, since faults hide in those. The false-alarm rate is then no part of their price.
        """
        ours, theirs, problem = self.joint, other.joint, self.system.problem
        lead, margin = ours.score - theirs.score, problem.margin * ours.temperature
        if any(better.contradicts for better in other._freer):
            return True
        if 2 * (ours.field_error**2 + ours.spread**2) < theirs.field_error**2 + theirs.spread**2:
            more = max(len(ours.fit.support) - len(theirs.fit.support), 0)
            return lead - more * np.log(problem.setup.false_alarm) > -margin
        is_closer = 2 * ours.field_error**2 < theirs.field_error**2
        is_closer |= 2 * ours.residual**2 < theirs.residual**2
        return lead > margin and (is_closer or any(map(len, theirs.disputed(ours))))

    @cached_property
    def _lack(self) -> Reason | None:
        """What keeps the samples from being a field at all."""
        field = self.system.problem.scan.field
        is_whole = field.any() if "magnitudes" in self.system.problem.kinds else field.imag.any()
        if not self.system.has_gain or is_whole:
            return None
        return Reason.NO_PHASE if field.any() else Reason.ALL_ZEROS

    def result(self, *, advise: bool) -> tuple[Result, Complexes]:
        """Return the result, and the answer's field at the samples, in the user's terms."""
        prepared, system, answer = self.prepared, self.system, self.answer
        if self._lack:
            warnings = (*self._worded(doubt(self._lack)), *prepared.warnings)
            silent = Result(
                verdict="inconclusive",
                wavenumber=prepared.setup.wavenumber,
                convention=prepared.convention,
                warnings=warnings,
            )
            return silent, np.zeros_like(system.data)
        audit, problem = self.joint, system.problem
        reason, listed, undecided, notes = self._weighed(advise)
        unseen = audit.sight.unseen & ~listed & ~undecided
        for which, text in (
            (undecided, "undecided, so not known to be healthy"),
            (unseen, "unseen, so not known to be healthy"),
        ):
            notes += [f"{text}: {describe_indices(self._named(which))}"] if which.any() else []
        gain = first.gain_at(audit, system) if answer.gain is None else answer.gain
        prediction = self._prediction(gain)
        residual = energy(problem.scan.field - prediction) / (energy(problem.scan.field) or 1)
        is_placed = system.has_gain or prepared.setup.offset is not None or len(answer.indices)
        result = Result(
            verdict="inconclusive" if reason else "defects" if listed.any() else "healthy",
            offset=tuple(system.offset.tolist()) if is_placed else None,
            wavenumber=float(system.wavenumber),
            convention=prepared.convention,
            gain=complex(prepared.outward(np.array(gain))),
            defects=self._defects(listed, () if reason else self._freer),
            residual=residual**0.5,
            sensitivity=audit.sensitivity,
            warnings=(
                *(self._worded(reason) if reason else ()),
                *prepared.warnings,
                *answer.warnings,
                *notes,
                *remarks(audit),
            ),
            searched=self._searched(),
            unseen=tuple(map(tuple, self._named(unseen).tolist())),
            undecided=tuple(map(tuple, self._named(undecided).tolist())),
            spread=audit.spread,
            parameters=self._estimates() if is_placed else {},
            views=tuple(
                view.fit.system.problem.scan.label for view in audit.views if problem.views
            ),
            error_bars="least-squares" if answer.stderr is None else "identifier",
        )
        return result, prepared.outward(prediction)

    def _weighed(self, advise: bool) -> tuple[Doubt | None, Bools, Bools, list[str]]:
        """Return the one reason to doubt, the defective and the undecided elements, and notes."""
        audit, notes, problem = self.joint, [], self.system.problem
        named = np.abs(self._claimed) > problem.setup.tolerance
        if problem.views:  # a fault may show in another view than the first
            named = (self._claimed != 0) & (audit.sizes > problem.setup.tolerance)
        undecided = np.where(named, ~audit.tenable, audit.faulty | elements.undecided(audit))

        # A fault in a blind spot is real, but the scan cannot say whose it is.
        places = list(elements.about_places(audit))
        blind = np.zeros_like(named)
        blind[[each.elements[0] for each in places]] = True
        blind &= audit.sight.unseen
        if blind.any() and (audit.faulty & ~blind).any():
            places = [each for each in places if not blind[each.elements[0]]]
            near = describe_indices(self._named(blind))
            notes.append(f"there may be faults among the unseen, near {near}")
            undecided |= blind

        doubts = chain(
            model.about_the_misfit(audit),
            ambiguity.about_lines(audit),
            ambiguity.about_twins(audit),
            elements.about_the_whole(audit, np.flatnonzero(named)),
            model.about_the_parameters(self.audit),
            rivals.ties(self.audit, self.location),
            places,
            ambiguity.about_pairs(audit),
            first.about_intensities(audit, self._claimed, self._stderr * (self._claimed != 0)),
            first.about_the_rest(audit, self.system, self.answer),
        )
        reason = next(doubts, None)
        if reason is None or (
            advise and (reason.among is None or model.may_be_far_off(self.audit))
        ):
            reason = self._outdone(reason, undecided, notes)
        if reason is None and undecided.any() and not (named & ~undecided).any():
            reason = doubt(Reason.UNDECIDED, (audit.evidence * undecided).argmax())
        if reason is None or reason.reason is Reason.UNDECIDED:
            return reason, named & ~undecided, undecided, notes
        if reason.among is not None:
            among = np.isin(np.arange(len(named)), reason.among)
            return reason, named & ~among, among, notes
        return reason, named, np.zeros_like(named), notes

    def _outdone(self, reason: Doubt | None, undecided: Bools, notes: list[str]) -> Doubt | None:
        """Let the best fit that contradicts ours give the reason. Others add to the lists."""
        audit, found, contenders = self.audit, list(self._freer), []
        if reason or model.leaves_room(audit):
            best = max([audit, *(each.audit for each in found)], key=lambda each: each.score)
            wide = model.may_be_far_off(best) or (reason is not None and best is audit)
            wide |= self._is_strained
            found += rivals.winners(audit, self.prepared.convention, wide=wide)
        for better in found:
            if better.contradicts or (reason and reason.among is None):
                contenders.append(better)
            else:
                undecided[audit.disputed(better.audit)[1]] = True
        if found and not contenders:
            notes.append(max(found, key=lambda each: each.audit.score).note)
        sound = [each for each in contenders if each.audit.sensitivity <= 1]
        if not sound and (reason or not contenders):
            return reason
        return max(sound or contenders, key=lambda each: each.audit.score).doubt

    def _named(self, which: Bools | Ints) -> Ints:
        """Return the user's indices of some elements."""
        numbers = np.flatnonzero(which) if which.dtype == bool else which
        return self.system.problem.window.indices(numbers) @ self.prepared.basis_change

    def _worded(self, reason: Doubt) -> tuple[str, str]:
        labels = [describe_indices(self._named(np.array([n]))) for n in reason.elements]
        why, advice = reason.worded(labels)
        return REASON + why, ADVICE + advice

    @cached_property
    def _stderr(self) -> Floats:
        """The answer's standard errors, or else the audit's, with the model's own error."""
        errors = self.joint.stderr.copy()
        if self.answer.stderr is not None:
            errors[self._numbers] = self.answer.stderr
        return self.joint.widened(errors, self._claimed)

    def _defects(self, listed: Bools, freer: Sequence[Better]) -> tuple[Defect, ...]:
        system, order = self.system, np.flatnonzero(listed[self._numbers])
        numbers, lattice = self._numbers[order], system.arrangement.sources.geometry.lattice
        # A freer fit with the same list shows how far the model may have moved each intensity.
        errors = self._stderr[numbers]
        for better in freer:
            errors = np.maximum(errors, np.abs(better.audit.sigma - self.audit.sigma)[numbers])
        parts = (
            self._named(numbers),
            system.offset + lattice.translations(self.answer.indices[order]),
            self.prepared.outward(self.answer.intensities[order]),
            errors,
        )
        defects = [
            Defect(tuple(index), tuple(position), intensity, error)
            for index, position, intensity, error in zip(*(p.tolist() for p in parts), strict=True)
        ]
        if system.problem.views:
            defects = [self._in_views(*pair) for pair in zip(defects, numbers, strict=True)]
        return tuple(sorted(defects, key=lambda defect: defect.index))

    def _in_views(self, defect: Defect, number: int) -> Defect:
        """Add its γ in each view, and its delay in the first view's component."""
        views = self.joint.views
        gammas = np.array([1 + view.sigma[number] for view in views])
        errors = np.array([view.widened(view.stderr, view.sigma)[number] for view in views])
        scans = [view.fit.system.problem.scan for view in views]
        same = [scan.component == scans[0].component for scan in scans]
        hertz = np.array([scan.frequency or 0 for scan in scans])
        return evolve(
            defect,
            intensities=(defect.intensity, *self.prepared.outward(gammas[1:]).tolist()),
            delay=delay(gammas[same], errors[same], hertz[same], self.system.problem.margin),
        )

    def _prediction(self, gain: complex) -> Complexes:
        fit, system = self.joint.fit, self.system
        is_own = fit is self.answer.fit and fit.system is system and gain == fit.gain
        if is_own and np.array_equal(self.answer.intensities, 1 + fit.sigma):
            residual = fit.residual
        else:
            residual = system.data - gain * system.predict(
                self._numbers, self.answer.intensities - 1
            )
        return system.problem.scan.field - system.unweighted(residual)

    def _estimates(self) -> dict[str, Estimate]:
        fit, parameters = self.audit.fit, self.system.parameters
        errors = fit.linearised.parameter_errors(fit.variance * self.audit.temperature)
        estimates = {}
        for effect in parameters.effects:
            name = effect.parameter.name
            value = parameters.values[name]
            value = value if self.prepared.convention == PHYSICS else effect.conjugated(value)
            value, stderr = effect.reported(value, errors[name])
            estimates[name] = Estimate(tuple(np.ravel(value).tolist()), tuple(stderr.tolist()))
        return estimates

    def _searched(self) -> Window:
        """Return the searched window, or the box around it if the user's basis is another."""
        problem, change = self.system.problem, self.prepared.basis_change
        if np.array_equal(change, np.eye(len(change))):
            return problem.setup.search or problem.window
        (i, j), (k, m) = problem.window.corners
        return Window.around(np.array([[i, j], [i, m], [k, j], [k, m]]) @ change)
