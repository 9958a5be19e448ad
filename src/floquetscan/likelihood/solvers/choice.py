"""The one place where a problem's size chooses its algebra."""

from floquetscan.likelihood.solvers.base import Solver
from floquetscan.likelihood.solvers.dense import Dense
from floquetscan.likelihood.solvers.iterative import Iterative
from floquetscan.likelihood.system import System
from floquetscan.physics.operators.base import is_small, is_transformed


def solver_for(system: System) -> Solver:
    """Factorise what is small, and iterate on the rest. Iterating needs complex samples."""
    if is_small(system.operator) and not is_transformed(system.operator):
        return Dense(system)
    return Iterative(system) if system.parts == 2 else Solver(system)
