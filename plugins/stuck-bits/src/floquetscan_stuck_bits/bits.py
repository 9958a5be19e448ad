"""A phase shifter of which one bit keeps its value, whatever the code."""

from collections.abc import Iterator
from itertools import product

import numpy as np

import floquetscan as fs


class StuckBit(fs.DriveFault):
    """One bit of a phase shifter is stuck at 0 or at 1.

    A code c delays the phase by 2πc / 2ⁿ. So an element that is given c′ in its place is driven by
    exp(2πi (c′ − c) / 2ⁿ) times what it should be.
    """

    def alternatives(self, setup: fs.Setup) -> Iterator[fs.Alternative]:
        """Yield each bit at each value."""
        asked, bits = setup.excitation.codes, setup.phase_bits
        if asked is None or bits is None:
            return
        for bit, value in product(range(bits), (0, 1)):
            given = asked & ~(1 << bit) | value << bit
            yield fs.Alternative(
                f"the {360 * 2**bit / 2**bits:.3g}° bit stuck at {value}",
                np.exp(2j * np.pi * (given - asked) / 2**bits),
                {"bit": bit, "stuck": value},
            )


STUCK_BIT = StuckBit()
