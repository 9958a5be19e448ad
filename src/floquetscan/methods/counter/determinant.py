"""The paper's counter."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np
from attrs import field, frozen
from attrs.validators import gt, optional
from scipy.sparse import csr_array

from floquetscan.bloch.progressions import run_at
from floquetscan.bloch.spectrum import Progression, Spectrum, paper_layout
from floquetscan.errors import Declined
from floquetscan.hookspecs import hookimpl
from floquetscan.problem.problem import Problem
from floquetscan.values.answers import Count
from floquetscan.values.arrays import Floats, Ints

_EFFORT = 1000  # one progression gives at most this many matrices of size M, over M


@frozen
class Determinant:
    """Count by the largest M at which det D_M stands above its own noise.

    With N defects, det D_N ≠ 0 and det D_M = 0 for M > N; smaller ones may vanish too. Each
    progression of ξ gives a D_M at every start and thinning, because one alone may alias two
    defects. On a plane the matrices are minors of the block Hankel matrix.
    """

    largest: int = field(default=24, validator=gt(0))
    """The largest M to try."""

    threshold: float | None = field(default=None, validator=optional(gt(0)))
    """Count as published instead: up to the first |det D_M| under this, on one run of a row's ξ."""
    step: float | None = field(default=None, validator=optional(gt(0)))
    """The Δξ of that run. None takes the longest run."""
    serves: ClassVar = ("directions",)

    @hookimpl
    def count_defects(self, problem: Problem, spectrum: Spectrum) -> Count:
        """Compare |det D_M| with the noise that its cofactors carry over from Θ."""
        spectrum.longest_progression()
        if self.threshold is not None:
            return self._as_published(spectrum, self.threshold)
        if self.step is not None:
            raise Declined("`step` chooses the one run that a fixed `threshold` is used on")
        ratios, tests = np.zeros(self.largest), 0
        for run in spectrum.progressions:
            for members in self._matrices(run):
                size = members.shape[-1]
                ratios[size - 1] = max(ratios[size - 1], significance(spectrum, members).max())
                # A pivot was chosen among all the entries, so each of them counts as tried.
                tests += len(members) if run.members.ndim == 1 else run.members.size
        threshold = np.sqrt(np.log(tests / problem.setup.false_alarm))
        number = np.max(np.flatnonzero(ratios > threshold), initial=-1) + 1
        return Count(number, evidence=np.trim_zeros(ratios, "b"), threshold=threshold)

    def _as_published(self, spectrum: Spectrum, threshold: float) -> Count:
        """Follow Theorem 4 and the algorithm after it, with "zero" meaning under the threshold."""
        run = spectrum.longest_progression()
        if self.step is not None and run.members.ndim == 1:
            members = run_at(spectrum.phases, self.step * spectrum.lattice.pitches[0])
            if members is None:
                own = run.step[0] / spectrum.lattice.pitches[0]
                raise Declined(f"no three ξ are {self.step:g} apart. The longest run has {own:.6g}")
            run = Progression(spectrum, members)
        sizes = np.abs(run.determinants())[: self.largest]
        number = np.argmax(np.append(sizes < threshold, True))
        return Count(number, evidence=sizes, threshold=threshold)

    def _matrices(self, run: Progression) -> Iterator[Ints]:
        """Yield stacks of square matrices, as places in the spectrum, one stack for each size."""
        if run.members.ndim > 1:
            yield from _pivoted_minors(run, self.largest)
            return
        length = len(run.members)
        for size in range(1, min(self.largest, (length + 1) // 2) + 1):
            span = 2 * size - 2
            strides = np.arange(1, (length - 1) // span + 1 if span else 2)
            ends = np.cumsum(length - strides * span)
            chosen = np.arange(0, ends[-1], ends[-1] * size // _EFFORT + 1)
            row = np.searchsorted(ends, chosen, side="right")
            start, stride = ends[row] - 1 - chosen, strides[row]
            yield run.members[start[:, None, None] + stride[:, None, None] * paper_layout(size)]


def significance(spectrum: Spectrum, members: Ints) -> Floats:
    """Return |det D| over its standard error, for a stack of matrices.

    ∂ det / ∂Θ_j is the sum of the cofactors at the entries that hold Θ_j, and the cofactors over
    the determinant are the inverse's transpose.
    """
    left, values, right = np.linalg.svd(spectrum.theta[members])
    values = np.maximum(values, 1e-6 * spectrum.noise.min())
    cofactors = ((left / values[:, None]) @ right).conj()
    matrix = np.broadcast_to(np.arange(len(members))[:, None, None], members.shape)
    shape = (len(members), len(spectrum.theta))
    slopes = csr_array((cofactors.ravel(), (matrix.ravel(), members.ravel())), shape=shape)
    return 1 / np.sqrt(abs(slopes).power(2) @ spectrum.noise**2)


def _pivoted_minors(run: Progression, largest: int) -> Iterator[Ints]:
    """Yield the leading minors under complete pivoting, which are the last to vanish.

    The pivot is the entry that stands highest above its noise, which elimination carries along.
    """
    members, rest = run.hankel_members(), run.hankel()
    variance = run.spectrum.noise[members] ** 2
    rows, columns = [], []
    for _ in range(min(largest, *members.shape)):
        row, column = np.unravel_index((np.abs(rest) ** 2 / variance).argmax(), rest.shape)
        rows.append(row)
        columns.append(column)
        yield members[np.ix_(rows, columns)][None]
        if rest[row, column] == 0:
            return
        down, across = rest[:, column] / rest[row, column], rest[row] / rest[row, column]
        rest = rest - np.outer(rest[:, column], across)
        variance = variance + np.outer(np.abs(down) ** 2, variance[row])
        variance += np.outer(variance[:, column], np.abs(across) ** 2)
