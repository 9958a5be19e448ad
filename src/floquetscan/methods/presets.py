"""The presets for a row in two dimensions."""

from floquetscan.values.preset import Preset

PAPER = Preset(
    rank=1,
    space=2,
    forward="point-sources",
    transform="floquet-bloch",
    locator="imaging",
    counter="determinant",
    identifier="vandermonde",
)
ROBUST = Preset(
    rank=1,
    space=2,
    forward="point-sources",
    transform="floquet-bloch",
    locator="likelihood",
    counter="significance",
    identifier="pursuit",
)
