"""The Q and b that a method is given: with the shared unknowns integrated out, and no spread."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.sparse.linalg import LinearOperator

from floquetscan.likelihood.algebra import Blocks, invert, joined, split
from floquetscan.likelihood.linearised import Linearised
from floquetscan.likelihood.solvers.base import Weighed
from floquetscan.values.arrays import Floats, sealed


class Part:
    """One view's, over the amplitudes of each element's first few modes."""

    def __init__(self, linearised: Linearised) -> None:
        view = linearised.view
        white = Linearised(view, Weighed(view.system, linearised.weighed.fields), np.empty(0))
        gram, seen = white.shared(np.zeros(1), np.arange(view.system.width))
        self.system, self._variance = view.system, view.variance
        self._shared = seen[0, :-1]
        self._response = invert(gram[0, :-1, :-1]) @ self._shared
        self._scales = view.system.problem.modes.scales.repeat(2)
        self._slope = seen[0, -1] - gram[0, -1, :-1] @ self._response
        self._centre = split(view.state.deviations).reshape(-1, len(self._scales)) * self._scales

    def _kept(self, values: Floats, modes: int, power: int = 1) -> Floats:
        """Turn a derivative by every strength into one by the first few amplitudes."""
        return (values.reshape(self._centre.shape) / self._scales**power)[:, : 2 * modes].ravel()

    def pull(self, modes: int) -> Floats:
        """Return b."""
        return self._kept(self._slope, modes) + self.times(self._centre[:, : 2 * modes], modes)

    def times(self, amplitudes: Floats, modes: int) -> Floats:
        """Return Q x."""
        parts: Floats = np.zeros(self._centre.shape)
        parts[:, : 2 * modes] = amplitudes.reshape(len(parts), -1)
        parts = (parts / self._scales).ravel()
        own = split(self.system.correlate(self.system.apply(joined(parts))))
        return self._kept(own / self._variance - (self._response @ parts) @ self._shared, modes)

    def diagonal(self, modes: int) -> Floats:
        """Return Q's."""
        own = self.system.diagonal * (1 / self._variance)
        blocks = own - Blocks.between(self._shared, self._response)
        parts = np.column_stack([blocks.mean + blocks.skew.real, blocks.mean - blocks.skew.real])
        return self._kept(parts, modes, 2)


class Precision(LinearOperator):
    """Q, as a real and symmetric operator."""

    def __init__(self, parts: Sequence[Part], modes: int) -> None:
        size = 2 * modes * parts[0].system.problem.window.size
        super().__init__(np.dtype(float), (size, size))
        self._parts, self._modes = parts, modes

    def diagonal(self) -> Floats:
        """Return it without a product for each entry."""
        return np.maximum(sum(part.diagonal(self._modes) for part in self._parts), 0)

    def _matvec(self, x: Floats) -> Floats:
        return np.asarray(
            sum(part.times(np.asarray(x, float), self._modes) for part in self._parts)
        )

    def _adjoint(self) -> "Precision":
        return self


class Gaussian:
    """The log-likelihood bᵀx − xᵀQx / 2 of all views.

    x holds the real and the imaginary part of each mode's amplitude, less its healthy value, for
    each element in turn.
    """

    def __init__(self, parts: Sequence[Part], count: int) -> None:
        self._parts, self.count = parts, count
        """How many modes each element has in x."""
        self.precision = Precision(parts, count)
        """Q."""

    @cached_property
    def pull(self) -> Floats:
        """The vector b."""
        return sealed(np.sum([part.pull(self.count) for part in self._parts], axis=0))
