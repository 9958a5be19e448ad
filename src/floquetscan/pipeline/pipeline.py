"""The two ways in: `Pipeline` and `diagnose`."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, overload

from attrs import field, fields_dict, frozen

from floquetscan.errors import InputError, suggest
from floquetscan.host.files import load_extras
from floquetscan.host.registry import MethodInfo, describe
from floquetscan.pipeline.batch import Batch
from floquetscan.pipeline.lineups import AUTO
from floquetscan.pipeline.stages import Stages
from floquetscan.values.result import Result
from floquetscan.values.scan import Scan
from floquetscan.values.setup import STAGES, Setup


def _several(plugins: Any) -> tuple[Any, ...]:
    return tuple(plugins) if isinstance(plugins, list | tuple) else (plugins,)


@frozen(kw_only=True)
class Pipeline:
    """An immutable choice of five methods. ``Pipeline()`` is the paper's.

    A method is an instance, ``"name:option=value,..."``, or a dict with a ``name``. A stage left
    at None takes the setup's choice, else a plugin file's, else the preset's.
    """

    preset: str | None = None
    """None is the setup's, else ``paper``. ``"auto"`` is the setup's, else chosen by the data."""
    forward: Any = None
    transform: Any = None
    locator: Any = None
    counter: Any = None
    identifier: Any = None
    plugins: tuple[Any, ...] = field(default=(), converter=_several)
    """Paths of plugin files, and objects with hook wrappers."""
    seed: int = 0
    """Of the `rng` that any hook may ask for."""

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.preset, str | None):
            raise InputError(f"preset must be the name of an installed one, not {self.preset!r}")

    def run(self, scan: Scan, setup: Setup) -> Result:
        """Diagnose one scan."""
        return batch_of(self, setup).run(scan)


def pipeline_of(choices: Mapping[str, Any]) -> Pipeline:
    """Return the pipeline of `diagnose`, whose preset follows the data unless one is named."""
    for key in choices.keys() - (known := fields_dict(Pipeline)):
        raise InputError(f"unknown choice {key!r}. {suggest(key, known)}")
    return Pipeline(**{**choices, "preset": choices.get("preset") or AUTO})


def batch_of(
    pipeline: Pipeline, setup: Setup, named: Iterable[Any] = (), folder: Path = Path()
) -> Batch:
    """Bind a pipeline to a setup, so that many scans can share the work.

    The methods of the plugins in ``named`` serve only by name. Paths among the pipeline's
    options are relative to ``folder``.
    """
    if not isinstance(setup, Setup):
        raise InputError(f"setup must be a Setup, such as load_setup returns, not {setup!r}")
    methods = {stage: getattr(pipeline, stage) for stage in STAGES}
    return Batch(
        setup, pipeline.preset, methods, load_extras(pipeline.plugins, named), folder, pipeline.seed
    )


@overload
def diagnose(scan: Scan, setup: Setup, **choices: Any) -> Result: ...
@overload
def diagnose(scan: Iterable[Scan], setup: Setup, **choices: Any) -> list[Result]: ...
def diagnose(scan: Scan | Iterable[Scan], setup: Setup, **choices: Any) -> Result | list[Result]:
    """Find the defective elements in a scan, or in each of several.

    ``choices`` are the fields of a `Pipeline`. With no preset here or in the setup, Bloch data
    get ``paper`` and a scan of the field gets ``robust``.
    """
    batch = batch_of(pipeline_of(choices), setup)
    if isinstance(scan, Iterable) and not isinstance(scan, str):
        return [batch.run(each) for each in scan]
    return batch.run(scan)


def stages(scan: Scan, setup: Setup, **choices: Any) -> Stages:
    """Return each stage's output as an attribute, which is computed when first asked for.

    The choices are those of `diagnose`. No verdict is given, so no element is learned unasked.
    """
    return batch_of(pipeline_of(choices), setup).stages(scan)


def list_methods(plugins: Iterable[str | PathLike[str]] = ()) -> list[MethodInfo]:
    """Describe every installed method, reader and preset, and those in these plugin files."""
    return describe(load_extras(plugins).entries)
