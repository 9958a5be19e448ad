"""The rival in which a parameter that the setup holds is free.

The screen needs no fit: it linearises in every held parameter, and weighs the lists again.
"""

from collections.abc import Iterator

import numpy as np

from floquetscan.inference.search import searched
from floquetscan.likelihood.catalogue import effects_of, fittable, held_by_design
from floquetscan.likelihood.fitting import stepped
from floquetscan.likelihood.likelihood import Likelihood
from floquetscan.likelihood.linearised import Linearised
from floquetscan.likelihood.spread import weighed_ratios
from floquetscan.likelihood.start import guessed
from floquetscan.posterior.posterior import Posterior
from floquetscan.posterior.prior import MODELLED
from floquetscan.posterior.weighing import Weighing
from floquetscan.rivals.proposal import Proposal
from floquetscan.rivals.signs import is_flexible, lines_a_side
from floquetscan.values.arrays import Floats, Ints, energy, group_sum
from floquetscan.values.parameter import IN_DEGREES
from floquetscan.verdict.table import Hypothesis
from floquetscan.verdict.wording import Reason, doubt


def held_parameters(own: Posterior) -> Iterator[Proposal]:
    """Propose to free the parameters that promise to win by the margin."""
    view, system = own.view, own.view.system
    known = {*system.parameters.places, *held_by_design(own.problem)}
    held = [name for name in fittable(system.rest.sources) if name not in known]
    if is_flexible(own):
        held = [name for name in held if name != "offset"]
    if not held:
        return
    freed = own.likelihood.views[0].freeing(effects_of(own.problem, system.rest, held))
    # Faults that only stand in for a parameter would leave it nothing to explain.
    needed = Weighing.of(Likelihood((freed,)), view.support).proposal
    if len(needed) < len(view.support):
        freed = Linearised.of(freed.view.changed(support=needed), freed)
    names = _wanted(freed, held, own.problem.margin * own.misfit.temperature)
    if names and not (np.array_equal(needed, view.support) and _is_slight(freed)):
        yield lambda: _freed(own, names, needed)


def _is_slight(freed: Linearised) -> bool:
    """Tell whether the best step changes no sample by enough to be modelled in an element's γ."""
    view, fields = freed.view, freed.weighed.fields
    own = slice(freed.lead, -1)
    shares = group_sum(
        freed.step(view).move * fields.turns[own], fields.rows[own], len(fields.values)
    )
    change = sum(share * row for share, row in zip(shares, fields.values, strict=True))
    level = np.sqrt(energy(view.system.healthy) / len(view.residual))
    return bool(np.abs(change).max() < MODELLED * view.system.problem.setup.tolerance * level)


def _wanted(freed: Linearised, held: list[str], margin: float) -> list[str]:
    """Free the parameter that gains the most, for as long as that is over the margin."""
    ratios, chances = weighed_ratios(freed.view)
    evidence = freed.evidence_holding(ratios)
    names: list[str] = []

    def worth(free: list[str]) -> float:
        return float((evidence([name for name in held if name not in free]) + chances).max())

    reached = worth(names)
    while gains := {name: worth([*names, name]) for name in held if name not in names}:
        if gains[best := max(gains, key=gains.__getitem__)] - reached < margin:
            break
        names, reached = [*names, best], gains[best]
    return names


def _freed(own: Posterior, names: list[str], support: Ints) -> Hypothesis:
    first = own.view.changed(guessed(own.view.system.freeing(names)), support)
    other = searched(Likelihood((stepped(Linearised.of(first)),)))
    names = [name for name in names if _has_moved(other, name)] or names
    listed = ", ".join(f'"{name}"' for name in dict.fromkeys((*own.problem.setup.fit, *names)))
    found = " and ".join(_described(other, name) for name in names)
    advice = f"{found}: check that, or set fit = [{listed}] under [diagnosis]"
    return Hypothesis(
        other,
        doubt(Reason.HELD, names=" and ".join(names), advice=advice),
        f"the scan fits better with {found}",
        # With the array's length in doubt, faults along a side may be where it really ends.
        renames=_moves_an_end(other, names) and any(map(lines_a_side, (own, other))),
    )


def _moves_an_end(other: Posterior, names: list[str]) -> bool:
    """Tell whether the array's length in wavelengths has changed by a fair part of a cell."""
    values, cells = (
        other.view.system.parameters.values,
        np.ptp(other.problem.layout.ends, axis=0) + 1,
    )
    lengths = {"period", "wavenumber"} & set(names)
    return any(np.abs(cells * _change(other, n) / values[n]).max() > 0.25 for n in lengths)


def _has_moved(other: Posterior, name: str) -> bool:
    """Tell whether a parameter was needed in the end, and not only to make up for a linear step."""
    ratios = np.abs(_change(other, name)) / other.likelihood.views[0].parameter_errors[name]
    return bool(ratios.max() ** 2 > 2 * other.problem.margin)


def _change(other: Posterior, name: str) -> Floats:
    parameters = other.view.system.parameters
    rest = next(e.parameter for e in parameters.effects if e.parameter.name == name)
    return np.ravel(parameters.values[name] - rest.value)


def _described(other: Posterior, name: str) -> str:
    value = other.view.system.parameters.values[name]
    if name == "offset":
        return f"offset = {other.problem.naming.offset_text(value)}"
    if name == "coupling":
        return "coupling between the elements"
    if name == "ripple":
        return f"a scanner that leaves its plane by {np.linalg.norm(value):.2g} wavelengths RMS"
    unit = "°" * (name in IN_DEGREES)
    sizes = np.abs(value) if name in {"drift", "leakage"} else value
    text = f"a {name} of {' and '.join(f'{size:.4g}{unit}' for size in np.ravel(sizes))}"
    if name not in {"period", "wavenumber"}:
        return text
    shares = _change(other, name) / (np.ravel(value) - _change(other, name))
    return f"{text} ({' and '.join(f'{100 * share:+.2g}%' for share in shares)})"
