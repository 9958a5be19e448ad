"""The ways in which an array's elements can fail together: by chip, tile, row or column."""

from attrs import evolve

from floquetscan.physics.layout.base import Partition
from floquetscan.physics.layout.periodic import Periodic
from floquetscan.problem.problem import Problem

__all__ = ["Partition", "partitions"]


def partitions(problem: Problem) -> list[Partition]:
    """Return the setup's groups, and all blocks that divide a finite array.

    The named ones are together as likely as all the others.
    """
    if problem.setup.indices != problem.cells:
        return []
    blocks, shapes = Periodic(problem.lattice, problem.window), dict(problem.setup.groups)
    named = [blocks.in_blocks(name, shape) for name, shape in shapes.items()]
    named += problem.naming.partitions(problem.window)
    others = [each for shape, each in problem.layout.divisions() if shape not in shapes.values()]
    kinds = [kind for kind in (named, others) if kind]
    return [evolve(each, share=1 / len(kind) / len(kinds)) for kind in kinds for each in kind]
