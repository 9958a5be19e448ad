"""Which methods run: the user's, a design's, a plugin's or the preset's."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from attrs import evolve

from floquetscan.errors import InputError, located
from floquetscan.hookspecs import HOOKS
from floquetscan.host.calls import Hooks
from floquetscan.host.choice import Choice, choose, find_preset, ours_first, with_options
from floquetscan.host.effects import effects_named
from floquetscan.host.faults import with_fault_kinds
from floquetscan.host.files import Extras
from floquetscan.host.inspection import label_of, marked_hooks
from floquetscan.host.options import option_values
from floquetscan.physics.model import Model
from floquetscan.physics.modes import Modes
from floquetscan.pipeline.stages import generator
from floquetscan.problem.designs import with_design
from floquetscan.problem.tables import laid_out
from floquetscan.values.design import Design
from floquetscan.values.setup import STAGES, Setup

AUTO = "auto"


class Lineups:
    """The method of each stage, under each preset that a scan may get."""

    def __init__(
        self,
        setup: Setup,
        preset: str | None,
        methods: Mapping[str, Any],
        extras: Extras,
        folder: Path = Path(),
        seed: int = 0,
    ) -> None:
        self.seed = seed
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
        self._models: dict[int, tuple[Choice, Model]] = {}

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

    @cached_property
    def _passed_over(self) -> list[str]:
        used = {(stage, choice.record.package) for stage, choice in self._chosen.items()}
        return [
            f"{entry} was not used: another {entry.stage} is chosen by name"
            for entry in self.extras.volunteers
            if entry.stage in STAGES and (entry.stage, entry.package) not in used
        ]
