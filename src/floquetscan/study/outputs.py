"""The files that a study leaves in its folder."""

import csv
import json
import platform
from importlib import metadata
from pathlib import Path
from typing import Any

import attrs

from floquetscan.errors import printable
from floquetscan.io.cells import as_cell
from floquetscan.io.outputs import whole_file, write_text
from floquetscan.report.html import embedded, render
from floquetscan.study.comparison import Comparison, tables
from floquetscan.study.schedule import Schedule
from floquetscan.study.scoring import COLUMNS
from floquetscan.study.store import Store
from floquetscan.study.tally import Tally

FORMAT = 1
RESULTS, RECORD, PAGE = "results.csv", "study.json", "report.html"
_LIBRARIES = ("floquetscan", "numpy", "scipy", "pluggy")


def write_results(schedule: Schedule, store: Store, folder: Path) -> Tally:
    """Write one row for each trial and pipeline, in the study's order, and tally them."""
    study = schedule.study
    tally = Tally(study.pipelines)
    for trial in schedule.trials():
        tally.add(trial.point.values, {name: store.get(key) for name, key in trial.keys.items()})
    with (
        whole_file(folder / RESULTS) as scratch,
        scratch.open("w", encoding="utf-8", newline="") as file,
    ):
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_cell, [*study.axes, "trial", "pipeline", *COLUMNS, *tally.added]))
        for trial in schedule.trials():
            for name, key in trial.keys.items():
                row = store.get(key)
                scores = [*map(row.get, COLUMNS), *map(row.get("scores", {}).get, tally.added)]
                writer.writerow(
                    map(_cell, [*trial.point.values.values(), trial.number, name, *scores])
                )
    return tally


def _cell(value: Any) -> str:
    if value is None or isinstance(value, int | float):
        return "" if value is None else f"{value:.10g}"
    return as_cell(printable(str(value)))


def write_record(schedule: Schedule, folder: Path) -> dict[str, Any]:
    """Write what was run, and with which versions."""
    study, methods = schedule.study, schedule.points[0].methods
    versions = {"python": platform.python_version()} | {
        name: metadata.version(name) for name in _LIBRARIES
    }
    versions |= {
        r.package: r.version
        for m in methods.values()
        for r in m.values()
        if r.package and r.version
    }
    record = {
        "format": FORMAT,
        "versions": versions,
        "trials": study.trials,
        "seed": study.seed,
        "time_limit": study.time_limit,
        "verdict": study.verdict,
        "setup": attrs.asdict(study.setup, filter=_is_recorded),
        "plan": None if study.saved else attrs.asdict(study.plan),
        "scenes": None if study.saved else attrs.asdict(study.scenes, filter=_is_recorded),
        "scores": study.scores,
        "sweep": study.axes,
        "pipelines": {
            name: {stage: attrs.asdict(each, filter=_is_recorded) for stage, each in lineup.items()}
            for name, lineup in methods.items()
        },
    }
    text = json.dumps(record, indent=1, default=_plain)
    write_text(folder / RECORD, text + "\n")
    return json.loads(text)


def _is_recorded(field: "attrs.Attribute[Any]", _: Any) -> bool:
    return field.name not in {"folder", "reference", "skipped", "listing"}


def _plain(value: Any) -> Any:
    if isinstance(value, complex):
        return [value.real, value.imag]
    return (
        value.name
        if isinstance(value, Path)
        else value.tolist()
        if hasattr(value, "tolist")
        else str(value)
    )


def write_pictures(comparison: Comparison, record: dict[str, Any]) -> None:
    """Write each figure as a PDF, and the page that holds them all."""
    from matplotlib import rc_context

    from floquetscan.study.figures import figures

    pictures = {}
    for name, figure in figures(comparison):
        # Type 42 embeds the TrueType font. Journals refuse Matplotlib's default, Type 3.
        with (
            whole_file(comparison.folder / f"{name}.pdf") as scratch,
            rc_context({"pdf.fonttype": 42}),
        ):
            figure.savefig(scratch, format="pdf", metadata={"CreationDate": None})
        pictures[name] = embedded(figure)
    source = comparison.study.source
    page = render(
        "study.html",
        title=source.name if source else "a study",
        tables=[*tables(comparison)],
        pictures=pictures,
        failures=comparison.failures,
        record=record,
    )
    write_text(comparison.folder / PAGE, page)
