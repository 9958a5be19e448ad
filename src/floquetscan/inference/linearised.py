r"""A fit with its parameters moved a little: data ≈ g healthy + A x + T δu.

With B = (healthy, the fit's columns of A) projected out, the parameters have the information

    J = Tᴴ W T − Tᴴ W B (Bᴴ W B)⁻¹ Bᴴ W T + s² Π

over s². Their step, their errors and the price of their freedom all follow from J.

Where a parameter reshapes the elements, the best single ε is a poor guide: a swollen element with
a smaller ε always fits better. So ε and σ are integrated out, which adds a *volume*, the logarithm
of det(1 + Λ G) for their prior variances Λ.
"""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from attrs import frozen

from floquetscan.inference.metric import Weighed, invert
from floquetscan.physics.arrangement import State
from floquetscan.values.arrays import Complexes, Floats, energy

if TYPE_CHECKING:
    from floquetscan.inference.fit import Fit


@frozen(eq=False)
class Tangents:
    """T: how the fitted field changes along each u, less the part that only rescales it.

    Seen from one side, a step in height mostly turns the whole field's phase. Left in, that part
    would hold a copy of the defects, and make each of them look dispensable.
    """

    fields: Complexes
    weighed: Weighed
    shares: Complexes
    """The multiple of the fitted field that was taken from each."""

    @classmethod
    def of(cls, fit: "Fit", earlier: Weighed | None) -> "Tangents":
        """Ask each effect for its derivative."""
        # Without the volume's slope, ε̂ would pull each parameter in proportion to the array's size.
        mean = None if fit.metric.is_exact else fit.mean_state
        fields, shares = slopes_at(fit, fit.state, fit.leftover, mean)
        return cls(fields, fit.metric.weigh(fields, fit.columns, earlier), shares)


def slopes_at(
    fit: "Fit", state: State, left: Complexes, mean: State | None = None
) -> tuple[Complexes, Complexes]:
    """Return the `Tangents`' fields and shares, at a state that leaves that much of the data."""
    system = fit.system
    fields = system.whitened(system.parameters.slopes(state, mean))
    fields *= fit.gain
    shares = np.zeros(len(fields), dtype=complex)
    whole = system.data - left if len(fields) else system.data
    for row, field in enumerate(fields):
        if system.has_gain:
            shares[row] = np.vdot(whole, field) / (energy(whole) or 1)
            field -= shares[row] * whole
    return fields, shares


@frozen(eq=False)
class Linearised:
    """All that the search, the error bars, the bound and the verdict see of the parameters."""

    fit: "Fit"
    tangents: Tangents

    @property
    def gram(self) -> Complexes:
        """Tᴴ W T."""
        return self.tangents.weighed.gram

    @cached_property
    def cross(self) -> Complexes:
        """Bᴴ W T."""
        weighed = self.tangents.weighed
        cross = weighed.seen[:, self.fit.columns].T
        return np.vstack([weighed.healthy.conj(), cross]) if self.fit.system.has_gain else cross

    @cached_property
    def gradient(self) -> Complexes:
        """Tᴴ W r."""
        return np.array([np.vdot(row, self.fit.leftover) for row in self.tangents.fields])

    @cached_property
    def _response(self) -> Complexes:
        """By how much (g, x) give way to a step in each u."""
        return self.fit.inverse @ self.cross

    def information(self, variance: float) -> Complexes:
        """Return J at that noise."""
        projected = self.gram - self.cross.conj().T @ self._response
        # Rounding must not make a direction that the data do not fix look better than fixed.
        rounding = np.diag(1e-11 * np.abs(self.gram.diagonal()))
        return projected + rounding + variance * self.fit.system.parameters.precision

    def _real(self, matrix: Complexes) -> Floats:
        basis = self.fit.system.parameters.real_basis
        return (basis.conj().T @ matrix @ basis).real

    def covariance(self, variance: float) -> Complexes:
        """Return E[δu δuᴴ] at that noise."""
        basis = self.fit.system.parameters.real_basis
        real = variance / 2 * invert(self._real(self.information(variance)))
        return basis @ real @ basis.conj().T

    def errors(self, variance: float) -> Floats:
        """Return the standard error of each fitted element's γ, at that noise."""
        fit, response = self.fit, self._response
        unknowns = fit.system.unknowns
        sigma, own = unknowns.parts(fit.sigma), variance / unknowns.width
        linear = own * fit.inverse + response @ self.covariance(variance) @ response.conj().T
        # An element's own ε is part of its γ, and no error.
        squares = linear.diagonal()[int(fit.system.has_gain) :].real - own * fit.metric.ratio
        if fit.system.has_gain:  # σ is a ratio to the gain, whose own error carries over
            squares = squares + np.abs(sigma) ** 2 * linear[0, 0].real
            squares -= 2 * (sigma.conj() * linear[1:, 0]).real
        return np.sqrt(np.abs(unknowns.mean(squares)) * unknowns.width) / fit.scale

    def parameter_errors(self, variance: float) -> dict[str, Floats]:
        """Return the standard error of each free parameter, at that noise."""
        parameters = self.fit.system.parameters
        errors = np.sqrt(np.abs(self.covariance(variance).diagonal())) * parameters.widths
        return {name: errors[place] for name, place in parameters.places.items()}

    @property
    def occam(self) -> float:
        """The price of free parameters: the logarithm of prior over posterior volume."""
        variance, precision = self.fit.variance, self.fit.system.parameters.precision
        after, before = self._real(self.information(variance) / variance), self._real(precision)
        return float(np.linalg.slogdet(after)[1] - np.linalg.slogdet(before)[1]) / 2

    def worth(self, names: list[str]) -> float:
        """Return the log-likelihood that just these parameters promise, less their Occam price."""
        fit, parameters = self.fit, self.fit.system.parameters
        kept = np.zeros(len(parameters.steps), dtype=bool)
        for name in names:
            kept[parameters.places[name]] = True
        basis = parameters.real_basis[:, np.append(kept, kept[~parameters.is_real])]
        after, before = (
            (basis.conj().T @ matrix @ basis).real
            for matrix in (self.information(fit.variance) / fit.variance, parameters.precision)
        )
        downhill = (basis.conj().T @ self.downhill).real / fit.variance
        price = (np.linalg.slogdet(after)[1] - np.linalg.slogdet(before)[1]) / 2
        return float(downhill @ invert(after) @ downhill - price)

    def step(self) -> tuple[Complexes, float]:
        """Return the Gauss-Newton step in u, and the log-likelihood that it promises."""
        fit, parameters = self.fit, self.fit.system.parameters
        basis = parameters.real_basis
        downhill = (basis.conj().T @ self.downhill).real
        move = invert(self._real(self.information(fit.variance))) @ downhill
        # Past a change as large as the field itself, which is a radian of phase, nothing is linear.
        change = np.linalg.norm((basis @ move) @ self.tangents.fields)
        size = np.linalg.norm(fit.system.data)
        return basis @ move / max(change / (size or 1), 1), float(move @ downhill / fit.variance)

    @cached_property
    def downhill(self) -> Complexes:
        """Minus the derivative of the fit's cost by conj(u), times s²."""
        fit = self.fit
        return self.gradient - fit.variance * (fit.system.parameters.pull + self._volume_slope())

    def _volume_slope(self) -> Complexes | float:
        """Return the derivative of the fit's `volume` by conj(u)."""
        fit, system = self.fit, self.fit.system
        if not fit.metric.ratio:
            return 0
        lead, sigma = int(system.has_gain), system.unknowns.parts(fit.sigma)
        follows = (self._response[lead:] - np.outer(sigma, self._response[0])) / (fit.gain or 1)
        return fit.metric.volume_slope(fit).conj() - follows.conj().T @ sigma
