"""Check a model that was read from a file, before anything runs it.

Its names go into generated code and its numbers index memory, so neither can be trusted.
"""

import re

import numpy as np

from .._compile import Array
from ..random import genesis_kernels as kernels
from . import electrodes
from .anatomy import GEOMETRY
from .cells import CellType
from .protocol import SYNAPSE_FIELDS, Stream
from .whole import Model

_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,40}", re.ASCII)


def _are_below(numbers: Array, count: int) -> bool:
    """Return whether an array holds valid indices into ``count`` things."""
    return numbers.dtype.kind == "i" and bool(((numbers >= 0) & (numbers < count)).all())


def _is_sound_type(cell_type: CellType, model: Model) -> bool:
    for part in cell_type.parts:
        slots = [slot for each in part.inputs for slot in each.slots]
        places = [part.elements, *(s.elements for s in slots if s.elements is not None)]
        names = [part.kind, *part.tables, *(() if part.kind == "static" else part.fields)]
        names += (slot.field for slot in slots if slot.elements is None)
        arrays = [*places, *part.tables.values(), *part.fields.values()]
        if not (
            all(array.shape == (len(cell_type),) for array in arrays)
            and all(_are_below(array, len(model.paths)) for array in places)
            and all(_are_below(array, len(model.tables)) for array in part.tables.values())
            and all(s.elements is not None or 0 <= s.part < len(cell_type.parts) for s in slots)
            and all(map(_NAME.fullmatch, names))
            and (part.kind == "static" or _are_below(part.fields["period"].astype(int) - 1, 2**31))
        ):
            return False
    return len(cell_type) > 0


def _is_sound_stream(stream: Stream) -> bool:
    sizes = [len(array) for array in stream.state]
    if stream.generator == "sprng":
        return sizes == [kernels.LONG_LAG + 2 * kernels.BATCH] * 2
    return sizes == [3, kernels.TABLE_SIZE] and _are_below(stream.state[0], kernels.MOD_A)


def flaw(model: Model) -> str:
    """Return what is wrong with a model, or "" if nothing is."""
    count, synapses = len(model.paths), model.synapses
    if not all(_is_sound_type(each, model) for each in (*model.cell_types, *model.inputs)):
        return "its cell types do not fit its elements"
    if not np.array_equal(model.elements(), np.arange(count)):
        return "its elements do not fit its paths"
    if model.geometry is not None and model.geometry.shape != (count, len(GEOMETRY)):
        return "its geometry does not fit its elements"
    if len(set(map(len, synapses))) != 1 or not all(_are_below(x, count) for x in synapses[:2]):
        return "its synapses do not fit its elements"
    if not all(electrodes.is_sound(each, count) for each in model.electrodes):
        return "its electrodes do not fit its elements"
    for name, changes in model.protocol.changes.items():
        most = len(synapses.sources) if name in SYNAPSE_FIELDS else count
        if len(set(map(len, changes))) != 1 or not _are_below(changes.targets, most):
            return "its protocol does not fit its elements"
    if not model.protocol.dt > 0 or not all(map(_is_sound_stream, model.protocol.streams)):
        return "its step or its random stream is not one of GENESIS's"
    return ""
