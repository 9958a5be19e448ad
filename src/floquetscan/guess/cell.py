"""The region in which an offset is looked for, and the peaks of a function over it."""

import numpy as np
from attrs import frozen
from scipy.ndimage import maximum_filter

from floquetscan.errors import InputError
from floquetscan.problem.problem import Problem
from floquetscan.values.answers import Image
from floquetscan.values.arrays import Floats

_CLEARANCE = 0.9  # of the way to the nearest sample
_DEFAULT_HEIGHT = 8  # wavelengths
_MAX_POINTS = 2_000_000


def half_height(problem: Problem) -> float:
    """Return how far from the lattice to look: as the setup says, but short of the samples."""
    setup = problem.setup
    centre = np.zeros(problem.lattice.space) if setup.offset is None else setup.offset
    clear = _CLEARANCE * problem.sampling.clearance(centre)
    if clear <= 0:
        raise InputError(
            "a sample lies on the array's line or plane, among the sources: check the scan's "
            "height, or give the `offset`"
        )
    return min(setup.half_height or _DEFAULT_HEIGHT * setup.wavelength, clear)


@frozen(eq=False)
class CellGrid:
    """Trial offsets: every lateral position at every transverse one."""

    lateral: Floats
    transverse: Floats
    shape: tuple[int, ...]

    @classmethod
    def of(
        cls,
        problem: Problem,
        per_wavelength: float,
        size: int | None = None,
        most: int = _MAX_POINTS,
    ) -> "CellGrid":
        """Cover the cell about the origin, or about a given offset. ``size`` fixes each side."""
        setup, lattice = problem.setup, problem.lattice
        short, height = lattice.rebased(lattice.reduction), half_height(problem)
        extents = [*short.pitches, *[2 * height] * (lattice.space - lattice.rank)]
        shape = [
            size or max(np.ceil(per_wavelength * e / setup.wavelength), 4) + 1 for e in extents
        ]
        if np.prod(shape, dtype=float) > most:
            raise InputError(
                f"the cell spans {max(extents) / setup.wavelength:.3g} wavelengths, too many to "
                "search: give the `offset` or a smaller `half_height`, and check the units"
            )
        axes = [np.linspace(-0.5, 0.5, int(count)) for count in shape]
        centre = np.zeros(lattice.space) if setup.offset is None else setup.offset
        lateral = _product(axes[: lattice.rank]) @ short.basis + centre[: lattice.rank]
        transverse = _product(axes[lattice.rank :]) * 2 * height + centre[lattice.rank :]
        return cls(lateral, transverse, tuple(map(int, shape)))

    @property
    def points(self) -> Floats:
        """Every trial offset, one in each row."""
        lateral = np.repeat(self.lateral, len(self.transverse), axis=0)
        return np.hstack([lateral, np.tile(self.transverse, (len(self.lateral), 1))])

    def image(self, values: Floats) -> Image:
        """Arrange one value for each trial offset on the grid."""
        return Image(self.points.reshape(*self.shape, -1), values.reshape(self.shape))


def peaks(image: Image, most: int, share: float) -> Floats:
    """Return the highest local maxima, down to a share of the highest."""
    values = image.values
    tops = (values == maximum_filter(values, 3, mode="nearest")) & (values >= share * values.max())
    return image.points[tops][np.argsort(-values[tops], kind="stable")[:most]]


def same_offset(problem: Problem, first: Floats, second: Floats) -> bool:
    """Tell whether two offsets are one peak. On an infinite array, whole cells do not count."""
    step = first - second
    if problem.setup.indices is None:
        step = problem.lattice.wrap(step)
    return bool(np.linalg.norm(step) < problem.setup.wavelength / 8)


def _product(axes: list[Floats]) -> Floats:
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


def trial_offsets(problem: Problem, per_wavelength: float = 4) -> Floats:
    """Return a grid over the cell in which the offset is sought, as an `Image` takes it."""
    grid = CellGrid.of(problem, per_wavelength)
    return grid.points.reshape(*grid.shape, -1)
