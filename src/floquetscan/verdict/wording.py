"""Every reason for which a result can be inconclusive, with the step that it calls for."""

from enum import Enum
from typing import Any

from attrs import field, frozen

ROBUST = "--preset robust, with no other locator, counter or identifier named"
_SETUP = "checking the setup against the array: its lattice, indices, drive and element model"


class Reason(Enum):
    """A reason and its next step. ``{0}`` and ``{1}`` stand for elements."""

    ALL_ZEROS = (
        "every sample is zero",
        "checking that the array was on, and that the right columns and component were read",
    )
    NO_PHASE = (
        "every sample is real, so the scan has no phase",
        'checking that amplitude and phase were read, or else measures = "magnitude" under [scan]',
    )
    # Is the answer the data's?
    MISSED = (
        "the identifier left out element {0}, where the scan shows a fault of size {size:.2f}",
        ROBUST,
    )
    INVENTED = (
        "the identifier lists element {0}, but its fault is not significant in the scan",
        ROBUST,
    )
    INTENSITY = (
        "the identifier's intensity for element {0} is {gap:.2f} away from the best fit's",
        ROBUST,
    )
    DETAIL = ("the identifier's {name} for element {0} differs from the best fit's", ROBUST)
    GAIN = ("the identifier's gain is {gap:.0%} away from the best fit's", ROBUST)
    PLACE = (
        "the methods' offset or wavenumber is not the one that fits best, and changes the field "
        "by {gap:.0%}",
        ROBUST,
    )
    # Is the model enough?
    MISFIT = (
        "the model does not describe the scan: it misses {error:.0%} of the field, noise apart",
        _SETUP,
    )
    NO_LOCK = (
        "the magnitudes fit this array to {residual:.0%}, but the phases do not fit at all",
        "the magnitudes alone, as the receiver may have no phase lock: "
        'measures = "magnitude" under [scan]',
    )
    REFERENCE = (
        "the model describes less than half of the reference scan",
        "a forward model, drive and offset that describe the reference",
    )
    UNSETTLED = ("the fit of the offset, tilt and other parameters did not converge", _SETUP)
    WIDTHS = (
        "element {0} has changed far more than the forward model expects, so its details would "
        "come out too small",
        "a larger `width` for the model's details, or a model whose further modes do not scale "
        "with γ",
    )
    HELD = ("with the {names} fitted, other defects explain the scan as well or better", "{advice}")
    # Does a rival win?
    RIVAL = ("the scan fits {cause} better, with a residual of {residual:.1%}", "{advice}")
    RIVAL_OFFSET = (
        "the offset {offset} fits as well, with other defects",
        "giving `offset`, or a smaller `half_height`",
    )
    CROSSED = (
        "the two radiators of each crossed pair may be swapped: either they are polarised along "
        "their own y, or the table counts `rotation_deg` clockwise",
        "checking `rotation_deg`: it is the angle from x to the radiator's polarisation, "
        "anticlockwise as seen from in front",
    )
    ONSET = (
        "element {0} seems to have changed during the scan, {share:.0%} of the way through it",
        "scanning again, since that element may have just failed or may have a loose contact",
    )
    TWIN = (
        "with no phase, faults at {faults} fit no better than their mirror twins at {twins}",
        "adding one random beam state, which would settle it",
    )
    MIRRORED = (
        "with no phase, two faults at mirrored places could cancel each other and go unseen "
        "(sensitivity {sensitivity:.2g})",
        "adding one random beam state, which would settle it",
    )
    LINE = (
        "the scan shows a fault in {lines}, but one cut of the pattern cannot tell which element "
        "of a line has it",
        "adding a second cut, at right angles",
    )
    BEYOND = ("faults outside the searched elements would explain the scan as well", "{advice}")
    UNSURE_CELL = (
        "the scan does not show exactly where the array is: offset = {offset} fits as well, and "
        "would give the faults other indices",
        "giving `offset` in a setup, or a scan that reaches past the array's ends",
    )
    SILENT_SITE = (
        "Bloch data show only the sites that have a fault, so {silent} of the {count} cannot be "
        "placed, and the others cannot be numbered",
        "giving the places of the `sites`",
    )
    LOOSE_OFFSET = (
        "the scan does not fix the offset to within half a period",
        "giving `offset`, and leaving it out of `fit`",
    )
    OTHER_CELL = (
        "the fitted offset has moved by over half a period, so every index may be shifted",
        "offset = {offset} if element 0 is there, or else giving the true one and leaving it "
        "out of `fit`",
    )
    # What is each element?
    NOISE = (
        "even a dead element would be lost in the noise (sensitivity {sensitivity:,.1f})",
        "a scan with less noise, more points or a smaller distance",
    )
    SPREAD = (
        "the good elements differ so much that even a dead one would not stand out (spread "
        "{spread:.2f})",
        "checking the excitation, or a `reference` scan of the array when healthy",
    )
    TOLERANCE = (
        "the tolerance is so wide that a dead element could be measured as within it",
        "a `tolerance` under {most:.2f}",
    )
    CROWDED = (
        "{count} elements seem faulty, which is more than this scan can tell apart",
        "checking the excitation, or a scan with more points",
    )
    UNSEARCHED = (
        "element {0} looks faulty, but is not searched, as it lies outside `search`",
        "a wider `search`",
    )
    ALIKE = ("the data cannot tell element {0} from element {1}", "{advice}")
    PAST_THE_END = (
        "element {0} seems faulty, but lies past the scan's end, where it cannot be told from "
        "its neighbours",
        "a wider scan",
    )
    LAST_SEARCHED = (
        "element {0} is the last one searched, so the real fault may lie beyond it",
        "a wider `search`, or a wider scan",
    )
    UNDECIDED = (
        "no element is surely faulty, but element {0} may be",
        "a scan with less noise, or a `reference` scan of the array when healthy",
    )


OF_THE_SAMPLES = {
    *(Reason.NOISE, Reason.SPREAD, Reason.CROWDED, Reason.ALIKE, Reason.PAST_THE_END),
    *(Reason.UNDECIDED, Reason.TWIN, Reason.MIRRORED, Reason.LINE, Reason.UNSURE_CELL),
}
"""The reasons that more samples may cure."""
OF_THE_ELEMENTS = {
    *(Reason.NOISE, Reason.SPREAD, Reason.CROWDED, Reason.UNDECIDED, Reason.TOLERANCE),
    Reason.MISSED,
}
"""Those that doubt only which elements to call faulty, and leave each one's value as it is."""


@frozen
class Doubt:
    """A reason, with the elements that it is about, by their numbers, and its other figures."""

    reason: Reason
    elements: tuple[int, ...] = ()
    figures: dict[str, Any] = field(factory=dict)
    among: Any = None
    """The numbers of the elements that may hold the faults, if those cannot be placed."""

    def worded(self, labels: list[str]) -> list[str]:
        """Return the reason and the next step."""
        return [text.format(*labels, **self.figures) for text in self.reason.value]


def doubt(reason: Reason, *elements: Any, **figures: Any) -> Doubt:
    """Make one."""
    return Doubt(reason, tuple(map(int, elements)), figures)
