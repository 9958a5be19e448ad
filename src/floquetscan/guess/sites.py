"""Locate several sources a cell, before any defect is known.

One site after another is put at a peak of the image of what the others leave, and all of them then
slide to their best together. The best few sets go on. A second pass places each site anew, since
the first ones were placed while the later ones' field still counted as noise.
"""

from itertools import product

import numpy as np
from attrs import evolve
from scipy.optimize import least_squares

from floquetscan.errors import InputError
from floquetscan.guess.cell import half_height, peaks
from floquetscan.guess.matching import Matcher
from floquetscan.problem.problem import Problem
from floquetscan.values.arrays import Complexes, Floats, energy
from floquetscan.values.setup import Setup

_PEAKS = 4  # of each image, which then hold the fringes on both sides of the highest
_KEPT = 2  # sets of places
_STEPS, _GLANCE = 12, 4  # of a slide, and of one that need only rank its start
_WALKS = 6


def with_located_sites(setup: Setup, problem: Problem) -> Setup:
    """Return the setup with a place for each site, measured from the first, and those left free."""
    problem = evolve(problem, views=())
    if not problem.is_in_space:
        raise InputError("only phases at points can locate sites: give their places under [array]")
    fit = [name for name in setup.fit if name != "sites"]
    places = _Search(Matcher(problem.varied(sites=None, fit=fit))).best(setup.sites)
    places = places[np.lexsort(places.T[::-1])]
    return evolve(setup, offset=places[0], sites=places - places[0], fit=(*fit, "offset", "sites"))


class _Search:
    """It matches the field of an array with one site, once for each place."""

    def __init__(self, matcher: Matcher) -> None:
        self._matcher, self._problem = matcher, matcher.problem
        self._wavenumber = matcher.problem.setup.wavenumber

    def best(self, count: int) -> Floats:
        """Return that many places."""
        problem = self._problem
        if not self._matcher.field.any():
            return problem.varied(sites=count).geometry.translations(
                np.pad(np.arange(count)[:, None], [(0, 0), (problem.lattice.rank, 0)])
            )
        kept = [np.zeros((0, problem.lattice.space))]
        for _ in range(2 * count):
            whole = [np.roll(places, -1, axis=0) for places in kept if len(places) == count]
            starts = [
                each for places in whole or kept for each in self._widened(places[: count - 1])
            ]
            kept = self._distinct([*whole, *map(self._slid, starts)])[: 1 if whole else _KEPT]
        is_endless = problem.setup.indices is None
        places = np.array([*map(problem.lattice.wrap, kept[0])]) if is_endless else kept[0]
        return self._on_its_fringes(places, alike=not problem.is_bloch)

    def _on_its_fringes(self, places: Floats, *, alike: bool) -> Floats:
        """Move one site or two to the next height that fits nearly as well, while that helps.

        Such heights are half a wavelength apart under samples on both sides, and else a whole one.
        """
        heights, count = self._problem.scan.points[:, -1], len(places)
        fringe = self._problem.setup.wavelength / (1 + (heights.min() < 0 < heights.max()))
        moves = [each for each in product((-1, 0, 1), repeat=count) if np.count_nonzero(each) < 3]
        steps = fringe * np.multiply.outer(moves, np.eye(places.shape[1])[-1])
        for _ in range(_WALKS):
            glances = (self._slid(places + step, alike=alike, most=_GLANCE) for step in steps)
            best = min(glances, key=lambda each: energy(self._left(each, alike=alike)))
            best, before = self._slid(best, alike=alike), places
            if np.abs((places := best) - before).max() < fringe / 4:
                break
        return places

    def _left(self, places: Floats, *, alike: bool = False) -> Complexes:
        """Return what they leave, each at a strength of its own or all ``alike``.

        Two sites at one place could imitate any dipole, so their strengths count a little.
        """
        shapes = np.vstack([self._matcher.shapes(place, self._wavenumber) for place in places])
        shapes = shapes.sum(axis=0)[None] if alike else shapes
        return self._matcher.left_by(shapes, np.full(len(shapes), len(shapes) > 1))

    def _widened(self, places: Floats) -> list[Floats]:
        """Return them with each likely place for one more."""
        scan = self._problem.scan
        left = self._left(places)[: len(scan)] if len(places) else self._matcher.field
        image = Matcher(self._problem.varied(evolve(scan, field=left))).image()
        return [np.vstack([places, peak]) for peak in peaks(image, _PEAKS, 0.5)]

    def _slid(self, places: Floats, *, alike: bool = False, most: int = _STEPS) -> Floats:
        lattice, unit = self._problem.lattice, 1 / self._wavenumber
        reach = np.full(places.shape, np.inf)
        reach[:, lattice.rank :] = 1.05 * half_height(self._problem)
        places = places.clip(-0.99 * reach, 0.99 * reach)

        def moved(steps: Floats) -> Floats:
            return (places + unit * (steps - 1).reshape(places.shape)).clip(-reach, reach)

        # Steps count from 1, because the solver sizes its first move by its starting point.
        solution = least_squares(
            lambda steps: self._left(moved(steps), alike=alike).view(float),
            np.ones(places.size),
            diff_step=1e-6,
            ftol=1e-4,
            max_nfev=most,
        )
        return moved(solution.x)

    def _distinct(self, options: list[Floats]) -> list[Floats]:
        """Order sets of places by what they leave, and keep one of any that leave the same."""
        misfits = np.array([energy(self._left(places)) for places in options])
        order = np.argsort(misfits, kind="stable")
        is_new = np.diff(misfits[order], prepend=-1) > 1e-3 * misfits[order]
        return [options[place] for place in order[is_new]]
