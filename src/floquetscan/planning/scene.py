"""A known array, bound to the points at which it is sampled."""

from collections.abc import Callable
from itertools import chain

import numpy as np
from attrs import evolve, frozen
from numpy.typing import ArrayLike

from floquetscan.errors import InputError
from floquetscan.likelihood.details import Tied
from floquetscan.likelihood.system import System
from floquetscan.physics.noise import draw_noise
from floquetscan.pipeline.batch import Batch
from floquetscan.planning.blank import Samples, blank_scan
from floquetscan.planning.faults import Defects, unknowns_of
from floquetscan.problem.prepare import Prepared
from floquetscan.problem.problem import Problem
from floquetscan.values.arrays import Complexes, Floats, Ints, read_only
from floquetscan.values.lattice import Window, describe_indices
from floquetscan.values.scan import Scan, parted
from floquetscan.values.setup import Setup


@frozen(eq=False)
class Scene:
    """The true system, and its exact field."""

    prepared: Prepared
    system: System
    numbers: Ints
    """The defects' places in the window, in the order given."""
    unknowns: Floats
    """A row for each: the parts of its σ, and then its details."""
    field: Complexes
    """At unit gain, in the time convention that the stages use."""
    views: tuple["Scene", ...] = ()
    """The same at the other frequencies."""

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
        if any(np.size(index) != setup.index_parts for index in defects):
            raise InputError(f"a defect's index needs {setup.index_parts} part(s) for this array")
        if isinstance(setup.sites, int):
            raise InputError("a simulation needs the places of the `sites`, and not just how many")
        listed = [np.ravel(index) for index in defects]
        indices = read_only(listed, np.int64, "defect indices").reshape(-1, setup.index_parts)
        if offset is None:
            offset = np.zeros(lattice.space) if setup.offset is None else setup.offset
        truth = evolve(setup, offset=offset)
        assert truth.offset is not None

        batch = bind(evolve(setup, reference=None))
        has_components = batch.model.has_components
        prepared = batch.prepare(blank_scan(setup, samples, has_components=has_components))
        problem = prepared.problem
        place = truth.offset - problem.naming.offset(0 * truth.offset)
        problem.require_clear_of_sources(place)
        inner = problem.naming.inward(indices)
        if setup.indices is None and not problem.window.contains(inner).all():
            cells = np.vstack([problem.cells.corners, inner[:, : lattice.rank]])
            problem = problem.varied(search=Window.around(cells))
        if not (exists := problem.exists(inner)).all():
            raise InputError(f"the array has no element {describe_indices(indices[~exists])}")

        numbers = problem.window.numbers(inner)

        def seen(view: Problem) -> "Scene":
            hertz = view.scan.frequency or setup.scan_options.frequency
            unknowns = unknowns_of(defects, prepared, view.modes, hertz)
            weights = np.ones(len(view.scan)) if view.is_bloch else None
            system = System.of(view, place, view.setup.wavenumber, weights)
            own = evolve(prepared, problem=view)
            field = system.predict(numbers, Tied(view.modes, unknowns).strengths)
            return cls(own, system, numbers, unknowns, field)

        return evolve(seen(problem), views=tuple(map(seen, problem.views)))

    @property
    def strengths(self) -> Complexes:
        """Those of every column."""
        return self.system.laid_out(
            self.numbers, Tied(self.system.element, self.unknowns).strengths
        )

    def scan(self, gain: complex, noise: float, noise_model: str, rng: np.random.Generator) -> Scan:
        """Return what an instrument records, in the user's time convention."""
        prepared = self.prepared
        if prepared.problem.is_bloch and gain != 1:
            raise InputError("Bloch data have unit gain")
        field = gain * prepared.outward(self.field)
        field += draw_noise(field, self.group, noise, noise_model, rng)
        own = evolve(
            prepared.users_scan,
            field=prepared.problem.read(field),
            convention=prepared.convention,
            warnings=prepared.warnings,
        )
        rest = (view.scan(gain, noise, noise_model, rng).each_view() for view in self.views)
        first, *others = chain(parted(own), *rest)
        return evolve(first, views=others)

    @property
    def group(self) -> Ints:
        """The samples that share a noise level: those of one ξ, or all."""
        problem = self.system.problem
        return problem.geometry.grid.group if problem.is_bloch else np.zeros(len(self.field), int)
