"""What a `Model` that holds only some of a larger model's elements must know of the rest."""

from typing import NamedTuple

from .._compile import Array
from .units import UnitEvidence


class Context(NamedTuple):
    """The facts that the elements of a share or of an outline cannot show by themselves."""

    unit_evidence: UnitEvidence  # of the whole model
    kinds: frozenset[str]  # the object types in the whole model
    cell_sources: Array  # elements without their messages that fire because of a cell
    permeable: frozenset[str] = frozenset()  # the paths of channels that an absent ghk reads
