"""Everything that is known about an array before it is scanned."""

from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np
from attrs import converters, field, frozen
from attrs.validators import instance_of, optional
from numpy.typing import ArrayLike

from floquetscan.errors import InputError, suggest
from floquetscan.values.acceptance import Limits
from floquetscan.values.arrays import (
    Complexes,
    Floats,
    Ints,
    as_dict,
    as_offset,
    as_texts,
    as_vector,
    positive,
)
from floquetscan.values.design import Design
from floquetscan.values.element_table import ElementTable
from floquetscan.values.excitation import Excitation, as_excitation, require_codes
from floquetscan.values.faults import FaultPrior
from floquetscan.values.groups import as_blocks, require_blocks_in
from floquetscan.values.lattice import Lattice, Window
from floquetscan.values.scan import Convention, Scan, as_convention
from floquetscan.values.scan_options import ScanOptions
from floquetscan.values.sites import as_sites, require_apart, with_sites

STAGES = ("forward", "transform", "locator", "counter", "identifier")
_MISSPELT = 0.85  # the likeness of two names that differ by one letter in seven
FITTABLE = (
    "offset",
    "wavenumber",
    "period",
    "tilt",
    "ripple",
    "turn",
    "drift",
    "leakage",
    "coupling",
    "sites",
)
RESERVED = ("offset", "wavenumber", "period", "tilt", "drift", "leakage", "coupling")
"""Any other built-in effect yields its name to a plugin's, so that a new one breaks no plugin."""


def _steering(values: ArrayLike) -> Floats:
    return as_vector(np.atleast_1d(values), float, "steering")


def _window(bounds: Window | ArrayLike | None) -> Window | None:
    return None if bounds is None else Window.of(bounds)


@frozen(kw_only=True, eq=False)
class Setup:
    """An array, its wave, and what to ask of a diagnosis. The fields follow the setup file."""

    lattice: Lattice = None  # type: ignore[assignment]
    elements: ElementTable | None = None
    """An array of any shape. It sets `indices` to its feeds, and `lattice` to its scale."""
    wavenumber: float = field(validator=positive)
    offset: Floats | None = field(default=None, converter=converters.optional(as_offset))
    """Where element 0 is. None has it located in the cell about the origin.

    For a table of `elements` it is where the table's origin is, and by default the scan's origin.
    """
    anywhere: bool = False
    """Look for a finite array with no `offset` under the whole scan, and not in that cell."""
    half_height: float | None = field(default=None, validator=positive)
    """How far from the array's line or plane to look for the offset."""
    indices: Window | None = field(default=None, converter=_window)
    """The elements of a finite array. None is an infinite one."""
    sites: Any = field(default=None, converter=as_sites)
    """Several sources a cell: how many to locate, or their places.

    Those are measured from `offset`, which is then the origin unless it is given.
    """
    excitation: Any = None
    """An `Excitation`, or an array of the shape of `indices`, in the scan's convention.

    A further axis in front runs over beam states 0, 1, ….
    """
    phase_bits: int | None = None
    """Those of the phase shifters. A code delays the phase by code × 360° / 2^bits."""
    steering: Floats | None = field(default=None, converter=converters.optional(_steering))
    """A progressive phase: the cell at R is driven by exp(i ξ·R), in the scan's convention."""
    groups: tuple[tuple[str, tuple[int, ...]], ...] = field(default=(), converter=as_blocks)
    """Blocks that can fail together, given as ``{"chip": "2x2"}`` or ``{"chip": (2, 2)}``."""
    convention: Convention | None = field(default=None, converter=as_convention)
    reference: Scan | None = None
    """A scan of the same array when healthy."""
    design: Design | None = field(default=None, validator=optional(instance_of(Design)))
    """What the units of this array share, from `learn`. γ is then relative to it."""
    limits: Limits | None = field(default=None, validator=optional(instance_of(Limits)))
    """With these, a result has an `acceptance`."""
    tolerance: float = 0.05
    """|γ − 1| up to this is healthy."""
    false_alarm: float = 1e-3
    """The chance that noise alone invents a defect in a scan."""
    fit: tuple[str, ...] = field(default=(), converter=as_texts)
    search: Window | None = field(default=None, converter=_window)
    prior: FaultPrior = field(default=FaultPrior(), validator=instance_of(FaultPrior))
    faults: tuple[str, ...] = field(default=(), converter=as_texts)
    """The names of installed kinds of fault, which a pipeline adds to the `prior`."""
    preset: str | None = None
    methods: Mapping[str, Any] = field(factory=dict, converter=as_dict)
    """The chosen method of any stage, by name or as an instance."""
    scan_options: ScanOptions = field(default=ScanOptions())
    folder: Path = field(default=Path(), converter=Path)
    """What paths among a method's options are relative to."""
    sources: tuple[Path, ...] = ()
    """The files that the setup was read from."""
    warnings: tuple[str, ...] = field(default=(), converter=as_texts)
    """What reading them had to say. A diagnosis repeats it."""

    def __attrs_post_init__(self) -> None:
        if self.elements is not None:
            self._take_the_table()
        if not isinstance(self.lattice, Lattice):
            raise InputError(
                "lattice must be a Lattice, such as Lattice.row(2.0), or else give `elements`"
            )
        object.__setattr__(self, "excitation", as_excitation(self.excitation, self.indices))
        self._check_geometry()
        self._check_sites()
        if self.excitation is not None and self.excitation.codes is not None:
            require_codes(self.excitation.codes, self.phase_bits)
        require_blocks_in(self.indices, self.groups)
        if self.limits is not None and self.indices is None:
            raise InputError("limits are for a finite array: set `indices` under [array]")
        if not 0 <= self.tolerance < 1:
            raise InputError(f"tolerance must be from 0 to below 1, not {self.tolerance}")
        if not 1e-30 <= self.false_alarm < 1:
            raise InputError(f"false_alarm must lie between 0 and 1, not {self.false_alarm}")
        for name in (name for name in self.methods if name not in STAGES):
            raise InputError(f"unknown stage {name!r}. {suggest(name, STAGES)}")
        # Any other name may be a plugin's effect, which only a pipeline can look up.
        for name in (name for name in self.fit if name not in FITTABLE):
            if not isinstance(name, str):
                raise InputError(f"fit takes names, not {name!r}: pass an effect as a plugin")
            if get_close_matches(name.lower(), RESERVED, cutoff=_MISSPELT):
                raise InputError(f"unknown fit {name!r}. {suggest(name, FITTABLE)}")

    def _take_the_table(self) -> None:
        if not isinstance(table := self.elements, ElementTable):
            raise InputError("elements must be an ElementTable, such as read_elements returns")
        for name, cure in (
            ("sites", "give each site a row"),
            ("groups", "give the table a column for each kind of group"),
            ("search", "every feed is searched"),
        ):
            if getattr(self, name) is not None and (name != "groups" or self.groups):
                raise InputError(f"`{name}` does not go with an element table: {cure}")
        object.__setattr__(self, "lattice", table.lattice)
        object.__setattr__(self, "indices", table.window)
        if self.offset is None and not self.anywhere:
            object.__setattr__(self, "offset", as_offset(np.zeros(table.space)))
        if isinstance(self.excitation, Excitation):
            listed = self.excitation.indices
            if listed.shape[1] != 1:
                raise InputError("the excitation of an element table has one index: its `feed`")
            for feed in np.setdiff1d(listed, table.indices)[:1]:
                raise InputError(f"the excitation lists feed {feed}, which the element table lacks")

    def _check_geometry(self) -> None:
        rank, space = self.lattice.rank, self.lattice.space
        pitch = self.wavenumber * self.lattice.pitches / (2 * np.pi)
        if not 1e-6 < pitch.min() <= pitch.max() < 1e6:
            name = "period" if self.elements is None else "element table's spacing"
            raise InputError(
                f"the {name} is {pitch.max():.3g} wavelengths: check its unit and the wavenumber's"
            )
        if self.offset is not None and len(self.offset) != space:
            raise InputError(f"offset needs {space} coordinates, not {len(self.offset)}")
        if self.offset is not None and np.abs(self.offset).max() * self.wavenumber > 1e12:
            raise InputError("offset is out of range")
        for name, window in (("indices", self.indices), ("search", self.search)):
            if window is not None and len(window.low) != rank and self.elements is None:
                raise InputError(f"{name} needs {rank} [low, high] pair(s) for this lattice")
        if self.steering is not None and len(self.steering) != rank:
            raise InputError(f"steering needs {rank} number(s) for this lattice")
        if self.anywhere and self.indices is None:
            raise InputError("only a finite array can be found anywhere: set `indices`")
        if self.excitation is None or self.elements is not None:
            return
        listed = self.excitation.indices
        if listed.shape[1] not in {rank, self.index_parts}:
            raise InputError(
                ". ".join(
                    [
                        f"the excitation needs {rank} index column(s) for this lattice",
                        *self.warnings,
                    ]
                )
            )
        if self.indices is None and listed.shape[1] == rank:
            return
        cells = self.indices or Window.around(listed[:, :rank])
        whole = cells if listed.shape[1] == rank else self.elements_of(cells)
        if not (inside := whole.contains(listed)).all():
            raise InputError(
                f"the excitation lists element {listed[~inside][0].tolist()}, outside indices "
                f"{whole}"
            )

    def _check_sites(self) -> None:
        if isinstance(self.sites, np.ndarray):
            require_apart(self.sites, self.lattice)
        elif self.sites is not None and (self.offset is not None or self.anywhere):
            raise InputError(
                "sites are located in the cell about the origin: leave out the `offset`, or give "
                "their places from it"
            )
        elif self.sites is None and "sites" in self.fit:
            raise InputError('fit = ["sites"] needs `sites` under [array]')

    @property
    def site_count(self) -> int:
        """How many sites a cell has, or 0 if it is just one source."""
        return len(self.sites) if isinstance(self.sites, np.ndarray) else self.sites or 0

    @property
    def index_parts(self) -> int:
        """How many numbers an element's index has."""
        return self.lattice.rank + bool(self.site_count) if self.elements is None else 1

    @property
    def element_count(self) -> int:
        """How many feeds a table has, or how many cells a finite array has. Else 0."""
        if self.elements is not None:
            return len(self.elements.indices)
        return 0 if self.indices is None else self.indices.size

    def elements_of(self, cells: Window) -> Window:
        """Return the elements in some cells."""
        return with_sites(cells, self.site_count)

    @property
    def wavelength(self) -> float:
        """2π over the wavenumber."""
        return 2 * np.pi / self.wavenumber

    @property
    def is_driven(self) -> bool:
        """Whether any element's nominal drive may differ from 1."""
        return self.excitation is not None or self.steering is not None

    def steered(self, indices: Ints) -> Complexes:
        """Return the factor that `steering` puts on the drive at these indices of a lattice."""
        return self.lattice.phasors(indices, self.steering)

    def drive_over(self, window: Window) -> Complexes:
        """Return the nominal drive of each element of a window."""
        table = 1 if self.excitation is None else self.excitation.over(window)
        return table * self.steered(window.indices())

    def conjugated_drive(self) -> dict[str, Any]:
        """Return the fields that express the same drive in the other time convention."""
        return {
            "excitation": None if self.excitation is None else self.excitation.conjugated(),
            "steering": None if self.steering is None else -self.steering,
            "elements": None if self.elements is None else self.elements.conjugated(),
        }
