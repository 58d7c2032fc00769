"""Tell the spike sources of cells from those that only replay inputs.

A spikegen may watch a compartment, or it may turn a timetable's or a pulsegen's output into events.
The second kind fires alike in every simulator, so it must not count towards their agreement.
"""

import numpy as np

from .._compile import Array
from ..object_types.registry import FIRING, MEMBRANES, SPIKE_DETECTORS
from .cells import CellType, Slot
from .input_lists import InputList
from .whole import Model


def senders_of(cell_type: CellType, slot: Slot) -> Array:
    """Return for each cell the element that sends a slot of a message, or -1."""
    return cell_type.parts[slot.part].elements if slot.elements is None else slot.elements


def follows_a_cell(model: Model) -> Array:
    """Return a mask of the elements that messages reach from a membrane or a synapse."""
    senders, receivers = [np.empty(0, int)], [np.empty(0, int)]
    long_lists = []  # which are not repeated for each slot, since they can have millions
    for cell_type in (*model.cell_types, *model.inputs):
        for part in cell_type.parts:
            if isinstance(part.inputs, InputList):
                long_lists.append((part.inputs.senders, part.elements))
                continue
            for slot in (slot for message in part.inputs for slot in message.slots):
                sources = senders_of(cell_type, slot)
                senders.append(sources[sources >= 0])
                receivers.append(part.elements[sources >= 0])
    sender, receiver = np.concatenate(senders), np.concatenate(receivers)
    follows = np.zeros(len(model.paths) + 1, bool)  # the last is for the sender -1
    follows[model.elements(*MEMBRANES)] = follows[model.synapses.targets] = True
    if model.context:
        follows[model.context.cell_sources] = True
    count = -1
    while count < np.count_nonzero(follows):
        count = int(np.count_nonzero(follows))
        follows[receiver[follows[sender]]] = True
        for sources, elements in long_lists:
            if not follows[elements].all():
                follows[elements] |= follows[sources].any(axis=0)
    return follows[:-1]


def of_cells(model: Model) -> list[str]:
    """Return the paths of the spike sources that fire because of a cell."""
    sources = model.elements(*SPIKE_DETECTORS)
    return [model.paths[k] for k in sources[follows_a_cell(model)[sources]].tolist()]


def of_inputs(model: Model) -> list[str]:
    """Return the paths of all the other spike sources."""
    cells = set(of_cells(model))
    return [path for path in model.paths_of(*FIRING) if path not in cells]
