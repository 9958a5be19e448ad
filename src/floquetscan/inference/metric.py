r"""The inner product under which the spread of good elements counts as noise.

With ε ~ CN(0, τ²) integrated out, the samples have the covariance s² (1 + ρ A Aᴴ), where
ρ = τ² |g|² / s². Call its inverse W / s². With G = AᴴA and D = (1 + ρ G)⁻¹,

    uᴴ W v = uᴴ v − ρ (Aᴴu)ᴴ D Aᴴv,      Aᴴ W v = D Aᴴv,      Aᴴ W A = D G

so only correlations with the elements are ever needed. Vectors here have a number for each column.
"""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from attrs import frozen
from scipy.sparse.linalg import LinearOperator, cg

from floquetscan.inference.system import System
from floquetscan.physics.operators.base import matrix_of
from floquetscan.values.arrays import Complexes, Floats, Ints

if TYPE_CHECKING:
    from floquetscan.inference.fit import Fit


@frozen(eq=False)
class Weighed:
    """Some fields U under W."""

    gram: Complexes
    """Uᴴ W U."""
    seen: Complexes
    """Aᴴ W U, with a row for each field."""
    healthy: Complexes
    """Uᴴ W healthy."""
    strengths: Complexes | tuple[()] = ()
    """The elements' share of each field, from which an iteration on a like one may start."""


@frozen(eq=False)
class Solution:
    """The gain, if there is one, and then g σ for each chosen column."""

    values: Complexes
    inverse: Complexes
    """(Bᴴ W B)⁻¹, where B is the healthy field and those columns."""
    scatter: Complexes | None = None
    """The likeliest g ε, if it was found on the way."""


@frozen(eq=False)
class Metric:
    """W = 1: no spread. It serves an operator of any size."""

    system: System
    ratio: float = 0
    """ρ."""

    is_exact: ClassVar[bool] = True
    """Whether `gram_column` is."""

    def damp(self, correlations: Complexes) -> Complexes:
        """Apply D along the last axis."""
        return correlations

    def weigh(self, fields: Complexes, columns: Ints, earlier: Weighed | None = None) -> Weighed:
        """Weigh rows of fields for a fit of some columns. Like ones may have come ``earlier``."""
        system = self.system
        plain = np.zeros((len(fields), system.operator.shape[1]), dtype=complex)
        for row, field in zip(plain, fields, strict=True):
            row[:] = system.operator.correlate(field)
        seen = self.damp(plain)
        gram, healthy = products(fields, fields), products(fields, system.healthy[None])[:, 0]
        if self.ratio:
            gram -= self.ratio * (plain.conj() @ seen.T)
            healthy -= self.ratio * (plain.conj() @ self.healthy[1])
        return Weighed(gram, seen, healthy)

    @cached_property
    def healthy(self) -> tuple[float, Complexes]:
        """The healthy field's hᴴ W h and Aᴴ W h."""
        system = self.system
        seen = self.damp(system.healthy_correlation)
        damped = self.ratio and self.ratio * np.vdot(system.healthy_correlation, seen).real
        return float(np.vdot(system.healthy, system.healthy).real - damped), seen

    def normal_matrix(self, columns: Ints) -> Complexes:
        """Return Bᴴ W B."""
        if not self.system.has_gain:
            return self.gram(columns)
        own, cross = self.healthy[0], self.healthy[1][columns]
        return np.block([[own, cross.conj()], [cross[:, None], self.gram(columns)]])

    def solve(self, columns: Ints, start: "Fit | None" = None) -> Solution:
        """Minimise Q over the gain and these columns. A fit nearby may be a good ``start``."""
        system, normal = self.system, self.normal_matrix(columns)
        inverse, seen = invert(normal), self.damp(system.data_correlation)
        right = seen[columns]
        if system.has_gain:
            damped = self.ratio and self.ratio * np.vdot(system.healthy_correlation, seen)
            right = np.append(np.vdot(system.healthy, system.data) - damped, right)
        values = inverse @ right
        if not self.ratio and not system.operator.gram_is_exact(len(columns)):
            exact = LinearOperator(normal.shape, _product(system, columns, normal), dtype=complex)
            values = cg(exact, right, values, rtol=1e-7, maxiter=50, M=inverse)[0]
        return Solution(values, inverse)

    @property
    def energies(self) -> Floats:
        """The diagonal of D G, for each element."""
        return self.system.energies

    @property
    def blocks(self) -> Floats:
        """The blocks on that diagonal."""
        unknowns, operator = self.system.unknowns, self.system.operator
        if unknowns.width == 1:
            return self.energies
        return unknowns.blocks(matrix_of(operator).T, matrix_of(operator).T)

    def gram(self, which: Ints) -> Complexes:
        """Return D G on some columns."""
        return self.system.operator.gram(which) if len(which) else np.zeros((0, 0), dtype=complex)

    def gram_column(self, number: int) -> Complexes:
        """Return one column of D G."""
        return self.system.operator.gram_column(number)

    def rank(self, nuisance: Complexes) -> float:
        """Return (tr P)² / tr P² for P = D G − N Nᴴ. Only a spread needs it."""
        raise NotImplementedError

    @property
    def volume(self) -> float:
        """The logarithm of det(1 + ρ G), which counts half for real unknowns."""
        return 0

    def fault_volume(self, fit: "Fit") -> float:
        """Return what integrating out the fit's σ adds to the `volume`."""
        return 0

    def volume_slope(self, fit: "Fit") -> Complexes:
        """Return the derivative of both volumes by each parameter's u, at the same spread."""
        raise NotImplementedError

    def draw(self, rng: np.random.Generator) -> Complexes:
        """Return a random error of the likeliest g ε, at unit noise."""
        raise NotImplementedError


def products(left: Complexes, right: Complexes) -> Complexes:
    """Return the inner product of each pair of rows."""
    if left.shape[1] < 10_000 or len(left) * len(right) > 100:
        return left.conj() @ right.T
    pairs = [np.vdot(a, b) for a in left for b in right]  # no copy of a long scan
    return np.array(pairs, dtype=complex).reshape(len(left), len(right))


def _product(system: System, columns: Ints, normal: Complexes) -> Callable[[Complexes], Complexes]:
    """Return the exact product with BᴴB, of which ``normal`` is only an estimate."""
    lead = len(normal) - len(columns)

    def product(vector: Complexes) -> Complexes:
        strengths = np.zeros(system.operator.shape[1], dtype=complex)
        strengths[columns] = vector[lead:]
        exact = system.operator.correlate(system.operator.apply(strengths))[columns]
        return np.concatenate(
            [normal[:lead] @ vector, exact + normal[lead:, :lead] @ vector[:lead]]
        )

    return product


def invert(gram: Complexes) -> Complexes:
    """Invert a Gram matrix whose columns may differ in scale, or all but coincide."""
    norms = np.sqrt(np.maximum(np.abs(gram.diagonal()), 1e-150))
    scale = np.outer(norms, norms)
    return np.linalg.inv(gram / scale + 1e-13 * np.eye(len(gram))) / scale
