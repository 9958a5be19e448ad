"""The identifier of the plugin guide, which reads the likelihood alone, on scenes with no model.

    python benchmarks/guide.py [--trials N] [--seed N] [PART ...]

Its code is taken from ``docs/plugins.md``. It needs ``../shared/range``, and exits with status 1 if
a target is missed.
"""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from accuracy import Figure
from families import FAMILIES
from tally import each, outcome, run_parts, share

import floquetscan as fs

GUIDE = Path(__file__).parents[1] / "docs" / "plugins.md"
KINDS = {
    "near": "wires",
    "far": "far-hfss",
    "magnitudes": "magnitudes",
    "states": "one-probe",
    "band": "band",
}


def identifier() -> object:
    """Return the guide's."""
    names: dict = {"__name__": "bayes"}
    exec(re.search(r"# bayes.py\n(.*?)```", GUIDE.read_text(encoding="utf-8"), re.S)[1], names)
    return names["Bayes"]()


def _judged(family: str, seed: tuple[int, int]) -> str:
    scan, setup, truth, _ = FAMILIES[family][1](seed)
    return outcome(fs.diagnose(scan, setup, identifier=identifier()), truth)


def part(kind: str, seeds: list) -> Iterator[Figure]:
    """Measure it on one kind of scene."""
    outcomes = each(partial(_judged, KINDS[kind]), seeds)
    yield Figure(f"{len(seeds)} scenes, {kind}: exact", share(outcomes, "exact"), low=0.85)
    yield Figure("  confidently wrong", share(outcomes, "wrong"))


if __name__ == "__main__":
    run_parts(__doc__, {kind: partial(part, kind) for kind in KINDS}, 40)
