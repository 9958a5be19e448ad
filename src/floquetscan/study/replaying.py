"""Make one row of a study again, to look at it."""

import pickle
from itertools import islice
from pathlib import Path

from attrs import evolve, frozen

from floquetscan.errors import InputError
from floquetscan.io.files import PathLike
from floquetscan.io.outputs import write_text
from floquetscan.io.writing import write_scan
from floquetscan.physics.threads import one_blas_thread
from floquetscan.report.page import write_report
from floquetscan.study.schedule import Schedule
from floquetscan.study.study import Study
from floquetscan.study.study_file import load_study
from floquetscan.values.groups import Index
from floquetscan.values.result import Result
from floquetscan.values.scan import Scan
from floquetscan.values.setup import Setup
from floquetscan.values.truth import Truth


@frozen(eq=False)
class Replay:
    """One pipeline on one trial."""

    pipeline: str
    setup: Setup
    scan: Scan
    defects: dict[Index, complex]
    """The true γ of each defect, by its index."""
    offset: tuple[float, ...] | None
    result: Result
    truth: Truth
    """All that is true of the trial."""


@one_blas_thread()
def replay(study: Study | PathLike, row: int, *, trials: int | None = None) -> Replay:
    """Run a row of ``results.csv`` again, here, and judge it. The row under the header is 1."""
    study = study if isinstance(study, Study) else load_study(study)
    schedule = Schedule(study if trials is None else evolve(study, trials=trials))
    jobs = ((trial, name) for trial in schedule.trials() for name in study.pipelines)
    for trial, name in islice(jobs, row - 1, row) if row > 0 else ():
        source = pickle.loads(trial.point.source)
        data = source.trial(trial.seed)
        batch = pickle.loads(trial.point.contenders[name]).bound_to(source, trial.seed)
        result = batch.run(data.scan, advise=False)
        return Replay(
            name, source.setup, data.scan, data.truth.defects, data.truth.offset, result, data.truth
        )
    raise InputError(f"the study has no row {row}: give the `--trials` that it was run with")


def write_replay(again: Replay, folder: Path) -> None:
    """Write its scan, its truth as a saved scan's is, its result and its report."""
    write_scan(again.scan, folder / "scan.csv")
    write_text(folder / "truth.json", again.truth.to_json() + "\n")
    write_text(folder / "result.json", again.result.to_json() + "\n")
    write_report(again.result, folder / "report.html")
