"""Add the plugins' kinds of fault to a setup's prior."""

from attrs import evolve

from floquetscan.host import registry
from floquetscan.host.files import Extras
from floquetscan.host.registry import FAULT
from floquetscan.values.setup import Setup


def with_fault_kinds(setup: Setup, extras: Extras) -> Setup:
    """Return it with those that it names, and those that were given as plugins."""
    entries = [registry.find(FAULT, name, extras.entries) for name in setup.faults]
    entries += [entry for entry in extras.volunteers if entry.stage == FAULT]
    if not entries:
        return setup
    return evolve(setup, prior=setup.prior.with_kinds(entry.load() for entry in entries))
