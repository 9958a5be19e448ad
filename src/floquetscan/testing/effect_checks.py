"""Checks of an effect. Each takes its class or name, and the name of an example."""

import inspect
from typing import Any

import numpy as np
from attrs import evolve

from floquetscan.host import registry
from floquetscan.host.effects import Registered
from floquetscan.inference.search import searched
from floquetscan.likelihood.start import likelihood_of
from floquetscan.likelihood.system import System
from floquetscan.physics.arrangement import State
from floquetscan.physics.noise import draw_noise
from floquetscan.testing.examples import example

EXAMPLES = ("field", "driven", "far")
NAME = "effect"
_NOISE = 0.01


def class_of(effect: Any) -> Any:
    """Return the class, given itself or its registered name."""
    return effect if inspect.isclass(effect) else registry.find(registry.EFFECT, effect).load()


def _system(effect: Any, name: str, steps: float) -> System:
    """Return an example's system with the effect free, and about that many widths from rest."""
    kind, held = class_of(effect), example(name).stages("locator", "given", is_told=True).system
    system = held.with_effects([Registered(NAME, kind, kind.__name__, held.rest)])
    signs = (-1) ** np.arange(len(system.parameters.steps))
    return system.with_parameters(system.parameters.moved(steps * signs))


def _state(system: System, name: str) -> State:
    window, deviations = system.problem.window, np.zeros(system.problem.window.size, dtype=complex)
    defects = example(name).defects
    deviations[window.numbers(np.array([*defects]))] = np.array([*defects.values()]) - 1
    return State(system.arrangement, deviations)


def changes_nothing_at_rest(effect: Any, name: str) -> None:
    """Check that the parameter's first value leaves the samples as they are."""
    system = _system(effect, name, 0)
    own, state = system.parameters.effects[-1], _state(system, name)
    there = evolve(state, arrangement=own.applied(system.rest, own.parameter.value))
    assert np.allclose(there.samples, state.samples), "its first value must change nothing"


def changes_the_samples(effect: Any, name: str) -> None:
    """Check that another value does change them."""
    here, there = (_state(_system(effect, name, steps), name).samples for steps in (0, 1))
    assert not np.array_equal(here, there), "a value one width from rest changes nothing"


def has_the_slopes_of_its_samples(effect: Any, name: str) -> None:
    """Check its `slopes`, or for a complex parameter that it is analytic, by finite differences."""
    system = _system(effect, name, 0.5)
    parameters, state = system.parameters, _state(system, name)
    slopes = parameters.slopes(system.rest, state)
    expected = parameters.differences(parameters.effects[-1], system.rest, state)
    error = np.linalg.norm(slopes.expanded(slopes.matrix) - expected)
    assert error <= 1e-3 * np.linalg.norm(expected), "its slopes are not those of `applied`"


def is_recovered_beside_faults(effect: Any, name: str) -> None:
    """Check that a scan with the effect one width from rest gives that value, and the faults."""
    true, case = _system(effect, name, 1), example(name)
    field = _state(true, name).samples
    field = field + draw_noise(
        field, np.zeros(len(field), int), _NOISE, "gaussian", np.random.default_rng(0)
    )
    problem = evolve(true.problem, scan=evolve(true.problem.scan, field=field))
    found = searched(likelihood_of(evolve(_system(effect, name, 0), problem=problem, known=None)))
    faults = {*map(tuple, problem.window.indices(np.flatnonzero(found.faulty)).tolist())}
    assert faults == case.defects.keys(), f"with it fitted, the faults found are {sorted(faults)}"
    gaps = np.abs(found.view.system.parameters.values[NAME] - true.parameters.values[NAME])
    errors = found.likelihood.views[0].parameter_errors[NAME]
    assert (gaps <= 5 * errors).all(), f"its value is off by {gaps}, with errors of {errors}"


CONTRACT = (changes_nothing_at_rest, changes_the_samples, has_the_slopes_of_its_samples)
ACCURACY = (is_recovered_beside_faults,)
