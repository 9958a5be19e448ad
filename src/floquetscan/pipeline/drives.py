"""Find the elements whose drive has failed, before the diagnosis proper.

Each element has its nominal drive, or one of the alternatives that plugins offer. The one change
that gains most is made and fitted, until none gains. Several at once would not do, since like
faults of different elements look partly alike. The stages then see the drives as they are.
"""

from collections.abc import Callable, Sequence

import numpy as np
from attrs import evolve, frozen

from floquetscan.inference.drives import log_likelihoods
from floquetscan.inference.search import searched
from floquetscan.likelihood.likelihood import Likelihood
from floquetscan.likelihood.view import View
from floquetscan.problem.prepare import Prepared
from floquetscan.problem.problem import Problem
from floquetscan.values.arrays import Complexes, Floats, Ints
from floquetscan.values.details import unknown_errors
from floquetscan.values.drive_faults import Alternative
from floquetscan.values.elements import STATUSES
from floquetscan.values.groups import Index
from floquetscan.values.lattice import Window, describe_index
from floquetscan.values.outcome import ADVICE, REASON, Defect
from floquetscan.values.result import Result
from floquetscan.values.setup import Setup
from floquetscan.verdict.wording import Reason

_FAINTEST = 1e-6  # a factor that switches an element off must still leave it in the model


@frozen(eq=False)
class Altered:
    """An element that was not driven as it should have been."""

    index: Index
    alternatives: list[Alternative]
    """The likeliest, and any that fit about as well."""
    worst: complex
    """The factor that is furthest from 1 in any state, in the user's time convention."""
    probability: float


def altered_drives(
    setup: Setup,
    alternatives: Sequence[Alternative],
    fitted: Callable[[Setup], tuple[Prepared, Likelihood]],
) -> tuple[Setup, list[Altered]]:
    """Return the setup with the drives that the scan shows, and the elements that differ."""
    prepared, likelihood = fitted(setup)
    problem = prepared.problem
    indices = problem.naming.outward(problem.window.indices())
    options = [_by_sample(setup, problem, each.factors) for each in alternatives]
    options = [np.ones_like(options[0]), *options]
    prices = np.append(0, np.full(len(alternatives), problem.threshold + np.log(len(alternatives))))
    chosen = np.zeros(len(indices), dtype=np.int64)

    def shown() -> Setup:
        each = {(*indices[n].tolist(),): alternatives[chosen[n] - 1] for n in chosen.nonzero()[0]}
        return _driven(setup, prepared, each) if each else setup

    def fits(view: View) -> Floats:
        present = np.array([options[option][number] for number, option in enumerate(chosen)])
        return np.array([log_likelihoods(view, each / present) for each in options])

    for _ in range(problem.capacity):
        weights = fits(likelihood.views[0].view) - prices[:, None]
        gains = (weights - np.take_along_axis(weights, chosen[None], 0)) * problem.searched
        if gains.max() < 1:
            break
        option, number = np.unravel_index(gains.argmax(), gains.shape)
        chosen[number] = option
        likelihood = fitted(shown())[1]
    if not chosen.any():
        return setup, []
    # Only now is the misfit the model's own. With other faults listed, so is the spread.
    own = searched(likelihood)
    weights = fits(own.view) / own.misfit.temperature - prices[:, None]
    chosen, found = chosen * (weights.argmax(axis=0) > 0), []
    for number in chosen.nonzero()[0]:
        row, factors = weights[1:, number], options[chosen[number]][number]
        others = [o for o in np.argsort(-row) if row[o] > row.max() - problem.margin]
        worst = complex(prepared.outward(factors[np.abs(factors - 1).argmax()]))
        listed = [alternatives[o] for o in dict.fromkeys([chosen[number] - 1, *others])]
        index, chance = (*indices[number].tolist(),), _chance(weights[:, number])
        found.append(Altered(index, listed, worst, chance))
    return shown(), found


def _chance(weights: Floats) -> float:
    """Return that of any alternative."""
    return float(1 - np.exp(weights[0] - np.logaddexp.reduce(weights)))


def _by_sample(setup: Setup, problem: Problem, factors: Complexes) -> Complexes:
    """Turn a factor for each row of the excitation into one for each element and sample."""
    assert setup.indices is not None
    window: Window = setup.elements_of(setup.indices)
    labels, table = evolve(setup.excitation, values=_heard(factors)).by_state(window)
    states: Ints = (
        labels[:1].repeat(len(problem.scan)) if problem.scan.states is None else problem.scan.states
    )
    numbers = window.numbers(problem.naming.outward(problem.window.indices()))
    return table[np.ix_(numbers, np.searchsorted(labels, states))]


def _heard(factors: Complexes) -> Complexes:
    return np.where(np.abs(factors) < _FAINTEST, _FAINTEST, factors)


def _driven(setup: Setup, prepared: Prepared, chosen: dict[Index, Alternative]) -> Setup:
    drive = setup.excitation
    values = drive.values.copy()
    for index, alternative in chosen.items():
        rows = (drive.indices == index[: drive.indices.shape[1]]).all(axis=1)
        values[rows] = drive.values[rows] * prepared.outward(_heard(alternative.factors[rows]))
    return evolve(setup, excitation=evolve(drive, values=values))


def with_altered(result: Result, found: Sequence[Altered], tolerance: float) -> Result:
    """List those elements, each with its γ in the state in which it is furthest off."""
    if (elements := result.elements) is None or not found:
        return result
    rows = {tuple(index): row for row, index in enumerate(elements.indices.tolist())}
    defects, notes = {defect.index: defect for defect in result.defects}, []
    gamma, measured = elements.intensities.copy(), elements.measured.copy()
    status, chances = elements.status, elements.probabilities.copy()
    for each in found:
        row, first = rows[each.index], each.alternatives[0]
        label, name = (
            " or ".join(a.name for a in each.alternatives),
            "".join(elements.names[row : row + 1]),
        )
        if abs(measured[row] * each.worst - 1) > abs(measured[row] - 1):
            gamma[row], measured[row] = gamma[row] * each.worst, measured[row] * each.worst
        if abs(each.worst - 1) <= tolerance and each.index not in defects:
            notes.append(f"within the tolerance, {describe_index(each.index, name)} has {label}")
            continue
        status[row], chances[row] = "defective", each.probability
        details = {
            key: value
            for key, value in first.details.items()
            if all(other.details.get(key) == value for other in each.alternatives)
        }
        defects[each.index] = Defect(
            each.index,
            tuple(elements.positions[row].tolist()),
            complex(gamma[row]),
            float(elements.stderr[row]),
            probability=each.probability,
            label=label,
            name=name,
            details=details,
            details_stderr=unknown_errors(details),
        )
    codes = np.array([*map(STATUSES.index, status)])
    result = evolve(
        result,
        defects=tuple(defects[index] for index in sorted(defects)),
        elements=evolve(
            elements, intensities=gamma, measured=measured, codes=codes, probabilities=chances
        ),
        undecided=tuple(index for index in result.undecided if index not in defects),
        suspects=tuple(each for each in result.suspects if each.index not in defects),
        warnings=(*result.warnings, *notes),
    )
    # A doubt that no element is surely faulty has gone.
    if not defects or result.evidence.reason not in {None, Reason.UNDECIDED}:
        return result
    kept = tuple(text for text in result.warnings if not text.startswith((REASON, ADVICE)))
    return evolve(
        result, verdict="defects", warnings=kept, evidence=evolve(result.evidence, reason=None)
    )
