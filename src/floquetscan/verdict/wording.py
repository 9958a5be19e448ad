"""Every reason for which a result can be inconclusive, with the step that it calls for."""

from enum import Enum
from typing import Any

from attrs import field, frozen

ROBUST = "--preset robust, with its own locator, counter and identifier"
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
    MISSED = ("the residual looks like a fault of {size:.2f} at element {0}", ROBUST)
    INVENTED = ("the fault at element {0} is not significant", ROBUST)
    INTENSITY = (
        "least squares gives element {0} an intensity {gap:.2f} away from that listed",
        ROBUST,
    )
    DETAIL = ("least squares gives element {0} another {name} than that listed", ROBUST)
    GAIN = ("the data give a gain {gap:.0%} away from the answer's", ROBUST)
    PLACE = (
        "the answer's offset or wavenumber is not the data's, which costs {gap:.0%} of the field",
        ROBUST,
    )
    # Is the model enough?
    MISFIT = ("the model does not describe the scan: {error:.0%} of the data is misfit", _SETUP)
    NO_LOCK = (
        "the magnitudes fit this array to {residual:.0%}, but the phases do not fit at all",
        "the magnitudes alone, as the receiver may have no phase lock: "
        'measures = "magnitude" under [scan]',
    )
    REFERENCE = (
        "the model describes less than half of the reference scan",
        "a forward model, drive and offset that describe the reference",
    )
    UNSETTLED = ("the fit of the parameters has not settled", _SETUP)
    WIDTHS = (
        "element {0} needs details far past the widths that the model gives them, so its "
        "figures are held back",
        "a forward model with wider details, or one whose further modes do not scale with γ",
    )
    HELD = ("with the {names} fitted, other defects explain the scan as well or better", "{advice}")
    # Does a rival win?
    RIVAL = ("the scan fits {cause} better, with a residual of {residual:.1%}", "{advice}")
    RIVAL_OFFSET = (
        "the offset {offset} fits as well, with other defects",
        "giving `offset`, or a smaller `half_height`",
    )
    CROSSED = (
        "the radiators are polarised along their own y, or else the table's turns have the other "
        "sense, which would exchange the two of each crossed pair",
        "checking `rotation_deg`: it is anticlockwise as seen from in front, and brings x to the "
        "radiator's polarisation",
    )
    ONSET = (
        "element {0} seems to have changed during the scan, {share:.0%} of the way through it",
        "scanning again, since that element may have just failed or may have a loose contact",
    )
    TWIN = (
        "magnitudes fit faults at {faults} no better than their mirror twins at {twins}",
        "adding one random beam state, which would settle it",
    )
    MIRRORED = (
        "a fault could hide behind its mirror twin (sensitivity {sensitivity:.2g})",
        "adding one random beam state, which would settle it",
    )
    LINE = (
        "one cut sees only sums along lines: it shows a fault in {lines}, but the element in it is "
        "unknown",
        "adding a second cut, at right angles",
    )
    BEYOND = ("faults beyond the searched elements explain the scan as well", "{advice}")
    UNSURE_CELL = (
        "the scan does not place the array to a cell: offset = {offset} fits as well, and renames "
        "the elements",
        "giving `offset` in a setup, or a scan that reaches past the array's ends",
    )
    SILENT_SITE = (
        "Bloch data show only the sites that have a fault, so {silent} of the {count} cannot be "
        "placed, and the others cannot be numbered",
        "giving the places of the `sites`",
    )
    LOOSE_OFFSET = ("the scan does not fix the offset", "giving `offset`, and not fitting it")
    OTHER_CELL = (
        "the fitted offset has left its cell, so every index may be shifted",
        "offset = {offset} if element 0 is there, or else the true one, with no fit",
    )
    # What is each element?
    NOISE = (
        "a dead element would be lost in the noise (sensitivity {sensitivity:.3g})",
        "a scan with less noise, more points or a smaller distance",
    )
    SPREAD = (
        "a dead element would be lost among good ones that differ by {spread:.2f}",
        "checking the excitation, or a `reference` scan of the array when healthy",
    )
    TOLERANCE = (
        "a dead element could pass for one within the tolerance",
        "a `tolerance` under {most:.2f}",
    )
    CROWDED = (
        "{count} elements deviate, as many as the data can pin down or more",
        "checking the excitation, or a scan with more points",
    )
    UNSEARCHED = ("element {0} looks faulty, but is not searched", "a wider `search`")
    ALIKE = ("the data cannot tell element {0} from element {1}", "{advice}")
    PAST_THE_END = (
        "element {0} lies past the scan's end, where its neighbours could imitate it",
        "a wider scan",
    )
    LAST_SEARCHED = (
        "element {0} is the last one searched, so it may stand for faults beyond it",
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
