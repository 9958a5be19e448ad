"""Add the decision on a setup's limits to a result."""

from attrs import evolve

from floquetscan.values.acceptance import Acceptance
from floquetscan.values.outcome import Evidence
from floquetscan.values.result import Result
from floquetscan.verdict.conformity import accepted
from floquetscan.verdict.wording import OF_THE_ELEMENTS


def with_acceptance(result: Result) -> Result:
    """Decide. A doubt about the setup or the model leaves the error bars in doubt too."""
    evidence = result.evidence
    if (limits := evidence.setup.limits) is None:
        return result
    if result.elements is None or evidence.reason not in {None, *OF_THE_ELEMENTS}:
        why = {"reason": result.reasons[0], "advice": result.advice[0]}
        return evolve(result, acceptance=Acceptance(decision="unverified", limits=limits, **why))  # type: ignore[arg-type]
    notes = []
    if evidence.assumes_noise:
        level = evidence.setup.scan_options.noise_db
        notes = [f"one reading cannot show its noise, so that is assumed to be {level:g} dB"]
    granted = (*(evidence.setup.design.remarks if evidence.setup.design else ()), *notes)
    acceptance = evolve(accepted(result.elements, limits, _finer(evidence)), notes=granted)
    notes = [f"{text}: set `noise_db` under [scan], or read each twice" for text in notes]
    return evolve(result, acceptance=acceptance, warnings=(*result.warnings, *notes))


def _finer(evidence: Evidence) -> str:
    """Say what would make the errors smaller."""
    setup, is_alone = evidence.setup, evidence.scan.driven is not None or evidence.assumes_noise
    if setup.design is None and setup.reference is None:
        return "a design (see `floquetscan learn`)" + (
            " and one reading for each element" * (not is_alone)
        )
    if is_alone:
        return "less noise" + " or drift" * (not evidence.assumes_noise)
    return "one reading for each element at a fixed probe"
