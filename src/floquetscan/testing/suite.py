"""Gather the checks of a method, one pytest case each."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import pytest
from attrs import field, frozen

from floquetscan.errors import Declined, InputError, suggest
from floquetscan.hookspecs import HOOKS
from floquetscan.host.choice import choose
from floquetscan.host.registry import EFFECT
from floquetscan.testing import (
    effect_checks,
    forward_checks,
    reader_checks,
    stage_checks,
    study_checks,
)
from floquetscan.testing.examples import EXAMPLES, OF_KINDS
from floquetscan.values.scan import Scan
from floquetscan.values.setup import Setup


@frozen
class Check:
    """One check of one method on one example. Call it to run it."""

    kind: str
    """``contract``, which every method must meet, or ``accuracy``, which may not be its aim."""
    name: str
    example: str
    _body: Callable[[], None] = field(repr=False)

    def __call__(self) -> None:
        """Raise if the check fails. If the method declines the example, skip with its reason."""
        try:
            self._body()
        except Declined as error:
            pytest.skip(str(error))

    def __str__(self) -> str:
        return f"{self.kind}-{self.name}-{self.example}"


def checks_for(
    stage: str,
    method: Any,
    setup: Setup | None = None,
    *,
    files: Mapping[Any, Scan] | None = None,
    forward: Any = None,
) -> list[Check]:
    """Return the checks of a method, given as a `Pipeline` takes it.

    ``setup`` replaces the small finite arrays, in wavelengths, on which a forward model is tried.
    A ``reader`` needs ``files``: the path of each example, and the scan that it holds.
    An ``effect`` is given as its class, or by its name.
    A ``score`` or a ``generator`` is also tried on faults with a ``forward`` model's details.
    """
    if stage not in (known := [*HOOKS, EFFECT]):
        raise InputError(f"unknown stage {stage!r}. {suggest(stage, known)}")
    groups: list[Any]
    examples: dict[str, Any]
    if stage == "reader":
        if not files:
            raise InputError("a reader's checks need `files`: each example's path, and its scan")
        examples = {Path(path).name: (method, Path(path), scan) for path, scan in files.items()}
        groups = [reader_checks.CONTRACT, reader_checks.ACCURACY]
    elif stage == EFFECT:
        examples = {name: (method, name) for name in effect_checks.EXAMPLES}
        groups = [effect_checks.CONTRACT, effect_checks.ACCURACY]
    elif stage in study_checks.STAGES:
        examples = {
            f"{faults}-faults": (stage, method, faults, None) for faults in study_checks.EXAMPLES
        }
        if forward is not None:
            examples["details"] = (stage, method, "amplitude", forward)
        groups = [study_checks.CONTRACT, ()]
    elif stage == "forward":
        setups = forward_checks.SETUPS if setup is None else {"given": setup}
        examples = {name: (method, each) for name, each in setups.items()}
        groups = [forward_checks.CONTRACT, forward_checks.ACCURACY]
    else:
        subject = stage_checks.Subject(stage, method)
        examples = {name: (subject, name) for name in (*EXAMPLES, *OF_KINDS)}
        groups = [stage_checks.CONTRACT[stage], stage_checks.ACCURACY[stage]]
    checks = [
        Check(kind, function.__name__, name, partial(function, *arguments))
        for kind, functions in zip(("contract", "accuracy"), groups, strict=True)
        for function in functions
        for name, arguments in examples.items()
    ]
    attempts = [partial(function, *given) for function in groups[0] for given in examples.values()]
    return [
        Check("contract", "states_its_purpose", "any", partial(_states_its_purpose, stage, method)),
        Check("contract", "serves_some_example", "any", partial(_serves_some_example, attempts)),
        *checks,
    ]


def _states_its_purpose(stage: str, method: Any) -> None:
    kind = effect_checks.class_of(method) if stage == EFFECT else type(choose(stage, method).method)
    assert kind.__doc__, "`floquetscan methods` needs a docstring"


def _serves_some_example(attempts: Iterable[Callable[[], None]]) -> None:
    """Keep a method from passing the suite by declining all of it."""
    for attempt in attempts:
        with suppress(Declined):
            return attempt()
    raise AssertionError("it declines every example, so nothing was checked")


def parametrize_with_checks(
    stage: str,
    method: Any,
    *,
    setup: Setup | None = None,
    files: Mapping[Any, Scan] | None = None,
    forward: Any = None,
    expected_failures: Mapping[str, str] | None = None,
) -> pytest.MarkDecorator:
    """Give a test the argument ``check``, once for each of the method's checks.

    ``expected_failures`` maps an accuracy check and its example, as in
    ``finds_phase_faults-field``, to the reason that it fails. It is strict: the case must then
    fail. A check's name alone excuses every example, of which at least one must fail.
    """
    checks = checks_for(stage, method, setup, files=files, forward=forward)
    reasons = expected_failures or {}
    accuracy = [check for check in checks if check.kind == "accuracy"]
    excusable = {key for check in accuracy for key in (check.name, f"{check.name}-{check.example}")}
    for name in reasons.keys() - excusable:
        raise InputError(f"{name!r} is no accuracy check. {suggest(name, excusable)}")
    for name in reasons:
        if excused := [check for check in accuracy if check.name == name]:
            checks.append(
                Check("contract", "fails_as_expected", name, partial(_some_fail, excused))
            )
    cases = []
    for check in checks:
        own = reasons.get(f"{check.name}-{check.example}")
        reason = own or reasons.get(check.name)
        marks = (
            [pytest.mark.xfail(reason=reason, raises=AssertionError, strict=bool(own))]
            if reason
            else []
        )
        cases.append(pytest.param(check, id=str(check), marks=marks))
    return pytest.mark.parametrize("check", cases)


def _some_fail(checks: Iterable[Check]) -> None:
    for check in checks:
        try:
            check._body()
        except Declined:
            continue
        except AssertionError:
            return
    raise AssertionError("it is excused, but fails on no example")
