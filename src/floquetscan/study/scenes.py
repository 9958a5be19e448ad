"""Where a study's data come from: random scenes, or saved scans with their truth."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from attrs import field, frozen

from floquetscan.errors import InputError, suggest
from floquetscan.guess.cell import half_height
from floquetscan.physics.noise import NOISE_MODELS
from floquetscan.physics.sampling.points import scanned_cells
from floquetscan.problem.problem import Problem
from floquetscan.values.arrays import Floats, Ints, positive
from floquetscan.values.lattice import Window
from floquetscan.values.scan import Scan
from floquetscan.values.setup import Setup

Truth = dict[tuple[int, ...], complex]
EFFECTS = ("tilt", "drift", "leakage", "coupling")
_INSIDE = 0.9  # of the cell, so that no offset lies where the next index would do as well


def _range(value: Any) -> tuple[float, ...]:
    return tuple(np.atleast_1d(value).astype(float).tolist())


@frozen(kw_only=True)
class RandomScenes:
    """How defects, offset and noise are drawn."""

    defects: int = 3
    strength: tuple[float, ...] = field(default=(0.3, 1.0), converter=_range)
    """|γ − 1|: one value, or the ends of a uniform range."""
    faults: Literal["complex", "amplitude"] = "complex"
    """γ − 1 at any phase, or real and negative."""
    within: Any = None
    """The index range of the defects. None is every searched element under the scan."""
    offset: tuple[float, ...] | None = None
    """None is the setup's, or else anywhere in the cell."""
    noise: float = 0.1
    noise_model: str = "gaussian"
    forward: Any = None
    """The model that makes the data. None is the setup's, or else point sources."""
    spread: float = 0.0
    """The RMS of γ − 1 among good elements."""
    position_error: float = 0.0
    """The RMS error in each coordinate of a sample, in wavelengths."""
    samples: int | None = field(default=None, validator=positive)
    """The size of a random subset of the plan's samples."""
    tilt: float = 0.0
    """The RMS of the parameter of that name, in its own unit, and so for the next two."""
    drift: float = 0.0
    leakage: float = 0.0
    coupling: float = 0.0
    """Its RMS between elements half a wavelength apart."""

    def __attrs_post_init__(self) -> None:
        if self.defects < 0 or not 0 <= self.noise < np.inf:
            raise InputError("defects and noise must be zero or more")
        for name in ("spread", "position_error", *EFFECTS):
            if not 0 <= getattr(self, name) < np.inf:
                raise InputError(f"{name} must be zero or more")
        if (
            len(self.strength) not in {1, 2}
            or not 0 < self.strength[0] <= self.strength[-1] < np.inf
        ):
            raise InputError("strength must be a positive number, or [low, high]")
        for value, known in (
            (self.noise_model, NOISE_MODELS),
            (self.faults, ("complex", "amplitude")),
        ):
            if value not in known:
                raise InputError(f"unknown choice {value!r}. {suggest(value, known)}")

    def draw(self, problem: Problem, rng: np.random.Generator) -> tuple[Ints, Floats, Floats]:
        """Return the defects' indices and γ, and the offset."""
        setup, lattice = problem.setup, problem.lattice
        offset = setup.offset if self.offset is None else np.array(self.offset)
        if offset is None:
            lateral = lattice.wrap(lattice.translations(rng.uniform(-0.5, 0.5, lattice.rank)))
            offset = _INSIDE * lateral
            offset[-1] = _INSIDE * half_height(problem) * rng.uniform(-1, 1)
        if self.within is not None:
            if len((window := Window.of(self.within)).low) != lattice.rank:
                raise InputError(f"within needs {lattice.rank} [low, high] pair(s)")
            pool = window.indices()[problem.exists(window.indices())]
        else:
            pool = problem.window.indices()[problem.searched]
            if problem.sampling.is_local:
                pool = pool[scanned_cells(lattice, problem.scan.points, offset).contains(pool)]
        if self.defects > len(pool):
            raise InputError(f"{self.defects} defects do not fit among {len(pool)} elements")
        size = rng.uniform(self.strength[0], self.strength[-1], self.defects)
        turn = np.exp(2j * np.pi * rng.random(self.defects)) if self.faults == "complex" else -1
        return rng.choice(pool, self.defects, replace=False), 1 + size * turn + 0j, offset


def _truth(defects: Mapping[Any, complex]) -> Truth:
    return {tuple(np.ravel(index).tolist()): complex(gamma) for index, gamma in defects.items()}


@frozen(eq=False)
class SavedScan:
    """A scan whose truth is known."""

    name: str
    scan: Scan
    defects: Truth = field(converter=_truth)
    """Each defect's γ by its index, in the scan's time convention."""
    offset: tuple[float, ...] | None = None
    setup: Setup | None = None
    """None is the study's."""
