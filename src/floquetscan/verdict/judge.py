"""Ask the four questions of an identifier's answer, and turn it into a result."""

from collections.abc import Sequence
from functools import cached_property
from itertools import chain

import numpy as np
from attrs import frozen

from floquetscan.inference.fit import Fit, solve
from floquetscan.inference.prepare import Prepared
from floquetscan.inference.search import MODELLED, search
from floquetscan.inference.system import System
from floquetscan.values.answers import Identification, Location
from floquetscan.values.arrays import Bools, Complexes, Floats, Ints, energy
from floquetscan.values.lattice import Window, describe_indices
from floquetscan.values.parameter import Estimate
from floquetscan.values.result import ADVICE, REASON, Defect, Result
from floquetscan.values.scan import PHYSICS
from floquetscan.verdict import answer as first
from floquetscan.verdict import elements, model, rivals
from floquetscan.verdict.audit import Audit
from floquetscan.verdict.model import Better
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
        held = model.with_held_parameters(audit, *self._restless)
        found = held, model.with_a_learned_element(audit, is_strained=self._is_strained)
        return [better for better in found if better is not None]

    @property
    def model_suffices(self) -> bool:
        """Whether no misfit could lift an element past the tolerance, and no freer fit differs."""
        if self._lack:
            return True
        audit = self.audit
        if audit.matters(audit.field_error):
            return False
        return not any(len(each) for better in self._freer for each in audit.disputed(better.audit))

    def improves_on(self, other: "Inquiry") -> bool:
        """Tell whether it wins, and either halves the other's misfit or has another list."""
        ours, theirs = self.audit, other.audit
        if ours.score < theirs.score + self.system.problem.margin * ours.temperature:
            return False
        is_closer = 2 * ours.field_error**2 < theirs.field_error**2
        return is_closer or any(map(len, theirs.disputed(ours)))

    @cached_property
    def _lack(self) -> Reason | None:
        """What keeps the samples from being a field at all."""
        field = self.system.problem.scan.field
        if not self.system.has_gain or field.imag.any():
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
        audit, problem = self.audit, system.problem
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
            error_bars="least-squares" if answer.stderr is None else "identifier",
        )
        return result, prepared.outward(prediction)

    def _weighed(self, advise: bool) -> tuple[Doubt | None, Bools, Bools, list[str]]:
        """Return the one reason to doubt, the defective and the undecided elements, and notes."""
        audit, notes = self.audit, []
        named = np.abs(self._claimed) > self.system.problem.setup.tolerance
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
            elements.about_the_whole(audit, np.flatnonzero(named)),
            model.about_the_parameters(audit),
            rivals.ties(audit, self.location),
            places,
            first.about_intensities(audit, self._claimed, self._stderr * (self._claimed != 0)),
            first.about_the_rest(audit, self.system, self.answer),
        )
        reason = next(doubts, None)
        if reason is None or advise:
            reason = self._outdone(reason, undecided, notes)
        if reason is None and undecided.any() and not (named & ~undecided).any():
            reason = doubt(Reason.UNDECIDED, (audit.evidence * undecided).argmax())
        if reason is None or reason.reason is Reason.UNDECIDED:
            return reason, named & ~undecided, undecided, notes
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
            if better.contradicts or reason:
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
        errors = self.audit.stderr.copy()
        if self.answer.stderr is not None:
            errors[self._numbers] = self.answer.stderr
        return self.audit.widened(errors, self._claimed)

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
        return tuple(sorted(defects, key=lambda defect: defect.index))

    def _prediction(self, gain: complex) -> Complexes:
        fit, system = self.audit.fit, self.system
        is_own = fit is self.answer.fit and fit.system is system and gain == fit.gain
        if is_own and np.array_equal(self.answer.intensities, 1 + fit.sigma):
            residual = fit.residual
        else:
            residual = system.data - gain * system.predict(
                self._numbers, self.answer.intensities - 1
            )
        return system.problem.scan.field - system.unwhitened(residual)

    def _estimates(self) -> dict[str, Estimate]:
        fit, parameters = self.audit.fit, self.system.parameters
        errors = fit.linearised.parameter_errors(fit.variance * self.audit.temperature)
        estimates = {}
        for effect in parameters.effects:
            name = effect.parameter.name
            value = parameters.values[name]
            value = value if self.prepared.convention == PHYSICS else effect.conjugated(value)
            estimates[name] = Estimate(
                tuple(np.ravel(value).tolist()), tuple(errors[name].tolist())
            )
        return estimates

    def _searched(self) -> Window:
        """Return the searched window, or the box around it if the user's basis is another."""
        problem, change = self.system.problem, self.prepared.basis_change
        if np.array_equal(change, np.eye(len(change))):
            return problem.setup.search or problem.window
        (i, j), (k, m) = problem.window.corners
        return Window.around(np.array([[i, j], [i, m], [k, j], [k, m]]) @ change)
