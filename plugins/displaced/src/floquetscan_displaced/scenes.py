"""Scenes in which some sources have moved."""

import numpy as np
from attrs import evolve, field, frozen
from attrs.validators import ge, le

from floquetscan import Setup, Truth, hookimpl


@frozen
class Moved:
    """Move each of a study's faults by one distance, in a random direction."""

    distance: float = field(default=0.08, validator=ge(0))
    """In wavelengths."""
    sound: float = field(default=0.5, validator=[ge(0), le(1)])
    """The chance that a source which has moved is otherwise sound, with γ = 1."""

    @hookimpl
    def draw_scene(self, setup: Setup, drawn: Truth, rng: np.random.Generator) -> Truth:
        """Keep the study's own elements and offset."""
        defects, details = dict(drawn.defects), {}
        for index in defects:
            step = rng.standard_normal(setup.lattice.space)
            step *= self.distance * setup.wavelength / np.linalg.norm(step)
            details[index] = {"displacement": step}
            if rng.random() < self.sound:
                defects[index] = 1
        return evolve(drawn, defects=defects, details=details)
