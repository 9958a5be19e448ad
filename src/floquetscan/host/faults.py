"""Find the plugins' kinds of fault that a setup is to be diagnosed with."""

from attrs import evolve

from floquetscan.errors import MethodError, blame
from floquetscan.host import registry
from floquetscan.host.files import Extras
from floquetscan.host.registry import FAULT, Entry
from floquetscan.values.drive_faults import Alternative, DriveFault
from floquetscan.values.faults import FaultKind
from floquetscan.values.setup import Setup


def _asked_for(setup: Setup, extras: Extras) -> list[Entry]:
    """Return those that it names, and those that were given as plugins."""
    entries = [registry.find(FAULT, name, extras.entries) for name in setup.faults]
    return entries + [entry for entry in extras.volunteers if entry.stage == FAULT]


def with_fault_kinds(setup: Setup, extras: Extras) -> Setup:
    """Add those that are a γ to its prior."""
    loaded = (entry.load() for entry in _asked_for(setup, extras))
    kinds = [kind for kind in loaded if isinstance(kind, FaultKind)]
    return evolve(setup, prior=setup.prior.with_kinds(kinds)) if kinds else setup


def drive_alternatives(setup: Setup, extras: Extras) -> tuple[list[Alternative], list[str]]:
    """Return what the faults of the drive offer, and notes. Codes call on every installed one."""
    drive, asked = setup.excitation, _asked_for(setup, extras)
    if drive is None or drive.states is None:
        return [], []
    found, notes = list[Alternative](), []
    for entry in dict.fromkeys([*asked, *(() if drive.codes is None else registry.entries(FAULT))]):
        try:
            if isinstance(kind := entry.load(), DriveFault):
                found += _offered(kind, setup, str(entry))
        except MethodError as error:
            if entry in asked:
                raise
            notes.append(str(error))
    if drive.codes is not None and not found:
        notes.append(f"a plugin looks for stuck bits. {registry.how_to_install('stuck-bits')}")
    return found, notes


def _offered(kind: DriveFault, setup: Setup, culprit: str) -> list[Alternative]:
    with blame(culprit):
        offered = [*kind.alternatives(setup)]
    rows = len(setup.excitation.values)
    if not all(isinstance(each, Alternative) and len(each.factors) == rows for each in offered):
        raise MethodError(
            f"{culprit} must offer Alternatives with a factor for each of {rows} rows"
        )
    return offered
