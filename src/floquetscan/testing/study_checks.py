"""Checks of a study's scene generator, or of its score. Each takes the stage and the method."""

import pickle
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
from attrs import evolve

from floquetscan.host.calls import Hooks
from floquetscan.host.choice import choose
from floquetscan.pipeline.pipeline import diagnose, stages
from floquetscan.planning.simulation import simulate
from floquetscan.testing.examples import Example, example
from floquetscan.values.truth import Truth

STAGES = ("generator", "score")
EXAMPLES = ("amplitude", "no")
"""The faults of a row's Bloch data. They have no details, as under any other plugin."""


def _with_details(case: Example, forward: Any) -> tuple[Example, Truth]:
    """Give each fault the details of a model, half a width from the healthy ones."""
    modes = stages(case.scan, case.setup, forward=forward).problem.modes
    details = dict.fromkeys(case.defects, modes.described(np.pad([0.5] * (modes.size - 2), (2, 0))))
    faults = {index: {"details": table} for index, table in details.items()}
    scan = simulate(
        case.setup, case.scan, faults, offset=case.offset, noise=0.01, seed=0, forward=forward
    )
    return evolve(case, scan=scan), Truth(
        dict.fromkeys(faults, 1), details=details, offset=case.offset
    )


def _answer(stage: str, method: Any, faults: str, forward: Any) -> Any:
    case, choice = example("bloch" if forward is None else "field", faults), choose(stage, method)
    truth = Truth(case.defects, offset=case.offset)
    if forward is not None:
        case, truth = _with_details(case, forward)
    given: dict[str, Any] = {"setup": case.setup, "rng": np.random.default_rng(0)}
    if stage == "generator":
        given |= {"samples": evolve(case.scan, field=0 * case.scan.field), "drawn": truth}
        return Hooks([choice]).call(choice, given, Truth).to_json()
    given |= {
        "result": diagnose(case.scan, case.setup, forward=forward),
        "truth": truth,
        "bound": None,
    }
    table = dict(Hooks([choice]).call(choice, given, Mapping))
    for name, value in table.items():
        assert isinstance(value, Real | np.bool_ | None), f"{name} is no real number: {value!r}"
    return repr(table)


def repeats_a_valid_answer(stage: str, method: Any, faults: str, forward: Any) -> None:
    """Check its type, and that a pickled copy gives the same from the same `rng`."""
    instance = choose(stage, method).method
    first, second = (
        _answer(stage, m, faults, forward) for m in (instance, pickle.loads(pickle.dumps(instance)))
    )
    assert first == second, "the answer varies: draw from the argument `rng` alone"


CONTRACT = (repeats_a_valid_answer,)
