"""Fit what a design holds to several units at once.

Each unit gives a Gaussian in those parameters, with its own gain, faults, spread and errors of the
range integrated out. The Gaussians add, and the prior counts once.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from attrs import frozen

from floquetscan.likelihood.catalogue import held_by_design, held_effects
from floquetscan.likelihood.linearised import Linearised
from floquetscan.likelihood.parameters import Parameters
from floquetscan.likelihood.priors import from_the_data
from floquetscan.likelihood.view import View
from floquetscan.values.arrays import Floats


@frozen(eq=False)
class Testimony:
    """What one unit says of them."""

    prior: Parameters
    precision: Floats
    pull: Floats

    @classmethod
    def of(cls, view: View) -> "Testimony":
        """Linearise in them, where the design has them."""
        system = view.system
        effects, values = held_effects(system.problem, system.rest), held_by_design(system.problem)
        prior = Parameters.none().freeing(effects, system.rest).at(**values)
        if not effects:
            return cls(prior, np.zeros((0, 0)), np.zeros(0))
        freed = system.parameters.freeing(effects, system.rest).at(**values)
        linearised = Linearised.of(view.changed(system.with_parameters(freed)))
        return cls(prior, *from_the_data(linearised, freed.entries(prior.places)))


def pooled(each: Sequence[Testimony]) -> dict[str, Any]:
    """Return the values after one Gauss-Newton step for all."""
    prior = each[0].prior
    precision = prior.precision + sum(one.precision for one in each)
    pull = prior.precision @ prior.centre + sum(one.pull for one in each)
    return prior.moved(np.linalg.solve(precision, pull) - prior.steps).values
