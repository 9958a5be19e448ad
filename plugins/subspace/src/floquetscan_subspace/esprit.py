"""Identification by rotational invariance."""

from itertools import product

import numpy as np
from attrs import field, frozen
from attrs.validators import ge
from numpy.typing import NDArray

from floquetscan import Count, Declined, Identification, Problem, Progression, Spectrum, hookimpl

_ALIAS_ODDS = 15.0  # in χ²: an alias must fit this much better than the nearest index


@frozen
class Esprit:
    """Read the indices from the rotation that one step in ξ gives the Hankel matrix's range.

    It takes the count as given, and needs no search window. Where there are ξ off the longest
    progression, they decide among an index's aliases.
    """

    aliases: int = field(default=2, validator=ge(0))
    """How many aliases to try on each side."""

    @hookimpl
    def identify_defects(
        self, problem: Problem, spectrum: Spectrum, count: Count
    ) -> Identification:
        """Round the rotation's angles to indices, and fit their intensities to every Θ."""
        if count.number == 0:
            return Identification([], [], stderr=[])
        run = spectrum.longest_progression()
        centre = problem.window.corners.mean(axis=0)
        places = (
            centre
            - np.angle(_rotations(run, count.number) * np.exp(1j * run.step * centre)) / run.step
        )
        if run.members.size < len(spectrum.theta):
            places = self._among_aliases(spectrum, places, 2 * np.pi / run.step)
        indices = np.unique(np.rint(places).astype(np.int64), axis=0)
        indices = indices[problem.exists(indices)]
        lost = count.number - len(indices)
        note = f"esprit left out {lost} root(s) that repeat an index or fall on no element"
        strengths, errors, _ = _fit(spectrum, indices)
        drive = problem.drive_at(indices)
        return Identification(
            indices,
            1 + strengths / drive,
            stderr=errors / np.abs(drive),
            warnings=[note] * (lost > 0),
        )

    def _among_aliases(
        self, spectrum: Spectrum, places: NDArray[np.float64], apart: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        turns = np.array([*product(range(-self.aliases, self.aliases + 1), repeat=len(apart))])
        chosen = places.copy()
        for row in [*range(len(places))] * 2:
            misfits = []
            for turn in turns:
                chosen[row] = places[row] + turn * apart
                misfits.append(_fit(spectrum, np.rint(chosen))[2])
            nearest = misfits[len(turns) // 2]
            better = min(misfits) < min(nearest - _ALIAS_ODDS, 0.8 * nearest)
            chosen[row] = places[row] + better * turns[np.argmin(misfits)] * apart
        return chosen


def _rotations(run: Progression, count: int) -> NDArray[np.complex128]:
    """Return exp(−i step·m) of each defect, with a column for each lattice direction."""
    grid, hankel = run.hankel_rows(), run.hankel()
    most = min(hankel.shape[1], *(len(hankel) * (size - 1) // size for size in grid))
    if count > most:
        raise Declined(f"these ξ resolve at most {most} defects, and the count is {count}")
    span = np.linalg.svd(hankel, full_matrices=False)[0][:, :count].reshape(*grid, count)
    shifts = []
    for axis in range(len(grid)):
        along = np.moveaxis(span, axis, 0)
        shifts.append(
            np.linalg.lstsq(along[:-1].reshape(-1, count), along[1:].reshape(-1, count))[0]
        )
    # The directions share their eigenvectors. An uneven mixture has no repeated eigenvalue, even
    # for defects in one row, and so pairs their angles.
    vectors = np.linalg.eig(shifts[0] + (0.53 + 0.31j) * shifts[-1])[1]
    return np.stack(
        [np.diag(np.linalg.pinv(vectors) @ shift @ vectors) for shift in shifts], axis=1
    )


def _fit(
    spectrum: Spectrum, indices: NDArray[np.number]
) -> tuple[NDArray[np.complex128], NDArray[np.float64], float]:
    """Return the weighted least-squares strengths, their standard errors, and χ²."""
    matrix, theta = (
        spectrum.steering(indices) / spectrum.noise[:, None],
        spectrum.theta / spectrum.noise,
    )
    inverse = np.linalg.pinv(matrix)
    strengths = inverse @ theta
    misfit = np.sum(np.abs(theta - matrix @ strengths) ** 2)
    return strengths, np.linalg.norm(inverse, axis=1), float(misfit)
