"""A scan of zeros, which says where and how an array is to be sampled."""

from itertools import product
from typing import Any, TypeAlias

import numpy as np
from attrs import evolve
from numpy.typing import ArrayLike

from floquetscan.errors import InputError
from floquetscan.planning.plan import ScanPlan
from floquetscan.values.arrays import read_only
from floquetscan.values.limits import require_samples
from floquetscan.values.scan import PHYSICS, Scan
from floquetscan.values.setup import Setup

Samples: TypeAlias = ScanPlan | Scan | ArrayLike
_EVERY_COMPONENT = ("Ex", "Ey", "Ez")
_OF_THE_PLACES = ("xi", "angles", "bearings", "axis", "states", "state_names", "driven", "measures")


def blank_scan(setup: Setup, samples: Samples, *, has_components: bool = False) -> Scan:
    """Return a scan of zeros at these samples, under each state and frequency of the setup's.

    For a model that ``has_components``, there is a view for each of those too.
    """
    scan, options = _places(setup, samples), setup.scan_options
    if scan.states is None and setup.excitation is not None and setup.excitation.states is not None:
        labels = np.unique(setup.excitation.states)
        require_samples(len(labels) * len(scan))
        repeated = scan.take(np.tile(np.arange(len(scan)), len(labels)))
        scan = evolve(
            repeated, states=labels.repeat(len(scan)), state_names=setup.excitation.state_names
        )
    if options.measures == "magnitude":
        scan = evolve(scan, measures="magnitude")
    views = samples.each_view() if isinstance(samples, Scan) else ()
    band = options.band or [view.frequency for view in views if view.frequency]
    if options.band == () and not band:
        raise InputError(
            'a simulation needs its frequencies listed under [scan], in place of "all"'
        )
    names = [view.component for view in views if view.component] or _named(options.component)
    each: list[Any] = [dict.fromkeys(part) or [None] for part in (band, names * has_components)]
    first, *others = (
        evolve(scan, frequency=hertz, component=name) for hertz, name in product(*each)
    )
    return evolve(first, views=others)


def _named(option: str | None) -> list[str]:
    if option == "all":
        return [*_EVERY_COMPONENT]
    return [name.strip() for name in option.split(",")] if option else []


def _places(setup: Setup, samples: Samples) -> Scan:
    if isinstance(samples, Scan):
        kept = {name: getattr(samples, name) for name in _OF_THE_PLACES}
        return Scan(samples.points, np.zeros(len(samples)), convention=samples.convention, **kept)
    if isinstance(samples, ScanPlan) and samples.directions is not None:
        theta, phi = samples.angles(setup).T
        if samples.radius is not None:
            return Scan.spherical(samples.radius, theta, phi, 0 * theta)
        return Scan.far(theta, phi, 0 * theta, convention=setup.convention or PHYSICS)
    if isinstance(samples, ScanPlan):
        points, xi = samples.samples(setup)
    else:
        points, xi = np.atleast_2d(read_only(samples, float, "points")), None
    return Scan(points, np.zeros(len(points)), xi)
