"""What the benchmarks over many scenes share: how a result is scored, and two cores."""

import argparse
import multiprocessing
import os
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import floquetscan as fs


def outcome(result: fs.Result, truth: Iterable[tuple[int, ...]]) -> str:
    """Return ``exact``, ``wrong`` (confidently), ``undecided`` or ``inconclusive``."""
    if result.verdict == "inconclusive":
        return "inconclusive"
    listed, truth = set(result.indices), set(truth)
    if listed == truth:
        return "exact"
    # The first release has no undecided elements, and the benchmarks run on it too.
    named = listed | set(getattr(result, "undecided", ())) | set(result.unseen)
    return "undecided" if listed <= truth <= named else "wrong"


def share(outcomes: list[str], kind: str) -> float:
    """Return how many are of that kind."""
    return outcomes.count(kind) / len(outcomes)


def each(work: Callable[..., Any], seeds: Iterable[Any]) -> list[Any]:
    """Call it for each seed, on every core."""
    os.environ["OMP_NUM_THREADS"] = "1"
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        return list(pool.map(work, seeds))


def run_parts(doc: str, parts: Mapping[str, Callable[..., Iterable[Any]]], trials: int = 0) -> None:
    """Print the figures of each part that the command line names, and exit with 1 if one missed.

    A part gets a seed for each of the ``trials``, or just the one seed if there are none.
    """
    parser = argparse.ArgumentParser(description=doc.splitlines()[0])
    if trials:
        parser.add_argument("--trials", type=int, default=trials)
    parser.add_argument("--seed", type=int, default=2026)
    parser.add_argument("parts", nargs="*", default=[*parts], help=", ".join(parts))
    options, missed = parser.parse_args(), False
    seeds = [(options.seed, n) for n in range(options.trials)] if trials else options.seed
    for name in options.parts:
        for figure in parts[name](seeds):
            print(figure, flush=True)
            missed |= not figure.met
    raise SystemExit(missed)
