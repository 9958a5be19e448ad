"""The rival in which one element failed while the scan ran, in the order of its samples.

Part of an element's field is no element's field, so its neighbours imitate it, and a step is left
over. The screen fits such a step in the place of those neighbours.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from attrs import evolve

from floquetscan.inference.search import searched
from floquetscan.likelihood.fitting import stepped
from floquetscan.likelihood.likelihood import Likelihood
from floquetscan.likelihood.linearised import Linearised
from floquetscan.likelihood.spread import likeliest_ratio
from floquetscan.likelihood.view import View
from floquetscan.physics.effects.onset import Onset
from floquetscan.physics.operators.base import matrix_of
from floquetscan.posterior.posterior import Posterior
from floquetscan.rivals.proposal import Proposal
from floquetscan.rivals.signs import suspects
from floquetscan.values.arrays import Complexes, Ints
from floquetscan.values.faults import WEAK
from floquetscan.verdict.table import Hypothesis
from floquetscan.verdict.wording import Reason, doubt

_MOMENTS = 128
_DISTINCT = 30  # moments that a scan can tell apart: about its number of lines
_CONTENDERS = 6  # elements, and as many faults, of which those that touch come first
_KNOWN_ERROR = 0.075  # of a fault's field. At four times that, a step of 0.3 comes by chance
_MOST_MISFIT = 0.25  # more than a part of one element's field could leave
_EACH_SIDE = 0.02  # of an element's field. With less before or after it, a step is a plain fault
_REACH = 2  # cells, within which a fault may be an imitation


def onset(own: Posterior) -> Iterator[Proposal]:
    """Propose the likeliest element and moment, if they promise to beat the faults about them."""
    view = own.view
    if not (view.solver.is_tabulated and view.system.has_gain):
        return
    # A reference may show that an element's pattern is wrong, which along a line looks like a step.
    known_error = own.misfit.field_error - own.misfit.share
    if known_error > _KNOWN_ERROR or own.misfit.share > _MOST_MISFIT:
        return
    linearised = own.likelihood.views[0]
    if view.system.noise.waves is not None:  # they may have been read from the step
        plain = view.system.with_noise(evolve(view.system.noise, waves=None))
        linearised = Linearised.of(view := view.changed(plain))
        view = view.changed(ratio=likeliest_ratio(linearised))
    steps = _Steps(view, np.array(linearised.weighed.fields.values[:-1]))
    faults = view.support[np.argsort(~suspects(own), kind="stable")][:_CONTENDERS]
    gained, number, sample = max(map(steps.best, np.union1d(steps.contenders(), faults).tolist()))
    if gained > np.log(_DISTINCT) * own.misfit.temperature:
        yield partial(_changed, view, number, sample)


def _beside(view: View, number: int) -> Ints:
    """Return the list with one element in the place of all that are near it."""
    apart = view.system.problem.layout.apart(view.support, number)
    return np.union1d(view.support[apart > _REACH], number)


class _Steps:
    """Least squares on the elements, some tangents, and one element's field up to some moment."""

    def __init__(self, view: View, tangents: Complexes) -> None:
        system, count = view.system, len(view.residual)
        self._view, self._starts = view, np.arange(0, count, -(-count // _MOMENTS))
        rows = system.spanned(matrix_of(system.arrangement.operator).T)
        self._modes = system.problem.modes.count
        self._owners = np.arange(len(rows)) % system.width // self._modes
        scales = np.sqrt(view.solver.unit) / (np.linalg.norm(tangents, axis=1) + 1e-300)
        self._rows = np.vstack([rows, tangents * scales[:, None]])
        self._gram = self._rows.conj() @ self._rows.T
        self._faults = system.data - view.solution.gain * system.healthy
        self._seen = self._rows.conj() @ self._faults
        self._own = self._explained(view.support)[0]

    def _running(self, values: Complexes) -> Complexes:
        return np.cumsum(np.add.reduceat(values, self._starts, axis=-1), axis=-1)

    def _explained(self, support: Ints) -> tuple[float, Complexes]:
        """Return a list's log-likelihood less its faults' price, and its inverse normal matrix."""
        view, problem = self._view, self._view.system.problem
        free = np.append(
            np.isin(self._owners, support), [True] * (len(self._rows) - len(self._owners))
        )
        priors = np.where(free, 1 / view.most_ratio, 1 / (view.ratio or 1e-100))
        inverse = np.linalg.inv(self._gram + np.diag(priors))
        explained = np.vdot(self._seen, inverse @ self._seen).real / view.noise
        return explained - problem.threshold * len(support), inverse

    def contenders(self) -> Ints:
        """Return the elements whose correlation with the leftover strays the most on its way."""
        rows = self._rows[: len(self._owners)]
        pulls = self._running(rows.conj() * self._view.leftover)
        powers = self._running(np.abs(rows) ** 2).real + 1e-300
        bridges = powers * (1 - powers / powers[:, -1:]) + 1e-3 * powers[:, -1:]
        return self._owners[np.argsort(-(np.abs(pulls) ** 2 / bridges).max(axis=1))[:_CONTENDERS]]

    def best(self, number: int) -> tuple[float, int, int]:
        """Return what an element's best step gains, its number, and the first sample after it."""
        view, own = self._view, number * self._modes
        row = self._rows[own]
        explained, inverse = self._explained(_beside(view, number))
        overlaps = self._running(self._rows.conj() * row)
        shares, whole = inverse @ overlaps, self._gram[own, own].real
        power = overlaps[own].real - (overlaps.conj() * shares).sum(axis=0).real
        power = np.maximum(power, 1e-4 * whole) + 1e-300
        pull = np.abs(self._running(row.conj() * self._faults) - self._seen @ shares.conj())
        least = max(WEAK, view.system.problem.setup.tolerance) * abs(view.gain)
        is_within = np.abs(overlaps[own].real / (whole or 1) - 0.5) < 0.5 - _EACH_SIDE
        savings = (pull**2 / power / view.noise * (pull > least * power) * is_within)[:-1]
        if not savings.any():
            return -np.inf, number, 0
        gained = explained + savings.max() - self._own - view.system.problem.margin
        return gained, number, int(self._starts[savings.argmax() + 1])


def _changed(view: View, number: int, sample: int) -> Hypothesis:
    problem = view.system.problem
    field = (
        view.gain * view.system.arrangement.first_mode.operator.columns(np.array([number]))[:, 0]
    )
    early = field * (np.arange(len(field)) < sample) / problem.peak
    first = view.changed(view.system.with_effects([Onset(early)]), _beside(view, number))
    other = searched(Likelihood((stepped(Linearised.of(first)),)))
    reason = doubt(Reason.ONSET, number, share=sample / len(field))
    note = reason.worded([problem.described([number])])[0]
    return Hypothesis(other, reason, note, price=problem.margin + np.log(_DISTINCT))
