"""Where a study's data come from: random scenes, or saved scans with their truth."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
from attrs import field, frozen

from floquetscan.errors import InputError, suggest
from floquetscan.physics.noise import NOISE_MODELS
from floquetscan.values.arrays import positive
from floquetscan.values.details import Details
from floquetscan.values.groups import Index
from floquetscan.values.scan import Scan
from floquetscan.values.setup import Setup
from floquetscan.values.truth import Truth, as_intensities, as_tables

EFFECTS = ("tilt", "drift", "leakage", "coupling")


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
    details: float = 0.0
    """The RMS of each fault's details, in widths of the model's prior."""
    generator: Any = None
    """A plugin that changes each scene, or draws its own."""
    listing: Any = field(default=None, init=False, eq=False, repr=False)
    """What lists the trials of the study that holds these scenes."""

    def __attrs_post_init__(self) -> None:
        if self.defects < 0 or not 0 <= self.noise < np.inf:
            raise InputError("defects and noise must be zero or more")
        for name in ("spread", "position_error", "details", *EFFECTS):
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

    def __call__(
        self, where: Mapping[str, Any] | None = None, *, trials: int | None = None
    ) -> Sequence[Any]:
        """Return the study's trials in order, each a `Trial` that is made when it is asked for.

        ``where`` keeps the points of the sweep that have those values.
        """
        if self.listing is None:
            raise InputError("these scenes belong to no study: call `study.scenes()`")
        return self.listing(where or {}, trials)


@frozen(eq=False)
class SavedScan:
    """A scan whose truth is known."""

    name: str
    scan: Scan
    defects: dict[Index, complex] = field(converter=as_intensities)
    """Each defect's γ by its index, in the scan's time convention."""
    offset: tuple[float, ...] | None = None
    setup: Setup | None = None
    """None is the study's."""
    details: dict[Index, Details] = field(factory=dict, converter=as_tables, kw_only=True)
    """Whatever else is true of each defect."""
    sites: Any = field(default=None, kw_only=True)

    @property
    def truth(self) -> Truth:
        """All that is known of it."""
        return Truth(self.defects, details=self.details, offset=self.offset, sites=self.sites)
