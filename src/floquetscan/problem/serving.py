"""Turn the user's model into that of one view, and decline the data that it cannot describe."""

import numpy as np
from attrs import evolve

from floquetscan.errors import Declined, MethodError, blame
from floquetscan.physics.model import Model
from floquetscan.physics.sources import component_of
from floquetscan.problem.probing import probes_for
from floquetscan.problem.problem import KINDS, Problem
from floquetscan.values.arrays import energy
from floquetscan.values.scan import PHYSICS, Convention, Scan
from floquetscan.values.setup import Setup

_PROBES = 64  # samples
_SAME = 1e-6  # of a field's energy


def model_for(
    scan: Scan, setup: Setup, model: Model, convention: Convention, culprit: str
) -> Model:
    """Return the model in exp(−iωt), and for the scan's component if it has just one."""
    if convention != PHYSICS:
        with blame(culprit):
            model = model.in_other_convention()
        if not isinstance(model, Model):
            raise MethodError(f"{culprit} must return a Model from `in_other_convention`")
    is_whole = probes_for(scan, setup, model, culprit) is not None
    if scan.component is None or scan.components is not None or is_whole:
        return model
    try:
        return component_of(model, scan.component, culprit)
    except Declined as error:
        raise Declined(f"{culprit} declines: {error}") from error


def require_served(problem: Problem) -> None:
    """Decline what would otherwise be fitted with a part of the model left out."""
    if problem.kinds >= {"modes", "magnitudes"}:
        raise Declined(f"{problem.culprit} has several modes, and telling those apart needs phases")
    model = problem.model
    is_plain = type(model).operator is Model.operator
    for kind in (problem.kinds & {"sites", "table"}) - set(getattr(model, "serves", ())):
        if not is_plain:
            raise Declined(
                f"{problem.culprit} has an `operator` of its own, and does not say that it serves "
                f"{KINDS[kind]}"
            )
    if problem.is_bloch and not is_plain and _changes_the_field(problem):
        raise Declined(
            f"{problem.culprit} has an `operator` that is not its element's field at each cell. "
            "Bloch data are made from `angular_spectrum` alone, so give it a scan of the field"
        )


def _changes_the_field(problem: Problem) -> bool:
    """Tell whether an overridden operator gives another field, at some of the points."""
    model, setup = problem.model, problem.setup
    geometry = evolve(problem.geometry, points=problem.scan.points[:_PROBES], xi=None)
    place = (
        np.zeros(setup.lattice.space) if setup.offset is None else setup.offset,
        setup.wavenumber,
    )
    strengths = np.random.default_rng(0).standard_normal(geometry.window.size) + 0j
    with blame(problem.culprit):
        own = model.operator(geometry, *place).apply(strengths)
        plain = Model.operator(model, geometry, *place).apply(strengths)
    return energy(own - plain) > _SAME * energy(plain)
