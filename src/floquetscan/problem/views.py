"""Split a scan into its views: one for each frequency and component."""

from attrs import evolve, frozen

from floquetscan.errors import InputError
from floquetscan.physics.model import Model
from floquetscan.problem.polarisation import co_polar, is_spherical, smooth
from floquetscan.problem.probing import gives_a_vector
from floquetscan.values.scan import SAME_FREQUENCY, Scan, joined
from floquetscan.values.setup import Setup


@frozen(eq=False)
class View:
    """One scan under one condition, and the setup with its wavenumber and its reference."""

    scan: Scan
    setup: Setup


def views_of(scan: Scan, setup: Setup, model: Model) -> list[View]:
    """Return them, starting with the one at the setup's frequency.

    Under a model that joins them, the components of one frequency are one view.
    """
    own = setup.scan_options.frequency or scan.frequency
    is_alone = not scan.views and (setup.reference is None or not setup.reference.views)
    if is_alone and _ratio(scan, own) == 1:
        return [View(scan, setup)]
    scans = _smoothed(scan, model)
    if scan.xi is not None and (len(scans) > 1 or _ratio(scan, own) != 1):
        raise InputError(
            "Bloch data are diagnosed at one frequency and in one component, unless the forward "
            "model joins the components"
        )
    scans.sort(key=lambda each: abs(_ratio(each, own) - 1) if each.frequency else 0)
    if abs(_ratio(scans[0], own) - 1) > SAME_FREQUENCY:
        note = f"the scan lacks {own:g} Hz, so γ is given at {scans[0].frequency:g} Hz"
        scans[0] = evolve(scans[0], warnings=(*scans[0].warnings, note))
    references = None if setup.reference is None else _smoothed(setup.reference, model)
    return [
        View(
            each,
            evolve(
                setup,
                wavenumber=setup.wavenumber * _ratio(each, own),
                reference=_partner(each, references, own) if references else None,
            ),
        )
        for each in scans
    ]


def _ratio(scan: Scan, frequency: float | None) -> float:
    return scan.frequency / frequency if scan.frequency and frequency else 1


def _smoothed(scan: Scan, model: Model) -> list[Scan]:
    """Replace each pair of Eθ and Eφ, and join the components or drop a faint cross-polar one."""
    by_frequency: dict[float | None, list[Scan]] = {}
    for view in scan.each_view():
        by_frequency.setdefault(view.frequency, []).append(view)
    scans, joins = [], model.joins_components
    for views in by_frequency.values():
        pair = [view for angle in ("theta", "phi") for view in views if is_spherical(view, angle)]
        if len(pair) == 2 and not (scan.surrounds and gives_a_vector(model)):
            views = smooth(*pair, is_whole=joins)
        scans += [joined(views)] if joins else co_polar(views)
    return scans


def _partner(scan: Scan, references: list[Scan], own: float | None) -> Scan:
    for reference in references:
        is_tuned = abs(_ratio(reference, own) / _ratio(scan, own) - 1) <= SAME_FREQUENCY
        if is_tuned and reference.component == scan.component:
            return reference
    raise InputError(f"the reference lacks the scan's view {scan.label}")
