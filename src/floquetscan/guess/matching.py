"""Find the offset before any defect is known, by matching what does not depend on them.

For a field scan that is the healthy field. For Bloch data it is the shape of G_ξ at each ξ.
"""

from collections.abc import Iterable, Iterator

import numpy as np
from attrs import evolve, frozen
from scipy.optimize import least_squares

from floquetscan.bloch.imaging import ImagingFunction
from floquetscan.errors import InputError
from floquetscan.guess.cell import CellGrid, half_height, peaks, same_offset
from floquetscan.guess.patch import patch
from floquetscan.physics.effects.wavenumber import WIDTH as WAVENUMBER_RANGE
from floquetscan.physics.noise import group_rms
from floquetscan.physics.sampling.bloch import remove_greens
from floquetscan.problem.problem import Problem
from floquetscan.values.answers import Image, Location
from floquetscan.values.arrays import Bools, Complexes, Floats, energy

_PEAKS = 8
_DAMPING = 0.01  # the ratio of noise to signal power that such a match allows for
_FLAT = 1e-3
_GLANCE = 64  # samples
_QUICK = 8  # steps of a refinement that need only rank its start
_MAX_DIRECT = 30_000  # trial offsets at which the healthy field is computed outright


@frozen(eq=False)
class Match:
    """A local best of offset and wavenumber."""

    offset: Floats
    wavenumber: float
    misfit: float
    """The share of the data's energy that it leaves unexplained."""
    sharpness: float = np.inf
    """How fast the match decays, per radian, along the offset's least certain direction."""


class Matcher:
    """Ranks offsets on a patch of the scan small enough to try hundreds."""

    def __init__(
        self, problem: Problem, cells: float | None = None, *, glance: bool = False
    ) -> None:
        """With ``glance`` it takes few samples, and fewer still for an image by direct sums."""
        self.whole, self._glance = problem, glance
        self.problem = patch(problem, cells, glance=glance)
        field, self.group = self.problem.scan.field, self.problem.geometry.grid.group
        if problem.is_bloch:
            # Noise follows each ξ's own level, and a ξ near a Wood anomaly would drown the rest.
            level = group_rms(field, self.group)
            field = field / (np.hypot(level, 0.3 * np.median(level)) + 1e-300)
        self.field = field / (np.sqrt(energy(field)) or 1)

    def unexplained(self, offset: Floats, wavenumber: float) -> Complexes:
        """Return what is left of the data, scaled to unit energy, after the best match.

        An element's further modes could imitate a move of it, so their multiples count a little.
        """
        shapes, count = self.shapes(offset, wavenumber), self.problem.modes.count
        return self.left_by(shapes, np.arange(len(shapes)) % count > 0)

    def shapes(self, offset: Floats, wavenumber: float) -> Complexes:
        """Return the fields that are matched, as rows."""
        problem = self.problem
        if problem.is_bloch:
            return problem.sources(offset, wavenumber).greens
        return problem.read(problem.healthy(offset, wavenumber))[None]

    def left_by(self, shapes: Complexes, is_damped: Bools) -> Complexes:
        """Return what those leave of each sample, followed by the cost of the damped ones."""
        left, multiples = remove_greens(self.field, shapes, self.group, _DAMPING * is_damped)
        return np.append(left, np.sqrt(_DAMPING) * multiples[:, is_damped])

    def at(self, offset: Floats, wavenumber: float) -> Match:
        """Rate one offset and wavenumber."""
        return Match(offset, wavenumber, energy(self.unexplained(offset, wavenumber)))

    def image(self, *, quick: bool = False) -> Image:
        """Return how well each trial offset matches, in proportion."""
        problem, wavenumber = self.problem, self.problem.setup.wavenumber
        endless = problem.setup.indices is None or problem.is_bloch
        uniform = (
            problem.geometry.drive is None and problem.model.has_spectrum and problem.is_in_space
        ) and not problem.scan.surrounds
        periodic = endless or (uniform and (quick or problem.window != self.whole.window))
        if periodic and "sites" not in problem.kinds and (quick or self._resolves_orders()):
            grid = CellGrid.of(problem, 8)
            return grid.image(np.sum([*self._powers(grid)], axis=0))
        grid = CellGrid.of(problem, 3 if quick or self._glance else 5, most=_MAX_DIRECT)
        rater, count = self, len(problem.scan)
        if self._glance and not endless and count > _GLANCE and not problem.geometry.is_periodic:
            some = np.random.default_rng(0).choice(count, _GLANCE, replace=False)
            rater = Matcher(problem.varied(problem.scan.take(some)))
        misfits = np.array([rater.at(point, wavenumber).misfit for point in grid.points])
        return grid.image(energy(self.field) - misfits.clip(max=energy(self.field)))

    def _powers(self, grid: CellGrid) -> Iterator[Floats]:
        """Yield the imaging function of each component, and of each mode that the data match."""
        problem, wavenumber = self.problem, self.problem.setup.wavenumber
        sources = problem.sources(np.zeros(problem.lattice.space), wavenumber)
        matched = sources.each_mode[: None if problem.is_bloch else 1]
        for mode, scale in zip(matched, sources.scales, strict=False):
            for rows, part in mode.each_component:
                field, spectrum = self.field[rows], part.angular_spectrum
                imaging = ImagingFunction(part.geometry.grid, field, spectrum, wavenumber)
                yield scale**2 * imaging.power(grid.lateral, grid.transverse)

    def _resolves_orders(self) -> bool:
        """Tell whether a cell has enough points to keep the orders apart, as imaging assumes."""
        problem, lattice = self.problem, self.problem.lattice
        tiling, heights = problem.geometry.tiling, problem.scan.points[:, -1]
        if problem.is_bloch:
            points = len(heights) / len(problem.geometry.grid.xi)
        else:
            points = np.inf if tiling is None else len(tiling.sites)
        orders = np.prod(2 * lattice.rebased(lattice.reduction).pitches / problem.setup.wavelength)
        return bool(points / (1 + (heights.min() < 0 < heights.max())) > orders)

    def refine(self, offset: Floats, wavenumber: float, steps: int | None = None) -> Match:
        """Slide to the nearest best, in whichever of offset and wavenumber are free.

        Where an element's modes are matched, the best is only rough, and so is the slide.
        """
        steps = steps or (_QUICK if self.problem.is_bloch and self.problem.modes.details else 25)
        setup, lattice = self.problem.setup, self.problem.lattice
        moves = setup.offset is None or "offset" in setup.fit
        free = np.array([moves] * lattice.space + ["wavenumber" in setup.fit])
        if not free.any() or not self.field.any():
            return self.at(offset, wavenumber)
        height = half_height(self.problem)
        distance = (
            np.abs(self.problem.sampling.places[:, lattice.rank - lattice.space :]).max()
            + setup.wavelength
        )
        unit = np.append(np.full(lattice.space, 1 / wavenumber), 1 / distance)
        start = np.append(offset, wavenumber)
        centre = start.copy()
        centre[lattice.rank : -1] = 0 if setup.offset is None else setup.offset[lattice.rank :]
        reach = np.append(np.full(lattice.space, 1.05 * height), WAVENUMBER_RANGE * wavenumber)
        reach[: lattice.rank] = max(lattice.pitches.min(), setup.wavelength)
        start = start.clip(centre - 0.99 * reach, centre + 0.99 * reach)

        def parameters(step: Floats) -> tuple[Floats, float]:
            values = start.copy()
            values[free] += (step - 1) * unit[free]
            return values[:-1], float(values[-1])

        # Steps count from 1, because the solver sizes its first move by its starting point.
        solution = least_squares(
            lambda step: self.unexplained(*parameters(step)).view(float),
            np.ones(free.sum()),
            bounds=[1 + ((centre + sign * reach - start) / unit)[free] for sign in (-1, 1)],
            diff_step=1e-6,
            ftol=1e-6 if steps > _QUICK else 1e-3,
            gtol=1e-12,
            max_nfev=steps,
        )
        misfit = 2 * float(solution.cost)
        slopes = np.linalg.svd(solution.jac[:, : lattice.space], compute_uv=False)
        sharpness = slopes.min() / np.sqrt(max(1 - misfit, 1e-12)) if moves else np.inf
        return Match(*parameters(solution.x), misfit, float(sharpness))

    def matches(self, *, quick: bool = False) -> tuple[list[Match], Image | None]:
        """Return the distinct local bests, best first, and the image that proposed them."""
        setup, image = self.problem.setup, None
        if setup.offset is None:
            image = self.image(quick=quick)
            starts: Iterable[Floats] = peaks(image, 2 if quick else _PEAKS, 0.5)
        else:
            starts = [setup.offset]
        steps = _QUICK if quick else None
        found = self._distinct(self.refine(start, setup.wavenumber, steps) for start in starts)
        if not quick and (setup.offset is None or "offset" in setup.fit):
            found = self._with_fringes(found)
        if setup.offset is None:
            return self._in_the_cell(found), image
        # A dead element at one end looks just like the array one cell further on.
        wrap = self.problem.lattice.wrap
        return [self._moved(m, setup.offset + wrap(m.offset - setup.offset)) for m in found], image

    def _moved(self, match: Match, offset: Floats) -> Match:
        """Return the match a whole number of cells away, rated anew."""
        if np.allclose(offset, match.offset, rtol=0, atol=self.problem.setup.wavelength / 50):
            return match
        return evolve(self.at(offset, match.wavenumber), sharpness=match.sharpness)

    def _distinct(self, found: Iterable[Match]) -> list[Match]:
        kept: list[Match] = []
        for match in sorted(found, key=lambda match: match.misfit):
            if not any(same_offset(self.problem, match.offset, other.offset) for other in kept):
                kept.append(match)
        return kept

    def _with_fringes(self, found: list[Match]) -> list[Match]:
        """Walk the fringes that two sides make, half a wavelength apart and nearly equal."""
        heights = self.problem.scan.points[:, -1] - found[0].offset[-1]
        if (
            heights.min() > 0
            or heights.max() < 0
            or "directions" in self.problem.kinds
            or self.problem.scan.surrounds
        ):
            return found
        fringe = np.eye(self.problem.lattice.space)[-1] * self.problem.setup.wavelength / 2
        for _ in range(40):
            best = found[0]
            starts = [
                start
                for start in (best.offset + fringe, best.offset - fringe)
                if not any(same_offset(self.problem, start, other.offset) for other in found)
            ]
            found = self._distinct([*found, *(self.refine(z, best.wavenumber) for z in starts)])
            if same_offset(self.problem, found[0].offset, best.offset):
                break
        return found

    def _in_the_cell(self, found: list[Match]) -> list[Match]:
        """Move matches into the cell about the origin. For a finite array that changes them."""
        lattice, setup = self.problem.lattice, self.problem.setup
        if setup.indices is None and setup.excitation is None:
            return [evolve(match, offset=lattice.wrap(match.offset)) for match in found]
        slack, inside = setup.wavelength / 50, []
        for match in found:
            nearest = lattice.wrap(match.offset)
            for offset in (nearest, *(nearest + lattice.translations(lattice.neighbours))):
                lateral = np.linalg.norm([offset[: lattice.rank], nearest[: lattice.rank]], axis=1)
                if (
                    lateral[0] > lateral[1] + slack
                    and np.abs(lattice.fractional(offset)).max() > 0.5
                ):
                    continue
                inside.append(self._moved(match, offset))
        return self._distinct(inside)


def match(problem: Problem) -> tuple[list[Match], Image | None]:
    """Return the offsets and wavenumbers that match, best first, and the image behind them."""
    setup = problem.setup
    if setup.offset is not None and not {"offset", "wavenumber"} & set(setup.fit):
        return [Match(setup.offset, setup.wavenumber, 0)], None
    if "wavenumber" in setup.fit:
        trials = setup.wavenumber * (1 + WAVENUMBER_RANGE * np.array([0, -0.5, 0.5, -1, 1]))
        rough = [Matcher(problem.varied(wavenumber=k)).matches(quick=True)[0][0] for k in trials]
        problem = problem.varied(wavenumber=min(rough, key=lambda match: match.misfit).wavenumber)
    found, image = Matcher(problem).matches()
    if setup.offset is None:
        require_sharp(found[0])
    return found, image


def fit_offset(problem: Problem, *starts: Floats) -> Location:
    """Slide each start to the nearest best offset by least squares, and return the best of those.

    It matches the healthy field, or G_ξ for Bloch data. It moves only what the setup leaves free.
    """
    setup, matcher = problem.setup, Matcher(problem)
    if setup.offset is not None and "offset" not in setup.fit:
        starts = (setup.offset,)
    found = [matcher.refine(np.asarray(start, float), setup.wavenumber) for start in starts]
    best = min(found, key=lambda match: match.misfit)
    if setup.offset is not None:
        return Location(best.offset, wavenumber=best.wavenumber)
    require_sharp(best)
    return Location(problem.lattice.wrap(best.offset), wavenumber=best.wavenumber)


def require_sharp(best: Match) -> None:
    """Ask for the offset when the data match just as well some way off."""
    if best.sharpness < _FLAT and best.misfit < 0.7:
        raise InputError(
            "this scan does not fix the offset: too few Rayleigh orders reach it, or it is seen "
            "from one direction only. Give `offset` in the setup"
        )
