"""Each element's probability, over the setups that stand and what the measurement cannot tell."""

import numpy as np
from scipy.special import softmax

from floquetscan.posterior.posterior import Posterior
from floquetscan.values.arrays import Bools, Floats
from floquetscan.verdict.rivals import Comparison
from floquetscan.verdict.table import Table


def probabilities(table: Table, standing: list[Comparison]) -> Floats:
    """Return the chance that each element of the window is faulty."""
    own, rivals = table.own, _contenders(standing)
    each = [own.probabilities, *(_in_our_window(own, rival.rival.posterior) for rival in rivals)]
    chances = _shares(rivals) @ each
    if table.alike is None:
        return chances
    present = own.problem.present
    sums, counts = (np.bincount(table.alike, part) for part in (chances, present))
    return (sums / counts.clip(1))[table.alike] * present


def confidence(table: Table, standing: list[Comparison], listed: Bools) -> float:
    """Return the chance that just these elements are. A rival of another size has other ones."""
    own, rivals = table.own, _contenders(standing)
    setups = [own, *(each.rival.posterior for each in rivals)]
    each = [s.confidence(listed) if s.problem.window == own.problem.window else 0 for s in setups]
    return float(_shares(rivals) @ each)


def _contenders(standing: list[Comparison]) -> list[Comparison]:
    return [each for each in standing if each.contradicts or len(each.disputed[1])]


def _shares(rivals: list[Comparison]) -> Floats:
    """Return the chance of the user's setup, and then of each rival."""
    return softmax([0, *(each.lead - each.rival.price for each in rivals)])


def _in_our_window(ours: Posterior, theirs: Posterior) -> Floats:
    indices, window = ours.problem.window.indices(), theirs.problem.window
    chances, shared = np.zeros(len(indices)), window.contains(indices) & ours.problem.present
    chances[shared] = theirs.probabilities[window.numbers(indices[shared])]
    return chances
