"""Diagnose the corpus of ``families.py``, and list what has changed since release 0.2.

    python benchmarks/corpus.py [--seed N] [--against FILE] [--store FILE] [FAMILY ...]

Each scene's outcome under that release is in ``corpus-0.2.csv``. To weigh a change of your own,
``--store`` the outcomes before it, and run ``--against`` them after it. It needs
``../shared/range``. It exits with status 1 if a family is significantly less exact, or if more
answers in all are confidently wrong.
"""

import argparse
import csv
from collections import Counter
from pathlib import Path
from time import perf_counter

from families import FAMILIES
from scipy.stats import binom
from tally import each, outcome

import floquetscan as fs

RELEASE = Path(__file__).with_name("corpus-0.2.csv")
SIGNIFICANCE = 0.05

Row = dict[str, str]


def diagnosed(scene: tuple[str, int, int]) -> Row:
    """Return what becomes of one scene."""
    family, seed, number = scene
    scan, setup, truth, choices = FAMILIES[family][1]((seed, number))
    row, began = {"family": family, "seed": str(seed), "number": str(number)}, perf_counter()
    try:
        result = fs.diagnose(scan, setup, **choices)
        listed = " ".join(",".join(map(str, index)) for index in result.indices)
        row |= {"outcome": outcome(result, truth), "listed": listed}
    except fs.FloquetscanError:
        row |= {"outcome": "error", "listed": ""}
    return row | {"seconds": f"{perf_counter() - began:.2f}"}


def is_worse(lost: int, won: int) -> bool:
    """Tell by the sign test whether so many scenes lost, beside those won, is past chance."""
    return bool(binom.sf(lost - 1, lost + won, 0.5) < SIGNIFICANCE)


def compare(before: list[Row], after: list[Row]) -> bool:
    """Print each scene whose outcome changed and a line for each family. Tell whether all holds."""
    stored = {(row["family"], row["seed"], row["number"]): row for row in before}
    counts: dict[str, Counter[str]] = {}
    for new in after:
        old = stored[new["family"], new["seed"], new["number"]]
        if old["outcome"] != new["outcome"]:
            print(f"{new['family']} {new['number']}: {old['outcome']} → {new['outcome']}")
        was, now = (row["outcome"] == "exact" for row in (old, new))
        for family in (new["family"], "all"):
            tally = counts.setdefault(family, Counter())
            tally.update(["scenes", f"was {old['outcome']}", new["outcome"]])
            tally.update({"lost": was > now, "won": now > was})
            tally.update({"was seconds": float(old["seconds"]), "seconds": float(new["seconds"])})
    total = counts["all"] = counts.pop("all")
    print(f"\n{'':28} scenes {'exact':>12} {'wrong':>12} {'seconds':>12}")
    for family, tally in counts.items():
        pairs = (
            f"{tally['was ' + key]:5.0f} → {tally[key]:<4.0f}"
            for key in ("exact", "wrong", "seconds")
        )
        print(
            f"{family:28} {tally['scenes']:6}",
            *pairs,
            "WORSE" * is_worse(tally["lost"], tally["won"]),
        )
    worse = any(is_worse(tally["lost"], tally["won"]) for tally in counts.values())
    return not worse and total["wrong"] <= total["was wrong"]


def main() -> None:
    """Run the families that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seed", type=int, default=21)
    parser.add_argument("--against", type=Path, default=RELEASE)
    parser.add_argument("--store", type=Path, help="write the outcomes here, and compare nothing")
    parser.add_argument("families", nargs="*", default=[*FAMILIES], help=", ".join(FAMILIES))
    options = parser.parse_args()
    scenes = [(f, options.seed, n) for f in options.families for n in range(FAMILIES[f][0])]
    rows = each(diagnosed, scenes)
    if options.store:
        with options.store.open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, [*rows[0]], lineterminator="\n")
            writer.writeheader()
            writer.writerows(rows)
        return
    with options.against.open(encoding="utf-8", newline="") as file:
        raise SystemExit(not compare([*csv.DictReader(file)], rows))


if __name__ == "__main__":
    main()
