"""A locator that does not look."""

from typing import ClassVar

from attrs import frozen

from floquetscan.errors import Declined
from floquetscan.hookspecs import hookimpl
from floquetscan.problem.problem import KINDS, Problem
from floquetscan.values.answers import Location


@frozen
class Given:
    """Take the offset and wavenumber from the setup, as they are."""

    serves: ClassVar = tuple(KINDS)

    @hookimpl
    def locate_offset(self, problem: Problem) -> Location:
        """Return the setup's offset."""
        if problem.setup.offset is None:
            raise Declined("the setup gives no `offset`")
        return Location(problem.setup.offset)
