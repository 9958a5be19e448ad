"""How the user knows the elements, which a problem may index in a way of its own."""

from collections.abc import Iterator, Sequence

import numpy as np
from attrs import frozen

from floquetscan.physics.layout.base import Partition
from floquetscan.values.arrays import Floats, Ints
from floquetscan.values.element_table import ElementTable
from floquetscan.values.groups import Index, blocks_among, name_of
from floquetscan.values.lattice import Window, describe_indices, describe_offset
from floquetscan.values.setup import Setup


@frozen(eq=False)
class Naming:
    """That of a lattice. An *inner* index is a problem's own."""

    change: Ints | None = None
    """What multiplies an inner index to give the user's, if the problem has another basis."""
    table: ElementTable | None = None
    """The user's, if the array was given as one."""

    def outward(self, inner: Ints) -> Ints:
        """Return the user's indices."""
        return inner if self.change is None else inner @ self.change

    def inward(self, indices: Ints) -> Ints:
        """Undo `outward`."""
        if self.change is None:
            return indices
        return np.rint(indices @ np.linalg.inv(self.change)).astype(np.int64)

    def names(self, inner: Ints) -> list[str]:
        """Return what the user calls each, beside its index."""
        return [""] * len(inner)

    def partitions(self, window: Window) -> Iterator[Partition]:
        """Yield the groups that the user has labelled."""
        yield from ()

    def described(self, inner: Ints) -> str:
        """List some elements for a person."""
        return describe_indices(self.outward(inner))

    def offset(self, inner: Floats) -> Floats:
        """Return an offset as the user's setup would give it."""
        return inner

    def offset_text(self, inner: Floats) -> str:
        """Write that as a setup file takes it."""
        return describe_offset(self.offset(inner))

    def window(self, cells: Window) -> Window:
        """Return the box of the user's indices that holds some cells."""
        if self.change is None:
            return cells
        (i, j), (k, m) = cells.corners
        return Window.around(np.array([[i, j], [i, m], [k, j], [k, m]]) @ self.change[:2, :2])

    def group(self, setup: Setup, inner: Ints, word: str | None) -> str:
        """Name a group, by the user's own word for its kind if there is one."""
        return name_of(Window.around(inner[:, : setup.lattice.rank]), setup.indices, word)

    def blocks(self, setup: Setup, faults: Sequence[Index]) -> Iterator[tuple[str, list[Index]]]:
        """Yield the blocks of cells that some faults fill. Those have the user's indices."""
        rank, cells = setup.lattice.rank, dict[Index, list[Index]]()
        for index in faults:
            cells.setdefault(index[:rank], []).append(index)
        whole = (cell for cell in cells if len(cells[cell]) == (setup.site_count or 1))
        for name, block in blocks_among(whole, setup.indices):
            yield name, [index for cell in block for index in cells[cell]]
