r"""Fit the faults' details.

The samples are linear in each element's strengths c, but a fault's are tied to its few unknowns u
by the model: a source that has moved has two coordinates, and many modes. With the linear least
squares already reduced to a Gram matrix N over v = (g, g c), this minimises

    (v − v̂)ᵀ N (v − v̂) / variance + |u of the details|²

and needs no operator.
"""

import numpy as np
from attrs import frozen
from scipy.linalg import block_diag
from scipy.optimize import least_squares

from floquetscan.likelihood.algebra import invert, joined, split
from floquetscan.physics.modes import Modes
from floquetscan.values.arrays import Complexes, Floats

_STEPS = 40
_SETTLED = 1e-7  # of the cost, which is about the number of strengths


@frozen(eq=False)
class Tied:
    """Some elements at given unknowns, with a row of those for each."""

    modes: Modes
    unknowns: Floats

    @property
    def strengths(self) -> Complexes:
        """Those of each element in turn."""
        if not (self.modes.details and len(self.unknowns)):
            return joined(self.unknowns.ravel())
        return np.concatenate([*map(self.modes.strengths, self.unknowns)])

    @property
    def slopes(self) -> Floats:
        """The derivative of the strengths' parts by each unknown, as rows."""
        return block_diag(*(split(self.modes.slopes(each)) for each in self.unknowns))

    @property
    def is_detail(self) -> Floats:
        """The precision of each unknown's prior: 0 for σ, and 1 for a detail."""
        return np.tile(np.arange(self.modes.size) >= 2, len(self.unknowns)).astype(float)

    @property
    def cost(self) -> float:
        """The χ² of that prior."""
        return float(np.sum(self.unknowns[:, 2:] ** 2))

    def restricted(self, gram: Floats, follows: Complexes) -> Floats:
        """Put the unknowns for the strengths, in Gram matrices of (shared, strengths, r).

        Each shared unknown also scales the strengths, by its entry in ``follows``.
        """
        shared = len(follows)
        change = block_diag(np.eye(shared), self.slopes, 1)
        change[:shared, shared:-1] = split(np.outer(follows, self.strengths))
        gram = change @ gram @ change.T
        own, pull = np.arange(shared, len(change) - 1), self.is_detail * self.unknowns.ravel()
        gram[:, own, own] += self.is_detail
        gram[:, own, -1] -= pull
        gram[:, -1, own] -= pull
        gram[:, -1, -1] += self.cost
        return gram


def tied_fit(
    modes: Modes, turns: Complexes, normal: Floats, right: Floats, variance: float
) -> tuple[complex, Tied]:
    """Return the gain and the elements, from the normal equations of v."""
    lead, count = len(turns), (len(right) - len(turns)) // (2 * modes.count)
    norms = np.sqrt(normal.diagonal()) + 1e-150
    values, vectors = np.linalg.eigh(normal / np.outer(norms, norms))
    kept = values > 1e-13 * values.max()
    root = (vectors[:, kept] * np.sqrt(values[kept] / variance)).T * norms
    target = (right / norms) @ vectors[:, kept] / np.sqrt(values[kept] * variance)

    def unpacked(numbers: Floats) -> tuple[complex, Tied]:
        gain = complex(numbers[:lead] @ turns) if lead else 1
        return gain, Tied(modes, numbers[lead:].reshape(count, -1))

    def residuals(numbers: Floats) -> Floats:
        gain, tied = unpacked(numbers)
        linear = np.append(numbers[:lead], split(gain * tied.strengths))
        return np.append(
            root @ linear - target, np.append(np.zeros(lead), tied.is_detail) * numbers
        )

    def jacobian(numbers: Floats) -> Floats:
        gain, tied = unpacked(numbers)
        change = block_diag(np.eye(lead), split(gain * joined(tied.slopes)))
        change[:lead, lead:] = split(np.outer(turns, tied.strengths))
        return np.vstack([root @ change.T, np.diag(np.append(np.zeros(lead), tied.is_detail))])

    # It starts from healthy details, with the gain and the σ that fit best beside those.
    first = np.flatnonzero(np.arange(-lead, len(right) - lead).clip(0) % (2 * modes.count) < 2)
    plain, start = (
        invert(normal[np.ix_(first, first)]) @ right[first],
        np.zeros((count, modes.size)),
    )
    start[:, :2] = split(joined(plain[lead:]) / ((plain[:lead] @ turns) or 1)).reshape(-1, 2)
    solution = least_squares(
        residuals,
        np.append(plain[:lead], start),
        jacobian,
        method="lm",
        ftol=_SETTLED,
        max_nfev=_STEPS,
    )
    return unpacked(solution.x)
