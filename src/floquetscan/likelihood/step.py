"""A Gauss-Newton step in the parameters, and how much of it to take."""

from attrs import frozen

from floquetscan.values.arrays import Floats


@frozen(eq=False)
class Step:
    """The way to the least of a quadratic cost."""

    whole: Floats
    slope: Floats
    """That of the log-likelihood where the step starts."""
    absorbed: float
    """How many real numbers of the residual the parameters use up."""
    share: float
    """How much of the whole step is to be taken."""

    @property
    def move(self) -> Floats:
        """The change of u."""
        return self.share * self.whole

    @property
    def promise(self) -> float:
        """The log-likelihood that the whole step would gain."""
        return float(self.slope @ self.whole / 2)

    def share_after(self, last: "Step") -> float:
        """Return a smaller share if the last step went too far, by the secant along that one.

        Under a curvature that is only an estimate, whole steps may swing to and fro for ever.
        """
        back = -float(last.slope @ self.whole) / (2 * last.promise)
        return min(self.share, last.share / (1 + back)) if back > 0 else self.share
