"""The shape of one cell with the densities of its channels, from a model or from a cell file."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._compile import Array
from .._display import counted

NO_GATES = (
    "A cell file only names its channels, so their gates and reversal potentials are not known."
)


class Density(NamedTuple):
    """How much of one channel each compartment has. It is NaN where the channel is absent."""

    values: Array
    unit: str


@dataclass(frozen=True, eq=False, repr=False)
class Morphology:
    """A morphology describes the compartments of one cell and the densities of its channels.

    Each array has a row for each compartment, and a parent comes before its children. GENESIS
    simulates with the lengths and diameters alone. The start and end points only give a
    compartment's position, and scripts that do not use ``readcell`` often leave them at 0.

    Attributes
    ----------
    name, names
        The name of the cell, and those of its compartments.
    parents
        The row of each compartment's parent, or -1 for the root.
    lengths, diameters
        The sizes of the compartments. A sphere has a length of 0.
    starts, ends
        The end points, with x, y and z along the last axis.
    densities
        For each channel's name, its ``values`` (NaN where it is absent) and their ``unit``.
    is_in_metres
        Whether the sizes are in metres. If not, they are in some unit of the script's.
    """

    name: str
    names: tuple[str, ...]
    parents: Array
    lengths: Array
    diameters: Array
    starts: Array
    ends: Array
    densities: dict[str, Density]
    is_in_metres: bool = True

    def __len__(self) -> int:
        return len(self.parents)

    @property
    def areas(self) -> Array:
        """The membrane area of each compartment: a cylinder's side, or a sphere's surface."""
        return areas_of(self.lengths, self.diameters)

    def rooted_at(self, root: int) -> "Morphology":
        """Return the same tree with another root. The compartments above that are turned round.

        What met the new root at its start is joined to its end, as the children of any root are.
        """
        parents, starts, ends = self.parents.copy(), self.starts.copy(), self.ends.copy()
        parents[root], below = -1, root
        while (above := self.parents[below]) >= 0:
            is_sibling = self.parents == above
            is_sibling[below] = False
            parents[above] = parents[is_sibling] = below
            starts[above], ends[above] = self.ends[above], self.starts[above]
            below = above
        children: dict[int, list[int]] = {}
        for k, parent in enumerate(parents.tolist()):
            children.setdefault(parent, []).append(k)
        order = [root]
        for k in order:
            order += children.get(k, ())
        new_row = np.append(np.argsort(order), -1)  # and -1 stays -1
        return replace(
            self,
            names=tuple(self.names[k] for k in order),
            parents=new_row[parents[order]],
            lengths=self.lengths[order],
            diameters=self.diameters[order],
            starts=starts[order],
            ends=ends[order],
            densities={n: Density(d.values[order], d.unit) for n, d in self.densities.items()},
        )

    def __repr__(self) -> str:
        return f"<Morphology {self.name}: {counted(len(self), 'compartment')}>"


def soma_among(names: Iterable[str]) -> int:
    """Return the first compartment whose name starts with "soma", or else the first of all."""
    return next((k for k, name in enumerate(names) if name.lower().startswith("soma")), 0)


def areas_of(lengths: Array, diameters: Array) -> Array:
    return np.pi * diameters.astype(float) * np.where(lengths == 0, diameters, lengths)


class CellFile(NamedTuple):
    """This record contains what a cell parameter (.p) file says without the script that loads it.

    `genconn.import_cell_file` returns one.

    Attributes
    ----------
    name
        The name of the file.
    cells
        A `Morphology` for each tree of compartments in the file.
    omissions
        Sentences that say what the script could add to these cells.
    """

    name: str
    cells: tuple[Morphology, ...]
    omissions: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<CellFile {self.name}: {', '.join(map(repr, self.cells))}>"
