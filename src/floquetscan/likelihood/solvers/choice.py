"""The one place where a problem's size chooses its algebra."""

from floquetscan.likelihood.solvers.base import Solver
from floquetscan.likelihood.solvers.dense import Dense
from floquetscan.likelihood.solvers.iterative import Iterative
from floquetscan.likelihood.system import System
from floquetscan.physics.operators.base import is_small, is_transformed


def solver_for(system: System) -> Solver:
    """Factorise what is small, and iterate on the rest. Iterating needs complex samples.

    It also needs one column for each cell, of which it takes the Fourier transform.
    """
    if is_small(system.operator) and not is_transformed(system.operator):
        return Dense(system)
    is_plain = system.parts == 2 and system.width == system.problem.cells.size
    is_plain &= system.problem.geometry.listed is None
    return Iterative(system) if is_plain else Solver(system)
