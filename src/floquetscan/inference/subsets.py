"""What adding, dropping or swapping one element would do to a fit, for all elements at once."""

from collections.abc import Sequence
from functools import cached_property
from itertools import combinations

import numpy as np
from attrs import frozen

from floquetscan.inference.fit import Fit, free_steps, invert
from floquetscan.values.arrays import Bools, Complexes, Floats, Ints, energy

COLLINEAR = 1e-9


def evidence(saved: Floats, left: Floats | float, freedom: float) -> Floats:
    """Return −ln(p-value) for one more complex unknown that saves that much residual energy.

    It is the F test, whose tail for two real unknowns is (1 + saved / left)^(−freedom).
    """
    return max(freedom, 0) * np.log1p(saved / left)


class Subsets:
    """The least-squares problems on all subsets of a pool of elements, linearised about a fit.

    The gain, offset and wavenumber are projected out once. After that no sample is touched:
    everything follows from columns of the Gram matrix. With no ``pool``, it is the whole window.
    Elements are named by their place in the pool. Unless ``free``, offset and wavenumber are held.
    """

    def __init__(self, fit: Fit, pool: Ints | None = None, *, free: bool = True) -> None:
        system = fit.system
        self._operator = system.operator
        self.pool = np.arange(system.operator.shape[1]) if pool is None else pool
        self._gram = None if pool is None or not len(pool) else system.operator.gram(pool)
        self._columns: dict[int, Complexes] = {}
        self.floor = system.floor
        self.energies = system.operator.energies[self.pool]
        self.start = [int(place) for place in np.searchsorted(self.pool, fit.support)]

        fields, correlations = _reshaping(fit) if free else ([], [])
        if system.nominal is not None:
            fields.append(system.nominal)
            correlations.append(system.nominal_correlation)
        whiten = _whitener(fields)
        along = np.array([row[self.pool] for row in correlations])
        self._nuisance = along.reshape(len(fields), len(self.pool)).T @ whiten
        self.freedom = len(system.data) - (system.nominal is not None) - len(free_steps(system)) / 2

        # The data to explain are the residual plus the fit's own defects.
        leak = whiten.conj().T @ np.array([np.vdot(row, fit.residual) for row in fields])
        left = fit.correlation[self.pool] - self._nuisance @ leak
        strengths = fit.gain * fit.sigma
        self.correlation = left + self.columns(self.start) @ strengths
        explained = np.vdot(strengths, (left + self.correlation)[self.start]).real
        self.misfit = max(energy(fit.residual) - energy(leak) + explained, 0)
        self.norms = self.energies - (np.abs(self._nuisance) ** 2).sum(axis=1)

    def columns(self, places: Sequence[int]) -> Complexes:
        """Return columns of the projected Gram matrix."""
        matrix = np.empty((len(places), len(self.pool)), dtype=complex)
        for row, place in enumerate(places):
            if place not in self._columns:
                gram = self._gram
                raw = self._operator.gram_column(place) if gram is None else gram[:, place]
                self._columns[place] = raw - self._nuisance @ self._nuisance[place].conj()
            matrix[row] = self._columns[place]
        return matrix.T

    def of(self, places: Sequence[int]) -> "Subset":
        """Solve on one subset."""
        places = list(places)
        columns = self.columns(places)
        inverse = invert(columns[places])
        strengths = inverse @ self.correlation[places]
        saved = np.vdot(self.correlation[places], strengths).real
        return Subset(self, places, columns, inverse, strengths, max(self.misfit - saved, 0))


def _reshaping(fit: Fit) -> tuple[list[Complexes], list[Complexes]]:
    """Return the tangents and their correlations, less the part that only rescales the fit.

    Seen from one side, a step in height mostly turns the whole field's phase. Left in, that part
    would hold a copy of the defects, and make each of them look dispensable.
    """
    if not len(fit.tangents.fields):
        return [], []
    whole = fit.system.data - fit.residual
    shares = fit.tangents.fields @ whole.conj() / (energy(whole) or 1)
    correlation = fit.system.data_correlation - fit.correlation
    return (
        [row - share * whole for row, share in zip(fit.tangents.fields, shares, strict=True)],
        list(fit.tangents.correlations - shares[:, None] * correlation),
    )


def _whitener(fields: list[Complexes]) -> Complexes:
    """Return W such that the fields, as columns, times W are orthonormal."""
    gram = np.array([[np.vdot(a, b) for b in fields] for a in fields]).reshape(2 * [len(fields)])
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
    strengths: Complexes
    """gain × σ for each member."""
    misfit: float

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
        return self.family.correlation - self.columns @ self.strengths

    @cached_property
    def norms(self) -> Floats:
        """The energy of each column that the members cannot imitate."""
        imitated = np.einsum("mn,mn->m", self._regression, self.columns.conj()).real
        return self.family.norms - imitated

    @cached_property
    def member_norms(self) -> Floats:
        """The energy of each member's column that the other members cannot imitate."""
        return 1 / np.maximum(np.abs(self.inverse.diagonal()), 1e-300)

    @property
    def member_savings(self) -> Floats:
        """The residual energy that each member saves."""
        return np.abs(self.strengths) ** 2 * self.member_norms

    def member_evidence(self) -> Floats:
        """Return −ln(p-value) for each member."""
        return evidence(self.member_savings, self.misfit + self.family.floor, self.freedom)

    def additions(self) -> tuple[Complexes, Floats]:
        """Return the strength that each element would take if added, and what it would save."""
        strengths, saved = best_fit(self.correlation, self.norms, self.family.energies)
        strengths[self.places], saved[self.places] = 0, 0
        return strengths, np.minimum(saved, self.misfit)

    def best_group(self, pool: Ints, size: int) -> list[int]:
        """Return the ``size`` elements of a small pool that together would save the most."""
        gram = self.family.columns(pool.tolist())[pool]
        gram -= self._regression[pool] @ self.columns[pool].conj().T
        gram += np.diag(COLLINEAR * self.family.energies[pool] + 1e-200)
        groups = np.array([*combinations(range(len(pool)), size)])
        right = self.correlation[pool][groups]
        strengths = np.linalg.solve(gram[groups[:, :, None], groups[:, None]], right[..., None])
        return pool[groups[(right.conj() * strengths[..., 0]).sum(axis=1).real.argmax()]].tolist()

    def swaps(self, allowed: Bools, *, beside: bool = False) -> tuple[Ints, Floats]:
        """Return each member's best stand-in, and how much the misfit would rise with it.

        With ``beside``, the rise counts from the fit that holds both. It is then small only for a
        stand-in that imitates the member, and not for one that explains something else.
        """
        stand_ins, rises = np.zeros(len(self.places), dtype=np.int64), self.member_savings.copy()
        own = self.additions()[1] if beside else 0
        for row, (strength, norm) in enumerate(zip(self.strengths, self.member_norms, strict=True)):
            released = self._regression[:, row]
            correlation = self.correlation + released * (strength * norm)
            norms = self.norms + np.abs(released) ** 2 * norm
            saved = (best_fit(correlation, norms, self.family.energies)[1] - own) * allowed
            saved[self.places] = 0
            stand_ins[row] = saved.argmax()
            rises[row] -= saved.max()
        return stand_ins, rises


def best_fit(correlation: Complexes, norms: Floats, energies: Floats) -> tuple[Complexes, Floats]:
    """Return each column's own least-squares strength and saving; zero if nothing of it is left."""
    usable = norms > COLLINEAR * energies + 1e-200
    strengths = np.divide(correlation, norms, np.zeros_like(correlation), where=usable)
    return strengths, (strengths * correlation.conj()).real
