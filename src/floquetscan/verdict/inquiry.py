"""An identifier's answer, and the fits that judge it."""

from functools import cached_property

import numpy as np
from attrs import frozen

from floquetscan.inference.fit import Fit, solve
from floquetscan.inference.pooling import pool
from floquetscan.inference.search import MODELLED, search
from floquetscan.inference.system import System
from floquetscan.problem.prepare import Prepared
from floquetscan.values.answers import Identification, Location
from floquetscan.values.arrays import Bools, Complexes, Floats, Ints
from floquetscan.verdict import model
from floquetscan.verdict.audit import Audit
from floquetscan.verdict.model import Better
from floquetscan.verdict.pooled import Pooled
from floquetscan.verdict.wording import Reason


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
    def numbers(self) -> Ints:
        """The answer's elements, by their places in the window."""
        return self.system.problem.window.numbers(self.answer.indices)

    @cached_property
    def claimed(self) -> Complexes:
        """The answer's σ, for every element of the window."""
        claimed = np.zeros(self.system.problem.window.size, dtype=complex)
        claimed[self.numbers] = self.answer.intensities - 1
        return claimed

    @cached_property
    def audit(self) -> Audit:
        """The verdict's own fit: a search that starts from the elements that the answer names."""
        problem, fit = self.system.problem, self.answer.fit
        if not (isinstance(fit, Fit) and fit.system is self.system):
            sizes = np.abs(self.answer.intensities - 1) * problem.searched[self.numbers]
            largest = np.argsort(-sizes)[: max(problem.capacity, 1)]
            kept = largest[sizes[largest] > MODELLED * problem.setup.tolerance]
            fit = solve(self.system, np.sort(self.numbers[kept])).refined()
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
    def is_strained(self) -> bool:
        """Whether a parameter wants to move while faults line a side, as gross mistakes show."""
        return bool(self._restless[0]) and model.lines_a_side(self.audit)

    @cached_property
    def freer(self) -> list[Better]:
        """The fits that win with more of the model free."""
        audit = self.audit
        if not model.leaves_room(audit):
            return []
        found = [self.held, model.with_a_learned_element(audit, is_strained=self.is_strained)]
        # A learned element can stand in for a wrong parameter only on a small array.
        if self.earlier and audit.fit.metric.is_exact and (simpler := self.earlier.held):
            rival = model.if_as_good(simpler.audit, audit, simpler.doubt, simpler.note)
            found += [rival] if rival and any(map(len, audit.disputed(rival.audit))) else []
        return [better for better in found if better is not None]

    @cached_property
    def held(self) -> Better | None:
        """The fit with the parameters free that want to move."""
        return model.with_held_parameters(self.audit, *self._restless)

    @property
    def model_suffices(self) -> bool:
        """Whether no misfit could lift an element past the tolerance, and no freer fit differs."""
        if self.lack:
            return True
        audit = self.audit
        # Misfit that one view's noise hides could still add up over several.
        if audit.matters(audit.field_error) or self.system.problem.views:
            return False
        return not any(len(each) for better in self.freer for each in audit.disputed(better.audit))

    def improves_on(self, other: "Inquiry") -> bool:
        """Tell whether it should replace an inquiry under a simpler model.

        Unless that is refuted, it must win and matter. But it need only tie if it halves what the
        other puts down to misfit and spread, since faults hide in those. The false-alarm rate is
        then no part of their price.
        """
        ours, theirs, problem = self.joint, other.joint, self.system.problem
        lead, margin = ours.score - theirs.score, problem.margin * ours.temperature
        if 2 * (ours.field_error**2 + ours.spread**2) < theirs.field_error**2 + theirs.spread**2:
            more = max(len(ours.fit.support) - len(theirs.fit.support), 0)
            wins = lead - more * np.log(problem.setup.false_alarm) > -margin
        else:
            is_closer = 2 * ours.field_error**2 < theirs.field_error**2
            is_closer |= 2 * ours.residual**2 < theirs.residual**2
            wins = lead > margin and (is_closer or any(map(len, theirs.disputed(ours))))
        other.audit.fit.system.memo.setdefault("learned", self.audit)  # `freer` would repeat it
        return bool(wins) or any(better.contradicts for better in other.freer)

    @cached_property
    def lack(self) -> Reason | None:
        """What keeps the samples from being a field at all."""
        field = self.system.problem.scan.field
        is_whole = field.any() if "magnitudes" in self.system.problem.kinds else field.imag.any()
        if not self.system.has_gain or is_whole:
            return None
        return Reason.NO_PHASE if field.any() else Reason.ALL_ZEROS

    @cached_property
    def stderr(self) -> Floats:
        """The answer's standard errors, or else the audit's, with the model's own error."""
        errors = self.joint.stderr.copy()
        if self.answer.stderr is not None:
            errors[self.numbers] = self.answer.stderr
        return self.joint.widened(errors, self.claimed)

    def named(self, which: Bools | Ints) -> Ints:
        """Return the user's indices of some elements."""
        numbers = np.flatnonzero(which) if which.dtype == bool else which
        return self.system.problem.window.indices(numbers) @ self.prepared.basis_change
