"""Settle how a model's field turns into each reading, where that is not one plain component."""

from collections.abc import Callable, Sequence

import numpy as np
from attrs import evolve

from floquetscan.errors import Declined
from floquetscan.physics.green import length
from floquetscan.physics.mixed import Mixed
from floquetscan.physics.model import Model
from floquetscan.physics.operators.composite import in_rows
from floquetscan.physics.sources import component_of
from floquetscan.problem.polarisation import is_cartesian, probes_of
from floquetscan.values.arrays import Complexes
from floquetscan.values.element_table import ElementTable
from floquetscan.values.scan import Scan, parted, rows_by_component
from floquetscan.values.setup import Setup

_AS_WELL = 0.999  # of the best match: one cut fits many polarisations alike
_DAMPING = 0.01  # of the strongest channel's energy: about what monopoles leave of the others'
_PROJECTIONS = 30


def gives_a_vector(model: Model) -> bool:
    """Tell whether it has Ex, Ey and Ez. A learned one has only the components of its scan."""
    return model.has_components and not isinstance(model, Mixed)


def probes_for(scan: Scan, setup: Setup, model: Model, culprit: str) -> Complexes | None:
    """Return each sample's probe, unless the model can be asked for the component by its name."""
    if not gives_a_vector(model) or setup.indices is None or scan.xi is not None:
        return None
    is_turned, parts = setup.elements is not None and setup.elements.is_turned, parted(scan)
    if not is_turned and all(_is_named(each, model, culprit) for each in parts):
        return None
    named = (evolve(s, component=s.component or setup.scan_options.component) for s in parts)
    found = [each for each in map(probes_of, named) if each is not None]
    if len(found) == len(parts):
        return in_rows(found, [*rows_by_component(scan).values()] or [np.arange(len(scan))])
    if is_turned:
        raise Declined(
            f"{culprit} needs to know what the probe reads of a turned radiator: name the "
            "`component` under [scan], such as Ex, Etheta or RHCP"
        )
    return None


def _is_named(scan: Scan, model: Model, culprit: str) -> bool:
    if scan.angles is not None or scan.component is None or is_cartesian(scan.component):
        return True
    try:
        return not scan.surrounds and component_of(model, scan.component, culprit) is not model
    except Declined:
        return False


def for_the_table(model: Mixed, table: ElementTable, scan: Scan) -> Mixed:
    """Return it with channels for the scan's components. A probe counts if it hardly turns."""
    probes: dict[str, Complexes | None] = {}
    for part in parted(scan):
        mean = None if (each := probes_of(part)) is None else each.mean(axis=0)
        size = 0 if mean is None else float(np.linalg.norm(mean))
        probes[part.component or ""] = mean / size if mean is not None and size > 0.5 else None
    return model.bound(table, probes)


def likeliest_monopoles(
    fields: Complexes, scales: Complexes, scan: Scan, data: Complexes, options: Sequence[Complexes]
) -> tuple[Complexes, Complexes | None]:
    """Return the share of each channel, from their healthy fields as rows, and the best factor."""
    found = []
    factors: Sequence[Complexes | None] = options or [None]
    for factor in factors:
        own = fields if factor is None else fields * factor
        shares = _monopoles(own, scales, scan, data)
        field = np.abs(shares @ own) if scan.measures == "magnitude" else shares @ own
        found.append((abs(np.vdot(field, data)) / (np.linalg.norm(field) or 1), shares, factor))
    best = max(match for match, *_ in found)
    return next((shares, factor) for match, shares, factor in found if match >= _AS_WELL * best)


def _monopoles(fields: Complexes, scales: Complexes, scan: Scan, data: Complexes) -> Complexes:
    """Fit them. Magnitudes get their phases by alternating projections, from several starts."""
    fields = fields * scales[:, None]
    gram = fields.conj() @ fields.T
    inverse = np.linalg.solve(
        gram + _DAMPING * gram.diagonal().max() * np.eye(len(gram)), fields.conj()
    )
    if scan.measures == "field":
        shares = inverse @ data
    else:
        starts = np.vstack([fields, *(fields + 1j * np.roll(fields, n, 0) for n in (-1, 1))])
        for _ in range(_PROJECTIONS):
            starts = (each := (data * np.exp(1j * np.angle(starts))) @ inverse.T) @ fields
        shares = each[length(np.abs(starts) - data.real).argmin()]
    shares = shares * scales
    return shares / (shares[np.abs(shares).argmax()] or 1)


def likeliest_projection(
    options: Sequence[Complexes],
    healthy: Complexes,
    data: Complexes,
    read: Callable[..., Complexes],
) -> Complexes:
    """Return the first of the factors under which the healthy field matches best."""
    fields = read(np.array(options) * healthy)
    sizes = np.linalg.norm(fields, axis=1) + 1e-6 * np.linalg.norm(healthy)
    matches = np.abs(fields.conj() @ read(data)) / sizes
    return options[int(np.argmax(matches > _AS_WELL * matches.max()))]
