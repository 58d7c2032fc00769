"""What a `Model` that holds only some of a larger model's elements must know of the rest."""

from typing import NamedTuple

from .._compile import Array
from .units import UnitEvidence


class Context(NamedTuple):
    """The facts that the elements of a share or of an outline cannot show by themselves."""

    unit_evidence: UnitEvidence  # of the whole model
    kinds: frozenset[str]  # the object types in the whole model
    has_nodes: bool  # whether PGENESIS steps any element on another node than 0
    has_driven_inputs: bool  # whether a message brings any random source its rate
    cell_sources: Array  # elements without their messages that fire because of a cell
    permeable: frozenset[str] = frozenset()  # the paths of channels that an absent ghk reads
    changed_fields: frozenset[tuple[str, str]] = frozenset()  # see `Model.changed_fields`
