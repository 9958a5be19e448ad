"""Find the effects that a setup and a model name."""

from collections.abc import Iterable, Mapping
from typing import Any

from floquetscan.errors import InputError, MethodError, blame, suggest
from floquetscan.physics.arrangement import Arrangement
from floquetscan.physics.effects.base import Effect
from floquetscan.physics.effects.clutter import Clutter
from floquetscan.physics.effects.coupling import Coupling
from floquetscan.physics.effects.declared import Declared
from floquetscan.physics.effects.drift import Drift
from floquetscan.physics.effects.leakage import Leakage
from floquetscan.physics.effects.offset import Offset
from floquetscan.physics.effects.pattern import pattern_effect
from floquetscan.physics.effects.period import Period
from floquetscan.physics.effects.pointing import Pointing
from floquetscan.physics.effects.sites import Sites
from floquetscan.physics.effects.tilt import Ripple, Tilt
from floquetscan.physics.effects.turn import Turn
from floquetscan.physics.effects.wavenumber import Wavenumber
from floquetscan.physics.multipoles import Multipoles
from floquetscan.physics.operators.base import is_transformed
from floquetscan.physics.sampling.directions import Directions
from floquetscan.physics.sampling.surrounding import Surrounding
from floquetscan.physics.sources import Sources
from floquetscan.problem.problem import Problem
from floquetscan.values.parameter import Parameter
from floquetscan.values.setup import RESERVED

BUILT_IN: dict[str, Any] = {
    "offset": Offset,
    "wavenumber": Wavenumber,
    "period": Period,
    "sites": Sites,
    "tilt": Tilt,
    "ripple": Ripple,
    "turn": Turn,
    "drift": Drift,
    "leakage": Leakage,
    "coupling": Coupling,
    "clutter": Clutter,
}
"""In the order in which they are applied. A plugin's effects come after them."""
ECHO = "echo"
"""A model may name it too. It needs a direction, so it is freed only once the scan shows one."""
OWN_PATTERNS = "own-patterns"
"""So may this, which is a form of noise and has no parameter."""


def fittable(sources: Sources) -> list[str]:
    """Return the built-in effects that these data can show."""
    has_sites = sources.geometry.sites is not None
    may_couple = sources.geometry.is_finite and len(sources.scales) == 1
    needs = {
        "coupling": may_couple,
        "sites": has_sites,
        "period": sources.geometry.listed is None,
        "ripple": sources.geometry.is_finite and sources.sampling.is_local,
        "turn": sources.geometry.is_finite and sources.geometry.lattice.rank == 2,
    }
    needs |= {item.name: False for item in declared(sources) if isinstance(item, Parameter)}
    return [name for name in sources.sampling.fittable if needs.get(name, True)]


def declared(sources: Sources) -> list[Parameter | str]:
    """Return what the model wants fitted."""
    with blame(sources.culprit):
        return list(sources.model.declare_parameters())


def wanted(problem: Problem, sources: Sources) -> list[Parameter | str]:
    """Return that, unless a design holds it. Then only the range's errors differ from unit to unit.

    Where the samples are at one point, those would pass for a slope among the elements.
    """
    items, design = declared(sources), problem.setup.design
    if design is None:
        return items
    if design.probe is not None:
        return []
    return [*(each for each in items if isinstance(each, str)), "offset"]


def as_held(problem: Problem, rest: Arrangement) -> Arrangement:
    """Apply the effects that a design holds. Its model has its own parameters already."""
    values = held_by_design(problem)
    if values and "held" not in (memo := rest.sources.memo):
        memo["held"] = [e for e in held_effects(problem, rest) if not isinstance(e, Declared)]
    for effect in rest.sources.memo.get("held", ()):
        rest = effect.applied(rest, values[effect.parameter.name])
    return rest


def held_effects(problem: Problem, rest: Arrangement) -> list[Effect]:
    """Return the effect of each parameter that a design holds."""
    own = {each.name: each for each in declared(rest.sources) if isinstance(each, Parameter)}
    makers, names = BUILT_IN | {**problem.effects}, held_by_design(problem)
    for name in names.keys() - own.keys() - makers.keys():
        raise InputError(f"the design was learned with {name!r}: name that in `fit` here too")
    return [_of_the_model(rest)(own[n]) if n in own else makers[n](rest) for n in names]


def _of_the_model(rest: Arrangement) -> type[Declared]:
    return pattern_effect(rest) if isinstance(rest.sources.model, Multipoles) else Declared


def held_by_design(problem: Problem) -> Mapping[str, Any]:
    """Return the parameters that are not fitted again for each unit."""
    design = problem.setup.design
    return {} if design is None else design.shared_in(problem.scan.component)


def _waits(name: str, problem: Problem, sources: Sources) -> bool:
    """Tell whether an effect that a model asks for is held until the scan shows it.

    A turn takes the samples off the FFT's grid. A ripple passes for a little spread. That matters
    only where radiators that it moves apart share a feed, or where the spread is to be measured.
    """
    if name == "turn":
        return is_transformed(sources.radiating)
    is_measured = problem.setup.design is not None or problem.setup.limits is not None
    return name == "ripple" and sources.geometry.layout.feeding is None and not is_measured


def effects_of(problem: Problem, rest: Arrangement, names: Iterable[str]) -> list[Effect]:
    """Return the named effects, and those that the model declares."""
    sources = rest.sources
    items = wanted(problem, sources)
    own = [item for item in items if isinstance(item, Parameter)]
    asked = [item for item in items if not isinstance(item, Parameter)]
    labels, known = [item.name for item in own], [*RESERVED, "clutter", *problem.effects]
    for name in (name for name in labels if name in known or labels.count(name) > 1):
        raise MethodError(f"{sources.culprit} declares {name!r}, a name that is taken")
    for name in (name for name in asked if name not in {*BUILT_IN, ECHO, OWN_PATTERNS}):
        raise MethodError(f"{sources.culprit} frees {name!r}. {suggest(str(name), BUILT_IN)}")
    possible = fittable(sources)
    chosen = {*names, *(n for n in asked if n in possible and not _waits(n, problem, sources))}
    chosen -= held_by_design(problem).keys()
    for name in chosen - {*possible, "clutter", *problem.effects}:
        raise InputError(
            f"these data cannot fit {name!r}: Bloch data fix only the offset, the sites and the "
            "wavenumber. Coupling needs a finite array with one mode, a turn a finite plane, a "
            "ripple a finite array's flat scan, and a period a lattice"
        )
    is_turned = isinstance(sources.sampling, Directions | Surrounding)  # by a positioner
    makers = BUILT_IN | ({"tilt": Pointing} if is_turned else {})
    return [
        *(make(rest) for name, make in makers.items() if name in chosen - {*problem.effects}),
        *(_of_the_model(rest)(each) for each in own),
        *(make(rest) for name, make in problem.effects.items() if name in chosen),
    ]
