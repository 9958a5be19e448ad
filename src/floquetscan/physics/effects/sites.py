"""Where the sources of a cell are."""

import numpy as np

from floquetscan.physics.arrangement import Arrangement
from floquetscan.physics.effects.base import Effect
from floquetscan.values.arrays import Floats
from floquetscan.values.parameter import Parameter


class Sites(Effect):
    """The place of each but the first, to a wavelength beforehand. The offset moves them all."""

    is_shared = True

    def __init__(self, rest: Arrangement) -> None:
        sites = rest.sources.geometry.sites
        assert sites is not None
        self._first = sites[0]
        self.parameter = Parameter("sites", sites[1:].ravel(), 2 * np.pi / rest.wavenumber)

    def applied(self, arrangement: Arrangement, value: Floats) -> Arrangement:
        """Move them."""
        sites = np.append(self._first, value).reshape(-1, len(self._first))
        return arrangement.with_sources(arrangement.sources.laid_out(sites=sites))
