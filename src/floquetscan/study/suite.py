"""The standard suite: fixed families of scenes, and every method that applies to each.

A change to a family, or to how a method is entered, needs a new `VERSION`.
"""

import csv
import io
import math
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from attrs import evolve, frozen

from floquetscan.errors import MethodError
from floquetscan.hookspecs import hookimpl
from floquetscan.host import registry
from floquetscan.host.files import load_extras
from floquetscan.host.options import REQUIRED
from floquetscan.io.cells import as_cell
from floquetscan.io.outputs import write_text
from floquetscan.physics.green import hankel_green, length
from floquetscan.physics.model import Model
from floquetscan.planning.plan import ScanPlan
from floquetscan.study.comparison import Comparison, Table
from floquetscan.study.scenes import RandomScenes
from floquetscan.study.study import Study
from floquetscan.study.tally import Scores
from floquetscan.values.arrays import Complexes, Floats
from floquetscan.values.lattice import Lattice
from floquetscan.values.scan_options import ScanOptions
from floquetscan.values.setup import STAGES, Setup

VERSION = 1
TRIALS = 20
RANKINGS, DECLINED = "rankings.csv", "declined.csv"
DESCRIPTIONS = {
    "bloch": "Bloch data of the paper's row at its 32 values of ξ: 4 faults, 20% noise",
    "row": "The field of 25 such sources, from both sides and at an unknown offset: the same",
    "plane": "A plane over 6 × 6 points at a pitch of 0.6 wavelengths: 3 faults, 5% noise",
    "few-samples": "24 random samples over a row of 48: 3 faults, 2% noise",
    "crowded": "That row with a sample every 1.1 wavelengths: 12 faults, 5% noise",
    "unknown-element": "That row with a cosine pattern, coupling and a spread: 3 faults, 2% noise",
    "far-field": "97 directions of that row's far field: 3 faults, 5% noise",
    "magnitudes": "Its near field with no phase: 3 faults, 2% noise",
}
_RANKED = (
    *("family", "rank", "pipeline", "exact", "low", "high", "behind", "confidently_wrong"),
    *("seconds", "declined", "failed", "reason"),
)
_DECLINED = ("family", "pipeline", "reason")
_LEVEL = 0.05  # of McNemar's test
_AMONG = {  # what makes each stage's answer count
    "forward": {},
    "transform": {"preset": "paper"},
    "locator": {},
    "counter": {"identifier": "pursuit@floquetscan:hold=true"},
    "identifier": {},
}


@frozen
class _Cosines(Model):
    """Line sources with a cos θ pattern."""

    @hookimpl
    def build_model(self) -> Model:
        return self

    def element_field(self, displacement: Floats, wavenumber: float) -> Complexes:
        distance = length(displacement)
        return hankel_green(distance, wavenumber) * np.abs(displacement[:, 1]) / distance


def families() -> dict[str, tuple[Setup, ScanPlan, RandomScenes]]:
    """Return what makes each family's data. Lengths are in wavelengths, but for the paper's row."""
    paper = Setup(lattice=Lattice.row(2.0), wavenumber=10.5, half_height=2.0)
    row = Setup(
        lattice=Lattice.row(0.5),
        wavenumber=2 * np.pi,
        indices=(0, 47),
        offset=(0, 0),
        tolerance=0.15,
    )
    plane = evolve(row, lattice=Lattice(np.eye(2) * 0.6), indices=[[0, 5]] * 2, offset=(0, 0, 0))
    above, faults = (
        ScanPlan(heights=(3,), cells=(-8, 55), per_cell=2),
        RandomScenes(strength=(0.4, 1), noise=0.05),
    )
    return {
        "bloch": (
            paper,
            ScanPlan(heights=(3, -3), per_cell=16, xi="paper"),
            evolve(faults, defects=4, noise=0.2),
        ),
        "row": (
            evolve(paper, indices=(-12, 12)),
            ScanPlan(heights=(3, -3), cells=33, per_cell=8),
            evolve(faults, defects=4, noise=0.2),
        ),
        "plane": (plane, ScanPlan(heights=(3,), cells=[[-4, 9]] * 2, per_cell=1), faults),
        "few-samples": (row, above, evolve(faults, samples=24, noise=0.02)),
        "crowded": (row, evolve(above, per_cell=None, step=1.1), evolve(faults, defects=12)),
        "unknown-element": (
            row,
            above,
            evolve(
                faults, strength=(0.6, 1), noise=0.02, forward=_Cosines(), spread=0.04, coupling=0.1
            ),
        ),
        "far-field": (row, ScanPlan(directions=97, widest=90), faults),
        "magnitudes": (
            evolve(row, scan_options=ScanOptions(measures="magnitude")),
            above,
            evolve(faults, noise=0.02),
        ),
    }


def contenders(plugins: Sequence[Any]) -> dict[str, dict[str, Any]]:
    """Return the default, both presets, and each other method that needs no option, among those."""
    pipelines: dict[str, dict[str, Any]] = {
        "default": {},
        "robust": {"preset": "robust"},
        "paper": {"preset": "paper"},
    }
    entered = {
        "point-sources",
        "point-sources-3d",
        "floquet-bloch",
        "likelihood",
        "significance",
        "pursuit",
    }
    for info in registry.describe(load_extras((), plugins).entries):
        is_ours = info.package.startswith("floquetscan")
        if (
            info.stage in STAGES
            and not (is_ours and info.name in entered)
            and REQUIRED not in info.options.values()
        ):
            spec = f"{info.name}@{info.package}"
            try:
                registry.find(info.stage, spec, load_extras((), plugins).entries).load()
            except MethodError:
                continue
            name = f"{info.stage} {info.name if is_ours else spec}"
            pipelines[name] = {"preset": "robust", **_AMONG[info.stage], info.stage: spec}
    return pipelines


def run_suite(
    folder: Path, plugins: Sequence[Any], compare: Callable[[Study, Path], Comparison]
) -> list[Table]:
    """Run each family as a study in a folder of its own. Write the rankings, and who declined."""
    ranked, declined, pipelines = [], [], contenders(plugins)
    for name, (setup, plan, scenes) in families().items():
        # Where the element is unknown, all but the default are told to learn it.
        shared = {} if scenes.forward is None else {"forward": "learned@floquetscan"}
        chosen = {key: each and shared | each for key, each in pipelines.items()}
        study = Study(
            setup=setup, plan=plan, scenes=scenes, pipelines=chosen, trials=TRIALS, plugins=plugins
        )
        comparison = compare(study, folder / name)
        scores = {key: comparison.scores(key) for key in chosen}
        served = {key: s for key, s in scores.items() if s.failures.get("declined") != s.trials}
        ranked += [(name, *row) for row in _ranked(comparison, served)]
        declined += [(name, key, s.reason) for key, s in scores.items() if key not in served]
    title = f"The standard suite, version {VERSION}"
    return [
        Table(title, ("family", "scenes"), [(name, DESCRIPTIONS[name]) for name in families()]),
        _written(folder / DECLINED, "Methods that declined a whole family", _DECLINED, declined),
        _written(folder / RANKINGS, "Exact lists, with 95% intervals", _RANKED, ranked),
    ]


def _written(path: Path, title: str, columns: tuple[str, ...], rows: list[Any]) -> Table:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [("suite", *columns), *((f"standard-{VERSION}", *map(as_cell, row)) for row in rows)]
    )
    write_text(path, text.getvalue())
    return Table(title, columns, rows)


def _ranked(comparison: Comparison, scores: dict[str, Scores]) -> Iterator[tuple[str, ...]]:
    """Yield a row for each of some pipelines, the best first."""
    behind = {
        d.first if d.exact.value < 0 else d.second
        for d in comparison.differences()
        if d.p_value < _LEVEL
    }
    for name, own in sorted(scores.items(), key=lambda pair: -pair[1].exact.value):
        rank = 1 + sum(other.exact.value > own.exact.value for other in scores.values())
        shares = (own.exact.value, own.exact.low, own.exact.high)
        seconds = own.seconds["total"] - own.seconds["verdict"]
        rest = (
            "" if math.isnan(value) else f"{value:.2g}"
            for value in (own.confidently_wrong.value, seconds)
        )
        yield (
            str(rank),
            name,
            *(f"{share:.2f}" for share in shares),
            "yes" if name in behind else "no",
            *rest,
            str(declines := own.failures.get("declined", 0)),
            str(sum(own.failures.values()) - declines),
            own.reason,
        )
