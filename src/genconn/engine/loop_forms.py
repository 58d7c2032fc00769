"""Chooses for each kernel between scalar and vector code, and estimates how long it takes."""

import enum
import re
from dataclasses import dataclass

import numpy as np

from .._compile import Array
from ..step_program.layout import Assignment
from .dependences import Footprint, LinkConflicts
from .vector_expressions import INTRINSIC_NAMES

FEWEST_FOR_VECTORS = 8  # indices in a run; with fewer, scalar code is as fast and compiles sooner
_SHORTEST_STRAIGHT_RANGE = 48  # on average; a call costs about as much as a few gathers

# Rough costs for one index, in nanoseconds. They need be right only within a factor of two or so.
_OPERATION, _DIVISION, _ACCESS = 0.08, 0.6, 0.12
_CALLS = {"exp": 4.0, "log": 3.0, "sin": 8.0, "pow": 8.0, "fmod": 5.0, "between": 1.0, "entry": 0.5}
_CALLS |= {"first_of_pair": 0.4, "second_of_pair": 0.2, "deliver": 300.0}
_CALLS |= dict.fromkeys(("draw", "draw_in", "chance", "chance_in"), 3.0)
GATHER, SCATTER = 0.6, 1.5  # of a link whose addresses are not consecutive, in vector code
VECTOR_GAIN = 3


class Code(enum.Enum):
    """The kinds of machine code that a kernel can become. All give the same bits."""

    COLD = enum.auto()  # scalar code that takes so little of a run that it is compiled in haste
    SCALAR = enum.auto()
    VECTOR = enum.auto()
    STRAIGHT = enum.auto()  # vector code for ranges within which every link is consecutive

    @property
    def is_vector(self) -> bool:
        return self in (Code.VECTOR, Code.STRAIGHT)


@dataclass(frozen=True, eq=False)
class LoopForm:
    """How a kernel goes through its block's indices.

    Attributes
    ----------
    code
        The kind of its machine code.
    bounds
        The kernel is called for the range between each two of these, in order.
    cuts
        The places at which threads may divide the indices among them, with 0 and the size.
    nanoseconds
        An estimate of the time for all its indices.
    """

    code: Code
    bounds: list[int]
    cuts: Array
    nanoseconds: float

    @property
    def is_divisible(self) -> bool:
        return len(self.cuts) > 2


def choose_form(lines: list[Assignment], footprint: Footprint, width: int) -> LoopForm:
    """Take vector code of some ``width`` where that is possible and likely to be faster."""
    size, ordered = footprint.size, footprint.ordered_calls
    cost, conflicts = _cost_of_an_index(lines, footprint), LinkConflicts(footprint)
    cuts = np.array([0, size]) if ordered else conflicts.cuts()
    # Vector code makes a call for all its lanes before it makes the next, which one call allows.
    keeps_order = not ordered or (len(ordered) == 1 and not footprint.touches_synapses)
    is_possible = width > 1 and keeps_order and INTRINSIC_NAMES.issuperset(footprint.calls)
    if (
        is_possible
        and size >= FEWEST_FOR_VECTORS
        and (bounds := conflicts.runs(FEWEST_FOR_VECTORS))
    ):
        gathers, scatters = (
            sum(_scattered_share(link, width) for link in links)
            for links in (footprint.links_read, footprint.links_written)
        )
        vector_cost = cost / VECTOR_GAIN + GATHER * gathers + SCATTER * scatters
        if vector_cost < cost:
            links = [*footprint.links_read, *footprint.links_written]
            straight = _straight_bounds(bounds, links)
            code = Code.STRAIGHT if straight else Code.VECTOR
            return LoopForm(code, straight or bounds, cuts, size * vector_cost)
    return LoopForm(Code.SCALAR, [0, size], cuts, size * cost)


def _straight_bounds(bounds: list[int], links: list[Array]) -> list[int] | None:
    """Add a bound wherever a link jumps. Return None if that makes many short ranges."""
    is_bound = np.zeros(bounds[-1] + 1, bool)
    is_bound[bounds] = True
    for link in links:
        is_bound[1:-1] |= np.diff(link) != 1
    ranges = np.count_nonzero(is_bound) - 1
    if ranges >= len(bounds) and ranges * _SHORTEST_STRAIGHT_RANGE > bounds[-1]:
        return None
    return [int(bound) for bound in np.flatnonzero(is_bound)]


def _cost_of_an_index(lines: list[Assignment], footprint: Footprint) -> float:
    text = " ".join(expression for _, expression in lines)
    links = len(footprint.links_read) + 2 * len(footprint.links_written)
    accesses = len(footprint.arrays_read) + len(footprint.arrays_written) + links
    return (
        _OPERATION * len(re.findall(r" [-+*<>=]", text))
        + _DIVISION * text.count("/")
        + _ACCESS * accesses
        + sum(_CALLS.get(name, 2 * _OPERATION) for name in footprint.calls)
    )


def _scattered_share(link: Array, width: int) -> float:
    """Return the share of a link's vectors whose addresses are not consecutive."""
    if len(link) < width:
        return float((np.diff(link) != 1).any())
    vectors = link[: len(link) // width * width].reshape(-1, width)
    return float((np.diff(vectors) != 1).any(axis=1).mean())
