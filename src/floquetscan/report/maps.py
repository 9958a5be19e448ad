"""Maps of amplitude, phase and probability as HTML, in which hovering needs no script."""

from typing import Any

import numpy as np
from attrs import frozen

from floquetscan.values.elements import Elements
from floquetscan.values.naming import has_a_phase
from floquetscan.values.result import Result
from floquetscan.values.wording import percent

MOST_DRAWN = 4096
_DECIBELS = 12
_LONGEST_ROW = 48  # a longer one is folded into lines


@frozen
class Map:
    """One picture. Places and sizes are in percent of its width and height."""

    title: str
    aspect: float
    size: float
    spots: list[dict[str, Any]]
    scale: list[str]
    """The colours of the legend."""
    ticks: tuple[str, ...]


def maps_of(result: Result) -> list[Map]:
    """Return the three maps, or none if the array is too large for a spot each."""
    from matplotlib import colormaps
    from matplotlib.colors import to_hex

    from floquetscan.plots.outline import Outline

    elements = result.elements
    if elements is None or len(elements) > MOST_DRAWN:
        return []
    if (table := result.evidence.setup.elements) is None:
        (places, pitch), rows = _layout(result, elements), np.arange(len(elements))
    else:  # a spot for each radiator
        outline, there = Outline.of(table), np.isin(table.feeds, elements.indices)
        places, pitch = outline.places[there], outline.pitch
        rows = np.searchsorted(elements.indices[:, 0], table.feeds[there])
    places = places - places.min(axis=0) + pitch / 2
    width, height = places.max(axis=0) + pitch / 2
    has_phase = has_a_phase(elements.intensities, elements.stderr)
    kinds = {defect.index: defect.kind for defect in result.defects}
    shared = []
    statuses = elements.status
    for number, (x, y) in zip(rows.tolist(), places, strict=True):
        index, status = elements.indices[number].tolist(), statuses[number]
        phase = f"{elements.phase_deg[number]:+.1f}°" if has_phase[number] else "no phase"
        words = filter(None, [status, kinds.get(tuple(index))])
        lines = [
            elements.label(number) + ": " + ", ".join(words),
            f"{elements.decibels[number]:+.1f} dB, {phase}",
            f"|γ| = {abs(elements.intensities[number]):.3f} ± {elements.stderr[number]:.3f}",
            f"probability of a fault: {percent(elements.probabilities[number])}",
        ]
        shared.append(
            {"x": 100 * x / width, "y": 100 - 100 * y / height, "status": status, "lines": lines}
        )
    maps = []
    for title, colours, shares, ticks in (
        (
            "Amplitude",
            "RdBu_r",
            elements.decibels / _DECIBELS,
            (f"−{_DECIBELS}", "0 dB", f"+{_DECIBELS}"),
        ),
        (
            "Phase",
            "twilight_shifted",
            np.where(has_phase, elements.phase_deg / 180, np.nan),
            ("−180°", "0°", "+180°"),
        ),
        ("Probability of a fault", "Oranges", 2 * elements.probabilities - 1, ("0", "50%", "100%")),
    ):
        paint = colormaps[colours]
        fills = [
            None if np.isnan(s) else to_hex(paint((np.clip(s, -1, 1) + 1) / 2))
            for s in shares[rows]
        ]
        spots = [{**spot, "fill": fill} for spot, fill in zip(shared, fills, strict=True)]
        scale = [to_hex(paint(share)) for share in np.linspace(0, 1, 17)]
        maps.append(Map(title, width / height, 88 * pitch / width, spots, scale, ticks))
    return maps


def _layout(result: Result, elements: Elements) -> tuple[Any, float]:
    """Return each element's place, and the distance between nearest ones."""
    lattice = result.evidence.setup.lattice
    sites = result.evidence.setup.site_count
    site = elements.indices[:, -1] * bool(sites)
    if lattice.rank == 2:
        pitch = float(lattice.rebased(lattice.reduction).pitches.min())
        if not sites:
            return elements.positions[:, :2], pitch
        # Sites may stand one above the other, so they are set side by side in their cell.
        side = int(np.ceil(np.sqrt(sites)))
        within = np.column_stack(np.divmod(site, side)[::-1]) * pitch / (side + 0.3)
        return lattice.translations(elements.indices[:, :2])[:, :2] + within, pitch / (side + 0.3)
    cells = elements.indices[:, 0]
    lines, along = np.divmod(cells - cells.min(), _LONGEST_ROW)
    return np.column_stack([along, -(0.3 + (sites or 1)) * lines - site]), 1
