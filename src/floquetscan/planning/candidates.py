"""The samples from which a plan chooses."""

from typing import Any

import numpy as np
from attrs import evolve
from numpy.typing import ArrayLike

from floquetscan.errors import InputError, suggest
from floquetscan.planning.blank import blank_scan
from floquetscan.planning.plan import ScanPlan, cells_under
from floquetscan.values.arrays import read_only
from floquetscan.values.excitation import Excitation
from floquetscan.values.lattice import Window
from floquetscan.values.scan import Scan
from floquetscan.values.setup import Setup

KINDS = ("points", "directions", "states")
_HEIGHT = 3  # wavelengths: past the evanescent waves, and the probe's pull on the array
_PLENTY = 24  # candidates for each element
_MOST = 4096


def candidates(
    setup: Setup, kind: str, at: ArrayLike | None, after: Scan | None, most: int, rng: Any
) -> tuple[Setup, Scan]:
    """Return zeros at every candidate, and the setup with any beam states that they need."""
    if kind not in KINDS:
        raise InputError(f"unknown kind {kind!r}. {suggest(kind, KINDS)}")
    assert setup.indices is not None
    if after is not None:
        if after.xi is not None or (
            kind != "states" and (after.angles is None) != (kind == "points")
        ):
            raise InputError(f"{kind} cannot be added to this kind of scan")
        options = evolve(setup.scan_options, measures=after.measures)
        setup = evolve(setup, scan_options=options, convention=setup.convention or after.convention)
    setup = evolve(setup, scan_options=evolve(setup.scan_options, band=None))
    count = min(_PLENTY * setup.element_count, most // 2, _MOST)
    place = None if at is None else read_only(at, float, "at").ravel()
    if kind == "states":
        return _states(setup, place, after, count, rng)
    if kind == "directions":
        if setup.convention is None:
            raise InputError("a far field needs its time `convention` under [wave]")
        scan = blank_scan(setup, ScanPlan(directions=count))
    else:
        scan = blank_scan(setup, _raster(setup, place, after))
    return setup, scan.take(np.sort(rng.permutation(len(scan))[:count]))


def _raster(setup: Setup, place: Any, after: Scan | None) -> ScanPlan:
    """Cover the array, and as far again past its ends as the plane is high."""
    assert setup.indices is not None
    assert setup.offset is not None
    if place is not None and len(place) != 1:
        raise InputError("points take one number for `at`: the last coordinate of their plane")
    front = 0 if setup.elements is None else setup.elements.positions[:, -1].max()
    height = setup.offset[-1] + front + _HEIGHT * setup.wavelength
    height = height if after is None else np.median(after.points[:, -1])
    height = float(height if place is None else place[0])
    margin = np.ceil(abs(height - setup.offset[-1] - front) / setup.lattice.pitches)
    cells = Window.around(cells_under(setup).corners, margin)
    step = min(setup.wavelength, setup.lattice.pitches.min()) / (
        8 if setup.lattice.rank == 1 else 2
    )
    return ScanPlan(heights=(height,), cells=cells, step=step)


def _states(
    setup: Setup, place: Any, after: Scan | None, count: int, rng: Any
) -> tuple[Setup, Scan]:
    """Add random states of two-bit phase shifters, at a probe or where the earlier scan was."""
    window, drive, lattice = setup.indices, setup.excitation, setup.lattice
    assert window is not None
    assert setup.offset is not None
    if after is not None and place is None:
        first = (
            after
            if after.states is None
            else after.take(np.flatnonzero(after.states == after.states[0]))
        )
        places = blank_scan(evolve(setup, excitation=None), evolve(first, states=None, views=()))
    else:
        if place is None:
            cells = cells_under(setup)
            place = setup.offset + lattice.translations(cells.corners.mean(axis=0))
            place[-1] += 2 * max(np.max(cells.shape * lattice.pitches), _HEIGHT * setup.wavelength)
        if len(place) != lattice.space or (after is not None and after.angles is not None):
            raise InputError(f"a probe needs {lattice.space} coordinates, and a scan in space")
        places = blank_scan(evolve(setup, excitation=None), [place])
    indices = window.indices() if setup.elements is None else setup.elements.indices
    labels, drives = np.zeros(1, int), np.ones((len(indices), 1))
    if drive is not None:
        labels, drives = drive.by_state(window)
        drives = drives[window.numbers(indices)]
    new = labels.max() + 1 + np.arange(max(count // len(places), 1))
    random = (
        np.abs(drives).max(axis=1)
        * np.array([1, 1j, -1, -1j])[rng.integers(4, size=(len(new), len(indices)))]
    )
    labels, values = np.append(labels, new), np.append(drives.T, random)
    excitation = Excitation(
        np.tile(indices, (len(labels), 1)), values, states=labels.repeat(len(indices))
    )
    scan = evolve(
        places.take(np.tile(np.arange(len(places)), len(new))), states=new.repeat(len(places))
    )
    return evolve(setup, excitation=excitation), scan


def joined(first: Scan | None, second: Scan) -> Scan:
    """Put zeros at an earlier scan's samples in front. Its one drive is then state 0."""
    if first is None:
        return second
    if first.states is None and second.states is not None:
        first = evolve(first, states=np.zeros(len(first), dtype=int))
    names = [name for name in ("points", "angles", "states") if getattr(second, name) is not None]
    both: Any = {n: np.concatenate([getattr(first, n), getattr(second, n)]) for n in names}
    return evolve(second, field=np.zeros(len(first) + len(second)), **both)
