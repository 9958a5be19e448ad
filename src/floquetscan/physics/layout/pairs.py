r"""The coupling of radiators that stand anywhere.

Two of them, a distance d apart, couple by

    T = w(d) exp(ikd) Σ t_nm P_n(spacing / d) f_m(ψ, ψ')

where w is the usual size of a coupling, and the P are Legendre's polynomials over the distances
that occur. ψ is the bearing of each radiator as the other has it in its own frame. The f are 1, for
a scalar wave, and the products of the bearings' cosines and sines, for a polarised one.
"""

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from floquetscan.physics.green import length
from floquetscan.physics.layout.base import REACH, Links, usual_coupling
from floquetscan.values.arrays import Ints
from floquetscan.values.element_table import ElementTable

_DEGREE = 2
_ALIGNED = 0.1  # the sine of a turn between neighbours that a curved surface alone can make
_TIED = 1.01  # the ratio of two distances that rounding may have made of one


def near_pairs(table: ElementTable, ring: int) -> Ints:
    """Return the pairs of radiators within the reach of that many cells.

    That is the distance within which an inner radiator has as many others as on a lattice.
    """
    places, count = table.places, (2 * ring + 1) ** (table.space - 1)
    distances = KDTree(places).query(places, [min(count, len(places))])[0]
    reach = _TIED * np.quantile(distances, 0.25, method="lower")
    return KDTree(table.positions).query_pairs(reach, output_type="ndarray")


def links_of(table: ElementTable, wavenumber: float) -> Links:
    """Give the equation above. Two radiators at one place are crossed, and do not couple."""
    pairs = near_pairs(table, REACH)
    first, second = pairs[table.place[pairs[:, 0]] != table.place[pairs[:, 1]]].T
    steps = table.positions[second] - table.positions[first]
    distances = length(steps)
    even, odd = [np.ones(len(steps))], []
    if table.space == 3:
        (c, s, _), (cc, ss, _) = (
            np.einsum("pi,pij->jp", steps, table.frames[end]) / distances for end in (first, second)
        )
        even += [c * cc, s * ss, c * ss + s * cc]
        if np.abs(sine := c * ss - s * cc).max() > _ALIGNED:
            double = (steps[:, 0] + 1j * steps[:, 1]) ** 2 / distances**2
            even += [(c * cc + s * ss) * double.real]
            odd += [sine, sine * double.real]
    nearness = (table.spacing / distances).clip(max=1)
    radial = legvander(2 * (nearness - nearness.min()) / (np.ptp(nearness) or 1) - 1, _DEGREE)
    sizes = usual_coupling(distances, wavenumber) * np.exp(1j * wavenumber * distances)
    shares = sizes[:, None, None] * np.transpose(even + odd)[:, :, None] * radial[:, None]
    signs = np.repeat([1] * len(even) + [-1] * len(odd), _DEGREE + 1)
    return Links(
        first, second, csr_array(shares.reshape(len(steps), -1)), np.ones(len(signs)), signs
    )
