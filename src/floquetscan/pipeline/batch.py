"""A choice of methods bound to one setup, with what its scans can share."""

from collections.abc import Callable, Sequence
from time import perf_counter
from typing import Any

from attrs import evolve

from floquetscan.errors import InputError
from floquetscan.guess.placing import placed, shows_its_convention
from floquetscan.guess.sites import with_located_sites
from floquetscan.host.calls import Hooks
from floquetscan.host.choice import Choice
from floquetscan.host.faults import drive_alternatives
from floquetscan.inference.search import searched
from floquetscan.likelihood.likelihood import Likelihood
from floquetscan.physics.multipoles import Multipoles
from floquetscan.physics.threads import keep_temporaries, one_blas_thread
from floquetscan.pipeline.accepting import with_acceptance
from floquetscan.pipeline.drives import Altered, altered_drives, with_altered
from floquetscan.pipeline.judging import Answered, lack_of
from floquetscan.pipeline.lineups import Lineups
from floquetscan.pipeline.stages import Stages
from floquetscan.posterior.posterior import Posterior
from floquetscan.problem.prepare import Prepared, prepare
from floquetscan.rivals import element
from floquetscan.values.outcome import Evidence
from floquetscan.values.result import Result
from floquetscan.values.scan import Scan
from floquetscan.values.setup import STAGES, Setup

_UNEXPLAINED = "point sources do not explain the scan"


class Batch(Lineups):
    """Diagnoses scans one after another. Those at the same points share one operator."""

    def __init__(self, *choices: Any, **named: Any) -> None:
        super().__init__(*choices, **named)
        keep_temporaries()
        self.announce: Callable[[str], Any] = lambda phase: None
        """Called with ``methods`` or ``verdict`` as the work passes from one to the other."""
        self._hooks: dict[tuple[str, Choice], Hooks] = {}
        self._previous: dict[Choice, Prepared] = {}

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
        result, residual, reason = answered.result(advise=advise, learned=learned)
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
                residual,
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
