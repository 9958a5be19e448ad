"""Checks of the four later stages. Each takes a `Subject` and the name of an example."""

import pickle
from collections.abc import Generator, Iterator
from typing import Any

import attrs
import numpy as np

from floquetscan.errors import Declined
from floquetscan.hookspecs import HOOKS, hookimpl
from floquetscan.host.choice import choose
from floquetscan.inference.fit import Fit
from floquetscan.inference.theta import read_spectrum
from floquetscan.pipeline.stages import Stages
from floquetscan.testing.examples import Example, example
from floquetscan.values.answers import Location
from floquetscan.values.arrays import Floats

_ANSWERS = {
    "transform": "bloch",
    "locator": "location",
    "counter": "count",
    "identifier": "identification",
}
_INPUTS = ("problem", "bloch", "location", "spectrum", "system", "count")


def _arrays(value: Any, depth: int = 3) -> Iterator[Floats]:
    """Yield the numbers that a value holds."""
    if isinstance(value, np.ndarray | int | float | complex):
        yield np.asarray(value)
    elif depth and attrs.has(type(value)):
        for item in attrs.fields(type(value)):
            yield from _arrays(getattr(value, item.name), depth - 1)


@attrs.frozen(eq=False)
class Subject:
    """The method under test. Checks that only read its answer to an example share one run."""

    stage: str
    method: Any
    _runs: dict[Example, Stages] = attrs.field(factory=dict, init=False)

    def stages(self, case: Example) -> Stages:
        """Return that run."""
        if case not in self._runs:
            self._runs[case] = case.stages(self.stage, self.method)
        return self._runs[case]

    def answer(self, case: Example) -> Any:
        """Return what the method's stage gave in it."""
        return getattr(self.stages(case), _ANSWERS[self.stage])


def gives_a_valid_answer(subject: Subject, name: str) -> None:
    """Check the type, shapes and finiteness of its answer, with defects and with none."""
    for faults in ("amplitude", "no"):
        subject.answer(example(name, faults))


def leaves_its_input_alone(subject: Subject, name: str) -> None:
    """Check that no array that it is given has changed: later stages use the same ones."""
    stages: Stages
    stage, method = subject.stage, subject.method

    def snapshot() -> list[bytes]:
        given = [vars(stages)[key] for key in _INPUTS if key in vars(stages)]
        given += [stages.problem.searched, stages.problem.present]
        if "system" in vars(stages):
            given += [stages.system.data, stages.system.healthy, stages.system.operator.energies]
        return [array.tobytes() for value in given for array in _arrays(value)]

    class Watch:
        @hookimpl(wrapper=True, specname=HOOKS[stage])
        def around(self) -> Generator[None, Any, Any]:
            before = snapshot()
            answer = yield
            unchanged.append(snapshot() == before)
            return answer

    unchanged: list[bool] = []
    stages = example(name).stages(stage, method, Watch())
    getattr(stages, _ANSWERS[stage])
    assert unchanged == [True], "it changed an array that it was given"


def repeats_its_answer(subject: Subject, name: str) -> None:
    """Check that a pickled copy gives the same answer, as it must in a study's workers."""
    instance = choose(subject.stage, subject.method).method
    copies = (instance, pickle.loads(pickle.dumps(instance)), instance)
    first, *others = (
        [*_arrays(Subject(subject.stage, copy).answer(example(name)), 2)] for copy in copies
    )
    for other in others:
        for expected, actual in zip(first, other, strict=True):
            np.testing.assert_allclose(actual, expected, 1e-6, 1e-9, err_msg="the answer varies")


def yields_theta(subject: Subject, name: str) -> None:
    """Check that Θ, read from its Bloch data, is Σ σ exp(−i ξ·a) to 15%."""
    case = example(name, "phase")
    stages = subject.stages(case)
    if case.kinds:
        raise Declined("only Bloch data have a Θ to read")
    spectrum = read_spectrum(stages.problem, stages.bloch, Location(case.offset))
    sigma = (np.array([*case.defects.values()]) - 1) * stages.problem.drive_at(
        np.array([*case.defects])
    )
    exact = (
        np.exp(-1j * spectrum.xi @ (np.array([*case.defects]) @ case.setup.lattice.basis).T) @ sigma
    )
    error = np.median(np.abs(spectrum.theta - exact)) / np.linalg.norm(sigma)
    assert error < 0.15, f"Θ is typically {error:.0%} off"


def finds_the_offset(subject: Subject, name: str) -> None:
    """Check that it comes within a thirtieth of a wavelength."""
    case = example(name)
    found = subject.answer(case).offset
    assert np.linalg.norm(found - case.offset) < 1 / 30, f"it gave {found} for {case.offset}"


def keeps_a_given_offset(subject: Subject, name: str) -> None:
    """Check that an offset in the setup stands."""
    case = example(name)
    given = attrs.evolve(case, setup=attrs.evolve(case.setup, offset=case.offset))
    found = subject.answer(given).offset
    assert np.array_equal(found, case.offset), f"it moved the setup's offset to {found}"


def counts_the_defects(subject: Subject, name: str) -> None:
    """Check that it counts three defects, and none on a healthy array."""
    for faults in ("amplitude", "phase", "no"):
        case = example(name, faults)
        number = subject.answer(case).number
        assert number == len(case.defects), (
            f"it counted {number} for {len(case.defects)} {faults} faults"
        )


def _identifies(subject: Subject, case: Example) -> None:
    answer = subject.answer(case)
    pairs = zip(answer.indices.tolist(), answer.intensities, strict=True)
    found = {tuple(index): gamma for index, gamma in pairs if abs(gamma - 1) > 0.1}
    assert found.keys() == case.defects.keys(), f"it named {[*found]} for {[*case.defects]}"
    for index, gamma in case.defects.items():
        assert abs(found[index] - gamma) < 0.1, f"it gave {found[index]:.2f} for {gamma} at {index}"


def finds_amplitude_faults(subject: Subject, name: str) -> None:
    """Check the indices, and real intensities to 0.1."""
    _identifies(subject, example(name))


def finds_phase_faults(subject: Subject, name: str) -> None:
    """Check the indices, and complex intensities to 0.1."""
    _identifies(subject, example(name, "phase"))


def finds_nothing_when_healthy(subject: Subject, name: str) -> None:
    """Check that it names no element of a healthy array."""
    _identifies(subject, example(name, "no"))


def gives_the_gain(subject: Subject, name: str) -> None:
    """Check that a gain, if it gives one, is within 5% of that at the true indices."""
    case = example(name)
    stages = subject.stages(case)
    answer = stages.identification
    true = Fit.of(stages.system_of(answer), [*case.defects]).gain
    assert answer.gain is None or abs(answer.gain / true - 1) < 0.05, (
        f"it gave {answer.gain} for {true}"
    )


def gives_honest_errors(subject: Subject, name: str) -> None:
    """Check that its errors, if it gives any, are over a third of what the noise allows at best."""
    case = example(name)
    stages = subject.stages(case)
    answer = stages.identification
    if answer.stderr is not None and len(answer.indices):
        errors = answer.stderr
        system = stages.system_of(answer)
        noise = Fit.of(system, [*case.defects]).variance ** 0.5 / abs(
            Fit.of(system, answer.indices).gain
        )
        least = noise / np.sqrt(system.diagonal.mean.max())
        assert errors.min() > least / 3, (
            f"it claims {errors.min():.2g}, but the noise gives {least:.2g}"
        )


_SHARED = (gives_a_valid_answer, leaves_its_input_alone, repeats_its_answer)
CONTRACT = {stage: _SHARED + (keeps_a_given_offset,) * (stage == "locator") for stage in _ANSWERS}
ACCURACY = {
    "transform": (yields_theta,),
    "locator": (finds_the_offset,),
    "counter": (counts_the_defects,),
    "identifier": (
        finds_amplitude_faults,
        finds_phase_faults,
        finds_nothing_when_healthy,
        gives_the_gain,
        gives_honest_errors,
    ),
}
