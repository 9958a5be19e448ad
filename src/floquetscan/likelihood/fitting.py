"""Fit what the elements share, about a given list of faults: parameters, spread and noise."""

from contextlib import suppress

import numpy as np
from attrs import evolve

from floquetscan.errors import InputError
from floquetscan.likelihood.echo import with_echo
from floquetscan.likelihood.linearised import Linearised
from floquetscan.likelihood.misfit import Misfit
from floquetscan.likelihood.noise import with_noise
from floquetscan.likelihood.own_patterns import with_own_patterns
from floquetscan.likelihood.priors import with_likeliest_prior
from floquetscan.likelihood.spread import SAME, likeliest_ratio, suspected_ratio
from floquetscan.likelihood.step import Step
from floquetscan.likelihood.system import System
from floquetscan.likelihood.view import View
from floquetscan.physics.arrangement import State
from floquetscan.values.arrays import Complexes, Floats, energy

_NEGLIGIBLE = 0.03  # log-likelihood, for each real parameter
_STEPS = 12
_PATIENCE = 3  # steps that promise no less than an earlier one, before a fit counts as lost
_ABSURD = 2  # spread. Elements with random phases have √2
_SHARES = (1, 0.3, 0.05)  # of a step, which are tried in turn
_READINGS = 3  # of the noise. Each may show more once the last has been allowed for


def settled(linearised: Linearised) -> Linearised:
    """Fit them all. It returns its argument if that has settled already."""
    linearised = linearised if linearised.is_lost else stepped(linearised)
    if not linearised.is_lost and (ratio := suspected_ratio(linearised.view, is_fitted=True)):
        linearised = stepped(Linearised.of(linearised.view.changed(ratio=ratio)))
    for _ in range(0 if linearised.is_lost else _READINGS):
        view = with_noise(_relaxed(with_likeliest_prior(linearised)))
        if (read := with_echo(Linearised.of(view, linearised))) is linearised:
            break
        linearised = stepped(read)
    if linearised.is_lost or (view := with_own_patterns(linearised)) is linearised.view:
        return linearised
    return stepped(Linearised.of(view, linearised))


def stepped(linearised: Linearised, *, spread: bool = True, least: float = 0) -> Linearised:
    """Take Gauss-Newton steps in the parameters, each at the likeliest spread or the view's own.

    None is taken that promises less log-likelihood than ``least``.
    """
    view = linearised.view
    if spread and (ratio := suspected_ratio(view)):
        linearised = Linearised.of(view.changed(ratio=ratio))
    promises: list[float] = []
    may_vanish, step = True, None
    while len(promises) < _STEPS:
        if _is_lost(linearised.view, promises):
            return evolve(linearised, is_lost=True)
        view = linearised.view
        ratio = likeliest_ratio(linearised) if spread else view.ratio
        if view.ratio and not ratio:
            # The step that was to take the spread's place may fail, and is not tried twice.
            ratio, may_vanish = 0 if may_vanish else view.ratio, False
        if abs(ratio - view.ratio) > SAME * max(ratio, view.ratio):
            view = view.changed(ratio=ratio)
        view, step = _moved(view, linearised, least, step)
        if view.solution is linearised.view.solution:
            return linearised if view is linearised.view else evolve(linearised, view=view)
        linearised = Linearised.of(view, linearised)
        promises.append(0 if step is None else step.promise)
    return linearised


def _is_lost(view: View, promises: list[float]) -> bool:
    """Tell whether the steps lead nowhere, or have left most of the data as misfit."""
    if len(promises) < 2:
        return False
    is_straying = np.argmin(promises) < len(promises) - _PATIENCE
    is_straying |= len(promises) > _PATIENCE and view.spread > _ABSURD
    is_far = energy(view.leftover) > energy(view.system.data) / 2
    return bool(is_straying or (is_far and Misfit(view).share ** 2 > 0.5))


def _moved(
    view: View, linearised: Linearised, least: float, last: Step | None
) -> tuple[View, Step | None]:
    """Return the view after the longest share of a step that helps, and the step as taken."""
    if not view.system.parameters.effects:
        return view, None
    step = linearised.step(view)
    # The noise follows what the parameters absorb, to a per cent.
    if abs(step.absorbed - view.absorbed) > 0.01 * view.freedom:
        view = evolve(view, absorbed=step.absorbed)
    least = max(least, _NEGLIGIBLE * len(step.whole))
    if step.promise >= least and not Misfit(view).swamps(step.promise / least):
        is_rough = not view.solver.is_tabulated
        longest = step.share_after(last) if is_rough and last and last.share else step.share
        for shorter in (evolve(step, share=share * longest) for share in _SHARES):
            with suppress(InputError):  # a model may decline values that are too far out
                if (trial := _tried(view, shorter.move)) is not None:
                    return trial, shorter
    return view, evolve(step, share=0)


def _tried(view: View, move: Floats) -> View | None:
    """Return the view after a move that lowers its cost.

    Under a spread the cost keeps the view's own W, as the tangents do. Else an element that swelled
    would seem to need less of a spread.
    """
    here = view.system
    there = here.with_parameters(here.parameters.moved(move))
    if view.ratio:
        near, unexplained = view.solved_for(here.data - _change(view, there))
    else:
        unexplained = (trial := view.changed(there)).unexplained
    gained = view.freedom * np.log(view.unexplained / unexplained)
    if gained <= there.parameters.cost - here.parameters.cost:
        return None
    return evolve(view, solution=near).changed(there) if view.ratio else trial


def _change(view: View, there: System) -> Complexes:
    """Return by how much other parameters change the readings, counted as the tangents count it."""
    here, old = view.system, view.state.field
    new = State(there.arrangement, view.state.deviations).field
    scale = np.vdot(new, old) / (energy(new) or 1) if here.has_gain else 1
    change = view.gain * (scale * new - old) + there.stray - here.stray
    if not view.reshapes_its_spread:
        return here.response(change)
    scatter = view.gain * (view.strengths - view.state.deviations)
    ours, theirs = (each.arrangement.operator.apply(scatter) for each in (here, there))
    own = here.whitened(scale * theirs - ours)
    imitated = own - view.solver.leftovers(own[None], view.ratio)[0]
    return here.response(change + scale * theirs - ours) - imitated


def _relaxed(view: View) -> View:
    parameters = view.system.parameters.relaxed()
    if parameters is view.system.parameters:
        return view
    return view.changed(view.system.with_parameters(parameters))
