"""One reading for each element: every sample hears one element, while the others are off."""

import numpy as np
from attrs import evolve

from floquetscan.errors import InputError
from floquetscan.physics.sampling.beams import States
from floquetscan.problem.naming import Naming
from floquetscan.values.arrays import Ints
from floquetscan.values.lattice import Window, describe_indices
from floquetscan.values.scan import Scan
from floquetscan.values.setup import Setup


def with_inner_indices(scan: Scan, setup: Setup, naming: Naming) -> Scan:
    """Check the elements that a scan names, and give them the problem's own indices."""
    if scan.driven is None:
        return scan
    if setup.indices is None:
        raise InputError("one reading for each element needs `indices` under [array]")
    if setup.excitation is not None and setup.excitation.states is not None:
        raise InputError("one reading for each element does not go with a table of beam states")
    window, table = setup.elements_of(setup.indices), naming.table
    parts = len(window.low) if table is None else 1
    if scan.driven.shape[1] != parts:
        raise InputError(
            f"the readings have {scan.driven.shape[1]} index column(s), and this array's "
            f"elements have {parts}"
        )
    if table is None:
        exists, known = window.contains(scan.driven), f"`indices` {window}"
    else:
        exists, known = np.isin(scan.driven[:, 0], table.indices), "the element table"
    if not exists.all():
        raise InputError(
            f"there are readings of {describe_indices(scan.driven[~exists])}, outside {known}: "
            "check whether both count from 0"
        )
    return evolve(scan, driven=naming.inward(scan.driven))


def states_of(driven: Ints, window: Window) -> States:
    """Return a beam state for each element that was read, in which only that one is on."""
    if not window.contains(driven).all():
        raise InputError("some readings are of elements that this array lacks")
    used, state = np.unique(window.numbers(driven), return_inverse=True)
    return States(np.asarray(np.arange(window.size)[:, None] == used, dtype=complex), state)
