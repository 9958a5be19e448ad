"""An array drawn as HTML, with a spot for each radiator. Hovering over one needs no script."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from attrs import frozen

from floquetscan.values.arrays import Floats, Ints
from floquetscan.values.setup import Setup

MOST_DRAWN = 4096
_LONGEST_ROW = 48  # a longer one is folded into lines
_MOST_LABELS = 16  # along one side
_LEGIBLE = 5.5  # percent of a map's width, from which a spot can hold its number


@frozen
class Map:
    """One picture. Places and sizes are in percent of its width and height."""

    title: str
    aspect: float
    size: float
    spots: list[dict[str, Any]]
    labels: list[dict[str, Any]]
    """Those of the rows and the columns."""
    scale: list[str]
    """The colours of the legend."""
    ticks: tuple[str, ...]


@frozen(eq=False)
class Board:
    """Where some elements are drawn."""

    places: Floats
    rows: Ints
    """Which of the elements each place belongs to."""
    pitch: float
    labels: list[tuple[Floats, str]]
    hint: str
    """How to read the places."""

    @classmethod
    def of(cls, setup: Setup, indices: Ints) -> "Board":
        """Lay out the elements at the user's indices, which are in order."""
        from floquetscan.plots.outline import Outline

        if (table := setup.elements) is None:
            return (_row if setup.lattice.rank == 1 else _plane)(setup, indices)
        outline, there = Outline.of(table), np.isin(table.feeds, indices)
        rows = np.searchsorted(indices[:, 0], table.feeds[there])
        hint = f"{outline.axes[0]} runs to the right, and {outline.axes[1]} up."
        return cls(outline.places[there], rows, outline.pitch, [], hint)

    def painted(
        self,
        title: str,
        colours: str,
        shares: Floats,
        ticks: tuple[str, ...],
        spots: Sequence[dict[str, Any]],
        texts: Sequence[str] | None = None,
    ) -> Map:
        """Colour each element by its share, from −1 to 1, or hatch it for NaN.

        Each of ``spots`` has a ``status``, and the ``lines`` that hovering shows.
        """
        from matplotlib import colormaps
        from matplotlib.colors import to_hex

        every = np.vstack([self.places, *(place for place, _ in self.labels)])
        low, (width, height) = (
            every.min(axis=0) - self.pitch / 2,
            np.ptp(every, axis=0) + self.pitch,
        )
        size, paint = 88 * self.pitch / width, colormaps[colours]

        def at(place: Floats) -> dict[str, float]:
            x, y = place - low
            return {"x": 100 * x / width, "y": 100 - 100 * y / height}

        drawn = []
        for place, row in zip(self.places, self.rows.tolist(), strict=True):
            colour = None if np.isnan(shares[row]) else paint((np.clip(shares[row], -1, 1) + 1) / 2)
            look = {
                "fill": colour and to_hex(colour),
                "is_dark": colour is not None and np.dot(colour[:3], [0.3, 0.6, 0.1]) < 0.45,
                "text": texts[row] if texts is not None and size > _LEGIBLE else "",
            }
            drawn.append(spots[row] | at(place) | look)
        labels = [at(place) | {"text": text} for place, text in self.labels]
        scale = [to_hex(paint(share)) for share in np.linspace(0, 1, 17)]
        return Map(title, width / height, size, drawn, labels, scale, ticks)


def _some(values: Ints) -> Ints:
    """Return the indices along one side that get a label."""
    every = np.arange(values.min(), values.max() + 1)
    return every[:: -(-len(every) // _MOST_LABELS)]


def _plane(setup: Setup, indices: Ints) -> Board:
    lattice, sites, cells = setup.lattice, setup.site_count, indices[:, :2]
    pitch = float(lattice.rebased(lattice.reduction).pitches.min())
    places, middle = lattice.translations(cells)[:, :2], 0.0
    if sites:  # they may stand one above the other, so they are set side by side in their cell
        side = int(np.ceil(np.sqrt(sites)))
        pitch /= side + 0.3
        places += (within := np.column_stack(np.divmod(indices[:, -1], side)[::-1]) * pitch)
        middle = within.max(axis=0) / 2
    gaps = cells.min(axis=0) - np.maximum(0.85, (np.ptp(cells, axis=0) + 1).max() / 24)
    beside = [((i, gaps[1]), i) for i in _some(cells[:, 0])]
    beside += [((gaps[0], j), j) for j in _some(cells[:, 1])]
    labels = [(np.array(cell) @ lattice.basis + middle, str(n)) for cell, n in beside]
    is_usual = abs(lattice.basis[0, 0]) >= abs(lattice.basis[0, 1])
    first, second = ("column", "row") if is_usual else ("row", "column")
    hint = f"The element (i, j) is in {first} i and {second} j. "
    hint += "Seen from +z, x runs to the right and y up."
    return Board(places, np.arange(len(indices)), pitch, labels, hint)


def _row(setup: Setup, indices: Ints) -> Board:
    cells, sites = indices[:, 0], setup.site_count or 1

    def placed(cells: Ints, below: Any) -> Floats:
        lines, along = np.divmod(cells - indices[:, 0].min(), _LONGEST_ROW)
        return np.column_stack([along, -(1.3 + sites) * lines - below])

    every = np.arange(cells.min(), cells.max() + 1)
    named = every[:: 1 if len(every) <= _MOST_LABELS else 4]
    labels = [*zip(placed(named, sites), map(str, named), strict=True)]
    places = placed(cells, indices[:, -1] * bool(setup.site_count))
    return Board(places, np.arange(len(indices)), 1, labels, "The index runs to the right.")
