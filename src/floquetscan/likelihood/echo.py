"""Look for a plane wave from the room in what a view leaves, if the model asks for that."""

import numpy as np

from floquetscan.likelihood.catalogue import ECHO, wanted
from floquetscan.likelihood.linearised import Linearised
from floquetscan.likelihood.spread import weighed_ratios
from floquetscan.likelihood.view import View
from floquetscan.physics.effects.echo import Echo
from floquetscan.physics.operators.bloch import Steering
from floquetscan.values.arrays import Complexes, Floats, energy
from floquetscan.values.lattice import Window

_MOST_SINES = 2000


def with_echo(linearised: Linearised) -> Linearised:
    """Free the leftover's strongest plane wave, if that is worth its price."""
    view = linearised.view
    system, problem = view.system, view.system.problem
    is_sought = problem.sampling.is_local and ECHO in wanted(problem, system.rest.sources)
    if not is_sought or ECHO in system.parameters.places:
        return linearised
    # A wave that the elements could have sent is mostly taken for their spread.
    elements = min(int(problem.present.sum()), len(view.residual))
    tries = [(view.leftover, len(view.residual)), (view.residual, elements)]
    for readings, waves in tries[: 1 + bool(view.ratio)]:
        sines, share, price = _strongest_wave(view, readings)
        if share * waves > problem.margin:
            other = linearised.freeing([Echo(system.rest, sines)])
            evidence = other.evidence_holding(weighed_ratios(view)[0])
            if evidence(()).max() - evidence([ECHO]).max() > price:
                return other
    return linearised


def _strongest_wave(view: View, readings: Complexes) -> tuple[Floats, float, float]:
    """Return its direction sines, its share of the readings' energy, and its price."""
    system, problem = view.system, view.system.problem
    phases = system.wavenumber * problem.scan.points[:, : problem.lattice.rank]
    # One step turns the wave by a quarter of a cycle across the scan.
    counts = np.minimum(4 * np.ptp(phases, axis=0) / np.pi + 3, _MOST_SINES).astype(int)
    grid, steps = Window(0 * counts, counts - 1), 2 / (counts - 1)
    field = system.lifted(system.weighted(readings)) * np.exp(1j * phases.sum(axis=1))
    strengths = np.abs(Steering(-phases * steps, grid).correlate(field))
    sines = grid.indices(np.array([strengths.argmax()]))[0] * steps - 1
    share = strengths.max() ** 2 / (len(field) * energy(field) or 1) * 2 / system.parts
    return sines, float(share), problem.margin + float(np.log(strengths.size))
