"""One scan's way through the stages. Each value is computed when someone first asks for it."""

import logging
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from attrs import evolve

from floquetscan.bloch.spectrum import Spectrum
from floquetscan.errors import Declined, MethodError
from floquetscan.hookspecs import HOOKS
from floquetscan.host.calls import Hooks
from floquetscan.host.choice import Choice
from floquetscan.host.inspection import arguments_named
from floquetscan.inference.fit import Fit
from floquetscan.inference.search import searched
from floquetscan.inference.theta import far_spectrum, read_spectrum
from floquetscan.likelihood.likelihood import Likelihood
from floquetscan.likelihood.start import among, start
from floquetscan.likelihood.system import System
from floquetscan.pipeline.clock import Clock
from floquetscan.problem.problem import KINDS, Problem
from floquetscan.values.answers import Count, Identification, Location
from floquetscan.values.arrays import Floats
from floquetscan.values.lattice import Window
from floquetscan.values.scan import BlochData
from floquetscan.values.setup import STAGES, Setup

_VALUES = ("bloch", "location", "spectrum", "system", "likelihood", "count", "identification")

_MADE_BY = {"bloch": "transform", "location": "locator", "count": "counter"}
_log = logging.getLogger(__name__)


def generator(seed: int, stage: str) -> np.random.Generator:
    """Return a stage's own, which does not depend on what the other stages draw."""
    return np.random.default_rng([seed, STAGES.index(stage) + 1])


def said_to_serve(stage: str, method: Any) -> set[str] | None:
    """Return the kinds of data that a method serves by its own word, if it gives that.

    The likelihood is of one form for all data, so a method that reads nothing else serves them all.
    """
    if hasattr(method, "serves"):
        return set(method.serves)
    named = arguments_named(method, HOOKS[stage])
    is_general = "likelihood" in named and named <= {"likelihood", "problem", "count", "rng"}
    return set(KINDS) if is_general else None


def served(stage: str, method: Any) -> set[str]:
    """Return those, or else what any method of its stage serves.

    Directions, states and tables change nothing in a counter's or an identifier's arguments.
    """
    usual = {"directions", "states", "table"} if stage in {"counter", "identifier"} else set()
    return usual if (said := said_to_serve(stage, method)) is None else said


class Stages:
    """Holds every hook argument as an attribute of the same name. Time is exp(−iωt)."""

    def __init__(
        self, problem: Problem, lineup: Mapping[str, Choice], hooks: Hooks, seed: int = 0
    ) -> None:
        self.problem, self.lineup, self._hooks, self._seed = problem, lineup, hooks, seed
        self.clock = Clock()

    @property
    def seconds(self) -> dict[str, float]:
        """The time of each stage that ran, with what was derived for it."""
        return self.clock.by_stage()

    def __repr__(self) -> str:
        done = [name for name in _VALUES if name in vars(self)]
        names = ", ".join(choice.record.name for choice in self.lineup.values())
        return f"<Stages {names}; computed: {', '.join(done) or 'nothing'}>"

    @property
    def setup(self) -> Setup:
        """The setup, as the stages see it."""
        return self.problem.setup

    @property
    def rng(self) -> np.random.Generator:
        """A generator with this run's seed. Each stage gets one of its own."""
        return np.random.default_rng(self._seed)

    def _run(self, stage: str, expected: type) -> Any:
        choice = self.lineup[stage]
        for kind in sorted(self.problem.kinds - served(stage, choice.method)):
            raise Declined(
                f"{choice} declines: it does not serve {KINDS[kind]}. The robust preset does"
            )
        try:
            own = {"rng": generator(self._seed, stage)}
            arguments = self._hooks.arguments(
                choice, lambda name: own.get(name) or getattr(self, name)
            )
        except Declined as error:
            raise Declined(f"{choice} cannot run, because {error}") from error
        _log.info("running the %s", choice)
        asked = (_MADE_BY.get(name, name) for name in arguments if arguments[name] is not None)
        with self.clock.timing(stage, asked):
            return self._hooks.call(choice, arguments, expected)

    def _require(self, stage: str, holds: bool, fault: str) -> None:
        if not holds:
            raise MethodError(f"{self.lineup[stage]} gave an unusable answer: {fault}")

    def _check_offset(self, stage: str, offset: Floats | None) -> None:
        space = self.problem.lattice.space
        self._require(stage, offset is None or len(offset) == space, f"offset needs {space} values")

    @cached_property
    def bloch(self) -> BlochData:
        """The transform's answer."""
        bloch, lattice = self._run("transform", BlochData), self.problem.lattice
        shape = (bloch.scan.xi.shape[1], bloch.scan.points.shape[1])
        self._require("transform", shape == (lattice.rank, lattice.space), "wrong dimensions")
        self._check_offset("transform", bloch.offset)
        return bloch

    @cached_property
    def location(self) -> Location:
        """The locator's answer."""
        location = self._run("locator", Location)
        for offset in (location.offset, *location.rivals):
            self._check_offset("locator", offset)
        return location

    def take_location(self, other: "Stages") -> None:
        """Let the locator's answer in other stages stand here too."""
        self.location = other.location
        self.clock.take(other.clock, "locator")

    @cached_property
    def spectrum(self) -> Spectrum:
        """Θ at the located offset."""
        if "states" in self.problem.kinds:
            raise Declined("Θ belongs to one drive, and this scan has beam states")
        for kind in sorted(self.problem.kinds & {"components", "modes", "sites"}):
            raise Declined(f"Θ belongs to one field a cell, and this scan has {KINDS[kind]}")
        if "table" in self.problem.kinds:
            raise Declined(f"Θ belongs to a lattice, and this is {KINDS['table']}")
        if "directions" in self.problem.kinds:
            with self.clock.timing("spectrum", ["likelihood"]):
                return far_spectrum(self.likelihood)
        with self.clock.timing("spectrum", ["transform", "locator"]):
            return read_spectrum(self.problem, self.bloch, self.location)

    @cached_property
    def first_system(self) -> System:
        """The system at the located offset, before any fit."""
        wavenumber = self.location.wavenumber or self.problem.setup.wavenumber
        with self.clock.timing("first_system", ["locator"]):
            return start(self.problem, self.location.offset, wavenumber)

    @cached_property
    def likelihood(self) -> Likelihood:
        """What the data say of the elements, about the healthy array."""
        with self.clock.timing("likelihood", ["first_system"]):
            return among(self.location.tried, self.first_system)

    @cached_property
    def system(self) -> System:
        """The samples' linear system at the located offset."""
        # A method knows only the offset and the wavenumber, so it gets the rest already fitted.
        if self.first_system.parameters.places.keys() - {"offset", "wavenumber"}:
            with self.clock.timing("system", ["likelihood"]):
                return searched(self.likelihood).view.system
        self.clock.note("system", 0, ["first_system"])
        return self.first_system

    @cached_property
    def count(self) -> Count:
        """The counter's answer."""
        return self._run("counter", Count)

    @cached_property
    def identification(self) -> Identification:
        """The identifier's answer."""
        answer, problem = self._run("identifier", Identification), self.problem
        rank = problem.setup.index_parts
        if not len(answer.indices):
            answer = evolve(answer, indices=np.empty((0, rank)))
        self._require("identifier", answer.indices.shape[1] == rank, f"an index has {rank} part(s)")
        self._check_offset("identifier", answer.offset)
        views = 1 + len(problem.views)
        is_whole = answer.in_views is None or answer.in_views.size == views * len(answer.indices)
        self._require(
            "identifier", is_whole, f"in_views needs a column for each of {views} view(s)"
        )
        for index in answer.indices[~problem.exists(answer.indices)].tolist():
            self._require("identifier", False, f"the array has no element {index}")
        return answer

    def system_of(self, answer: Identification, fitted: System | None = None) -> System:
        """Return the system at the answer's offset and wavenumber, with room for its indices.

        An answer that was made from no system leaves all that it does not give as ``fitted``.
        """
        problem = self.problem
        if fitted is not None and fitted.problem is not problem:
            return fitted.at(answer.offset, answer.wavenumber)
        if fitted is None or "system" in vars(self) or "spectrum" in vars(self):
            usual = self.system
        else:
            usual = fitted
        is_own = isinstance(answer.fit, Fit) and answer.fit.system.problem is problem
        system = (answer.fit.system if is_own else usual).at(
            usual.offset if answer.offset is None else answer.offset,
            answer.wavenumber or usual.wavenumber,
        )
        if problem.window.contains(answer.indices).all():
            return system
        cells = answer.indices[:, : problem.lattice.rank]
        wider = Window.around(np.vstack([problem.cells.corners, cells]))
        return start(problem.varied(search=wider), system.offset, system.wavenumber)
