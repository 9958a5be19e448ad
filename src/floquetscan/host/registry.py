"""Find installed methods by name. Nothing is imported until it is asked for."""

import inspect
import json
import shlex
from collections.abc import Callable, Iterable
from functools import cache
from importlib import invalidate_caches, metadata
from itertools import product
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlparse

from attrs import field, frozen

from floquetscan.errors import InputError, MethodError, blame, suggest
from floquetscan.hookspecs import HOOKS, PROJECT
from floquetscan.host.inspection import is_effect, require_hook
from floquetscan.host.options import defaults, split_spec
from floquetscan.values.drive_faults import DriveFault
from floquetscan.values.faults import FaultKind
from floquetscan.values.setup import RESERVED, STAGES

EFFECT, FAULT = "effect", "fault"
GROUPS = (*HOOKS, EFFECT, FAULT, "preset")
"""What an entry point can register, each in the group ``floquetscan.`` and that word."""
FIRST_PARTY = {
    "subspace": ("music", "svd-rank", "mdl", "esprit"),
    "least-squares": ("least-squares", "lasso", "nonnegative"),
    "doubly-periodic": ("point-sources-3d",),
    "elements": ("strips", "pistons", "dipoles", "tabulated"),
    "displaced": ("displaced", "moved", "displacement"),
    "small-volume": ("small-volume",),
    "maxwell": ("maxwell",),
    "stuck-bits": ("stuck-bit",),
}
"""What each folder of ``plugins/`` provides, so that an error can say what to install."""


@frozen
class Entry:
    """A name that a package or a plugin file registers."""

    stage: str
    name: str
    package: str
    version: str | None
    loader: Callable[[], Any] = field(eq=False, repr=False)
    target: str = ""
    """``module:Class``, for an installed one."""

    def __str__(self) -> str:
        return f"{self.stage} {self.name!r} ({self.package})"

    def load(self) -> Any:
        """Import the registered object, and check that it can serve its stage."""
        try:
            with blame("importing it"):
                loaded = self.loader()
                if self.stage in HOOKS and not inspect.isclass(loaded):
                    raise MethodError("its entry point must name a class")
                if self.stage in HOOKS:
                    require_hook(loaded, self.stage)
                if self.stage == EFFECT and not is_effect(loaded):
                    raise MethodError("its entry point must name a subclass of floquetscan.Effect")
                if self.stage == FAULT and not isinstance(loaded, FaultKind | DriveFault):
                    raise MethodError(
                        "its entry point must name a floquetscan.FaultKind or DriveFault"
                    )
                if self.stage == EFFECT and self.name in {*RESERVED, "clutter", "echo", "pattern"}:
                    raise MethodError("its name is that of a built-in effect")
        except (MethodError, InputError) as error:
            raise MethodError(f"{self} is broken: {error}") from error
        return loaded


@frozen(kw_only=True)
class MethodInfo:
    """One row of ``floquetscan methods``."""

    stage: str
    name: str
    package: str
    version: str | None
    purpose: str = ""
    options: dict[str, Any] = field(factory=dict)
    """Each option's default."""
    error: str | None = None
    """Why it cannot be used."""


@cache
def _installed() -> tuple[Entry, ...]:
    entries: dict[tuple[str, str, str], Entry] = {}
    for distribution in metadata.distributions():
        try:
            points = [p for p in distribution.entry_points if p.group.startswith(f"{PROJECT}.")]
        except (TypeError, ValueError):  # a stranger's damaged metadata must not stop us
            continue
        for point in points:
            stage = point.group.partition(".")[2]
            key = (stage, point.name, distribution.name)
            entries.setdefault(key, Entry(*key, distribution.version, point.load, point.value))
    return tuple(entries[key] for key in sorted(entries))


def entries(stage: str, extra: Iterable[Entry] = ()) -> list[Entry]:
    """Return what is registered for a stage, in the order of its names."""
    return [entry for entry in (*_installed(), *extra) if entry.stage == stage]


def is_ours(entry: Entry) -> bool:
    """Tell whether it comes with floquetscan, or with one of its own plugins."""
    return entry.package in {PROJECT, *(f"{PROJECT}-{folder}" for folder in FIRST_PARTY)}


def find(stage: str, name: str, extra: Iterable[Entry] = ()) -> Entry:
    """Return the one method with that name. ``name@package`` settles a clash."""
    plain, _, package = name.partition("@")
    if all(entry.name != plain for entry in entries(stage, extra)):
        invalidate_caches()  # it may have been installed since we looked
        _installed.cache_clear()
    named = [e for e in entries(stage, extra) if e.name == plain and package in {"", e.package}]
    if len(named) > 1:
        raise InputError(clash(named))
    if named:
        return named[0]
    if others := [entry.stage for entry in _installed() if entry.name == name]:
        raise InputError(f"{name!r} is no {stage}: it serves as {others[0]}")
    for folder, names in FIRST_PARTY.items():
        if name in names:
            raise InputError(f"{name!r} comes with a plugin. {how_to_install(folder)}")
    known = [entry.name for entry in entries(stage, extra)]
    raise InputError(f"unknown {stage} {name!r}. {suggest(plain, known)}")


def clash(named: list[Entry]) -> str:
    """Describe several entries with one name."""
    first = named[0]
    return (
        f"the {first.stage} name {first.name!r} is registered by "
        f"{' and '.join(entry.package for entry in named)}: choose "
        f"{' or '.join(f'{entry.name}@{entry.package}' for entry in named)}"
    )


def how_to_install(folder: str) -> str:
    """Give the command that installs a first-party plugin from where floquetscan came from."""
    origin = json.loads(metadata.distribution(PROJECT).read_text("direct_url.json") or "{}")
    local = Path(unquote(urlparse(origin.get("url", "")).path), "plugins", folder)
    if "vcs_info" in origin:
        source = f"git+{origin['url']}#subdirectory=plugins/{folder}"
    elif "dir_info" in origin and local.is_dir():
        source = str(local)
    else:
        return f"Install it from a checkout of floquetscan: pip install ./plugins/{folder}"
    return f"Install it: pip install {shlex.quote(source)}"


def describe(extra: Iterable[Entry] = ()) -> list[MethodInfo]:
    """Load every method and say what it is, or why it cannot be used."""
    strays = [entry for entry in _installed() if entry.stage not in GROUPS]
    listed = [entry for stage in GROUPS for entry in entries(stage, extra)]
    return [_describe(entry, listed) for entry in (*listed, *strays)]


def _describe(entry: Entry, listed: list[Entry]) -> MethodInfo:
    details: dict[str, Any] = {}
    try:
        if entry not in listed:
            raise MethodError(f"unknown stage. {suggest(entry.stage, GROUPS)}")
        loaded = entry.load()
        with blame(str(entry)):
            if entry.stage == "preset":
                details["purpose"] = "; ".join(map(str, as_tuple(loaded)))
                for preset, stage in product(as_tuple(loaded), STAGES):
                    find(stage, split_spec(getattr(preset, stage))[0])
            elif isinstance(loaded, FaultKind):
                details["purpose"] = (
                    f"{loaded.name}: γ = {loaded.intensity:.3g} ± {loaded.width:.3g}"
                )
            else:
                details["purpose"] = " ".join((loaded.__doc__ or "").split("\n\n")[0].split())
                details["options"] = {} if entry.stage in {EFFECT, FAULT} else defaults(loaded)
    except (MethodError, InputError) as error:
        details["error"] = str(error)
    twins = [other for other in listed if (other.stage, other.name) == (entry.stage, entry.name)]
    if len(twins) > 1 and entry.stage != "preset":
        details.setdefault("error", clash(twins))
    return MethodInfo(
        stage=entry.stage, name=entry.name, package=entry.package, version=entry.version, **details
    )


def as_tuple(loaded: Any) -> tuple[Any, ...]:
    """Return the presets of an entry point, which may name one or several."""
    return tuple(loaded) if isinstance(loaded, list | tuple) else (loaded,)
