r"""Each element's own pattern, as a random effect.

Real elements differ in more than a factor. Element m's field is the average one's times

    γ_m (1 + Σ_k c_mk P_k(d)),      c ~ CN(0, w²)

where the P are the polynomials of low degree in the direction sines d from the element to a sample.
Each has its mean over that element's field removed, so that γ keeps its meaning. With the c
integrated out, their fields B are smooth noise of covariance w² B Bᴴ.

The width w is read from the part of the scan that no intensities and no parameters could give, so
it does not depend on the list of faults.
"""

from itertools import combinations_with_replacement

import numpy as np
from attrs import evolve

from floquetscan.likelihood.catalogue import OWN_PATTERNS, wanted
from floquetscan.likelihood.linearised import ROUNDING, Linearised
from floquetscan.likelihood.misfit import Misfit
from floquetscan.likelihood.solvers.base import WIDEST_SPREAD
from floquetscan.likelihood.view import View
from floquetscan.likelihood.whitening import Waves
from floquetscan.physics.green import length
from floquetscan.physics.operators.base import matrix_of
from floquetscan.values.arrays import Complexes, energy

DEGREE = 2
WIDEST = 0.15
"""The most by which patterns may differ, as an RMS share. That is 1.3 dB, or 9°.

Misfit that is rougher than the polynomials would make the width run away.
"""
UNLIKE = 0.05
"""The least by which the radiators of one feed differ. With so few elements, the fit would rather
bend the average pattern and swell the spread than leave that as misfit."""
_LEAST = 0.02  # misfit. Patterns that leave less hide in the spread of any real array
_MOST_WAVES = 1000  # whose cube is the cost


def with_own_patterns(linearised: Linearised) -> View:
    """Return the view under them, if the model has them and its misfit is worth the work."""
    view, system = linearised.view, linearised.view.system
    is_wanted = OWN_PATTERNS in wanted(system.problem, system.rest.sources)
    if not is_wanted or system.noise.waves is not None:
        return view
    count = len(_powers(system.problem.lattice.rank)) * system.problem.present.sum()
    # Beside a reference a good element's pattern cancels.
    if count > _MOST_WAVES or system.rest.baseline is not None:
        return view
    least = UNLIKE * (system.problem.layout.feeding is not None)
    if not least and (view.spread > WIDEST_SPREAD or Misfit(view).share < _LEAST):
        return view
    fields, size = _fields(view)
    if not size:
        return view
    ratio, noise = _likeliest(linearised, fields, WIDEST**2 / size)
    if ratio * size * noise < least**2:
        noise = noise or 2 * view.variance
        ratio = least**2 / size / noise
    if not ratio:
        return view
    values, vectors = np.linalg.eigh(fields @ fields.conj().T)
    kept = ratio * values > 0.01
    rows = (vectors[:, kept] / np.sqrt(values[kept])).conj().T @ fields
    waves = Waves(rows, ratio * values[kept], float(np.sqrt(ratio * size * noise)))
    other = system.with_noise(evolve(system.noise, waves=waves))
    view = view.changed(other, ratio=min(view.ratio * 2 * view.variance / noise, view.most_ratio))
    # What misfit is left has few degrees of freedom, and must not bend the average element.
    parameters = view.system.parameters.stiffened(Misfit(view).temperature)
    return view.changed(view.system.with_parameters(parameters))


def _powers(rank: int) -> list[tuple[int, ...]]:
    """Return the axes whose sines each polynomial multiplies."""
    degrees = range(1, DEGREE + 1)
    return [each for n in degrees for each in combinations_with_replacement(range(rank), n)]


def _fields(view: View) -> tuple[Complexes, float]:
    """Return the weighted readings of B as rows, and their energy over the elements' own."""
    system, present = view.system, view.system.problem.present
    sources = system.arrangement.sources
    lattice, layout = sources.geometry.lattice, sources.geometry.layout
    places = sources.offset + layout.places(layout.window.indices()[present])
    steps = layout.in_own_frames(sources.geometry.points - places[:, None], np.flatnonzero(present))
    sines = steps[..., : lattice.rank] / length(steps)[..., None]
    columns = matrix_of(system.arrangement.first_mode.operator).T[present]
    power, rows = np.abs(system.weighted(columns)) ** 2 + 1e-300, []
    for axes in _powers(lattice.rank):
        values = sines[..., axes].prod(axis=-1)
        rows.append(columns * (values - np.average(values, 1, power, keepdims=True)))
    if (feeding := sources.geometry.layout.feeding) is not None:
        own = system.arrangement.read(matrix_of(system.arrangement.first_mode.sources.radiating).T)
        rows.append(own - feeding @ (feeding.T @ own / feeding.sum(axis=0)[:, None]))
    size = energy(system.weighted(np.vstack(rows)).ravel()) / power.sum()
    return system.spanned(np.vstack(rows)), size if size > 1e-12 else 0


def _likeliest(linearised: Linearised, fields: Complexes, most: float) -> tuple[float, float]:
    """Return the likeliest w² / s² for w² up to the ``most``, and s² at unit gain.

    The ratio is zero unless it wins by the margin.
    """
    view, system = linearised.view, linearised.view.system
    elements = system.spanned(matrix_of(system.arrangement.operator).T)
    known = np.vstack([elements, *linearised.weighed.fields.values[:-1]])
    known = known if np.iscomplexobj(fields) else known.real
    known = known / (np.linalg.norm(known, axis=1)[:, None] + 1e-300)
    values, vectors = np.linalg.eigh(known @ known.conj().T)
    kept = values > 1e-10 * values.max()
    basis = (vectors[:, kept] / np.sqrt(values[kept])).conj().T @ known
    freedom = view.count / system.parts - len(basis)
    if freedom < len(basis):
        return 0, 0

    def outside(rows: Complexes) -> Complexes:
        return rows - (rows @ basis.conj().T) @ basis

    left, fields = outside(view.leftover / view.gain), outside(fields)
    values, vectors = np.linalg.eigh(fields @ fields.conj().T)
    values, seen = np.maximum(values, 0), np.abs((fields.conj() @ left) @ vectors) ** 2
    ratios = np.append(0, np.geomspace(1e-2, 1e6, 81) / values.max(initial=1e-100))[:, None]
    misfits = energy(left) - (ratios * seen / (1 + ratios * values)).sum(axis=1)
    noises = np.maximum(misfits, ROUNDING * energy(left)) / freedom * 2 / system.parts
    costs = freedom * np.log(noises) + np.log1p(ratios * values).sum(axis=1)
    best = np.where(ratios[:, 0] * noises > most, np.inf, costs).argmin()
    is_there = (costs[0] - costs[best]) * system.parts / 2 > system.problem.margin
    return float(ratios[best, 0] * is_there), float(noises[best])
