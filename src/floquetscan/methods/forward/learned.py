"""The forward model for an element that nobody has described."""

from attrs import field, frozen
from attrs.validators import ge, le, optional

from floquetscan.hookspecs import hookimpl
from floquetscan.physics.mixed import unknown_element
from floquetscan.physics.model import Model
from floquetscan.values.setup import Setup


@frozen
class Learned:
    """Learn the element's field and the coupling from the scan, with a range's errors.

    It serves finite arrays of any shape. The probe's pattern is learned as part of the element's.
    """

    degree: int | None = field(default=None, validator=optional([ge(1), le(40)]))
    """The highest multipole. None is the wavenumber times the pitch, and at least 4."""

    @hookimpl
    def build_model(self, setup: Setup) -> Model:
        """Start from a point source."""
        return unknown_element(setup, self.degree)
