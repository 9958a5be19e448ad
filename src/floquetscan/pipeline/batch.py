"""A choice of methods bound to one setup, with what its scans can share."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from time import perf_counter
from typing import Any

from attrs import evolve

from floquetscan.errors import InputError, located
from floquetscan.guess.placing import placed, shows_its_convention
from floquetscan.guess.sites import with_located_sites
from floquetscan.hookspecs import HOOKS
from floquetscan.host.calls import Hooks
from floquetscan.host.choice import Choice, choose, find_preset, ours_first, with_options
from floquetscan.host.effects import effects_named
from floquetscan.host.faults import drive_alternatives, with_fault_kinds
from floquetscan.host.files import Extras
from floquetscan.host.inspection import label_of, marked_hooks
from floquetscan.host.options import option_values
from floquetscan.inference.search import searched
from floquetscan.likelihood.likelihood import Likelihood
from floquetscan.physics.model import Model
from floquetscan.physics.modes import Modes
from floquetscan.physics.multipoles import Multipoles
from floquetscan.physics.threads import keep_temporaries, one_blas_thread
from floquetscan.pipeline.accepting import with_acceptance
from floquetscan.pipeline.drives import Altered, altered_drives, with_altered
from floquetscan.pipeline.judging import Answered, lack_of
from floquetscan.pipeline.stages import Stages, generator
from floquetscan.posterior.posterior import Posterior
from floquetscan.problem.designs import with_design
from floquetscan.problem.prepare import Prepared, prepare
from floquetscan.problem.tables import laid_out
from floquetscan.rivals import element
from floquetscan.values.design import Design
from floquetscan.values.outcome import Evidence
from floquetscan.values.result import Result
from floquetscan.values.scan import Scan
from floquetscan.values.setup import STAGES, Setup

AUTO = "auto"
_UNEXPLAINED = "point sources do not explain the scan"


class Batch:
    """Diagnoses scans one after another. Those at the same points share one operator."""

    def __init__(
        self,
        setup: Setup,
        preset: str | None,
        methods: Mapping[str, Any],
        extras: Extras,
        folder: Path = Path(),
        seed: int = 0,
    ) -> None:
        keep_temporaries()
        self.seed = seed
        self.announce: Callable[[str], Any] = lambda phase: None
        """Called with ``methods`` or ``verdict`` as the work passes from one to the other."""
        self.setup = with_design(with_fault_kinds(setup, extras))
        self._inner = laid_out(self.setup)[0]
        self._preset, self.extras, self._folder = preset, extras, folder
        self._chosen = {
            stage: choice for stage in STAGES if (choice := self._users(stage, methods[stage]))
        }
        if setup.design is not None:
            self._chosen["forward"] = self._designs_forward(setup.design)
        self._effects = effects_named(setup.fit, extras.entries)
        self._lineups: dict[str, dict[str, Choice]] = {}
        self._hooks: dict[tuple[str, Choice], Hooks] = {}
        self._models: dict[int, tuple[Choice, Model]] = {}
        self._previous: dict[Choice, Prepared] = {}

    def _users(self, stage: str, explicit: Any) -> Choice | None:
        """Return the method that the user chose for a stage, in any of the three ways."""
        setup, entries = self.setup, self.extras.entries
        if explicit is not None:
            return choose(stage, explicit, entries, self._folder)
        if stage in setup.methods:
            with located(f"{setup.sources[0] if setup.sources else 'the setup'}: methods.{stage}"):
                return choose(stage, setup.methods[stage], entries, setup.folder)
        offered = [f"{e.name}@{e.package}" for e in self.extras.volunteers if e.stage == stage]
        if len(offered) > 1:
            raise InputError(f"the plugins offer {' and '.join(offered)}: name one as the {stage}")
        return choose(stage, offered[0], entries) if offered else None

    def _designs_forward(self, design: Design) -> Choice:
        """Return the forward method that a design was learned under. No other fits its factors."""
        if (chosen := self._chosen.get("forward")) is None:
            with located("the design's forward model"):
                return choose("forward", {**design.forward}, self.extras.entries, self.setup.folder)
        if {"name": chosen.record.name, **chosen.record.options} != design.forward:
            raise InputError(
                f"the design was learned under the forward model {design.forward}, and not under "
                f"{chosen.record.name!r} with these options: name none, or learn it again"
            )
        return chosen

    @property
    def sources(self) -> list[Path]:
        """The files that the setup and the chosen methods read, which no output may replace."""
        values = (
            v for choice in self._chosen.values() for v in option_values(choice.method).values()
        )
        return [*self.setup.sources, *(value for value in values if isinstance(value, Path))]

    @property
    def effect_classes(self) -> list[type]:
        """Those of the plugins' effects that the setup fits."""
        return [maker.kind for maker in self._effects.values()]

    def preset_for(self, is_bloch: bool) -> str:
        """Return the name of the preset that this kind of scan gets."""
        if self._preset != AUTO:
            return self._preset or self.setup.preset or "paper"
        return self.setup.preset or ("paper" if is_bloch and self._is_the_papers else "robust")

    @cached_property
    def _is_the_papers(self) -> bool:
        """Whether each cell has one unknown and one field, as the paper's methods need."""
        if "forward" not in self._chosen or self.setup.site_count:
            return not self.setup.site_count
        forward = self.lineup("paper")["forward"]
        model = self._model_of(forward)
        modes = Modes.of(model, self.setup.wavenumber, str(forward))
        return modes.count == 1 and not model.joins_components

    @property
    def model(self) -> Model:
        """The forward model that a scan starts with."""
        return self._model_of(self.lineup(self.preset_for(is_bloch=False))["forward"])

    def _model_of(self, forward: Choice) -> Model:
        """Build a forward method's model, once."""
        if (key := id(forward.method)) not in self._models:
            arguments = {"setup": self._inner, "rng": generator(self.seed, "forward")}
            hooks = Hooks([forward], self.extras.wrappers)
            self._models[key] = forward, hooks.call(forward, arguments, Model)
        return self._models[key][1]

    def lineup(self, preset: str) -> dict[str, Choice]:
        """Return the method of each stage."""
        if preset not in self._lineups:
            chosen, table = self._chosen, self._inner.elements
            if (
                self._may_learn and table is not None and table.is_mixed
            ):  # no point source is turned
                chosen = {**chosen, "forward": self._learned}
            try:
                found = find_preset(preset, self._inner.lattice, has_forward="forward" in chosen)
            except InputError:
                if not self._may_learn:
                    raise
                # Point sources in three dimensions are a plugin's, which this array can do without.
                found = find_preset(preset, self._inner.lattice, has_forward=True)
                chosen = {**chosen, "forward": self._learned}
            with located(f"the preset {preset!r}"):
                choices = [
                    chosen.get(s) or choose(s, ours_first(s, getattr(found, s))) for s in STAGES
                ]
            self._lineups[preset] = {choice.stage: self._wrapped(choice) for choice in choices}
        return self._lineups[preset]

    @property
    def _may_learn(self) -> bool:
        """Whether the array is finite, and the user named no preset and no forward model."""
        named = self._preset != AUTO or self.setup.preset or "forward" in self._chosen
        return self.setup.indices is not None and not named

    @cached_property
    def _learned(self) -> Choice:
        return self._wrapped(choose("forward", "learned@floquetscan"))

    def _wrapped(self, choice: Choice) -> Choice:
        around = [w for w in self.extras.wrappers if HOOKS[choice.stage] in marked_hooks(w)]
        return evolve(choice, record=evolve(choice.record, wrappers=tuple(map(label_of, around))))

    def override(self, preset: str, stage: str, options: Mapping[str, Any]) -> None:
        """Set options of a stage's method, as far as it has them."""
        lineup = self.lineup(preset)
        lineup[stage] = with_options(lineup[stage], options)

    def prepare(
        self,
        scan: Scan,
        forward: Choice | None = None,
        setup: Setup | None = None,
        without: Sequence[str] = (),
    ) -> Prepared:
        """Build the forward model, and bind the scan to it."""
        if not isinstance(scan, Scan):
            raise InputError(f"scan must be a Scan, such as read_scan returns, not {scan!r:.80}")
        forward = forward or self.lineup(self.preset_for(scan.xi is not None))["forward"]
        model, previous = self._model_of(forward), self._previous.get(forward)
        self._previous[forward] = prepare(
            scan, setup or self.setup, model, str(forward), previous, self._effects, without
        )
        return self._previous[forward]

    def run(self, scan: Scan, *, advise: bool = True) -> Result:
        """Diagnose a scan. Unless ``advise``, an inconclusive result does not look for a cure."""
        return with_acceptance(self.judged(scan, advise=advise)[0])

    @one_blas_thread()
    def judged(self, scan: Scan, *, advise: bool) -> tuple[Result, Answered]:
        """Return the diagnosis, and the fit behind it."""
        began = perf_counter()
        setup, notes = self._placed(scan)
        nominal, (setup, altered) = setup, self._as_driven(scan, setup, notes)
        answered, learned = self._answered(scan, setup, began, found := list[str]())
        if foreign := answered.foreign_components:
            found = [f"left out {' and '.join(foreign)}, which the model does not describe"]
            answered, learned = self._answered(scan, setup, began, found, foreign)
        notes += found
        result, prediction, reason = answered.result(advise=advise, learned=learned)
        stages = answered.stages
        lineup, location = stages.lineup, stages.location
        skipped = [stage for stage in STAGES if stage not in stages.seconds]
        seconds = stages.clock.by_stage("identifier")
        count = None if "counter" in skipped else stages.count
        unused = [
            f"{self._chosen[stage]} was not used: no later stage asks for its output"
            for stage in skipped
            if stage in self._chosen
        ]
        result = evolve(
            result,
            scan=scan.name,
            warnings=(*result.warnings, *notes, *unused, *self._passed_over),
            count=None if count is None else count.number,
            preset=self.preset_for(scan.xi is not None),
            methods={s: evolve(lineup[s].record, skipped=s in skipped) for s in STAGES},
            seconds={**seconds, "verdict": perf_counter() - began - sum(seconds.values())},
            evidence=Evidence(
                nominal,
                answered.prepared.users_scan,
                prediction,
                answered.model,
                location.image,
                None if count is None else evolve(count, fit=None),
                reason,
                assumes_noise=bool(answered.prepared.problem.assumed_samples),
            ),
        )
        return with_altered(result, altered, setup.tolerance), answered

    def _as_driven(self, scan: Scan, setup: Setup, notes: list[str]) -> tuple[Setup, list[Altered]]:
        """Return the setup with the drives that the scan shows, if plugins offer other ones."""
        alternatives, remarks = drive_alternatives(setup, self.extras)
        notes += remarks
        if not alternatives or lack_of(self.prepare(scan, None, setup).problem):
            return setup, []
        if scan.measures != "field":
            notes.append("faults of the drive, such as stuck bits, need phases: none was sought")
            return setup, []

        def fitted(trial: Setup) -> tuple[Prepared, Likelihood]:
            prepared = self.prepare(scan, None, trial)
            return prepared, self._stages(prepared, perf_counter()).likelihood

        return altered_drives(setup, alternatives, fitted)

    def _placed(self, scan: Scan) -> tuple[Setup, list[str]]:
        """Return the setup with rough places, if the sites or the array may be anywhere."""
        if isinstance(self.setup.sites, int):
            return with_located_sites(self.setup, self.prepare(scan).problem), []
        is_open = self.setup.elements is not None and shows_its_convention(scan, self.setup)
        if not is_open and (not self.setup.anywhere or self.setup.offset is not None):
            return self.setup, []
        prepared = self.prepare(scan)
        return placed(scan, self.setup, prepared.model, prepared.problem.culprit)

    def _answered(
        self, scan: Scan, setup: Setup, began: float, notes: list[str], without: Sequence[str] = ()
    ) -> tuple[Answered, Posterior | None]:
        """Answer under the chosen model. If that is only the default, and fails, learn one.

        A learned element that has been fitted and not taken is returned too.
        """
        self.announce("methods")
        prepared = self.prepare(scan, None, setup, without)
        first = Answered(prepared, self._stages(prepared, began))
        is_default = self._may_learn and not isinstance(prepared.problem.model, Multipoles)
        if not is_default or scan.xi is not None or lack_of(prepared.problem):
            return self._run(first), None
        # Where it can be, the model is chosen before any search.
        is_refuted = element.fails_along_the_edge(first.stages.first_system)
        is_refuted = is_refuted or element.leaves_misfit(first.stages.likelihood)
        if not is_refuted and not element.may_be_learned(self._run(first).posterior):
            return first, None
        try:
            self.announce("methods")
            learning, prepared = perf_counter(), self.prepare(scan, self._learned, setup, without)
            again = self._stages(prepared, learning, self._learned)
            again.take_location(first.stages)  # a learned element starts as a point source
            # If the first model left only noise, its faults keep the pattern from imitating them.
            if not (is_refuted or first.posterior.misfit.energy or first.posterior.view.ratio):
                searched(again.likelihood, first.posterior.support)
            second = self._run(Answered(prepared, again))
            # Finding that the element must be learned is a part of getting its model.
            rest = again.clock.by_stage("identifier") | {"forward": 0}
            again.clock.note("forward", perf_counter() - began - sum(rest.values()))
            if is_refuted or element.is_better(second.posterior, first.posterior):
                notes.append(f"{_UNEXPLAINED}, so the element was learned from it")
                return second, None
        except InputError as error:
            notes.append(f"{_UNEXPLAINED}, but {error}")
            return self._run(first), None
        return first, second.posterior

    def _run(self, answered: Answered) -> Answered:
        """Run the stages up to the identifier's answer."""
        self.announce("methods")
        _ = answered.stages.identification
        self.announce("verdict")
        return answered

    def stages(self, scan: Scan) -> Stages:
        """Return the stages, of which only the forward model has run."""
        began = perf_counter()
        return self._stages(self.prepare(scan, None, self._placed(scan)[0]), began)

    def _stages(self, prepared: Prepared, began: float, forward: Choice | None = None) -> Stages:
        preset = self.preset_for(prepared.problem.is_bloch)
        lineup = self.lineup(preset)
        lineup = {**lineup, "forward": forward or lineup["forward"]}
        if (key := (preset, lineup["forward"])) not in self._hooks:
            self._hooks[key] = Hooks(lineup.values(), self.extras.wrappers)
        stages = Stages(prepared.problem, lineup, self._hooks[key], self.seed)
        stages.clock.note("forward", perf_counter() - began)
        return stages

    @cached_property
    def _passed_over(self) -> list[str]:
        used = {(stage, choice.record.package) for stage, choice in self._chosen.items()}
        return [
            f"{entry} was not used: another {entry.stage} is chosen by name"
            for entry in self.extras.volunteers
            if entry.stage in STAGES and (entry.stage, entry.package) not in used
        ]
