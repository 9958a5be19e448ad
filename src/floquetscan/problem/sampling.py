"""Choose the `Sampling` that a scan has, and refuse the pairs of scan and setup that have none."""

from functools import lru_cache
from typing import Any

import numpy as np

from floquetscan.errors import InputError
from floquetscan.physics.geometry import Geometry
from floquetscan.physics.green import length
from floquetscan.physics.layout.listed import Listed
from floquetscan.physics.operators.base import SMALL_ENTRIES
from floquetscan.physics.sampling.base import Sampling
from floquetscan.physics.sampling.beams import Beam, States
from floquetscan.physics.sampling.bloch import BlochPoints
from floquetscan.physics.sampling.directions import FAR, Directions, FarGeometry
from floquetscan.physics.sampling.points import Points
from floquetscan.physics.sampling.surrounding import Surrounding
from floquetscan.problem.alone import states_of
from floquetscan.problem.windows import model_window
from floquetscan.values.arrays import Floats, sealed, unique_rows
from floquetscan.values.lattice import Window
from floquetscan.values.limits import require_memory
from floquetscan.values.scan import Scan, rows_by_component
from floquetscan.values.setup import Setup

_BLANK = 1e-20  # of the peak: −400 dB, which is far under what rounding leaves of a null
_FAINTEST = 1e-60  # its fourth power must be a number
_COPIES = 6  # of the matrix from elements to samples
_PLENTY = 32  # directions for each element


def sampling_of(setup: Setup, scan: Scan) -> Sampling:
    """Lay out the elements to model beside the samples."""
    window, sites = setup.elements_of(model_window(setup, scan)), _places(setup)
    drive = sealed(setup.drive_over(window)) if setup.is_driven else None
    beams, components = _beams(setup, scan, window), rows_by_component(scan)
    own: dict[str, Any] = {"is_finite": setup.indices is not None, "sites": sites}
    if (table := setup.elements) is not None:
        window, own["listed"] = Window(0, len(table) - 1), _listed(table)
        drive = table.drive if drive is None else sealed(table.drive * drive[table.element])
    array = (setup.lattice, window, drive)
    if scan.angles is not None:
        points = scan.points * (FAR * setup.wavelength / length(scan.points))[:, None]
        far = FarGeometry(*array, points, None, setup.wavenumber, **own)
        return Directions(far, beams, components=components)
    near = Geometry(
        *array, scan.points, scan.xi, setup.wavenumber, progression=setup.steering, **own
    )
    kind = BlochPoints if scan.xi is not None else Surrounding if scan.surrounds else Points
    return kind(near, beams, components=components)


_listed = lru_cache(maxsize=8)(Listed)


def _places(setup: Setup) -> Floats | None:
    """Return those of the sites. Until they are located, they stand evenly along the cell."""
    if not isinstance(setup.sites, int):
        return setup.sites
    shares = (np.arange(setup.sites) + 0.5) / setup.sites - 0.5
    return setup.lattice.translations(np.outer(shares, np.ones(setup.lattice.rank)))


def _beams(setup: Setup, scan: Scan, window: Window) -> Beam:
    if scan.driven is None and (setup.excitation is None or setup.excitation.states is None):
        return Beam()
    # A fit holds the drives, the fields and their products. Magnitudes turn each of those again.
    copies = _COPIES * (2 if scan.measures == "magnitude" else 1)
    what = f"a scan of {len(scan):,} samples in beam states of {window.size:,} elements"
    require_memory(copies * len(scan) * window.size, what)
    if scan.driven is not None:
        return states_of(scan.driven, window)
    labels, drives = setup.excitation.by_state(window)
    asked = np.full(len(scan), labels[0]) if scan.states is None else scan.states
    used, state = np.unique(asked, return_inverse=True)
    for label in np.setdiff1d(used, labels)[:1]:
        raise InputError(f"the scan has state {label}, which the excitation does not list")
    return States(drives[:, np.searchsorted(labels, used)], state)


def require_usable(scan: Scan, setup: Setup) -> None:
    """Say what a far field, magnitudes or beam states need of the setup."""
    if 0 < (peak := np.abs(scan.field).max()) < _FAINTEST:
        raise InputError(f"the field is at most {peak:.1e}, which no scan's is: check its scale")
    listed = None if setup.excitation is None else setup.excitation.states
    if listed is None and scan.states is not None and np.ptp(scan.states):
        raise InputError(
            "the scan has several beam states: give each one's drive in the `excitation` table, "
            "with the columns state, i[, j], re, im"
        )
    if listed is not None and scan.states is None and np.ptp(listed):
        raise InputError("the excitation has several beam states, but the scan no `state` column")
    if scan.xi is not None and setup.elements is not None:
        raise InputError("Bloch data belong to a lattice, and this element table is none")
    for name, has in (
        ("a sphere or a cylinder needs", scan.surrounds),
        ("a far field needs", scan.angles is not None),
        ("magnitudes need", scan.measures == "magnitude"),
        ("beam states need", listed is not None),
    ):
        if has and (setup.indices is None or scan.xi is not None):
            raise InputError(
                f"{name} the total field of a finite array: set `indices` under [array]"
            )
    if scan.angles is not None and not (setup.convention or scan.convention):
        raise InputError(
            "a far field needs its time convention, since the other one mirrors the array: set "
            'convention = "exp(+jwt)", as antenna software has it, or "exp(-iwt)" under [wave]. '
            "With no setup, use --convention"
        )


def without_blanks(scan: Scan, warnings: list[str]) -> Scan:
    """Leave out the directions in which a solver wrote its floor, as it does behind a ground plane.

    No array cancels to a floor such as −999.99 dB, and no element that we could learn is so silent.
    """
    if scan.angles is None or not scan.field.any():
        return scan
    direction = unique_rows(scan.angles)[1]
    is_heard = np.bincount(direction, np.abs(scan.field) > _BLANK * np.abs(scan.field).max()) > 0
    if is_heard.all():
        return scan
    warnings.append(
        f"left out {np.sum(~is_heard[direction]):,} sample(s) in directions with no field"
    )
    return scan.take(np.flatnonzero(is_heard[direction]))


def thinned(scan: Scan, setup: Setup, warnings: list[str]) -> Scan:
    """Keep a random part of a far field that has far more directions than the array has lobes."""
    if scan.angles is None or setup.indices is None or not scan.field.any():  # or a blank
        return scan
    most = max(SMALL_ENTRIES // (2 * setup.indices.size), _PLENTY * setup.indices.size)
    if len(scan) <= most:
        return scan
    warnings.append(f"used a random {most:,} of the {len(scan):,} directions")
    return scan.take(np.sort(np.random.default_rng(0).permutation(len(scan))[:most]))
