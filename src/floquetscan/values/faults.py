"""What is believed of faults before any scan: their kinds, and how many there are."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from attrs import evolve, field, frozen
from attrs.validators import deep_iterable, gt, instance_of, lt, min_len
from numpy.typing import ArrayLike

from floquetscan.values.arrays import Complexes, Floats, as_tuple, positive, read_only

WEAK = 0.5
"""|σ| of the weakest common fault: an element that has lost 6 dB."""


def _intensity(value: complex) -> complex:
    return complex(read_only(value, complex, "a kind's intensity").item())


@frozen
class FaultKind:
    """A kind of fault, whose γ is CN(intensity, width²). Time is exp(−iωt)."""

    name: str = field(validator=instance_of(str))
    intensity: complex = field(converter=_intensity)
    width: float = field(validator=positive)
    share: float = field(default=0.1, validator=positive)
    """How common it is, beside the built-in kinds, whose shares add up to 1."""

    @property
    def mean(self) -> complex:
        """The usual σ = γ − 1 of such a fault."""
        return self.intensity - 1


FAULT_KINDS = (
    FaultKind("dead", 0, 0.1, 0.35),  # what is left is what its neighbours induce in it
    FaultKind("weak", 1 - WEAK, 0.25, 0.1),  # by about 6 dB
    FaultKind("strong", 1 + WEAK, 0.25, 0.05),  # by about 3.5 dB
    FaultKind("late", 0.85 + 0.55j, 0.25, 0.1),  # by about 35°
    FaultKind("early", 0.85 - 0.55j, 0.25, 0.1),
    FaultKind("any other", 1, 0.9, 0.3),
)
_CHANCE: Any = [gt(0), lt(1)]


@frozen(kw_only=True)
class FaultPrior:
    """The kinds of fault, and how readily a list of faults grows."""

    kinds: tuple[FaultKind, ...] = field(
        default=FAULT_KINDS,
        converter=as_tuple,
        validator=deep_iterable(instance_of(FaultKind), min_len(1)),
    )
    one_more: float = field(default=2 / 3, validator=_CHANCE)
    """The chance of a further fault, however many there are. So faults make each other likelier."""
    one_more_group: float = field(default=0.05, validator=_CHANCE)
    """The odds on a further group that has failed as one."""

    def with_kinds(self, kinds: Iterable[FaultKind]) -> "FaultPrior":
        """Add some kinds. One with the name of an earlier one replaces it."""
        return evolve(self, kinds={kind.name: kind for kind in (*self.kinds, *kinds)}.values())

    def table(self, axes: int) -> tuple[Floats, Complexes, Floats]:
        """Return the kinds' chances, mean σ and widths, on an axis in front of that many."""
        rows = np.array([(kind.share, kind.mean, kind.width) for kind in self.kinds], complex)
        shares, means, widths = rows.T.reshape(3, -1, *[1] * axes)
        return shares.real / shares.real.sum(), means, widths.real

    def log_densities(self, intensities: ArrayLike, stderr: ArrayLike = 0) -> Floats:
        """Return the log of each kind's chance times its density at a γ that has that error.

        The kinds are on a new first axis.
        """
        sigma, errors = np.broadcast_arrays(np.subtract(intensities, 1), stderr)
        shares, means, widths = self.table(sigma.ndim)
        whole = errors**2 + widths**2
        return np.log(shares / (np.pi * whole)) - np.abs(sigma - means) ** 2 / whole

    def label(self, intensity: complex, stderr: float) -> str | None:
        """Return the name of an added kind, if that is likelier than all the others together."""
        logs = self.log_densities(intensity, stderr)
        kind = self.kinds[int(logs.argmax())]
        is_added = all(kind.name != each.name for each in FAULT_KINDS)
        return kind.name if is_added and np.exp(logs - logs.max()).sum() < 2 else None
