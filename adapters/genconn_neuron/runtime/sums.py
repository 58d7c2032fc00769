"""Records weighted sums of variables, such as the potential at an extracellular electrode.

Each rank adds up the share of its own cells after every stretch of steps, so no variable's trace is
kept for longer than that. The cells' shares are then added without rounding, which makes the result
the same to the last bit however the cells are divided among the ranks.
"""

import math
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import ranks
from .network import Network, Variable


class Term(NamedTuple):
    """Adds ``weights[k]`` times a variable of the compartment ``numbers[k]`` to ``sums[k]``."""

    variable: Variable
    numbers: ArrayLike
    sums: ArrayLike
    weights: ArrayLike
    area_power: int = 0  # the value is multiplied by this power of its segment's area, in um2
    before_step: bool = False  # the value is taken before each step, and not after it


class Sums(NamedTuple):
    """Some weighted sums. Each is updated once in its period, which counts a trial's steps."""

    keys: Sequence[Hashable]
    terms: Sequence[Term]
    periods: ArrayLike = 1
    offsets: ArrayLike = 0.0


class PartialSum(NamedTuple):
    """What one rank knows of a sum: a row for each step, whose entries add up to its share."""

    parts: NDArray[Any]
    offset: float


class _Entries(NamedTuple):
    """The part of one sum that is on this rank, cell by cell."""

    sources: NDArray[Any]  # indices of recorded variables
    weights: NDArray[Any]
    cell_starts: NDArray[Any]


class SumRecorder:
    """Records this rank's share of some sums."""

    def __init__(self, network: Network, sums: Sums) -> None:
        self._keys = list(sums.keys)
        self._periods = np.broadcast_to(sums.periods, len(self._keys)).tolist()
        self._offsets = np.broadcast_to(sums.offsets, len(self._keys)).tolist()
        self._held: dict[int, NDArray[Any]] = {}  # the shares of each sum's cells at its last tick
        self._vectors: list[Any] = []
        self._earlier: dict[int, Any] = {}  # references to the variables that precede the step
        self._first_values: list[float] = []
        self._entries = self._connect(network, sums.terms)

    def _connect(self, network: Network, terms: Sequence[Term]) -> list[_Entries]:
        """Record each variable that a term has on this rank, and return the entries of each sum."""
        h = ranks.simulator()[0]
        first_numbers: dict[int, int] = {}  # each cell is known by its lowest number
        for number in sorted(network.compartments, reverse=True):
            first_numbers[id(network.compartments[number][0])] = number
        here = np.array([x for x in network.compartments if network.is_reported(x)], np.int64)
        pieces = [(*np.empty((4, 0), np.int64), np.empty(0))]
        # This order, which is that of the additions, does not depend on the other cells.
        for term in sorted(terms, key=lambda term: (term.variable, term.before_step)):
            numbers, sums, weights = np.broadcast_arrays(term.numbers, term.sums, term.weights)
            is_here = np.isin(numbers, here)
            distinct, which = np.unique(numbers[is_here], return_inverse=True)
            first, cells, scales = len(self._vectors), [], []
            for number in distinct.tolist():
                section, reference = (
                    network.section(number),
                    network.reference(number, term.variable),
                )
                if term.before_step:
                    self._earlier[len(self._vectors)] = reference
                self._vectors.append(h.Vector().record(reference, sec=section))
                cells.append(first_numbers[id(network.compartments[number][0])])
                scales.append(section(0.5).area() ** term.area_power if term.area_power else 1.0)
            of_cells, scaled = np.array(cells, np.int64)[which], np.array(scales)[which]
            pieces.append(
                (sums[is_here], of_cells, distinct[which], first + which, weights[is_here] * scaled)
            )
        sums, of_cells, numbers, sources, weights = map(np.concatenate, zip(*pieces, strict=True))
        order = np.lexsort((weights, numbers, of_cells, sums))
        chosen = np.split(order, np.searchsorted(sums[order], np.arange(1, len(self._keys))))
        return [
            _Entries(sources[own], weights[own], np.flatnonzero(np.diff(of_cells[own], prepend=-1)))
            for own in chosen[: len(self._keys)]
        ]

    @property
    def load(self) -> int:
        """How many columns would take as much memory. Its variables stay on their own ranks."""
        return len(self._keys) + 2 * len(self._vectors) // ranks.count()

    def clear(self) -> None:
        """Get ready for the next steps. Call it when all values for them have been set."""
        for vector in self._vectors:
            vector.resize(0)
        self._first_values = [reference[0] for reference in self._earlier.values()]

    def taken(self, first: int, count: int) -> dict[Hashable, PartialSum]:
        """Return the shares in the last ``count`` steps, which began at a trial's ``first``."""
        values = np.empty((len(self._vectors), count))
        for row, vector in zip(values, self._vectors, strict=True):
            row[:] = vector.as_numpy()[-count:]
        earlier = list(self._earlier)
        values[earlier, 1:], values[earlier, 0] = values[earlier, :-1], self._first_values
        values = np.ascontiguousarray(values.T)

        shares, steps = {}, first + np.arange(count)
        for k, (sources, weights, cell_starts) in enumerate(self._entries):
            period = self._periods[k]
            products = values[-first % period :: period].take(sources, axis=1) * weights
            by_cell = np.add.reduceat(products, cell_starts, axis=1) if len(sources) else products
            if first % period:
                by_cell = np.vstack([self._held[k], by_cell])
            self._held[k] = by_cell[-1].copy()
            parts = exact_parts(by_cell)[steps // period - first // period]
            shares[self._keys[k]] = PartialSum(parts, self._offsets[k])
        return shares


def exact_parts(terms: NDArray[Any]) -> NDArray[Any]:
    """Return a few columns whose rows have exactly the sums that the rows of ``terms`` have.

    Each pass rounds a row's terms to a grid so coarse that adding them needs no rounding, and
    leaves the remainders for the next.
    """
    if terms.shape[1] < 3:
        return terms
    if not (np.abs(terms) < 1e280).all():  # the run has diverged
        return terms.sum(axis=1, keepdims=True)
    parts = [np.zeros(len(terms))]
    while terms.any():
        exponents = np.frexp(np.abs(terms).max(axis=1, keepdims=True))[1]
        shift = np.ldexp(1.0, exponents + terms.shape[1].bit_length() + 1)
        rounded = (terms + shift) - shift
        parts.append(rounded.sum(axis=1))
        terms = terms - rounded
    return np.stack(parts[len(parts) > 1 :], axis=1)


def in_sequence(shares: Sequence[PartialSum]) -> PartialSum:
    """Join the shares of one sum in consecutive steps."""
    width = max(share.parts.shape[1] for share in shares)
    padded = [np.pad(parts, ((0, 0), (0, width - parts.shape[1]))) for parts, _ in shares]
    return PartialSum(np.concatenate(padded), shares[0].offset)


def total(shares: Sequence[PartialSum]) -> NDArray[Any]:
    """Add up the shares of all ranks in one sum, with one rounding before the offset is added."""
    parts = np.hstack([share.parts for share in shares])
    if parts.shape[1] < 3 or not (np.abs(parts) < 1e300).all():
        return parts.sum(axis=1) + shares[0].offset  # type: ignore[no-any-return]
    return np.array(list(map(math.fsum, parts.tolist()))) + shares[0].offset
