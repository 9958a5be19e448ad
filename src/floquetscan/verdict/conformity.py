r"""Whether a unit keeps its limits, by the probability of conformance of JCGM 106.

Each measured γ has a circular Gaussian error, which gives the chance p that the element is outside
the limits. With a risk α and N elements:

- An element is *outside* if one that is just at a limit would seem so far past it with a chance
  under α / N. So a good unit fails with a chance under α.
- The safest elements are *inside*, as many as keep the sum of their p under α.
- The rest are *marginal*.

The unit fails if more are outside than may be, and passes if it would even with every marginal one
outside. So a guard band of some standard errors lies on each side of a limit.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from floquetscan.values.acceptance import DB_PER_NEPER, Acceptance, Limits
from floquetscan.values.arrays import Bools, Complexes, Floats
from floquetscan.values.elements import Elements
from floquetscan.values.groups import Index
from floquetscan.values.naming import has_a_phase

_NEGLIGIBLE = 1e-9
_RADIATES = 3  # standard errors, which noise alone passes once in eight thousand times


def accepted(elements: Elements, limits: Limits, finer: str) -> Acceptance:
    """Decide. ``finer`` says what measurement would have smaller errors."""
    radiates = np.abs(elements.measured) > _RADIATES * elements.uncertainty
    typical = typical_of(elements.measured[radiates | ~radiates.any()])
    gamma, errors = elements.measured / typical, elements.uncertainty / abs(typical)
    chances = 1 - chances_inside(gamma, errors, limits)
    far = -ndtri(limits.risk / len(chances))
    is_outside = _strays(gamma, errors, limits).max(axis=0) > far
    guard = far * (usual := float(np.median(errors))) / np.sqrt(2)
    guards = float(guard * DB_PER_NEPER), float(np.degrees(guard))
    sizes = limits.amplitude_db or np.inf, limits.phase_deg or np.inf
    coarseness = float(np.divide(guards, sizes).max())
    if coarseness >= 1:  # a measurement that could pass no unit condemns only a plain fault
        is_outside &= elements.status == "defective"
    order, is_marginal = np.argsort(chances), ~is_outside
    is_marginal[order[np.cumsum(chances[order]) <= limits.risk]] = False
    surely, perhaps = int(is_outside.sum()), int(is_marginal.sum())
    is_open = surely <= limits.failed < surely + perhaps
    unknown = _indices(elements, is_marginal & (errors * coarseness > usual) & (2 * coarseness < 1))
    reason, advice = (
        _worded(perhaps, len(unknown), guards, coarseness, finer) if is_open else (None, None)
    )
    decibels = DB_PER_NEPER * np.log(np.abs(gamma).clip(1e-10))
    degrees = np.degrees(np.angle(gamma)) * has_a_phase(gamma, errors)
    return Acceptance(
        decision="unverified" if is_open else "fail" if surely > limits.failed else "pass",
        outside=_indices(elements, is_outside),
        marginal=_indices(elements, is_marginal),
        unknown=unknown,
        limits=limits,
        probability=_chance_of_more(chances, limits.failed),
        worst_db=float(decibels[np.abs(decibels).argmax()]),
        worst_deg=float(degrees[np.abs(degrees).argmax()]),
        guard_db=guards[0],
        guard_deg=guards[1],
        reason=reason,
        advice=advice,
        errors=gamma,
        probabilities=chances,
    )


def typical_of(values: Complexes) -> complex:
    """Return the median amplitude, at the median phase of the elements that are not far weaker."""
    size = np.median(sizes := np.abs(values))
    strong = values[sizes >= size / 2]
    middle = np.exp(1j * np.angle(np.exp(1j * np.angle(strong)).sum()))
    return complex(size * middle * np.exp(1j * np.median(np.angle(strong / middle)))) or 1


def chances_inside(gamma: Complexes, errors: Floats, limits: Limits) -> Floats:
    """Return the chance of each, with the errors of amplitude and phase taken as independent."""
    strong, weak, early, late = ndtr(_strays(gamma, errors, limits))
    return ((1 - strong - weak) * (1 - early - late)).clip(0, 1)


def _strays(gamma: Complexes, errors: Floats, limits: Limits) -> Floats:
    """Return by how many standard errors each element is past each of the four limits."""
    sizes, phases, strays = np.abs(gamma), np.angle(gamma), np.full((4, len(gamma)), -np.inf)
    if limits.amplitude_db is not None:
        most = np.exp(limits.amplitude_db / DB_PER_NEPER)
        strays[:2] = sizes - most, 1 / most - sizes
    if limits.phase_deg is not None:
        strays[2:] = (np.array([phases, -phases]) - np.radians(limits.phase_deg)) * sizes
    return strays * np.sqrt(2) / errors.clip(1e-12)


def _chance_of_more(chances: Floats, allowed: int) -> float:
    """Return the chance that more than so many of some independent events happen."""
    counts = np.eye(1, min(allowed, len(chances)) + 1)[0]
    for chance in chances[chances > _NEGLIGIBLE]:
        counts = np.convolve(counts, [1 - chance, chance])[:-1]
    return float(np.clip(1 - counts.sum(), 0, 1))


def _indices(elements: Elements, which: Bools) -> tuple[Index, ...]:
    return tuple(sorted(map(tuple, elements.indices[which].tolist())))


def _worded(
    count: int, unknown: int, guards: tuple[float, float], coarseness: float, finer: str
) -> tuple[str, str]:
    bands = f"{guards[0]:.2g} dB and {guards[1]:.2g}°"
    if unknown:
        return (
            f"{unknown:,} element{' is' if unknown == 1 else 's are'} not measured well enough",
            "another measurement, after checking for a missing reading or a loose contact",
        )
    if 2 * coarseness < 1:
        return (
            f"{count:,} element{' is' if count == 1 else 's are'} too near a limit to decide",
            f"adjusting {'that element' if count == 1 else 'those elements'}, or measuring again "
            f"with {finer}",
        )
    return (
        f"the measurement is too coarse for these limits: its guard band is {bands}",
        f"an error {max(2 * coarseness, 1.1):.2g} times smaller, with {finer}. This measurement "
        f"suits limits of ±{2 * guards[0]:.2g} dB and ±{2 * guards[1]:.2g}° or more",
    )
