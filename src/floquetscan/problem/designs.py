"""Bring a design into a problem: its factors join the drive, and its parameters are held."""

from typing import Any

import numpy as np
from attrs import evolve

from floquetscan.errors import InputError, blame
from floquetscan.physics.model import Model
from floquetscan.problem.naming import Naming
from floquetscan.values.arrays import Complexes, Floats, Ints
from floquetscan.values.design import Design
from floquetscan.values.excitation import Excitation
from floquetscan.values.lattice import describe_indices, describe_offset
from floquetscan.values.naming import DEAD
from floquetscan.values.parameter import Parameter
from floquetscan.values.scan import SAME_FREQUENCY, Scan
from floquetscan.values.setup import Setup
from floquetscan.values.units import hertz_text

_SAME_PLACE = 0.01  # wavelengths, or a direction cosine: what retyping a number can change
_SAME_PROBE = 0.25  # wavelengths. The model follows so short a move
_ANEW = "Learn a design from units like this one"


def radiators_of(setup: Setup) -> Floats:
    """Return a row for each: its index, its place in wavelengths, and any axes of its own."""
    assert setup.indices is not None
    if (table := setup.elements) is not None:
        axes = table.frames.reshape(len(table), -1)
        rows = np.column_stack([table.feeds, table.positions / setup.wavelength, axes])
        return rows[np.lexsort(rows.T[::-1])]
    indices = setup.elements_of(setup.indices).indices()
    places = setup.lattice.translations(indices[:, : setup.lattice.rank])
    places += setup.sites[indices[:, -1]] if setup.site_count else 0
    return np.column_stack([indices, places / setup.wavelength])


def measurement_of(scan: Scan) -> str:
    """Say what kind of measurement a scan is, as far as that changes what a design holds."""
    if scan.driven is not None or (scan.states is not None and probe_of(scan) is not None):
        words = "readings at a fixed probe"
    else:
        words = "a near field" if scan.angles is None else "a far field"
    return words + " with no phase" * (scan.measures == "magnitude")


def probe_of(scan: Scan) -> tuple[float, ...] | None:
    """Return the one point at which every sample was taken, if there is one."""
    return None if np.ptp(scan.points, axis=0).any() else tuple(scan.points[0].tolist())


def with_design(setup: Setup) -> Setup:
    """Refuse another array's design, and take from it what the setup leaves open."""
    if (design := setup.design) is None:
        return setup
    if setup.reference is not None:
        raise InputError("a `design` stands in place of a `reference`: give one of them")
    if setup.indices is None or isinstance(setup.sites, int):
        raise InputError("a `design` needs a finite array, whose elements' places are known")
    if abs((ratio := design.wavenumber / setup.wavenumber) - 1) > SAME_FREQUENCY:
        hertz = setup.scan_options.frequency
        theirs, ours = (
            (hertz_text(hertz * ratio), hertz_text(hertz))
            if hertz
            else (f"the wavenumber {design.wavenumber:.5g}", f"{setup.wavenumber:.5g}")
        )
        raise InputError(f"the design is for another frequency: {theirs}, not {ours}. {_ANEW}")
    own = radiators_of(evolve(setup, wavenumber=design.wavenumber))
    if len(own) != len(design.radiators):
        raise InputError(
            f"the design is for another array, of {len(design.radiators):,} radiators and not "
            f"{len(own):,}. {_ANEW}"
        )
    if own.shape != design.radiators.shape or np.abs(own - design.radiators).max() > _SAME_PLACE:
        raise InputError(
            f"the design is for another array, whose elements have other indices, places or axes. "
            f"{_ANEW}"
        )
    offset = design.offset if setup.offset is None else setup.offset
    convention = setup.convention or design.convention
    return evolve(setup, offset=offset, anywhere=False, convention=convention)


def require_as_learned(scan: Scan, setup: Setup, design: Design) -> None:
    """Refuse a view that the design's units did not have."""
    if abs(setup.wavenumber / design.wavenumber - 1) > SAME_FREQUENCY:
        raise InputError(f"the design is for one frequency, and the scan has {scan.label}")
    if (own := measurement_of(scan)) != design.measurement:
        raise InputError(f"the design is for {design.measurement}, and this is {own}. {_ANEW}")
    probe, known = probe_of(scan), design.probe
    if (probe is None) != (known is None):
        raise InputError(f"the design is for a probe that {'stays' if known else 'moves'}. {_ANEW}")
    if probe and known:
        ours, theirs = np.subtract(probe, setup.offset), np.subtract(known, design.offset)  # type: ignore[arg-type]
        if np.linalg.norm(ours - theirs) > _SAME_PROBE * setup.wavelength:
            raise InputError(
                f"the design is for a probe at {describe_offset(theirs)} from the `offset`, "
                f"and this one is at {describe_offset(ours)}. {_ANEW}"
            )
    design.shared_in(scan.component)


def without_unjudged(scan: Scan, design: Design, warnings: list[str]) -> Scan:
    """Leave out the readings of elements that are dead in the design, which expects none."""
    if scan.driven is None or scan.driven.shape[1] != design.indices.shape[1]:
        return scan
    is_dead = (scan.driven[:, None] == design.indices[design.factors == 0]).all(axis=2).any(axis=1)
    sizes = np.abs(scan.field)
    if is_dead.all():
        raise InputError("every reading is of an element that is dead in the design")
    if (is_alive := is_dead & (sizes > 2 * DEAD * np.median(sizes[~is_dead]))).any():
        warnings.append(
            f"{describe_indices(scan.driven[is_alive])} radiates in this unit, but the design has "
            f"no value to hold it against. {_ANEW}"
        )
    return scan.take(np.flatnonzero(~is_dead)) if is_dead.any() else scan


def scaled_drive(setup: Setup, indices: Ints, factors: Complexes) -> Excitation:
    """Return the excitation with those elements' drives multiplied. Absent ones stay so."""
    assert setup.indices is not None
    window, drive = setup.elements_of(setup.indices), setup.excitation
    labels, drives = (
        (np.zeros(1, int), np.ones((window.size, 1)) + 0j)
        if drive is None
        else drive.by_state(window)
    )
    drives[window.numbers(indices)] *= factors[:, None]
    every = window.indices() if setup.elements is None else setup.elements.indices
    states = None if drive is None or drive.states is None else labels.repeat(len(every))
    values, names = drives[window.numbers(every)].T.ravel(), drive.state_names if drive else ()
    return Excitation(np.tile(every, (len(labels), 1)), values, states=states, state_names=names)


def as_designed(
    setup: Setup, model: Model, scan: Scan, naming: Naming, culprit: str
) -> tuple[Setup, Model]:
    """Return a problem's setup and model, as its design has them."""
    if (design := setup.design) is None:
        return setup, model
    drive = scaled_drive(setup, naming.inward(design.indices), design.physical)
    shared, values = design.shared_in(scan.component), dict[str, Any]()
    with blame(culprit):
        for own in (each for each in model.declare_parameters() if isinstance(each, Parameter)):
            if (value := shared.get(own.name)) is not None:
                values[own.name] = value if value.ndim else value.item()
        model = model.with_parameters(**values) if values else model
    return evolve(setup, excitation=drive), model
