"""The robust preset's locator."""

from attrs import frozen

from floquetscan.fitting.matching import match
from floquetscan.fitting.problem import Problem
from floquetscan.fitting.search import score, search
from floquetscan.fitting.system import System
from floquetscan.hookspecs import hookimpl
from floquetscan.model.answers import Location

_CONTENDERS = 4
_TIED = 7.0  # log-likelihood: odds of about a thousand to one


@frozen
class Likelihood:
    """Fit the offset, and the wavenumber if asked, by least squares, off any grid.

    It matches the healthy field, or G_ξ for Bloch data, and so takes any sample points. Where
    several offsets match about as well, the defects decide: each gets a full search.
    """

    @hookimpl
    def locate_offset(self, problem: Problem) -> Location:
        """Refine the image's peaks and take the likeliest."""
        found, image = match(problem)
        best = found[0].misfit
        reach = best + min(0.5 * best, 0.25 * (1 - best)) + 1e-6
        close = [option for option in found[:_CONTENDERS] if option.misfit <= reach]
        if len(close) > 1:
            systems = (System.of(problem, option.offset, option.wavenumber) for option in close)
            scores = [score(search(system)) for system in systems]
            ranked = sorted(zip(scores, close, strict=True), key=lambda pair: -pair[0])
            close = [option for value, option in ranked if value > ranked[0][0] - _TIED]
        rivals = [option.offset for option in close[1:]]
        return Location(close[0].offset, wavenumber=close[0].wavenumber, rivals=rivals, image=image)
