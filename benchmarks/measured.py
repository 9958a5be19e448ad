"""Arrays that other people measured, as they are and with planted faults.

    python benchmarks/measured.py [--seed N] [PART ...]

The data are in ``../shared/range``, whose READMEs credit them. It exits with status 1 if a target
is missed.
"""

import json
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import measurements
from accuracy import Figure
from antennas import ar
from families import ultrasound
from tally import each, outcome, run_parts, share

import floquetscan as fs

sys.path.append(str(Path(ar.__file__).parent / "measured"))
import scenes


def _diagnosed(path: Path) -> dict:
    setup = fs.load_setup(path.with_name("setup.toml"))
    return json.loads(fs.diagnose(fs.read_scan(path, setup), setup).to_json())


def powers(seeds: list) -> Iterator[Figure]:
    """Measure the power maps of radio telescope tiles, a 60 GHz row and a row of loudspeakers."""
    with tempfile.TemporaryDirectory() as folder:
        names, paths, truths = zip(*scenes.scenes(folder, seeds[0][0]), strict=True)
        results = each(_diagnosed, paths)
    outcomes = [truth.judge(result) for truth, result in zip(truths, results, strict=True)]
    yield Figure(f"{len(names)} measured power maps: right", share(outcomes, "right"), low=0.85)
    yield Figure("  confidently wrong", outcomes.count("wrong"), high=0)
    print(
        "  others:", [name for name, kind in zip(names, outcomes, strict=True) if kind != "right"]
    )


def phases(seeds: list) -> Iterator[Figure]:
    """Measure the 60 GHz plane, with each element dead in turn and then with none."""
    seeds, draw = [(seeds[0][0], number) for number in range(33)], measurements.measured
    yield from measurements.line("patterns of the 60 GHz plane", draw, seeds, low=29 / 33)
    yield from measurements.line(
        "sets of eight states", partial(draw, states=8), seeds, low=32 / 33
    )


def _probe(seed: tuple[int, int]) -> tuple[str, bool]:
    scan, setup, truth, _ = ultrasound(seed, referred=True)
    result = fs.diagnose(scan, setup)
    return outcome(result, truth), result.verdict == "defects" and set(result.indices) > set(truth)


def probe(seeds: list) -> Iterator[Figure]:
    """Measure the ultrasound probe against a reference, with one element left out."""
    outcomes, spilled = map(list, zip(*each(_probe, seeds), strict=True))
    yield Figure(f"{len(seeds)} scans of the probe: exact", share(outcomes, "exact"))
    yield Figure("  with a good element listed", sum(spilled), high=0)
    yield Figure("  confidently wrong", outcomes.count("wrong"), high=0)


if __name__ == "__main__":
    run_parts(__doc__, {part.__name__: part for part in (powers, phases, probe)}, trials=40)
