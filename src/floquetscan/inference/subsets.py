r"""What adding, dropping or swapping one element would do to a fit, for all elements at once.

With the gain, the parameters and the members projected out, element m has the correlation c_m and
the norm n_m. Adding it saves |c_m|² / n_m. If it is good, that is an exponential variable whose
mean, the *level*, is s². Spread that the metric lacks raises the level, so it is also measured, as
Σ |c|² / Σ n over the elements left out. For magnitudes, c_m is a real pair and n_m a block.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import combinations

import numpy as np
from attrs import frozen

from floquetscan.inference.fit import Fit
from floquetscan.inference.metric import invert
from floquetscan.inference.unknowns import COLLINEAR
from floquetscan.values.arrays import Bools, Complexes, Floats, Ints, energy

_SUBSAMPLE = 20_000


def evidence(saved: Floats | float, level: Floats | float, freedom: float) -> Floats:
    """Return −ln(p-value) of a saving, against a level with that many degrees of freedom.

    It is the F test, whose tail for two real unknowns is (1 + saved / (freedom level))^(−freedom).
    """
    freedom = max(freedom, 0.5)
    return freedom * np.log1p(saved / (freedom * level))


class Subsets:
    """The least-squares problems on all subsets of a pool of elements, linearised about a fit.

    The gain and the parameters are projected out once. After that no sample is touched: everything
    follows from columns of the Gram matrix. With no ``pool``, it is the whole window. Elements are
    named by their place in the pool. Unless ``free``, the parameters are held. So they are where
    the Gram matrix is an estimate: among that many elements, no one element moves them. In a
    search's ``opening`` they never count as settled.
    """

    def __init__(
        self, fit: Fit, pool: Ints | None = None, *, free: bool = True, opening: bool = False
    ) -> None:
        self.fit, system, metric = fit, fit.system, fit.metric
        self.is_whole = pool is None
        self.unknowns = unknowns = system.unknowns
        self.pool = np.arange(system.problem.window.size) if pool is None else pool
        own = unknowns.columns(self.pool)
        self._gram = None if pool is None else metric.gram(own)
        self._columns: dict[int, Complexes] = {}
        self.floor = system.floor
        self.energies = metric.energies[self.pool]
        self._total_energy = float(metric.energies.sum())
        self.present = system.problem.present[self.pool]
        self.start = [int(place) for place in np.searchsorted(self.pool, fit.support)]

        gram, correlations, gradient, prior = _nuisance(fit, free and metric.is_exact, opening)
        whiten = _whitener(gram)
        self._nuisance = correlations[:, own].T @ whiten
        self.freedom = fit.freedom + len(fit.support) + prior

        # The data to explain are the residual plus the fit's own defects.
        leak = whiten.conj().T @ gradient
        left = fit.seen[own] - self._nuisance @ leak
        strengths = unknowns.parts(fit.gain * fit.sigma)
        self.correlation = left + self.columns(self.start) @ strengths
        explained = np.vdot(strengths, (left + self.correlation)[unknowns.columns(self.start)]).real
        unexplained = fit.unexplained - self.floor + fit.variance * prior
        self.misfit = max(unexplained - energy(leak) + explained, 0)
        self.norms = metric.blocks[self.pool] - unknowns.blocks(self._nuisance, self._nuisance)

    @cached_property
    def rank(self) -> float:
        """How many elements' worth of independent savings a measured level averages."""
        return self.fit.metric.rank(self._nuisance) / self.unknowns.width

    def levels(
        self, energies: Floats, size: int, misfit: float, measured: float
    ) -> tuple[Floats, float]:
        """Return the level of columns with these energies, and its degrees of freedom."""
        freedom = max(self.freedom - size, 0.5)
        variance = (misfit + self.floor) / freedom
        if self.fit.metric.ratio:
            least = self.floor / freedom
            return np.full(np.shape(energies), measured + least), min(self.rank - size, freedom)
        # What exceeds the noise by a standard error is spread, whose share grows with the energy.
        chance = np.sqrt(self.typical_energy / (self._total_energy or 1))
        excess = max(measured - variance * (1 + chance), 0) * self.fit.system.has_gain
        return variance + excess * energies / self.typical_energy, freedom

    @cached_property
    def outside_level(self) -> float:
        """The level by the median saving, which a few faults that the fit lacks do not raise."""
        fit, energies = self.fit, self.fit.metric.energies
        if len(self.pool) > 2 * len(fit.support):  # the sidelobes of so many would
            return 0
        some = np.flatnonzero(energies >= self.typical_energy / 2)
        some = some[:: len(some) // _SUBSAMPLE + 1]
        seen = self.unknowns.joined(fit.seen)[some]
        saved = np.abs(seen) ** 2 / (energies[some] + 1e-300)
        return float(np.median(saved) / np.log(2))

    @cached_property
    def typical_energy(self) -> float:
        """The energy of the columns that dominate a measured level."""
        return energy(self.fit.metric.energies) / (self._total_energy or 1) or 1

    def columns(self, places: Sequence[int]) -> Complexes:
        """Return these elements' columns of the projected Gram matrix."""
        wanted = self.unknowns.columns(places).tolist()
        matrix = np.empty((len(wanted), len(self._nuisance)), dtype=complex)
        for row, place in enumerate(wanted):
            if place not in self._columns:
                gram = self._gram
                raw = self.fit.metric.gram_column(place) if gram is None else gram[:, place]
                self._columns[place] = raw - self._nuisance @ self._nuisance[place].conj()
            matrix[row] = self._columns[place]
        return matrix.T

    def best_fit(self, correlation: Complexes, norms: Floats) -> tuple[Complexes, Floats]:
        """Return the strength that each element would take alone, and what it would save."""
        return self.unknowns.best_fit(correlation, norms, self.energies)

    def measured_level(self, correlation: Complexes, norms: Floats, others: Bools) -> float:
        """Return Σ |c|² / Σ n over some elements."""
        total = float(self.unknowns.size(norms)[others].sum())
        return energy(self.unknowns.joined(correlation)[others]) / max(total, 1e-300)

    def of(self, places: Sequence[int]) -> "Subset":
        """Solve on one subset."""
        places = list(places)
        columns = self.columns(places)
        own = self.unknowns.columns(places)
        inverse = invert(columns[own])
        strengths = inverse @ self.correlation[own]
        saved = np.vdot(self.correlation[own], strengths).real
        return Subset(self, places, columns, inverse, strengths, max(self.misfit - saved, 0))


def _nuisance(fit: Fit, free: bool, opening: bool) -> tuple[Complexes, Complexes, Complexes, float]:
    """Return Nᴴ W N, Aᴴ W N and Nᴴ W r for N = (healthy, T), with the priors, and their cost.

    Real parameters count as complex ones here, which can only make a fault harder to claim. Once
    they have settled, the volume's slope balances their gradient. Left out, it would let a swollen
    element take the spread and the faults away.
    """
    system, metric, parameters = fit.system, fit.metric, fit.system.parameters
    lead, count = int(system.has_gain), len(parameters.steps) * free
    gram = np.zeros((lead + count, lead + count), dtype=complex)
    correlations = np.zeros((lead + count, system.operator.shape[1]), dtype=complex)
    gradient = np.zeros(lead + count, dtype=complex)
    if lead:
        gram[0, 0], correlations[0] = metric.healthy
        gradient[0] = np.vdot(system.healthy, fit.leftover)
    if count:
        linearised = fit.linearised
        gram[lead:, lead:] = linearised.gram + fit.variance * parameters.precision
        gram[:lead, lead:] = linearised.cross[:lead]
        gram[lead:, :lead] = linearised.cross[:lead].conj().T
        correlations[lead:] = linearised.tangents.weighed.seen
        gradient[lead:] = linearised.gradient - fit.variance * parameters.pull
        if metric.ratio and not opening and linearised.step()[1] <= system.problem.margin:
            gradient[lead:] = linearised.downhill
    return gram, correlations, gradient, parameters.cost if count else 0


def _whitener(gram: Complexes) -> Complexes:
    """Return V such that Vᴴ gram V is the identity, less any direction that is lost in rounding."""
    norms = np.sqrt(np.maximum(gram.diagonal().real, 1e-150))
    values, vectors = np.linalg.eigh(gram / np.outer(norms, norms))
    kept = values > COLLINEAR
    return vectors[:, kept] / np.sqrt(values[kept]) / norms[:, None]


@frozen(eq=False)
class Subset:
    """One subset's solution, and its neighbours'."""

    family: Subsets
    places: list[int]
    columns: Complexes
    inverse: Complexes
    parts: Complexes
    misfit: float

    @property
    def strengths(self) -> Complexes:
        """The gain times σ, for each member."""
        return self.family.unknowns.joined(self.parts)

    @property
    def freedom(self) -> float:
        """The residual's complex degrees of freedom."""
        return max(self.family.freedom - len(self.places), 0.5)

    @property
    def variance(self) -> float:
        """The noise variance of one sample."""
        return (self.misfit + self.family.floor) / self.freedom

    @cached_property
    def _regression(self) -> Complexes:
        return self.columns @ self.inverse

    @cached_property
    def correlation(self) -> Complexes:
        """Aᴴ residual."""
        return self.family.correlation - self.columns @ self.parts

    @cached_property
    def norms(self) -> Floats:
        """The energy of each column that the members cannot imitate."""
        return self.family.norms - self.family.unknowns.blocks(self._regression, self.columns)

    @cached_property
    def member_norms(self) -> Floats:
        """The energy of each member's column that the other members cannot imitate."""
        return self.family.unknowns.inverted(self.inverse)

    @property
    def member_savings(self) -> Floats:
        """The residual energy that each member saves."""
        norms = self.family.unknowns.along(self.member_norms, self.strengths)
        return np.abs(self.strengths) ** 2 * norms

    @cached_property
    def level(self) -> float:
        """What the elements left out save on average. A pool has too few, so the fit's serves."""
        if not self.family.is_whole:
            return self.family.outside_level
        others = self.family.present.copy()
        others[self.places] = False
        return self.family.measured_level(self.correlation, self.norms, others)

    def levels(self) -> tuple[Floats, float]:
        """Return each element's level, and their degrees of freedom."""
        return self.family.levels(self.family.energies, len(self.places), self.misfit, self.level)

    def member_evidence(self) -> Floats:
        """Return −ln(p-value) for each member."""
        levels, freedom = self.levels()
        return evidence(self.member_savings, levels[self.places], freedom)

    def additions(self) -> tuple[Complexes, Floats]:
        """Return the strength that each element would take if added, and what it would save."""
        strengths, saved = self.family.best_fit(self.correlation, self.norms)
        strengths[self.places], saved[self.places] = 0, 0
        return strengths, np.minimum(saved, self.misfit)

    def best_group(self, pool: Ints, size: int) -> list[int]:
        """Return the ``size`` elements of a small pool that together would save the most."""
        family, unknowns = self.family, self.family.unknowns
        own = unknowns.columns(pool)
        gram = (
            family.columns(pool.tolist())[own] - self._regression[own] @ self.columns[own].conj().T
        )
        gram += np.diag(np.repeat(COLLINEAR * family.energies[pool] + 1e-200, unknowns.width))
        groups = np.array([*combinations(range(len(pool)), size)])
        columns = unknowns.columns(groups)
        right = self.correlation[own][columns]
        strengths = np.linalg.solve(gram[columns[:, :, None], columns[:, None]], right[..., None])
        return pool[groups[(right.conj() * strengths[..., 0]).sum(axis=1).real.argmax()]].tolist()

    def rises(self, *, beside: bool = False) -> Iterator[Floats]:
        """Yield, for each member, how much the misfit would rise with each element in its place.

        With ``beside``, the rise counts from the fit that holds both. It is then small only for a
        stand-in that imitates the member, and not for one that explains something else.
        """
        family, unknowns = self.family, self.family.unknowns
        own = self.additions()[1] if beside else 0
        for row, (norm, saving) in enumerate(
            zip(self.member_norms, self.member_savings, strict=True)
        ):
            columns = unknowns.columns([row])
            regression = self._regression[:, columns]
            released = regression @ np.atleast_2d(norm)
            correlation = self.correlation + released @ self.parts[columns]
            saved = family.best_fit(
                correlation, self.norms + unknowns.blocks(released, regression)
            )[1]
            rises = saving - saved + own
            rises[self.places] = saving
            yield rises

    def swaps(self, allowed: Bools, *, beside: bool = False) -> tuple[Ints, Floats]:
        """Return each member's best stand-in, and its entry of `rises`."""
        stand_ins, lowest = np.zeros(len(self.places), dtype=np.int64), self.member_savings
        for row, rises in enumerate(self.rises(beside=beside)):
            stand_ins[row] = np.where(allowed, rises, lowest[row]).argmin()
            lowest[row] = rises[stand_ins[row]] if allowed[stand_ins[row]] else lowest[row]
        return stand_ins, lowest


def alone(fit: Fit) -> tuple[Complexes, Floats]:
    """Return what each element would take of a fit's residual and save, with all else held."""
    metric = fit.metric
    return fit.system.unknowns.best_fit(fit.seen, metric.blocks, metric.energies)
