"""Checks of a study's scene generator, or of its score. Each takes the stage and the method."""

import pickle
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
from attrs import evolve

from floquetscan.host.calls import Hooks
from floquetscan.host.choice import choose
from floquetscan.pipeline.pipeline import diagnose
from floquetscan.testing.examples import example
from floquetscan.values.truth import Truth

STAGES = ("generator", "score")
EXAMPLES = ("amplitude", "no")
"""The faults of a row's Bloch data. They have no details, as under any other plugin."""


def _answer(stage: str, method: Any, faults: str) -> Any:
    case, choice = example("bloch", faults), choose(stage, method)
    truth = Truth(case.defects, offset=case.offset)
    given: dict[str, Any] = {"setup": case.setup, "rng": np.random.default_rng(0)}
    if stage == "generator":
        given |= {"samples": evolve(case.scan, field=0 * case.scan.field), "drawn": truth}
        return Hooks([choice]).call(choice, given, Truth).to_json()
    given |= {"result": diagnose(case.scan, case.setup), "truth": truth, "bound": None}
    table = dict(Hooks([choice]).call(choice, given, Mapping))
    for name, value in table.items():
        assert isinstance(value, Real | np.bool_ | None), f"{name} is no real number: {value!r}"
    return repr(table)


def repeats_a_valid_answer(stage: str, method: Any, faults: str) -> None:
    """Check its type, and that a pickled copy gives the same from the same `rng`."""
    instance = choose(stage, method).method
    first, second = (
        _answer(stage, m, faults) for m in (instance, pickle.loads(pickle.dumps(instance)))
    )
    assert first == second, "the answer varies: draw from the argument `rng` alone"


CONTRACT = (repeats_a_valid_answer,)
