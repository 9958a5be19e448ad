"""Signs that the element model is wrong, even though the fit is good."""

from collections.abc import Iterator

import numpy as np
from attrs import evolve

from floquetscan.inference.fit import Fit
from floquetscan.inference.problem import Problem
from floquetscan.inference.system import System
from floquetscan.values.arrays import Complexes, Ints
from floquetscan.verdict.audit import Audit
from floquetscan.verdict.checks import Doubt

_NOTABLE, _UNUSABLE = 0.1, 0.4  # the share of a reference that the model misses
_ECHO = 0.3  # of the fault between them
_ALIKE = 2.0


def echoes(problem: Problem, listed: Ints, sigma: Complexes) -> Iterator[Doubt]:
    """Yield a doubt for a fault with a faint one of about the same size on either side.

    A wrong pattern, or coupling that is left out, spreads each fault over its neighbours so.
    """
    indices = problem.window.indices(listed)
    sizes = dict(zip(map(tuple, indices.tolist()), np.abs(sigma), strict=True))
    steps = problem.lattice.neighbours
    for number, index, size in zip(listed, indices, np.abs(sigma), strict=True):
        for step in steps:
            low, high = sorted(sizes.get(tuple(index + sign * step), 0) for sign in (1, -1))
            if 0 < high < min(_ALIKE * low, _ECHO * size):
                yield Doubt(
                    "the faint faults on either side of element {} look like its echoes",
                    "a forward model with the elements' true pattern and coupling, or a "
                    "`tolerance` above the echoes",
                    (int(number),),
                )
                return


def against_the_reference(audit: Audit, system: System) -> tuple[list[Doubt], list[str]]:
    """Return the doubts and the notes that come of holding the model against the reference.

    A reference cancels the model's error in the healthy field, but not in a fault's own field.
    """
    problem = system.problem
    if problem.reference is None:
        return [], []
    alone = evolve(problem, scan=evolve(problem.scan, field=problem.reference), reference=None)
    error = Audit(Fit.of(evolve(system, problem=alone, data=problem.reference))).misfit
    text = f"the model misses {error:.0%} of the reference scan"
    if error > _UNUSABLE and audit.misfit:
        return [Doubt(text, "a forward model, drive and offset that describe the reference")], []
    note = f"{text}, so an intensity may be off by as much, beyond its error bar"
    return [], [note] if error > _NOTABLE else []
