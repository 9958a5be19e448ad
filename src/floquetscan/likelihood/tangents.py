"""How a view's readings change with each of its parameters.

The tangents are taken at the faults. Of the spread's own tangents they keep only the part that no
other ε could give. Else a swollen element would imitate the spread, and shrink every fault.
"""

import numpy as np
from attrs import evolve

from floquetscan.likelihood.algebra import Fields
from floquetscan.likelihood.view import View
from floquetscan.physics.arrangement import State
from floquetscan.values.arrays import Complexes, energy


def tangents_of(view: View, state: State, first: int = 0) -> tuple[Fields, Complexes]:
    """Return those from the ``first`` effect on, and the multiple of the field that each has lost.

    Seen from one side, a step in height mostly turns the whole field's phase. Left in, that
    part would hold a copy of the faults, and make each of them look dispensable. With no
    gain to take it up, as in Bloch data, the faults' own strengths do.
    """
    system = view.system
    tangents = system.parameters.slopes(system.rest, state, first)
    if not len(tangents.values):
        return tangents, np.zeros(0, dtype=complex)
    scattered = _of_the_spread(view, tangents, first) if view.reshapes_its_spread else None
    field, size = state.field, energy(state.field) or 1
    shares = np.array([np.vdot(field, row) / size for row in tangents.values])
    rows = [row - share * field for row, share in zip(tangents.values, shares, strict=True)]
    seen = system.seen(evolve(tangents, values=rows))
    if scattered is not None:
        seen = evolve(seen, values=seen.matrix + scattered)
    return seen, shares[tangents.rows] * tangents.turns


def _of_the_spread(view: View, tangents: Fields, first: int) -> Complexes:
    """Return what the spread adds to the readings of some tangents, less what ε could imitate."""
    system, state = view.system, evolve(view.state, deviations=view.strengths)
    whole = system.parameters.slopes(system.rest, state, first)
    own = system.seen(evolve(whole, values=whole.matrix - tangents.matrix))
    return view.solver.leftovers(own.matrix, view.ratio)
