"""Fill the table that the verdict reads: the cheapest screen first, and within a budget."""

from collections.abc import Iterable, Iterator
from contextlib import suppress

from attrs import evolve

from floquetscan.errors import InputError
from floquetscan.likelihood.likelihood import Likelihood
from floquetscan.posterior.posterior import Posterior
from floquetscan.rivals import places, signs, symmetry, tables
from floquetscan.rivals.element import as_a_rival, learned_element
from floquetscan.rivals.held import held_parameters
from floquetscan.rivals.mending import gross_mistakes, plain_mistakes, wrong_signs
from floquetscan.rivals.onset import onset
from floquetscan.rivals.phase_lock import about_the_phases
from floquetscan.rivals.proposal import Proposal
from floquetscan.rivals.remarks import remarks
from floquetscan.rivals.spread import about_the_spread
from floquetscan.values.answers import Location
from floquetscan.values.scan import Convention
from floquetscan.verdict.rivals import Comparison, standing
from floquetscan.verdict.table import Hypothesis, Table
from floquetscan.verdict.wording import Doubt

BUDGET = 5
"""The most rivals that are fitted for one scan."""


def first_view(posterior: Posterior) -> Posterior:
    """Return what the first view alone says. That takes no fit."""
    views = posterior.likelihood.views
    return Posterior(Likelihood(views[:1])) if views[1:] else posterior


def opened(own: Posterior) -> Table:
    """Return the table with all that takes no fit."""
    ties = (
        *symmetry.about_lines(own),
        *symmetry.about_mirrors(own),
        *about_the_spread(own),
        *tables.about_the_turns(own),
        *places.about_the_offset(own),
        *places.about_the_sites(own),
    )
    return Table(
        own,
        first_view(own),
        ties,
        symmetry.alike(own),
        remarks=tuple(remarks(own)),
        flaws=tuple(about_the_phases(own)),
    )


def filled(
    table: Table,
    location: Location,
    convention: Convention,
    reason: Doubt | None,
    *,
    advise: bool,
    is_blurred: bool,
    learned: Posterior | None = None,
) -> Table:
    """Add the rivals. Where there is a ``reason`` to doubt already, they are sought as its cure.

    Unless ``advise``, no cure is. One always is if some fault ``is_blurred``, since a mistake puts
    faults between the elements. ``learned`` is a fit that has been made already.
    """
    own = table.first
    rivals: list[Hypothesis] = [] if learned is None else [as_a_rival(first_view(learned))]
    is_curable = reason is not None and (reason.among is None or signs.may_be_far_off(own))

    def proposals() -> Iterator[Iterable[Proposal]]:
        if signs.is_as_designed(own) and not is_blurred:
            yield symmetry.mirror_twins(own) if reason is None else ()
            yield onset(own)
            return
        if signs.has_no_geometry(own):
            yield wrong_signs(own, convention)
            return
        is_far_off, is_cured = signs.may_be_far_off(own), (is_curable and advise) or is_blurred
        if reason is None:
            yield symmetry.mirror_twins(own)
            yield places.other_offsets(own, location)
            yield places.next_cells(own)
        yield tables.mirrored_tables(own) if reason is None or is_cured else ()
        yield places.wider_search(own, is_suspect=is_cured or (is_far_off and reason is None))
        yield onset(own) if reason is None or is_cured else ()
        if not (is_cured or (reason is None and signs.leaves_room(own))):
            return
        yield plain_mistakes(own, convention, is_far_off=is_cured or is_far_off)
        yield held_parameters(own) if signs.leaves_room(own) else ()
        yield learned_element(own) if learned is None else ()
        best = max([own, *(each.posterior for each in rivals)], key=lambda each: each.score)
        if signs.may_be_far_off(best) or (is_cured if best is own else signs.lines_a_side(own)):
            yield gross_mistakes(own)
            yield tables.turns_of_the_other_sense(own)

    for spent, proposal in enumerate(_each_of(proposals())):
        if spent == BUDGET:
            note = (
                f"{BUDGET} possible mistakes in the setup were tested, and more were left untested"
            )
            table = evolve(table, remarks=(*table.remarks, note))
            break
        with suppress(InputError):  # a rival that is an impossible setup is not the one
            rivals += filter(None, [proposal()])
        if any(map(_explains_all, standing(evolve(table, rivals=tuple(rivals))))):
            break
    return evolve(table, rivals=tuple(rivals))


def _each_of(screens: Iterable[Iterable[Proposal]]) -> Iterator[Proposal]:
    for screen in screens:
        with suppress(InputError):  # a model may decline to be moved
            yield from screen


def _explains_all(comparison: Comparison) -> bool:
    """Tell whether a rival has won, and leaves too little for another mistake to explain."""
    other = comparison.rival.posterior
    if not (comparison.wins and comparison.contradicts) or signs.may_be_far_off(other):
        return False
    # Beside a learned element, a spread that hides no fault is the array's own.
    return comparison.is_sound if signs.is_flexible(other) else not signs.is_off(other)
