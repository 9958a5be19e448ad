"""Match the names of a scan's beam states with its drive's."""

import numpy as np
from attrs import evolve

from floquetscan.errors import InputError, suggest
from floquetscan.values.excitation import Excitation
from floquetscan.values.scan import Scan, in_each_view, name_of


def with_states_of(scan: Scan, excitation: Excitation | None) -> Scan:
    """Give a scan's named states the numbers that they have in the excitation."""
    if scan.views:
        return in_each_view(scan, lambda view: with_states_of(view, excitation))
    if excitation is None or excitation.states is None or scan.states is None:
        return scan
    if not scan.state_names or scan.state_names == excitation.state_names:
        return scan
    labels = np.unique(excitation.states).tolist()
    known = {name_of(label, excitation.state_names): label for label in labels}
    used, which = np.unique(scan.states, return_inverse=True)
    names = [name_of(state, scan.state_names) for state in used.tolist()]
    for name in (name for name in names if name not in known):
        raise InputError(
            f"the scan has state {name!r}, which the excitation does not list. "
            f"{suggest(name, [*known][:20])}"
        )
    states = np.array([known[name] for name in names])[which]
    return evolve(scan, states=states, state_names=excitation.state_names)
