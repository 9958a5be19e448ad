"""A known array, bound to the points at which it is sampled."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np
from attrs import evolve, frozen
from numpy.typing import ArrayLike

from floquetscan.errors import InputError
from floquetscan.inference.prepare import Prepared
from floquetscan.inference.system import System
from floquetscan.physics.noise import draw_noise
from floquetscan.pipeline.batch import Batch
from floquetscan.planning.plan import ScanPlan
from floquetscan.values.arrays import Complexes, Ints, read_only
from floquetscan.values.lattice import Window, describe_indices
from floquetscan.values.scan import Scan
from floquetscan.values.setup import Setup

Samples: TypeAlias = ScanPlan | Scan | ArrayLike
Defects: TypeAlias = Mapping[Any, complex]


@frozen(eq=False)
class Scene:
    """The true system, and its exact field."""

    prepared: Prepared
    system: System
    numbers: Ints
    """The defects' places in the window, in the order given."""
    sigma: Complexes
    field: Complexes
    """At unit gain, in the time convention that the stages use."""

    @classmethod
    def of(
        cls,
        setup: Setup,
        samples: Samples,
        defects: Defects | None,
        offset: ArrayLike | None,
        bind: Callable[[Setup], Batch],
    ) -> "Scene":
        """Lay out the samples, with a window wide enough for the defects."""
        lattice, defects = setup.lattice, defects or {}
        if any(np.size(index) != lattice.rank for index in defects):
            raise InputError(f"a defect's index needs {lattice.rank} part(s) for this lattice")
        listed = [np.ravel(index) for index in defects]
        indices = read_only(listed, np.int64, "defect indices").reshape(-1, lattice.rank)
        gamma = read_only(list(defects.values()), complex, "intensities")
        if offset is None:
            offset = np.zeros(lattice.space) if setup.offset is None else setup.offset
        truth = evolve(setup, offset=offset)
        assert truth.offset is not None

        batch = bind(evolve(setup, reference=None))
        prepared = batch.prepare(blank_scan(setup, samples))
        problem = prepared.problem
        problem.require_clear_of_sources(truth.offset)
        inner = np.rint(indices @ np.linalg.inv(prepared.basis_change)).astype(np.int64)
        if setup.indices is None and not problem.window.contains(inner).all():
            problem = problem.varied(
                search=Window.around(np.vstack([problem.window.corners, inner]))
            )
        if not (exists := problem.exists(inner)).all():
            raise InputError(f"the array has no element {describe_indices(indices[~exists])}")

        weights = np.ones(len(problem.scan)) if problem.is_bloch else None
        system = System.of(problem, truth.offset, setup.wavenumber, weights)
        numbers, sigma = problem.window.numbers(inner), prepared.outward(gamma) - 1
        return cls(prepared, system, numbers, sigma, system.predict(numbers, sigma))

    def scan(self, gain: complex, noise: float, noise_model: str, rng: np.random.Generator) -> Scan:
        """Return what an instrument records, in the user's time convention."""
        prepared = self.prepared
        if prepared.problem.is_bloch and gain != 1:
            raise InputError("Bloch data have unit gain")
        field = gain * prepared.outward(self.field)
        field += draw_noise(field, self.group, noise, noise_model, rng)
        return evolve(
            prepared.users_scan,
            field=field,
            convention=prepared.convention,
            warnings=prepared.warnings,
        )

    @property
    def group(self) -> Ints:
        """The samples that share a noise level: those of one ξ, or all."""
        return self.system.problem.geometry.grid.group


def blank_scan(setup: Setup, samples: Samples) -> Scan:
    """Return a scan of zeros at these samples."""
    if isinstance(samples, Scan):
        return Scan(
            samples.points, np.zeros(len(samples)), samples.xi, convention=samples.convention
        )
    if isinstance(samples, ScanPlan):
        points, xi = samples.samples(setup)
    else:
        points, xi = np.atleast_2d(read_only(samples, float, "points")), None
    return Scan(points, np.zeros(len(points)), xi)
