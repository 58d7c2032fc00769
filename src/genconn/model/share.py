"""One rank's share of a model, and the outline that describes the results of all shares.

On a cluster, no process should hold a whole model. `genconn.io.shares` reads a `Share` from a saved
model, and a back end treats its ``model`` like any other. Summaries, plots and NWB files need to
know only the spike sources and the recorded elements, which `outline` joins from all shares.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._compile import Array
from .._display import counted
from ..object_types.registry import FIRING
from . import field_units, firing
from .cells import CellType, Part, Synapses
from .indexing import places_in
from .whole import Model

# The roles of an element in a share.
OWN = 0  # it is this rank's to report. No element is the own of two ranks
COPY = 1  # an input or a device that depends on no cell, and that this rank needs too
STAND_IN = 2  # a spike source that another rank simulates. It is here without its messages
STAND_IN_FIELD = "is_stand_in"  # only their parts have it, so that none is grouped with another


class Totals(NamedTuple):
    """The size of a whole model."""

    cells: int  # cells that gap junctions join count as one
    elements: int
    synapses: int

    def __str__(self) -> str:
        return ", ".join(map(counted, self, ("cell", "element", "synapse")))


class Reported(NamedTuple):
    """The elements of one part whose spikes or traces a rank reports."""

    kind: str
    elements: Array  # places in the whole model's paths
    paths: list[str]
    fields: dict[str, Array]  # only if some of them are recorded
    follow_cells: Array  # for each, whether a membrane or a synapse drives it
    permeable: list[str]  # see `field_units.permeable_channels`


@dataclass(frozen=True, eq=False, repr=False)
class Share:
    """The part of a model that one rank simulates.

    Its ``model`` has the rank's cells, the synapses onto them, the inputs and devices that they
    need, and stand-ins for the spike sources in other ranks' cells. Elements keep their order.
    """

    model: Model
    elements: Array  # for each of its elements, the place in the whole model's paths
    roles: Array  # for each of its elements: OWN, COPY or STAND_IN
    totals: Totals

    @classmethod
    def of_whole(cls, model: Model) -> "Share":
        """Return a whole model as the one share that there is."""
        count, cells = len(model.paths), sum(map(len, model.cell_types))
        totals = Totals(cells, count, len(model.synapses.sources))
        return cls(model, np.arange(count, dtype=np.int32), np.full(count, OWN, np.int8), totals)

    def __repr__(self) -> str:
        steps = self.model.describe_time_step()
        return f"Model: {self.totals}, of which each rank reads its share\n{steps}"

    def places_of(self, elements: Array) -> Array:
        """Return the places in this share of some of the whole model's elements, or -1."""
        return places_in(self.elements, elements)

    def reported(self, recorded: Array) -> list[Reported]:
        """Describe this rank's own spike sources, and those of ``recorded`` that are its own."""
        model, found = self.model, []
        is_recorded = np.zeros(len(model.paths), bool)
        is_recorded[recorded] = True
        follows_a_cell = firing.follows_a_cell(model)
        permeable = field_units.permeable_channels(model) if len(recorded) else set()
        for part in model.parts():
            is_wanted = is_recorded[part.elements] | (part.kind in FIRING)
            rows = np.flatnonzero(is_wanted & (self.roles[part.elements] == OWN))
            if not len(elements := part.elements[rows]):
                continue
            paths = [model.paths[k] for k in elements.tolist()]
            names = part.fields if is_recorded[elements].any() else ()
            found.append(
                Reported(
                    part.kind,
                    self.elements[elements],
                    paths,
                    {name: part.fields[name][rows] for name in names},
                    follows_a_cell[elements],
                    [path for path in paths if path in permeable],
                )
            )
        return found


def outline(share: Share, reported: Sequence[Reported]) -> tuple[Model, Array]:
    """Return a model of the elements that all ranks report, and their places in the whole model.

    It tells their object types, their roles and their units, but it cannot be run.
    """
    none = np.empty(0, np.int32)
    listed = np.concatenate([none, *(each.elements for each in reported)])
    order = np.argsort(listed)
    elements, names = listed[order], [path for each in reported for path in each.paths]
    parts = [
        Part(each.kind, elements.searchsorted(each.elements), each.fields, {}, ())
        for each in reported
    ]
    driven = (part.elements[each.follow_cells] for part, each in zip(parts, reported, strict=True))
    assert share.model.context is not None
    context = share.model.context._replace(
        cell_sources=np.concatenate([none, *driven]),
        permeable=frozenset(path for each in reported for path in each.permeable),
    )
    model = replace(
        share.model,
        paths=tuple(map(names.__getitem__, order.tolist())),
        cell_types=(),
        inputs=tuple(CellType(part.kind, (part,)) for part in parts),
        tables=(),
        synapses=Synapses(none, none, np.empty(0), np.empty(0)),
        protocol=replace(share.model.protocol, changes={}),
        geometry=None,
        electrodes=tuple(each._replace(currents=()) for each in share.model.electrodes),
        context=context,
    )
    return model, elements
