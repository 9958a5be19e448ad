"""The linear system that a scan becomes once the offset and wavenumber are fixed."""

from functools import cached_property

import numpy as np
from attrs import field, frozen

from floquetscan.inference.problem import Problem
from floquetscan.physics.operators.base import ScanOperator
from floquetscan.values.arrays import Complexes, Floats, Ints, energy, group_sum

PRECISION = 1e-6
"""No data count as more exact than this, so noise-free ones still have a threshold."""
_POOLED = 4  # degrees of freedom that each ξ's noise borrows from the others
_GAIN_SAMPLE = 4096
_SUSPECT = 0.05  # |γ − 1| in the back-propagated image
_MOST_SUSPECTS = 64


@frozen(eq=False)
class System:
    """data = gain × (healthy + operator @ σ) + white noise.

    Bloch data have unit gain and no healthy field, and each ξ is weighted by its own noise.
    """

    problem: Problem = field(repr=False)
    offset: Floats
    wavenumber: float
    operator: ScanOperator = field(repr=False)
    data: Complexes = field(repr=False)
    nominal: Complexes | None = field(repr=False)
    """The model's healthy field. None for Bloch data."""
    weights: Floats | None = field(default=None, repr=False)

    @classmethod
    def of(
        cls, problem: Problem, offset: Floats, wavenumber: float, weights: Floats | None = None
    ) -> "System":
        """Build it. Bloch data are weighted by what one Green's function leaves at each ξ."""
        data = problem.scan.field
        if not problem.is_bloch:
            operator = problem.operator(offset, wavenumber)
            nominal = problem.healthy(offset, wavenumber, operator)
            return cls(problem, offset, wavenumber, operator, data, nominal)
        green = problem.green(offset, wavenumber)
        if weights is None:
            group = problem.geometry.grid.group
            variance = unexplained_variance(data, green, group)
            weights = np.sqrt(variance.mean() / variance)[group]
        operator = problem.bloch_operator(green * weights)
        return cls(problem, offset, wavenumber, operator, data * weights, None, weights)

    def at(self, offset: Floats | None = None, wavenumber: float | None = None) -> "System":
        """Return the system at another offset or wavenumber."""
        offset = self.offset if offset is None else np.asarray(offset, dtype=float)
        wavenumber = self.wavenumber if wavenumber is None else wavenumber
        if np.array_equal(offset, self.offset) and wavenumber == self.wavenumber:
            return self
        return System.of(self.problem, offset, wavenumber, self.weights)

    @cached_property
    def healthy(self) -> Complexes:
        """The healthy field at unit gain: the model's, or the reference's. Zero for Bloch data."""
        if self.nominal is None:
            return np.zeros(len(self.data), dtype=complex)
        reference = self.problem.reference
        if reference is None:
            return self.nominal
        return reference * (energy(self.nominal) / np.vdot(self.nominal, reference))

    @cached_property
    def gain(self) -> complex:
        """A first gain: the one at which most elements back-propagate to γ = 1."""
        if self.nominal is None:
            return 1
        healthy = self.operator.back_propagate(self.healthy)
        clear = np.flatnonzero(np.abs(healthy) >= 0.7 * min(np.abs(healthy).max(), 1))
        ratios = self.operator.back_propagate(self.data)[clear] / healthy[clear]
        centre = robust_centre(ratios[:: len(clear) // _GAIN_SAMPLE + 1]) or 1
        distance = np.abs(ratios - centre)
        suspects = clear[distance > max(3 * np.median(distance), _SUSPECT * abs(centre))]
        if 0 < len(suspects) <= _MOST_SUSPECTS:
            return self._gain_without(suspects) or centre
        return centre

    def _gain_without(self, suspects: Ints) -> complex:
        """Fit the gain with these elements left free, as their images leak into all the others."""
        assert self.nominal is not None
        gram = self.operator.gram(suspects)
        shares = np.linalg.lstsq(gram, self.nominal_correlation[suspects])[0]
        data = np.vdot(self.nominal, self.data) - np.vdot(shares, self.data_correlation[suspects])
        healthy = np.vdot(self.nominal, self.healthy)
        rest = healthy - np.vdot(shares, self.healthy_correlation[suspects])
        return complex(data / rest) if abs(rest) > 0.1 * abs(healthy) else 0

    @property
    def deviation(self) -> Complexes:
        """The defects' field at unit gain, ``operator @ σ`` plus noise, by the first `gain`."""
        return self.data / self.gain - self.healthy

    def predict(self, support: Ints, sigma: Complexes) -> Complexes:
        """Return the field at unit gain when the numbered elements have these σ."""
        if not len(support):
            return self.healthy
        strengths = np.zeros(self.operator.shape[1], dtype=complex)
        strengths[support] = sigma
        total = self.operator.apply(strengths)
        total += self.healthy
        return total

    @cached_property
    def floor(self) -> float:
        """The least residual energy that is taken seriously."""
        return PRECISION**2 * (energy(self.data) or float(self.operator.energies.max())) + 1e-300

    @cached_property
    def data_correlation(self) -> Complexes:
        """Aᴴ data."""
        return self.operator.correlate(self.data)

    @cached_property
    def nominal_correlation(self) -> Complexes:
        """Aᴴ nominal."""
        assert self.nominal is not None
        return self.operator.correlate(self.nominal)

    @cached_property
    def healthy_correlation(self) -> Complexes:
        """Aᴴ healthy."""
        same = self.healthy is self.nominal
        return self.nominal_correlation if same else self.operator.correlate(self.healthy)


def robust_centre(values: Complexes) -> complex:
    """Return the mean of the complex values that cluster with the majority."""
    centre = complex(values.mean())
    for _ in range(30):  # Weiszfeld's iteration for the geometric median
        pull = 1 / (np.abs(values - centre) + 1e-12 * abs(centre) + 1e-300)
        centre = complex(values @ (pull / pull.sum()))
    distance = np.abs(values - centre)
    return complex(values[distance <= 2.5 * np.median(distance)].mean())


def remove_green(field: Complexes, green: Complexes, group: Ints) -> Complexes:
    """Return what is left of Bloch data after the best multiple of G_ξ at each ξ."""
    size = int(group.max()) + 1
    power = np.bincount(group, green.real**2 + green.imag**2, size)
    theta = group_sum(green.conj() * field, group, size) / np.maximum(power, 1e-300)
    return field - theta[group] * green


def unexplained_variance(field: Complexes, green: Complexes, group: Ints) -> Floats:
    """Return each ξ's noise variance, read from what one Green's function cannot explain.

    Each borrows a little from the others, which is a floor for a ξ where Θ vanishes.
    """
    left = np.bincount(group, np.abs(remove_green(field, green, group)) ** 2)
    freedom = np.bincount(group) - 1
    pooled = np.median(left / np.maximum(freedom, 1))
    floor = PRECISION**2 * (energy(field) or energy(green)) / len(field) + 1e-300
    return (left + _POOLED * pooled) / (freedom + _POOLED) + floor
