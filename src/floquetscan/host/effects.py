"""A plugin's effect, under its registered name, and held to its contract."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from attrs import evolve, frozen

from floquetscan.errors import InputError, MethodError, blame, suggest
from floquetscan.host import registry
from floquetscan.host.registry import EFFECT, Entry
from floquetscan.physics.arrangement import Arrangement, State
from floquetscan.physics.effects.base import Effect
from floquetscan.values.arrays import Complexes
from floquetscan.values.parameter import Parameter
from floquetscan.values.setup import FITTABLE, RESERVED


@frozen
class Maker:
    """Makes a plugin's effect from an arrangement at rest."""

    name: str
    kind: type
    culprit: str

    def __call__(self, rest: Arrangement) -> Effect:
        """Make it."""
        return Registered(self.name, self.kind, self.culprit, rest)


def effects_named(names: Iterable[str], extra: Iterable[Entry]) -> dict[str, Maker]:
    """Return the maker of each of the named effects that is not built in."""
    found = {}
    for name in (name for name in names if name not in RESERVED):
        known = [entry.name for entry in registry.entries(EFFECT, extra)]
        if name in FITTABLE and name not in known:
            continue
        if name.partition("@")[0] not in known:
            raise InputError(
                f"unknown fit {name!r}. {suggest(name, [*FITTABLE, *known])} An effect of your own "
                "must be installed, or be given as a plugin"
            )
        entry = registry.find(EFFECT, name, extra)
        found[name] = Maker(name, entry.load(), str(entry))
    return found


class Registered(Effect):
    """Every call into a plugin's effect goes through here, so that its failures carry its name."""

    def __init__(self, name: str, kind: Any, culprit: str, rest: Arrangement) -> None:
        self._culprit = culprit
        with blame(culprit):
            self._effect: Effect = kind(rest)
        if not isinstance(getattr(self._effect, "parameter", None), Parameter):
            raise MethodError(f"{culprit} must set `self.parameter` to a floquetscan.Parameter")
        self.parameter = evolve(self._effect.parameter, name=name)
        self.is_shared = self._effect.is_shared

    def applied(self, arrangement: Arrangement, value: Any) -> Arrangement:
        """Pass it on, and check the answer."""
        with blame(self._culprit):
            changed = self._effect.applied(arrangement, value)
        if not isinstance(changed, Arrangement):
            raise MethodError(f"{self._culprit} must return an Arrangement from `applied`")
        for values in (changed.factor, changed.stray):
            self._require(values, (len(arrangement.points),), "one value for each sample")
        return changed

    def slopes(self, state: State, value: Any) -> Complexes | None:
        """Pass it on, and check the answer."""
        with blame(self._culprit):
            rows = self._effect.slopes(state, value)
        shape = (self.parameter.value.size, len(state.arrangement.points))
        self._require(rows, shape, f"slopes of shape {shape}")
        return None if rows is None else np.asarray(rows, dtype=complex)

    def conjugated(self, value: Any) -> Any:
        """Pass it on."""
        with blame(self._culprit):
            return self._effect.conjugated(value)

    def _require(self, values: Any, shape: tuple[int, ...], what: str) -> None:
        if values is not None and (np.shape(values) != shape or not np.isfinite(values).all()):
            raise MethodError(f"{self._culprit} must give {what}, with no NaN or infinity")
