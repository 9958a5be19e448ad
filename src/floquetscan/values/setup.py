"""Everything that is known about an array before it is scanned."""

from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any, Literal

import numpy as np
from attrs import converters, evolve, field, frozen
from attrs.validators import instance_of, optional
from numpy.typing import ArrayLike

from floquetscan.errors import InputError, suggest
from floquetscan.values.acceptance import Limits
from floquetscan.values.arrays import (
    Complexes,
    Floats,
    Ints,
    as_dict,
    as_indices,
    as_offset,
    as_texts,
    as_vector,
    positive,
    read_only,
)
from floquetscan.values.design import Design
from floquetscan.values.element_table import ElementTable
from floquetscan.values.faults import FaultPrior
from floquetscan.values.groups import as_blocks, require_blocks_in
from floquetscan.values.lattice import Lattice, Window
from floquetscan.values.limits import require_memory
from floquetscan.values.scan import (
    Convention,
    Scan,
    as_convention,
    as_states,
    known_measure,
    name_of,
)
from floquetscan.values.sites import as_sites, cells_of, require_apart, with_sites

STAGES = ("forward", "transform", "locator", "counter", "identifier")
_MISSPELT = 0.85  # the likeness of two names that differ by one letter in seven
_MOST_BITS = 16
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


def _drive(values: ArrayLike) -> Complexes:
    return as_vector(values, complex, "excitation")


def _codes(values: ArrayLike) -> Ints:
    return as_vector(values, np.int64, "codes")


@frozen(eq=False)
class Excitation:
    """The nominal drive of the listed elements. Others have 1, and 0 means no element."""

    indices: Ints = field(converter=as_indices)
    values: Complexes = field(converter=_drive)
    states: Ints | None = field(
        default=None, converter=converters.optional(as_states), kw_only=True
    )
    """The beam state of each row. An element is then absent only if it is 0 in all of them."""
    state_names: tuple[str, ...] = field(default=(), converter=as_texts, kw_only=True)
    """What the table calls the states 0, 1, …, if it names them."""
    codes: Ints | None = field(default=None, converter=converters.optional(_codes), kw_only=True)
    """What each row's phase shifter was set to. The `values` hold its delay already."""

    def __attrs_post_init__(self) -> None:
        labels = np.zeros(len(self.indices), dtype=np.int64) if self.states is None else self.states
        if not 0 < len(self.values) == len(self.indices) == len(labels):
            raise InputError("the excitation needs one value for each of its indices")
        if self.codes is not None and len(self.codes) != len(self.values):
            raise InputError("the excitation needs one code for each of its indices")
        rows = np.column_stack([labels, self.indices])
        listed, times = np.unique(rows, axis=0, return_counts=True)
        if times.max() > 1:
            label, *index = listed[times.argmax()].tolist()
            where = "" if self.states is None else f" in state {name_of(label, self.state_names)}"
            raise InputError(f"the excitation lists element {index} twice{where}")

    def over(self, window: Window) -> Complexes:
        """Return the drive of each element of a window. With states it is 1, or 0 for none."""
        drives = self.by_state(window)[1]
        return drives[:, 0] if self.states is None else np.asarray(drives.any(axis=1), complex)

    def by_state(self, window: Window) -> tuple[Ints, Complexes]:
        """Return the states' labels in order, and a column of drives for each."""
        if (
            cells := cells_of(window, self.indices.shape[1])
        ) is not window:  # one for all its sites
            labels, drives = self.by_state(cells)
            return labels, drives.repeat(window.shape[-1], axis=0)
        rows = np.zeros(len(self.indices), dtype=np.int64) if self.states is None else self.states
        labels, state = np.unique(rows, return_inverse=True)
        require_memory(window.size * len(labels), f"a drive of {len(labels):,} beam states")
        drives = np.ones((window.size, len(labels)), dtype=complex)
        inside = window.contains(self.indices)
        drives[window.numbers(self.indices[inside]), state[inside]] = self.values[inside]
        return labels, drives

    def conjugated(self) -> "Excitation":
        """Express the same drive in the other time convention."""
        return evolve(self, values=self.values.conj())


def require_codes(codes: Ints, bits: int | None) -> None:
    """Refuse codes that a shifter of so many bits does not have."""
    if bits is None or not 1 <= bits <= _MOST_BITS:
        raise InputError(
            f"a drive in codes needs `phase_bits` under [array], from 1 to {_MOST_BITS}"
        )
    for code in codes[(codes < 0) | (codes >= 2**bits) | (codes != np.rint(codes))][:1]:
        raise InputError(f"{bits} bits have the codes 0 to {2**bits - 1}, and not {code:g}")


def _is_below_the_readings(_: object, __: object, level: float) -> None:
    if not -200 <= level < 0:
        raise InputError(f"noise_db must be negative, as in -40, and not {level}")


@frozen(kw_only=True)
class ScanOptions:
    """How to read a scan file: the ``[scan]`` table of a setup."""

    unit: str | None = None
    y: float | None = None
    z: float | None = None
    component: str | None = None
    columns: tuple[str, ...] | None = None
    phase_unit: str | None = None
    frequency: float | None = field(default=None, validator=positive)
    sheet: str | None = None
    format: str | None = None
    measures: str = field(default="field", validator=known_measure)
    band: tuple[float, ...] | None = None
    """The frequencies to read as views, in Hz, or none for all. A reader sees one at a time."""
    select: str | None = None
    """Which of a file's scans to read: a struct's name, or ``name=value, ...``."""
    axes: str | None = None
    """The order of a grid's axes, such as ``"xy"``."""
    steps: tuple[float, ...] | None = None
    """The spacing along x and y of a grid that has no coordinates."""
    angles: Literal["az/el", "el/az", "horizon"] | None = None
    """What a file's azimuth and elevation mean."""
    ignore: tuple[str, ...] = ()
    """The columns to leave out, by name."""
    probe: tuple[float, ...] | None = None
    """Where the probe is, for a table with one reading for each element."""
    noise_db: float = field(default=-40.0, validator=_is_below_the_readings)
    """The error of such a reading, over their RMS, unless repeated readings show it."""
    names_states: bool = False
    """Whether the drive's beam states have names, and not numbers."""
    expects_frequency: bool = False
    """Whether `frequency` was asked for, and is not just that of the wave."""


def _steering(values: ArrayLike) -> Floats:
    return as_vector(np.atleast_1d(values), float, "steering")


def _window(bounds: Window | ArrayLike | None) -> Window | None:
    return None if bounds is None else Window.of(bounds)


def _excitation(value: Excitation | ArrayLike | None, indices: Window | None) -> Excitation | None:
    if value is None or isinstance(value, Excitation):
        return value
    drive = read_only(value, complex, "excitation")
    if indices is None or indices.shape not in {drive.shape, drive.shape[1:]}:
        raise InputError("an excitation given as an array must have the shape of `indices`")
    if drive.shape == indices.shape:
        return Excitation(indices.indices(), drive.ravel())
    states = np.repeat(np.arange(len(drive)), indices.size)
    return Excitation(np.tile(indices.indices(), (len(drive), 1)), drive.ravel(), states=states)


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
    scan_options: ScanOptions = ScanOptions()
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
        object.__setattr__(self, "excitation", _excitation(self.excitation, self.indices))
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
