"""Phases with the wrong sign."""

import numpy as np
from attrs import evolve

from floquetscan.errors import InputError
from floquetscan.guess.wide import best_match
from floquetscan.problem.designs import scaled_drive
from floquetscan.problem.problem import Problem
from floquetscan.rivals.mistakes.base import Mistake
from floquetscan.values.scan import PHYSICS, Convention

CONVENTION = "the other time convention"


def other_convention(problem: Problem, convention: Convention) -> Mistake:
    """Conjugate the scan, the drive and the reference."""
    reference = problem.reference
    other = evolve(problem, reference=None if reference is None else reference.conj()).varied(
        problem.scan.conjugated(), **problem.setup.conjugated_drive()
    )
    if (design := problem.setup.design) is not None:  # its units were measured as it says
        indices, turns = problem.naming.inward(design.indices), np.angle(design.physical)
        other = other.varied(excitation=scaled_drive(other.setup, indices, np.exp(2j * turns)))
    name = "exp(+jwt)" if convention == PHYSICS else PHYSICS
    advice = f'the other time convention: convention = "{name}" under [wave]'
    return Mistake(CONVENTION, advice, other, best_match(other))


def other_steering(problem: Problem) -> Mistake:
    """Conjugate the drive alone."""
    drive, steering = problem.setup.excitation, problem.setup.steering
    table = problem.setup.elements
    has_phases = (drive and drive.values.imag.any()) or (table and table.drive.imag.any())
    if steering is None and not has_phases:
        raise InputError("the drive has no phase")
    other = problem.varied(**problem.setup.conjugated_drive())
    name = "the drive's phases, which are" if steering is None else "`steering`, which is"
    advice = f"the other sign for {name} in the scan's time convention"
    return Mistake("the opposite steering", advice, other, best_match(other))
