"""The fields of a result."""

import cmath
import math
from collections.abc import Mapping
from typing import Any, Literal, TypeAlias

from attrs import field, frozen

from floquetscan.values.acceptance import Acceptance
from floquetscan.values.answers import Count, Image
from floquetscan.values.arrays import Complexes
from floquetscan.values.details import Details
from floquetscan.values.elements import Elements
from floquetscan.values.groups import Group
from floquetscan.values.lattice import Window
from floquetscan.values.naming import fault_name
from floquetscan.values.parameter import Estimate
from floquetscan.values.scan import Convention, Scan
from floquetscan.values.setup import Setup

REASON = "inconclusive: "
ADVICE = "try: "
SUSPECTED = 0.01
"""The probability from which an element is a suspect."""
Verdict: TypeAlias = Literal["healthy", "defects", "inconclusive", "error"]


@frozen
class Defect:
    """One element whose intensity γ is not 1, or whose details are not a healthy one's."""

    index: tuple[int, ...]
    position: tuple[float, ...]
    intensity: complex
    """γ, in the user's time convention."""
    stderr: float
    """√E|γ̂ − γ|² from the noise and the model, so 1.73 × stderr is the radius of a 95% disc."""
    intensities: tuple[complex, ...] = field(default=(), kw_only=True, repr=False)
    """γ in each of the result's `views`."""
    delay: float | None = field(default=None, kw_only=True, repr=False)
    """In seconds, if the phase of γ grows with frequency."""
    probability: float | None = field(default=None, kw_only=True, eq=False)
    """The chance that it is faulty. A result of release 0.2 has none."""
    label: str | None = field(default=None, kw_only=True, repr=False)
    """The name of a plugin's kind of fault, if it is probably of that kind."""
    name: str = field(default="", kw_only=True, repr=False)
    """What the element table calls it."""
    details: Details = field(factory=dict, kw_only=True, hash=False, repr=False)
    """What the model or the method says of it beside γ, in the user's time convention."""
    details_stderr: Details = field(factory=dict, kw_only=True, hash=False, repr=False)
    """The standard error of each of those numbers."""

    @property
    def amplitude(self) -> float:
        """|γ|."""
        return abs(self.intensity)

    @property
    def decibels(self) -> float:
        """20 log₁₀ |γ|."""
        return 20 * math.log10(self.amplitude) if self.amplitude else -math.inf

    @property
    def phase_deg(self) -> float:
        """The phase of γ in degrees."""
        return math.degrees(cmath.phase(self.intensity))

    @property
    def kind(self) -> str:
        """A plain name, such as ``dead`` or ``weak by 6 dB``, if the error allows one."""
        return self.label or fault_name(self.intensity, self.stderr, self.delay)


@frozen
class Suspect:
    """An element that is not listed, but may be faulty."""

    index: tuple[int, ...]
    probability: float
    name: str = ""


@frozen
class MethodRecord:
    """Which method served a stage."""

    name: str
    options: dict[str, Any] = field(factory=dict)
    version: str | None = None
    package: str | None = None
    skipped: bool = False
    """True when no later stage asked for its output."""
    wrappers: tuple[str, ...] = ()
    """The hook wrappers around it, any of which may have changed its answer."""


@frozen(eq=False)
class Evidence:
    """What the pictures are drawn from, in the user's time convention."""

    setup: Setup
    scan: Scan
    residual: Complexes
    """What the answer leaves of the scan's samples."""
    model: Any
    image: Image | None
    count: Count | None
    reason: Any = None
    """Why the result is inconclusive, as one of the verdict's own."""
    assumes_noise: bool = False
    """Whether the setup's `noise_db` stood in for what the samples could not show."""

    @property
    def prediction(self) -> Complexes:
        """The answer's field at those."""
        return self.scan.field - self.residual


@frozen(kw_only=True)
class Outcome:
    """A verdict with its defects. ``docs/reference.md`` explains each field."""

    scan: str = ""
    verdict: Verdict
    error: str | None = None
    offset: tuple[float, ...] | None = None
    sites: tuple[tuple[float, ...], ...] | None = None
    wavenumber: float | None = None
    convention: Convention | None = None
    gain: complex | None = None
    defects: tuple[Defect, ...] = ()
    groups: tuple[Group, ...] = field(default=(), repr=False)
    acceptance: Acceptance | None = field(default=None, repr=False)
    """The decision on the setup's limits, if it has any."""
    residual: float | None = None
    sensitivity: float | None = None
    warnings: tuple[str, ...] = ()
    count: int | None = None
    searched: Window | None = None
    unseen: tuple[tuple[int, ...], ...] = field(default=(), repr=False)
    undecided: tuple[tuple[int, ...], ...] = ()
    suspects: tuple[Suspect, ...] = field(default=(), repr=False)
    confidence: float | None = None
    spread: float | None = None
    parameters: dict[str, Estimate] = field(factory=dict, repr=False)
    views: tuple[str, ...] = field(default=(), repr=False)
    error_bars: Literal["identifier", "least-squares"] | None = None
    preset: str | None = None
    methods: dict[str, MethodRecord] = field(factory=dict, repr=False)
    seconds: Mapping[str, float] = field(factory=dict, eq=False, repr=False)
    """The time spent in each stage. Not stored in JSON."""
    elements: Elements | None = field(default=None, eq=False, repr=False)
    """Every element's value, error and status. Not stored in JSON."""
    evidence: Any = field(default=None, eq=False, repr=False)
    """What `floquetscan.report` draws from. Not stored in JSON."""

    @property
    def indices(self) -> list[tuple[int, ...]]:
        """The index of each defect."""
        return [defect.index for defect in self.defects]

    @property
    def reasons(self) -> list[str]:
        """Why the verdict is inconclusive."""
        return [text.removeprefix(REASON) for text in self.warnings if text.startswith(REASON)]

    @property
    def advice(self) -> list[str]:
        """What to try next."""
        return [text.removeprefix(ADVICE) for text in self.warnings if text.startswith(ADVICE)]
