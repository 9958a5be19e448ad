"""A scan, its setup and a forward model, bound together."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from attrs import evolve, field, frozen
from numpy.typing import ArrayLike
from scipy.spatial import KDTree
from scipy.special import ndtri

from floquetscan.errors import InputError, blame
from floquetscan.physics.arrangement import Arrangement
from floquetscan.physics.effects.base import Effect
from floquetscan.physics.geometry import Geometry
from floquetscan.physics.green import length
from floquetscan.physics.layout.base import Layout
from floquetscan.physics.mixed import Mixed
from floquetscan.physics.model import Model
from floquetscan.physics.modes import Modes, columns_of
from floquetscan.physics.operators.base import ScanOperator
from floquetscan.physics.rayleigh import BlochGrid
from floquetscan.physics.sampling.base import Sampling
from floquetscan.physics.sources import Sources, finite
from floquetscan.problem.naming import Naming
from floquetscan.problem.polarisation import handedness, projections
from floquetscan.problem.probing import (
    for_the_table,
    likeliest_monopoles,
    likeliest_projection,
    probes_for,
)
from floquetscan.problem.sampling import sampling_of
from floquetscan.values.arrays import Bools, Complexes, Floats, Ints, sealed
from floquetscan.values.lattice import Lattice, Window
from floquetscan.values.limits import require_memory
from floquetscan.values.scan import BlochData, Scan
from floquetscan.values.setup import Setup
from floquetscan.values.sites import cells_of

KINDS = {
    "directions": "a far field",
    "magnitudes": "magnitudes alone",
    "states": "beam states",
    "views": "several frequencies or components",
    "components": "components that are joined in one view",
    "modes": "elements with several modes",
    "sites": "several sites a cell",
    "table": "an array whose radiators are no lattice of like, unturned elements",
}
MAX_DEFECTS = 4000
_ON_A_SOURCE = 1e-4  # radians of phase


@frozen(eq=False, repr=False)
class Problem:
    """What every stage after the forward model works on. Time is exp(−iωt) throughout."""

    setup: Setup
    scan: Scan
    model: Model
    sampling: Sampling = field(repr=False)
    reference: Complexes | None = field(default=None, repr=False)
    """The healthy array's measured field at the same samples."""
    culprit: str = field(default="the forward model", repr=False)
    memo: dict[Any, Any] = field(factory=dict, repr=False)
    """What scans with this setup and these points can share."""
    views: tuple["Problem", ...] = field(default=(), repr=False)
    """The same array at other frequencies, or in other components."""
    effects: Mapping[str, Callable[[Arrangement], Effect]] = field(factory=dict, repr=False)
    """The plugins' effects that the setup's `fit` names."""
    naming: Naming = field(factory=Naming, repr=False)
    """How the user knows the elements."""

    @classmethod
    def of(cls, setup: Setup, scan: Scan, model: Model, **rest: Any) -> "Problem":
        """Lay out the elements to model beside the samples."""
        probes = probes_for(scan, setup, model, rest.get("culprit", "the forward model"))
        sampling = evolve(sampling_of(setup, scan), probes=probes)
        return cls(setup, scan, model, sampling, **rest).polarised()

    def polarised(self) -> "Problem":
        """Guess what only the readings show: a learned element's polarisation, or a lone Eθ's."""
        setup, model, data = self.setup, self.model, self.healthiest
        options = projections(self.scan)
        if self.sampling.probes is not None and not handedness(self.scan.component):
            options = []
        if isinstance(model, Mixed) and setup.elements is not None:
            model = for_the_table(model, setup.elements, self.scan)
        elif not options:
            return self
        plain = evolve(self, model=model, sampling=evolve(self.sampling, projection=None), memo={})
        if not data.any():
            return plain
        offset = np.zeros(self.lattice.space) if setup.offset is None else setup.offset
        sources = plain._sources(offset, setup.wavenumber)
        if isinstance(model, Mixed):
            return plain._with_monopoles(sources, model, options)
        read = np.abs if setup.offset is None else self.read
        best = likeliest_projection(options, sources.healthy, data, read)
        return evolve(plain, sampling=evolve(self.sampling, projection=best))

    def _with_monopoles(
        self, sources: Sources, model: Mixed, options: list[Complexes]
    ) -> "Problem":
        units, data = np.eye(len(model.scales)), self.healthiest
        fields = np.array([evolve(sources, model=model.alone(unit)).healthy for unit in units])
        shares, projection = likeliest_monopoles(fields, model.scales, self.scan, data, options)
        sampling = evolve(self.sampling, projection=projection)
        return evolve(self, model=model.started(shares), sampling=sampling)

    def __repr__(self) -> str:
        model = type(self.model).__name__
        return (
            f"<Problem of {len(self.scan)} samples and the elements {self.window}, under {model}>"
        )

    def varied(self, scan: Scan | None = None, **changes: Any) -> "Problem":
        """Return the problem with a changed setup, or other values at the same samples."""
        setup, scan = evolve(self.setup, **changes), self.scan if scan is None else scan
        kept = {"reference": self.reference, "culprit": self.culprit, "effects": self.effects}
        return Problem.of(setup, scan, self.model, naming=self.naming, **kept)

    def with_fit(self, names: tuple[str, ...]) -> "Problem":
        """Return the same layout with other parameters left free."""
        return evolve(self, setup=evolve(self.setup, fit=names))

    @property
    def lattice(self) -> Lattice:
        """The setup's lattice."""
        return self.setup.lattice

    @property
    def geometry(self) -> Geometry:
        """The sampling's."""
        return self.sampling.geometry

    @property
    def layout(self) -> Layout:
        """How the elements stand to each other."""
        return self.geometry.layout

    @property
    def window(self) -> Window:
        """The elements that are modelled, in the order of a scan operator's columns."""
        return self.layout.window

    @property
    def cells(self) -> Window:
        """Their cells. That is the window itself, unless an index ends with a site."""
        return cells_of(self.window, self.lattice.rank)

    @cached_property
    def modes(self) -> Modes:
        """The model's."""
        return Modes.of(self.model, self.setup.wavenumber, self.culprit)

    def columns_of(self, numbers: Ints) -> Ints:
        """Return the numbered elements' columns in a scan operator."""
        return columns_of(numbers, self.modes.count)

    @property
    def is_bloch(self) -> bool:
        """Whether the scan holds Bloch data, and not the total field."""
        return self.scan.xi is not None

    @cached_property
    def kinds(self) -> frozenset[str]:
        """How the data differ from one complex scan at points, or Bloch data: any of `KINDS`."""
        has = {
            "states": self.sampling.beams.state is not None,
            "magnitudes": self.scan.measures == "magnitude",
            "views": bool(self.views),
            "components": bool(self.sampling.components),
            "modes": self.modes.count > 1,
            "sites": self.geometry.sites is not None,
            "table": self.geometry.listed is not None,
        }
        return frozenset([*self.sampling.kinds, *(kind for kind in has if has[kind])])

    @property
    def is_in_space(self) -> bool:
        """Whether the samples are complex values at points, under one drive and in one view."""
        return self.kinds <= {"modes", "components", "sites", "table"}

    @property
    def is_mirrored(self) -> bool:
        """Whether the array, mirrored and conjugated, would give the very same readings."""
        return "magnitudes" in self.kinds and self.sampling.hides_mirror

    def read(self, field: Complexes) -> Complexes:
        """Return what the instrument makes of a field."""
        return np.abs(field) + 0j if "magnitudes" in self.kinds else field

    @property
    def healthiest(self) -> Complexes:
        """The samples by which a setup is matched: the reference's, or else the scan's own."""
        return self.scan.field if self.reference is None else self.reference

    @cached_property
    def peak(self) -> float:
        """The largest magnitude among the samples."""
        return float(np.abs(self.scan.field).max())

    @cached_property
    def _drive(self) -> Complexes | None:
        """That of each element. A feed has its strongest radiator's."""
        drive, table = self.geometry.drive, self.setup.elements
        return drive if table is None or drive is None else table.strongest(drive)

    @cached_property
    def present(self) -> Bools:
        """Which elements of the window exist."""
        drive = self._drive
        return sealed(np.ones(self.window.size, dtype=bool) if drive is None else drive != 0)

    @cached_property
    def in_users_order(self) -> Ints:
        """The numbers of those. A table's come in the order of their feeds."""
        numbers = np.flatnonzero(self.present)
        if self.naming.table is None:
            return numbers
        return numbers[np.argsort(self.naming.outward(self.window.indices(numbers))[:, 0])]

    @cached_property
    def searched(self) -> Bools:
        """Which elements of the window may be named as defects."""
        if self.setup.search in {None, self.cells}:
            return self.present
        assert self.setup.search is not None
        cells = self.window.indices()[:, : self.lattice.rank]
        return sealed(self.present & self.setup.search.contains(cells))

    @cached_property
    def threshold(self) -> float:
        """The −ln(p-value) at which one element's evidence meets the false-alarm rate."""
        return float(np.log(max(self.searched.sum(), 1) / self.setup.false_alarm))

    def threshold_among(self, count: int) -> float:
        """Return what the weakest of that many faults needs, by Benjamini and Hochberg's rule.

        A healthy array still gets a list only at the false-alarm rate.
        """
        return self.threshold - float(np.log(max(count, 1)))

    @property
    def certainty(self) -> float:
        """The probability from which an element is sure, though it falls short of the threshold.

        Only a group, or a dead element under a wide spread, comes that far. A good element does so
        by chance at under half of the false-alarm rate.
        """
        return 1 - min(20 * self.setup.false_alarm, 0.05)

    @cached_property
    def margin(self) -> float:
        """The log-likelihood by which the wrong one of two fits wins, at the false-alarm rate.

        That lead is Gaussian with twice its mean as its variance, which at worst gives z² / 2.
        """
        return max(float(ndtri(self.setup.false_alarm)) ** 2 / 2, 1)

    @cached_property
    def capacity(self) -> int:
        """The most defects that the data could still pin down."""
        most = self.sampling.capacity(int(self.present.sum()))
        unknowns = self.modes.size * (1 + ("magnitudes" in self.kinds))
        return min(most, (len(self.scan) - 1) // unknowns, MAX_DEFECTS)

    @cached_property
    def assumed_samples(self) -> int:
        """How many samples of pure noise, at the setup's `noise_db`, count beside the real ones.

        One reading of one element cannot tell its error from its γ. So each element that was not
        read twice gets one, which is a prior on the noise.
        """
        alone = self.sampling.beams.alone
        return 0 if alone is None else int(np.sum(np.bincount(alone) == 1))

    def is_searched(self, indices: Ints) -> Bools:
        """Tell which of these indices may be named as defects."""
        allowed = self.window.contains(indices)
        allowed[allowed] = self.searched[self.window.numbers(indices[allowed])]
        return allowed

    def is_last(self, indices: Ints) -> Bools:
        """Tell which indices end a window that we chose, and past which the scan could hear."""
        is_open = self.setup.indices is None and self.setup.search is None and not self.is_bloch
        return self.layout.is_outermost(indices) & is_open

    def neighbours(self, numbers: Ints) -> Ints:
        """Return the elements of the window that lie next to any of the numbered ones."""
        near = np.unique(self.layout.around(numbers)[1])
        return near[self.present[near]]

    def described(self, numbers: ArrayLike) -> str:
        """Name some elements for the user."""
        return self.naming.described(self.window.indices(numbers))

    def exists(self, indices: Ints) -> Bools:
        """Tell at which of these indices the array has an element."""
        rank, window = self.lattice.rank, self.window
        is_a_site = (indices.clip(*window.corners) == indices)[:, rank:].all(axis=1)
        inside = window.contains(indices) | (is_a_site & (self.setup.indices is None))
        return inside & (self.drive_at(indices) != 0)

    def drive_at(self, indices: Ints) -> Complexes:
        """Return the nominal drive at these indices."""
        drive, inside = self.setup.steered(indices), self.window.contains(indices)
        if self._drive is not None:
            drive[inside] = self._drive[self.window.numbers(indices[inside])]
        return drive

    def element_field(self, displacement: Floats, wavenumber: float) -> Complexes:
        """Call the model's, so that its failures carry its name."""
        with blame(self.culprit):
            return finite(self.model.element_field(displacement, wavenumber), self.culprit)

    def angular_spectrum(self, lateral: Floats, transverse: Floats, wavenumber: float) -> Complexes:
        """Call the model's, so that its failures carry its name."""
        with blame(self.culprit):
            return self.model.angular_spectrum(lateral, transverse, wavenumber)

    def _sources(self, offset: Floats, wavenumber: float) -> Sources:
        return Sources(
            self.sampling, self.model, offset, wavenumber, self.culprit, self.modes.scales
        )

    def sources(self, offset: Floats, wavenumber: float) -> Sources:
        """Return the model at an offset and wavenumber. Scans share that at the setup's own."""
        sources, setup = self._sources(offset, wavenumber), self.setup
        if setup.offset is None or (*offset, wavenumber) != (*setup.offset, setup.wavenumber):
            return sources
        return self.memo.setdefault(("sources", id(self.model)), sources)

    def green(self, offset: Floats, wavenumber: float, grid: BlochGrid | None = None) -> Complexes:
        """Return the quasi-periodic field G_ξ at each sample, or on another grid."""
        sources = self.sources(offset, wavenumber)
        return sources.greens_on(self.geometry.grid if grid is None else grid)[0]

    def greens(self, bloch: BlochData, offsets: Floats) -> Complexes:
        """Return G_ξ at the samples of some Bloch data, for each offset on the last axis."""
        scan, wavenumber = bloch.scan, bloch.wavenumber or self.setup.wavenumber
        grid, offsets = BlochGrid.of(self.lattice, scan.points, scan.xi), np.asarray(offsets, float)
        require_memory(offsets[..., 0].size * len(scan), "G_ξ at every offset and sample")
        rows = [
            self.green(each, wavenumber, grid) for each in offsets.reshape(-1, self.lattice.space)
        ]
        return np.reshape(rows, (*offsets.shape[:-1], len(scan)))

    def operator(self, offset: Floats, wavenumber: float) -> ScanOperator:
        """Return the map from each element's σ to the samples, at unit gain."""
        return self.sampling.beams.applied(self.sources(offset, wavenumber).operator)

    def healthy(self, offset: Floats, wavenumber: float) -> Complexes:
        """Return the healthy array's field at each sample, at unit gain."""
        sources = self.sources(offset, wavenumber)
        return sources.healthy if self.sampling.is_total else sources.each_mode[0].total_field()

    def require_clear_of_sources(self, offset: Floats) -> None:
        """Refuse samples that sit on an element, where its field is infinite."""
        if (table := self.setup.elements) is None:
            for origin in self.geometry.origins(offset):
                self._require_clear_of(origin)
            return
        gaps, rows = KDTree(offset + table.positions).query(points := self.geometry.points)
        for sample in np.flatnonzero(gaps * self.setup.wavenumber < _ON_A_SOURCE)[:1]:
            raise InputError(
                f"the sample at {points[sample].tolist()} lies on radiator {rows[sample]}, where "
                "the field is infinite: check the table's origin and the scan's height"
            )

    def _require_clear_of(self, offset: Floats) -> None:
        lattice, points = self.lattice, self.geometry.points
        reach = _ON_A_SOURCE / self.setup.wavenumber
        level = points[length(points[:, lattice.rank :] - offset[lattice.rank :]) < reach]
        nearest = np.rint(lattice.fractional(level - offset)).astype(np.int64)
        on = length(level - offset - lattice.translations(nearest)) < reach
        if self.setup.indices is not None:
            on &= self.cells.contains(nearest)
        if on.any():
            raise InputError(
                f"the sample at {level[on][0].tolist()} lies on source {nearest[on][0].tolist()}, "
                "where the field is infinite: check the offset and the scan's height"
            )
