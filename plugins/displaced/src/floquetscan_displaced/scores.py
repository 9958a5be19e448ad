"""How well a method says where the sources went."""

import numpy as np
from attrs import frozen

from floquetscan import Result, Setup, Truth, hookimpl


@frozen
class Displacement:
    """The RMS error of the displacements in wavelengths.

    A source that is not listed, or is listed with no displacement, counts as not having moved.
    """

    @hookimpl
    def score_result(self, result: Result, truth: Truth, setup: Setup) -> dict[str, float | None]:
        """Leave out a trial in which no source has a true displacement."""
        found = {defect.index: defect.details.get("displacement", 0) for defect in result.defects}
        errors = [
            np.linalg.norm(np.subtract(table["displacement"], found.get(index, 0)))
            for index, table in truth.details.items()
            if "displacement" in table
        ]
        if not errors:
            return {"displacement_error": None}
        return {"displacement_error": float(np.sqrt(np.mean(np.square(errors)))) / setup.wavelength}
