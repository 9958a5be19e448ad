"""The paper's identifier."""

from collections.abc import Iterator
from itertools import product
from typing import ClassVar

import numpy as np
from attrs import field, frozen
from attrs.validators import gt

from floquetscan.bloch.spectrum import MAX_HANKEL_SIDE, Progression, Spectrum
from floquetscan.errors import Declined
from floquetscan.hookspecs import hookimpl
from floquetscan.problem.problem import Problem
from floquetscan.values.answers import Count, Identification
from floquetscan.values.arrays import Complexes, Floats, Ints
from floquetscan.values.lattice import Window

_LARGEST_THINNING = 8
_AGREEMENT = 2.0  # mean squared misfit of Θ, in noise variances


@frozen
class Vandermonde:
    """Solve the square system Σ_{|m| ≤ N*} σ_m exp(−i ξ_j·a_m) = Θ(ξ_j), with N* growing.

    It takes the count as given. N* grows until exactly that many σ stand above their noise and
    they explain Θ at every other ξ too. Only sizes whose ξ span the zone are tried: the others
    are too ill-conditioned to tell a defect from noise.
    """

    condition: float = field(default=20.0, validator=gt(1))
    """The largest condition number that a system may have."""

    serves: ClassVar = ("directions",)

    @hookimpl
    def identify_defects(
        self, problem: Problem, spectrum: Spectrum, count: Count
    ) -> Identification:
        """Grow the system until it agrees with the count; else return the one that fits best."""
        if count.number == 0:
            return Identification(np.empty((0, problem.lattice.rank)), [], stderr=[])
        spectrum.longest_progression()
        systems = [
            system for run in spectrum.progressions for system in self._systems(problem, run)
        ]
        if not systems:
            raise Declined(
                "no evenly spaced run of ξ spans the Brillouin zone, so every square system is "
                "ill-conditioned; the robust preset needs none"
            )
        answers = []
        for square in sorted(systems, key=lambda square: square.window.size):
            indices, strengths, errors = square.solve(problem)
            ratios = np.abs(strengths) / errors
            top = np.sort(np.argsort(-ratios)[: count.number])
            left = spectrum.theta - spectrum.steering(indices[top]) @ strengths[top]
            misfit = float(np.mean(np.abs(left / spectrum.noise) ** 2))
            drive = problem.drive_at(indices[top])
            answer = Identification(
                indices[top], 1 + strengths[top] / drive, stderr=errors[top] / np.abs(drive)
            )
            if np.sum(ratios**2 > problem.threshold) == count.number and misfit < _AGREEMENT:
                return answer
            answers.append((misfit, answer))
        return min(answers, key=lambda pair: pair[0])[1]

    def _systems(self, problem: Problem, run: Progression) -> Iterator["_Square"]:
        """Yield the well-conditioned square systems within one progression."""
        centre = problem.window.corners.sum(axis=0) // 2
        choices = [
            self._sizes(length, step, wanted)
            for length, step, wanted in zip(
                run.members.shape, run.step, problem.window.shape, strict=True
            )
        ]
        for choice in product(*choices):
            sizes = np.array([size for size, _ in choice])
            members = run.members[tuple(slice(0, size * thin, thin) for size, thin in choice)]
            low = centre - (sizes - 1) // 2
            yield _Square(run.spectrum, members, Window(low, low + sizes - 1))

    def _sizes(self, length: int, step: float, wanted: int) -> list[tuple[int, int]]:
        """Return the (size, thinning) pairs along one direction whose ξ go once round the zone."""
        pairs = []
        for thin in range(1, _LARGEST_THINNING + 1):
            available = (length - 1) // thin + 1
            turn = 2 * np.pi / (thin * step)
            for size in {min(int(turn), available), min(int(turn) + 1, available)}:
                if size > MAX_HANKEL_SIDE and thin == 1:
                    raise Declined(
                        f"its square system would have {size:,} rows, past the limit of "
                        f"{MAX_HANKEL_SIDE:,}; the robust preset needs none"
                    )
                square = np.exp(-1j * thin * step * np.outer(np.arange(size), np.arange(size)))
                if size >= min(3, wanted) and np.linalg.cond(square) <= self.condition:
                    pairs.append((size, thin))
        return pairs


@frozen(eq=False)
class _Square:
    """As many ξ as indices. On a plane it is a Kronecker product, solved one axis at a time."""

    spectrum: Spectrum
    members: Ints
    window: Window

    def solve(self, problem: Problem) -> tuple[Ints, Complexes, Floats]:
        """Return the searched indices, with the strength and standard error of each."""
        strengths = self.spectrum.theta[self.members]
        variances = self.spectrum.noise[self.members] ** 2
        phases = self.spectrum.phases[self.members]
        for axis, (low, high) in enumerate(self.window.corners.T):
            along = np.moveaxis(phases[..., axis], axis, 0).reshape(high - low + 1, -1)[:, 0]
            inverse = np.linalg.inv(np.exp(-1j * np.outer(along, np.arange(low, high + 1))))
            strengths = np.moveaxis(np.tensordot(inverse, strengths, (1, axis)), 0, axis)
            variances = np.moveaxis(
                np.tensordot(np.abs(inverse) ** 2, variances, (1, axis)), 0, axis
            )
        indices = self.window.indices()
        kept = problem.is_searched(indices)
        return indices[kept], strengths.ravel()[kept], np.sqrt(variances.ravel()[kept])
