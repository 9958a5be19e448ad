"""The paper's forward model."""

from attrs import frozen

from floquetscan.errors import Declined
from floquetscan.hookspecs import hookimpl
from floquetscan.physics.green import hankel_green, length, plane_wave_spectrum
from floquetscan.physics.model import Model
from floquetscan.values.arrays import Complexes, Floats
from floquetscan.values.setup import Setup


@frozen
class PointSources(Model):
    """A row of point sources in two dimensions, each radiating (i/4) H₀⁽¹⁾(kr).

    Summed over the row, its spectrum gives the periodic and quasi-periodic Green's functions.
    """

    @hookimpl
    def build_model(self, setup: Setup) -> Model:
        """Serve as the model of any row in two dimensions."""
        if setup.lattice.space != 2:
            raise Declined("it radiates in two dimensions, and this array's space has three")
        return self

    def element_field(self, displacement: Floats, wavenumber: float) -> Complexes:
        """Return (i/4) H₀⁽¹⁾(kr)."""
        return hankel_green(length(displacement), wavenumber)

    def angular_spectrum(self, lateral: Floats, transverse: Floats, wavenumber: float) -> Complexes:
        """Return (i / 2β) exp(iβ|y|)."""
        return plane_wave_spectrum(lateral, transverse, wavenumber)
