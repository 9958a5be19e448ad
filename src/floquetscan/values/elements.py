"""Every element of an array, as a scan shows it."""

import numpy as np
from attrs import field, frozen

from floquetscan.values.arrays import Complexes, Floats, Ints, sealed
from floquetscan.values.lattice import describe_index

STATUSES = ("healthy", "defective", "undecided", "unseen")


@frozen(eq=False)
class Elements:
    """The value and the status of every element, as arrays with an entry or a row for each."""

    indices: Ints = field(converter=sealed)
    positions: Floats = field(converter=sealed)
    intensities: Complexes = field(converter=sealed)
    """γ, in the user's time convention. A good element's holds its part of the spread."""
    stderr: Floats = field(converter=sealed)
    _codes: Ints = field(converter=sealed, repr=False)
    probabilities: Floats = field(converter=sealed)
    """The chance that each is faulty."""
    names: tuple[str, ...] = field(default=(), kw_only=True, repr=False)
    """What an element table calls each, if it names any."""
    measured: Complexes = field(converter=sealed, kw_only=True, repr=False)
    """γ as the scan alone gives it, where `intensities` draws a good element towards 1."""
    uncertainty: Floats = field(converter=sealed, kw_only=True, repr=False)
    """The standard error of that, with what the model and the design may add."""

    @measured.default
    def _intensities(self) -> Complexes:
        return self.intensities

    @uncertainty.default
    def _stderr(self) -> Floats:
        return self.stderr

    def label(self, row: int) -> str:
        """Return one element's index, with its name."""
        return describe_index(self.indices[row].tolist(), self.names[row] if self.names else "")

    def __len__(self) -> int:
        return len(self.indices)

    def __repr__(self) -> str:
        counts = zip(np.bincount(self._codes, minlength=len(STATUSES)), STATUSES, strict=True)
        return f"<Elements: {', '.join(f'{count} {name}' for count, name in counts if count)}>"

    @property
    def status(self) -> Ints:
        """One of ``healthy``, ``defective``, ``undecided`` and ``unseen``."""
        return np.array(STATUSES)[self._codes]

    @property
    def decibels(self) -> Floats:
        """20 log₁₀ |γ|."""
        with np.errstate(divide="ignore"):
            return 20 * np.log10(np.abs(self.intensities))

    @property
    def phase_deg(self) -> Floats:
        """The phase of γ, in degrees."""
        return np.degrees(np.angle(self.intensities))
