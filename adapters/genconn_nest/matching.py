"""Find a projection's synapses among those that NEST holds, and change them.

NEST gives synapses no lasting identity: it sorts them anew after every ``Connect``. They are
therefore recognised by their nodes, model and receptor. Where that leaves several, such as those of
two connect commands, their weights, delays and parameters decide. Synapses that agree in all of
this are interchangeable.
"""

from typing import Any

import numpy as np

from genconn import Connections, GenconnError
from genconn._compile import Array
from genconn._display import counted

from . import delays, nodes
from .nodes import nest
from .projections import Projection

# NEST passes a dict for each synapse, so pieces keep the memory small.
_PIECE = 1 << 15
NOT_FOUND = -1


class NestSynapses:
    """This rank's synapses of one model between two NodeCollections."""

    def __init__(self, source: Any, target: Any, model: str) -> None:
        self._collection = nest.GetConnections(source, target, model)
        pieces = [self._collection[rows].get() for rows in self._pieces()]
        self._table = {
            name: np.concatenate([np.atleast_1d(piece[name]) for piece in pieces])
            for name in (pieces[0] if pieces else ())
            if np.atleast_1d(pieces[0][name]).dtype.kind in "bif"
        }
        self._is_unclaimed = np.ones(len(self._collection), bool)

    def _pieces(self) -> list[slice]:
        return [slice(k, k + _PIECE) for k in range(0, len(self._collection), _PIECE)]

    def claim(self, projection: Projection, c: Connections) -> Array:
        """Return the place of each of a projection's synapses; NOT_FOUND if on another rank.

        ``c`` is a copy of its list. It gets the values that have changed in NEST since the last
        command, by learning or by the user's hand.
        """
        places, loaded = np.full(len(c), NOT_FOUND), projection._loaded
        rows = np.flatnonzero(nodes.local_targets(projection.target)[c.j])
        if not len(rows):
            return places
        is_candidate = self._is_unclaimed.copy()
        if "receptor" in self._table:
            is_candidate &= np.isin(self._table["receptor"], list(loaded.details["ports"]))
        if not is_candidate.any():
            raise _not_recognised(len(rows))
        candidates = np.flatnonzero(is_candidate)

        ours = {
            "source": nodes.ids(projection.source)[c.i[rows]],
            "target": nodes.ids(projection.target)[c.j[rows]],
        }
        theirs = {name: self._table[name][candidates] for name in ours}
        ours["is_alike"] = np.ones(len(rows), bool)
        theirs["is_alike"] = self._has_parameters(projection._parameters)[candidates]
        if loaded.details["weight"] is None and "weight" in self._table:
            ours["weight"] = c.weight[rows]
            theirs["weight"] = (self._table["weight"][candidates] / loaded.weight_factor).astype(
                np.float32
            )
        step = nest.resolution
        if nest.GetDefaults(loaded.native, "has_delay"):
            lifting = projection._kind.lifting().conversion
            ours["delay"] = lifting.steps(c.delay[rows], step * 1e-3, delays.least_steps(), True)
            theirs["delay"] = np.round(self._table["delay"][candidates] / step)

        found = match(*(np.column_stack([*side.values()]) for side in (ours, theirs)))
        if lost := int(np.count_nonzero(found == NOT_FOUND)):
            raise _not_recognised(lost)
        for name, column, unit in (("weight", c.weight, 1.0), ("delay", c.delay, step * 1e-3)):
            if name in ours:
                changed = theirs[name][found] != ours[name]
                column[rows[changed]] = theirs[name][found[changed]] * unit
        places[rows] = candidates[found]
        self._is_unclaimed[places[rows]] = False
        return places

    def _has_parameters(self, parameters: dict[str, Any]) -> Array:
        """Signs are left out, because Wmax follows the weight's."""
        same = np.ones(len(self._collection), bool)
        for name in parameters.keys() & self._table.keys():
            same &= abs(self._table[name]) == abs(parameters[name])
        return same

    def write(self, name: str, places: Array, values: Array) -> None:
        """Set the weights or the delays of some synapses, in NEST's units."""
        columns = {name: values}
        if name == "weight" and "Wmax" in self._table:  # NEST wants both to have one sign
            columns["Wmax"] = np.where(values < 0, -1, 1) * abs(self._table["Wmax"][places])
        table = np.column_stack([*columns.values()])
        row_of = np.full(len(self._collection), NOT_FOUND)
        row_of[places] = np.arange(len(places))
        for piece in self._pieces():
            rows = row_of[piece]
            if (rows != NOT_FOUND).any():
                self._collection[piece].set(
                    [
                        {} if row == NOT_FOUND else dict(zip(columns, new, strict=True))
                        for row, new in zip(rows.tolist(), table[rows].tolist(), strict=True)
                    ]
                )


def _not_recognised(count: int) -> GenconnError:
    return GenconnError(
        f"load: cannot find {counted(count, 'synapse')} of the projection in NEST; a synapse is "
        "lost if it is disconnected, or is changed so that it cannot be told from others between "
        "the same nodes. Run the wiring commands before such changes"
    )


def match(ours: Array, theirs: Array) -> Array:
    """Return a different row of ``theirs`` for each row of ``ours``, or NOT_FOUND.

    The first two columns are the pair of nodes. Equal rows are matched first. The remaining rows of
    a pair are matched in order, but only if both sides have the same number of them left.
    """
    found = _match_equal(ours, theirs, needs_same_count=False)
    left = np.flatnonzero(found == NOT_FOUND)
    if len(left):
        free = np.setdiff1d(np.arange(len(theirs)), found)
        by_pair = _match_equal(ours[left, :2], theirs[free, :2], needs_same_count=True)
        found[left[by_pair != NOT_FOUND]] = free[by_pair[by_pair != NOT_FOUND]]
    return found


def _match_equal(ours: Array, theirs: Array, needs_same_count: bool) -> Array:
    """Match the nth of some equal rows on one side with the nth on the other."""
    both = np.concatenate([ours, theirs])
    order = np.lexsort(both.T)  # stable, so in each group of equal rows ours come first
    is_first = np.append(True, (np.diff(both[order], axis=0) != 0).any(axis=1))
    group, is_ours = np.cumsum(is_first) - 1, order < len(ours)
    our_count = np.bincount(group[is_ours], minlength=group[-1] + 1)[group]
    their_count = np.bincount(group)[group] - our_count
    nth = np.arange(len(both)) - np.flatnonzero(is_first)[group]
    has_partner = their_count == our_count if needs_same_count else nth < their_count
    matched = np.flatnonzero(is_ours & has_partner)
    found = np.full(len(ours), NOT_FOUND)
    found[order[matched]] = order[matched + our_count[matched]] - len(ours)
    return found
