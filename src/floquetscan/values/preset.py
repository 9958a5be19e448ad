"""A named choice of five methods."""

from attrs import frozen


@frozen(kw_only=True)
class Preset:
    """Five methods for lattices of one rank in one space. Its entry point gives it its name."""

    rank: int
    space: int
    forward: str
    transform: str
    locator: str
    counter: str
    identifier: str

    def __str__(self) -> str:
        methods = (self.forward, self.transform, self.locator, self.counter, self.identifier)
        return f"{'row' if self.rank == 1 else 'plane'} in {self.space}D: {', '.join(methods)}"
