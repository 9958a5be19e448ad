"""The presets for a plane, and for a row in space.

Only the forward model is new. The core's transform, imaging function, determinants and square
systems are written for a lattice of any rank: on a plane they are the two-dimensional transform,
an image over a 3D cell, minors of a block Hankel matrix, and a Kronecker system in index pairs.
"""

from floquetscan import Preset


def _in_space(locator: str, counter: str, identifier: str) -> tuple[Preset, ...]:
    return tuple(
        Preset(
            rank=rank,
            space=3,
            forward="point-sources-3d",
            transform="floquet-bloch",
            locator=locator,
            counter=counter,
            identifier=identifier,
        )
        for rank in (2, 1)
    )


PAPER = _in_space("imaging", "determinant", "vandermonde")
ROBUST = _in_space("likelihood", "significance", "pursuit")
