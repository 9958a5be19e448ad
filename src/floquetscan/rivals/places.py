"""Rivals that put the array, or its faults, somewhere else. They need only tie."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from attrs import evolve

from floquetscan.guess.cell import same_offset
from floquetscan.guess.matching import Matcher
from floquetscan.inference.search import searched
from floquetscan.likelihood.start import among, start
from floquetscan.physics.sampling.points import scanned_cells
from floquetscan.posterior.posterior import Posterior
from floquetscan.rivals.proposal import Proposal, fitted, may_stand
from floquetscan.rivals.signs import is_flexible, lines_a_side
from floquetscan.values.answers import Location
from floquetscan.values.arrays import Floats
from floquetscan.values.lattice import Window
from floquetscan.verdict.table import Hypothesis
from floquetscan.verdict.wording import Doubt, Reason, doubt

_BEYOND = {1: 64, 2: 8}  # cells by which a scan's window is widened, by the lattice's rank


def about_the_offset(own: Posterior) -> Iterator[Doubt]:
    """Yield a doubt if the fitted offset could rename the elements."""
    problem, offset = own.problem, own.view.system.offset
    lattice, setup = problem.lattice, problem.setup
    errors = own.likelihood.views[0].parameter_errors.get("offset", np.zeros(lattice.rank))
    # A loose height only trades with the gain's phase, but a loose place along the array renames.
    reach = errors[: lattice.rank].max() * np.sqrt(2 * problem.margin)
    if own.view.is_placed and own.sensitivity.worst <= 1 and reach > lattice.pitches.max() / 2:
        yield doubt(Reason.LOOSE_OFFSET)
    moved = offset - (0 if setup.offset is None else setup.offset)
    cells = np.abs(lattice.fractional(np.array([moved, lattice.wrap(moved)]))).max(axis=1)
    if setup.indices is not None and cells[0] > max(cells[1], 0.5) + reach / lattice.pitches.min():
        yield doubt(Reason.OTHER_CELL, offset=problem.naming.offset_text(offset))


def about_the_sites(own: Posterior) -> Iterator[Doubt]:
    """Yield a doubt if some site was located from samples that hold no field of it."""
    problem = own.problem
    if "sites" in problem.setup.fit and not own.view.system.has_gain and own.tenable.any():
        is_heard = own.tenable.reshape(problem.cells.size, -1).any(axis=0)
        if not is_heard.all():
            yield doubt(Reason.SILENT_SITE, silent=int(np.sum(~is_heard)), count=is_heard.size)


def other_offsets(own: Posterior, location: Location) -> Iterator[Proposal]:
    """Propose the offsets that the locator found about as good."""

    def at(offset: Floats) -> Hypothesis:
        problem = evolve(own.problem, views=()) if own.problem.views else own.problem
        other = searched(among(location.tried, start(problem, offset, own.view.system.wavenumber)))
        found = problem.naming.offset_text(other.view.system.offset)
        return Hypothesis(other, doubt(Reason.RIVAL_OFFSET, offset=found))

    def is_another(offset: Floats) -> bool:
        """Tell whether it is, to a learned element that takes up any move within its cell."""
        moved = own.problem.lattice.fractional(offset - own.view.system.offset)
        return not is_flexible(own) or np.abs(moved).max() > 0.5

    return (partial(at, offset) for offset in filter(is_another, location.rivals))


def next_cells(own: Posterior) -> Iterator[Proposal]:
    """Propose the array one cell further on, if only the scan has placed it."""
    system, problem = own.view.system, own.problem
    if not problem.setup.anywhere or not problem.sampling.is_local:
        return

    def at(offset: Floats) -> Hypothesis | None:
        other = fitted(problem.varied(offset=offset), offset, system.wavenumber)
        if same_offset(problem, other.view.system.offset, system.offset):
            return None
        reason = doubt(Reason.UNSURE_CELL, offset=problem.naming.offset_text(offset))
        return Hypothesis(other, reason, renames=True)

    offsets = system.offset + problem.lattice.translations(problem.lattice.neighbours)
    matcher = Matcher(problem)
    misfits = [matcher.at(offset, system.wavenumber).misfit for offset in offsets]
    # Only a faulty side, or ends that the scan hardly sees, can make up for a shift.
    limit = np.inf if lines_a_side(own) else 2 * matcher.at(system.offset, system.wavenumber).misfit
    for place in np.argsort(misfits)[: problem.lattice.rank]:
        # The screen knows no faults, so it is given the price of one to spare.
        price = -problem.margin - problem.threshold
        if misfits[place] < limit and may_stand(
            own, problem, offsets[place], system.wavenumber, price=price
        ):
            yield partial(at, offsets[place])


def wider_search(own: Posterior, *, is_suspect: bool) -> Iterator[Proposal]:
    """Propose more elements, if the fit is suspect or has faults at the end of the scan."""
    problem, setup, indices = (
        own.problem,
        own.problem.setup,
        own.problem.window.indices(own.support)[:, : own.problem.lattice.rank],
    )
    if setup.indices is not None and setup.search is None:
        return
    if setup.indices is None and not problem.is_bloch:
        low, high = scanned_cells(
            problem.lattice, problem.scan.points, own.view.system.offset
        ).corners
        is_suspect |= not ((indices > low) & (indices < high)).all()
    if is_suspect:
        yield partial(_widened, own)


def _widened(own: Posterior) -> Hypothesis | None:
    system, problem = own.view.system, own.problem
    setup, rank, corners = problem.setup, problem.lattice.rank, problem.cells.corners
    if problem.is_bloch:
        corners = np.vstack([corners, problem.varied(search=None).cells.corners])
    margin = np.array(problem.cells.shape) * (3 - rank) if problem.is_bloch else _BEYOND[rank]
    wider = problem.varied(search=setup.indices or Window.around(corners, margin))
    other = fitted(wider, system.offset, system.wavenumber)
    faults = wider.window.indices(other.support)
    if problem.is_searched(faults).all():
        return None
    needed = Window.around(
        np.vstack([(setup.search or problem.cells).corners, faults[:, :rank]]), 2
    )
    advice = f"a wider search window: search = {setup.indices or needed}"
    if problem.is_bloch:
        advice += ". A wider one also needs more values of ξ"
    # Among more elements each fault is less likely beforehand, which says nothing against them.
    refund = (wider.threshold - problem.threshold) * len(faults)
    return Hypothesis(other, doubt(Reason.BEYOND, advice=advice), price=-refund)
