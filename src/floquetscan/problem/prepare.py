"""The edge: bring a user's scan and setup into the form that the stages work on."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np
from attrs import evolve, frozen
from scipy.linalg import block_diag
from scipy.spatial import KDTree

from floquetscan.errors import InputError
from floquetscan.physics.arrangement import Arrangement
from floquetscan.physics.effects.base import Effect
from floquetscan.physics.model import Model
from floquetscan.physics.rayleigh import at_wood_anomaly
from floquetscan.physics.tiling import ROUNDING
from floquetscan.problem.alone import with_inner_indices
from floquetscan.problem.designs import as_designed, require_as_learned, without_unjudged
from floquetscan.problem.naming import Naming
from floquetscan.problem.problem import Problem
from floquetscan.problem.sampling import require_usable, thinned, without_blanks
from floquetscan.problem.serving import model_for, require_served
from floquetscan.problem.tables import laid_out
from floquetscan.problem.views import View, views_of
from floquetscan.problem.windows import natural_basis
from floquetscan.values.arrays import Complexes, Floats, unique_rows
from floquetscan.values.details import Details, conjugated
from floquetscan.values.scan import PHYSICS, Convention, Scan
from floquetscan.values.setup import Setup
from floquetscan.values.states import with_states_of

_OF_A_LAYOUT = (
    "xi",
    "angles",
    "bearings",
    "axis",
    "states",
    "driven",
    "measures",
    "component",
    "components",
)


@frozen(eq=False)
class Prepared:
    """A problem, and what it takes to put its answer back in the user's terms."""

    problem: Problem
    setup: Setup
    """The user's own."""
    convention: Convention
    warnings: tuple[str, ...]
    model: Model
    """The user's own."""
    inner: Setup
    """The user's setup, with any element table laid out."""
    naming: Naming
    """The way back from that."""

    def outward(self, values: Complexes) -> Complexes:
        """Express fields, gains or intensities in the user's time convention."""
        return values if self.convention == PHYSICS else np.conj(values)

    def outward_details(self, details: Details) -> Details:
        """Do the same for a defect's details."""
        return details if self.convention == PHYSICS else conjugated(details)

    @property
    def users_scan(self) -> Scan:
        """The samples that are used, in the user's time convention."""
        scan = self.problem.scan
        if scan.driven is not None:
            scan = evolve(scan, driven=self.naming.outward(scan.driven))
        return scan if self.convention == PHYSICS else scan.conjugated()


def prepare(
    scan: Scan,
    setup: Setup,
    model: Model,
    culprit: str = "the forward model",
    previous: Prepared | None = None,
    effects: Mapping[str, Callable[[Arrangement], Effect]] | None = None,
    without: Collection[str] = (),
) -> Prepared:
    """Check and convert. A ``previous`` scan at the same points lends its layout and operator.

    The components named in ``without`` are left out.
    """
    inner, naming = (
        (previous.inner, previous.naming)
        if previous and previous.setup is setup
        else laid_out(setup)
    )
    main, *others = (v for v in views_of(scan, inner, model) if v.scan.component not in without)
    given = {"culprit": culprit, "effects": effects or {}, "naming": naming}
    problem, convention, warnings = _one_view(main, model, given, previous if not others else None)
    if others:
        problem = evolve(problem, views=tuple(_one_view(each, model, given)[0] for each in others))
    return Prepared(problem, setup, convention, warnings, model, inner, naming)


def _one_view(
    view: View, model: Model, given: dict[str, Any], previous: Prepared | None = None
) -> tuple[Problem, Convention, tuple[str, ...]]:
    setup, lattice = view.setup, view.setup.lattice
    scan = with_states_of(view.scan, setup.excitation)
    if scan.angles is not None and lattice.space == 2:
        scan = scan.as_cut()
    if scan.points.shape[1] != lattice.space:
        raise InputError(
            f"the scan has {scan.points.shape[1]} coordinates, but the array's space is "
            f"{lattice.space}: give the missing one as a constant `y` or `z` under [scan], or else "
            "set `space`"
        )
    if scan.xi is not None and scan.xi.shape[1] != lattice.rank:
        raise InputError(f"Bloch data need {'xi' if lattice.rank == 1 else 'xi_x and xi_y'} here")
    warnings = [*scan.warnings, *setup.warnings]
    require_usable(scan, setup)
    if setup.design is not None:
        require_as_learned(scan, setup, setup.design)
        warnings += setup.design.remarks
        scan = without_unjudged(scan, setup.design, warnings)
    convention = setup.convention or scan.convention or PHYSICS
    if scan.convention not in {None, convention}:
        warnings.append(f"the file says {scan.convention}, but the setup's {convention} is used")

    scan = thinned(without_blanks(scan, warnings), setup, warnings)
    scan, reference = _with_reference(scan, setup, convention, warnings)
    scan = with_inner_indices(scan, setup, given["naming"])
    drive = {}
    if convention != PHYSICS:
        scan, drive = scan.conjugated(), setup.conjugated_drive()
        reference = None if reference is None else reference.conj()
    scan = _clear_of_wood_anomalies(scan, setup, warnings)

    change = natural_basis(setup, scan)
    inner = evolve(
        setup, lattice=lattice.rebased(change), convention=PHYSICS, reference=None, **drive
    )
    if isinstance(setup.sites, np.ndarray) and setup.offset is None and not setup.anywhere:
        inner = evolve(inner, offset=np.zeros(lattice.space))
    if scan.angles is not None and scan.measures == "magnitude":  # they do not depend on it
        offset = np.zeros(lattice.space) if setup.offset is None else setup.offset
        inner = evolve(inner, offset=offset, fit=[name for name in setup.fit if name != "offset"])
    if previous is not None and _shares_layout(previous, setup, convention, scan, model):
        problem = evolve(previous.problem, scan=scan, reference=reference).polarised()
    else:
        own = model_for(scan, inner, model, convention, given["culprit"])
        inner, own = as_designed(inner, own, scan, given["naming"], given["culprit"])
        if not np.array_equal(change, np.eye(len(change))):
            given = given | {
                "naming": Naming(block_diag(change, 1) if setup.site_count else change)
            }
        problem = Problem.of(inner, scan, own, reference=reference, **given)
        require_served(problem)
    if not problem.searched.any():
        raise InputError("there is no element to search: check `search`, `indices` and the drive")
    if setup.offset is not None:
        problem.require_clear_of_sources(setup.offset)
    return problem, convention, tuple(warnings)


def _shares_layout(
    previous: Prepared, setup: Setup, convention: Convention, scan: Scan, model: Model
) -> bool:
    last = previous.problem
    return (
        previous.inner is setup
        and previous.convention == convention
        and previous.model is model
        and np.array_equal(last.scan.points, scan.points)
        and not last.views
        and all(
            np.array_equal(getattr(last.scan, name), getattr(scan, name)) for name in _OF_A_LAYOUT
        )
    )


def _with_reference(
    scan: Scan, setup: Setup, convention: Convention, warnings: list[str]
) -> tuple[Scan, Complexes | None]:
    """Return the samples that the reference has too, and its field there."""
    reference = setup.reference
    if reference is None:
        return scan, None
    reference = with_states_of(reference, setup.excitation)
    if scan.xi is not None or reference.xi is not None:
        raise InputError("a reference serves field scans only: Bloch data hold no healthy field")
    if _kind_of(reference) != _kind_of(scan):
        raise InputError("the reference must be the same kind of measurement as the scan")
    if reference.angles is not None and setup.lattice.space == 2:
        reference = reference.as_cut()
    if reference.points.shape[1] != scan.points.shape[1] or not reference.field.any():
        raise InputError("the reference is all zeros, or has other coordinates than the scan")
    warnings += [f"reference: {text}" for text in reference.warnings]
    # A file that declares nothing was taken as the scan was.
    own = setup.convention or reference.convention or convention
    values = reference.field if own == convention else reference.field.conj()
    theirs, ours = (_conditions(each, setup) for each in (reference, scan))
    if np.array_equal(theirs, ours):
        return scan, values
    distance, row = KDTree(theirs).query(ours, distance_upper_bound=ROUNDING)
    shared = np.flatnonzero(np.isfinite(distance))
    if 2 * len(shared) < len(scan):
        raise InputError(
            f"the reference has only {len(shared)} of the scan's {len(scan)} points: "
            "both must be taken at the same points"
        )
    if missing := len(scan) - len(shared):
        warnings.append(f"left out {missing} sample(s) that the reference lacks")
    return scan.take(shared), values[row[shared]]


def _kind_of(scan: Scan) -> tuple[object, ...]:
    return scan.measures, scan.angles is None, scan.states is None, scan.driven is None


def _conditions(scan: Scan, setup: Setup) -> Floats:
    """Return what makes two samples the same, in units in which `ROUNDING` is little."""
    places = scan.points * setup.wavenumber if scan.angles is None else scan.angles
    names = None if scan.components is None else np.unique(scan.components, return_inverse=True)[1]
    parts = (places, scan.states, scan.driven, names)
    return np.column_stack([each for each in parts if each is not None])


def _clear_of_wood_anomalies(scan: Scan, setup: Setup, warnings: list[str]) -> Scan:
    lattice, wavenumber = setup.lattice, setup.wavenumber
    if scan.xi is None:
        own = np.zeros(lattice.rank) if setup.steering is None else setup.steering
        if setup.indices is None and at_wood_anomaly(lattice, own[None], wavenumber)[0]:
            raise InputError(
                "this infinite array sits on a Wood anomaly: a Rayleigh order grazes it, so its "
                "field is infinite. Give `indices` for a finite array, or use another frequency"
            )
        return scan
    xi, group = unique_rows(scan.xi)
    grazing = at_wood_anomaly(lattice, xi, wavenumber)
    if grazing.all():
        raise InputError("every ξ sits on a Wood anomaly, where the Green's function is infinite")
    if not grazing.any():
        return scan
    warnings.append(f"left out {grazing.sum()} value(s) of ξ that sit on a Wood anomaly")
    return scan.take(np.flatnonzero(~grazing[group]))
