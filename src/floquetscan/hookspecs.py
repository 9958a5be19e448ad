"""The hooks: one for each stage of a diagnosis, one that reads files, and two for studies.

A method names only the arguments that it needs. Each is computed when first asked for, and a
stage whose output nobody asks for is skipped. A method that does not apply to its input raises
`Declined` with the reason. Inside a stage's hook, time is exp(−iωt). Every hook may ask for `rng`,
which is seeded, so that its answer can be repeated.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pluggy

if TYPE_CHECKING:
    from collections.abc import Mapping
    from pathlib import Path

    from numpy.random import Generator

    from floquetscan.bloch.spectrum import Spectrum
    from floquetscan.likelihood.likelihood import Likelihood
    from floquetscan.likelihood.system import System
    from floquetscan.physics.model import Model
    from floquetscan.problem.problem import Problem
    from floquetscan.values.answers import Count, Identification, Location
    from floquetscan.values.result import Result
    from floquetscan.values.scan import BlochData, Scan
    from floquetscan.values.scan_options import ScanOptions
    from floquetscan.values.setup import Setup
    from floquetscan.values.truth import Truth

PROJECT = "floquetscan"
hookspec = pluggy.HookspecMarker(PROJECT)
hookimpl = pluggy.HookimplMarker(PROJECT)
"""Marks a method's hook. ``@hookimpl(wrapper=True)`` marks a wrapper around one."""

HOOKS = {
    "forward": "build_model",
    "transform": "transform_scan",
    "locator": "locate_offset",
    "counter": "count_defects",
    "identifier": "identify_defects",
    "reader": "read_file",
    "generator": "draw_scene",
    "score": "score_result",
}


@hookspec(firstresult=True)
def build_model(setup: Setup, rng: Generator) -> Model:
    """Return the elements' field, to be evaluated at any offset and wavenumber."""
    raise NotImplementedError


@hookspec(firstresult=True)
def transform_scan(problem: Problem, rng: Generator) -> BlochData:
    """Return the defects' Bloch data, with the healthy field removed."""
    raise NotImplementedError


@hookspec(firstresult=True)
def locate_offset(problem: Problem, bloch: BlochData, rng: Generator) -> Location:
    """Return where element 0 is. A setup's own offset stands, unless it is to be fitted."""
    raise NotImplementedError


@hookspec(firstresult=True)
def count_defects(
    problem: Problem,
    bloch: BlochData,
    location: Location,
    spectrum: Spectrum,
    system: System,
    likelihood: Likelihood,
    rng: Generator,
) -> Count:
    """Return how many elements are defective.

    ``spectrum`` is Θ(ξ) and ``system`` the linear system of the samples, both at ``location``.
    ``likelihood`` is what they say of the elements, in one form for every kind of data.
    """
    raise NotImplementedError


@hookspec(firstresult=True)
def identify_defects(
    problem: Problem,
    bloch: BlochData,
    location: Location,
    spectrum: Spectrum,
    system: System,
    likelihood: Likelihood,
    count: Count,
    rng: Generator,
) -> Identification:
    """Return the defective elements' indices and intensities."""
    raise NotImplementedError


@hookspec(firstresult=True)
def read_file(path: Path, head: bytes, options: ScanOptions, rng: Generator) -> Scan | None:
    """Return the file's samples, or None if ``head``, its first bytes, is not your format."""
    raise NotImplementedError


@hookspec(firstresult=True)
def draw_scene(setup: Setup, samples: Scan, drawn: Truth, rng: Generator) -> Truth:
    """Return what is true of one trial, in the scan's own time convention.

    ``drawn`` is what the study would take, and ``samples`` a scan of zeros at the trial's points.
    """
    raise NotImplementedError


@hookspec(firstresult=True)
def score_result(
    result: Result, truth: Truth, setup: Setup, bound: Any, rng: Generator
) -> Mapping[str, float | None]:
    """Return some named numbers for one pipeline on one trial. None leaves a trial out of one.

    ``bound`` is the trial's Cramér-Rao `Bound`, if it has one.
    """
    raise NotImplementedError
