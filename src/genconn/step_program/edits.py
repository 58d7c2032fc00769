"""Follows a user's edits to the arrays of a Model. Each takes effect or is refused.

`noted` remembers the model as it was imported, and `applied` compares it with that before a run.
"""

import zlib
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple, NoReturn

import numpy as np

from .._compile import Array
from ..errors import GenconnError
from ..model.cells import CellType, Part
from ..model.input_lists import named_fields
from ..model.timing import LEAST_FREQUENCY
from ..model.whole import Model
from ..object_types import catalogue
from .planning import Plan
from .program import variables_of

_IN_THE_SCRIPT = "change it in the script, or with import_model's variables= or then="


class _Unedited(NamedTuple):
    fields: list[tuple[list[str], Array]]  # of each part: their names, and a row for each
    tables: list[int]
    others: dict[str, int]


def _checksum(arrays: Iterable[Array]) -> int:
    total = 0
    for array in arrays:
        total = zlib.crc32(np.ascontiguousarray(array).tobytes(), total)
    return total


def _others(model: Model) -> dict[str, int]:
    """Return a checksum of each thing that only describes the model, and that no run reads."""
    lists = (each.connections for each in (*model.network.projections, *model.network.couplings))
    return {
        "network; a run reads model.synapses, so edit that": _checksum(
            array for c in lists for array in (c.i, c.j, c.weight, c.delay)
        ),
        f"geometry; {_IN_THE_SCRIPT}": _checksum(
            [] if model.geometry is None else [model.geometry]
        ),
        f"time step; {_IN_THE_SCRIPT}": _checksum([np.array(model.protocol.dt)]),
    }


def noted(model: Model) -> Model:
    """Return the model with a copy of its present values, against which edits are found."""
    fields = [(list(p.fields), np.array(list(p.fields.values()))) for p in model.parts()]
    tables = [_checksum([table.values]) for table in model.tables]
    return replace(model, unedited=_Unedited(fields, tables, _others(model)))


def _refuse(model: Model, part: Part, name: str, cause: str) -> NoReturn:
    where = model.paths[part.elements[0]]
    raise GenconnError(
        f"the edit to {name} of {where} cannot take effect: {cause}; {_IN_THE_SCRIPT}"
    )


def applied(model: Model) -> Model:
    """Return a model in which all that follows from the edited fields is worked out again."""
    if not isinstance(before := model.unedited, _Unedited):
        return model
    for what, checksum in _others(model).items():
        if checksum != before.others[what]:
            raise GenconnError(f"an edit cannot take effect on a model's {what}")
    parts = list(model.parts())
    if len(parts) != len(before.fields) or len(model.tables) < len(before.tables):
        raise GenconnError(f"parts and tables cannot be added or removed; {_IN_THE_SCRIPT}")
    edited: dict[Part, dict[str, Array]] = {}
    for part, (names, old) in zip(parts, before.fields, strict=True):
        shapes = {np.shape(values) for values in part.fields.values()}
        if list(part.fields) != names or shapes - {part.elements.shape}:
            _refuse(
                model, part, "the fields", "each must stay an array with a number for each cell"
            )
        new = np.array(list(part.fields.values()), float)
        if new.tobytes() != old.tobytes():
            differ = (new.view(np.int64) != old.view(np.int64)).any(axis=1)
            edited[part] = {names[k]: old[k] for k in np.flatnonzero(differ)}
    is_as_made = [
        _checksum([t.values]) == own for t, own in zip(model.tables, before.tables, strict=False)
    ]
    if not edited and all(is_as_made):
        return model
    _check(model, edited)

    def renewed(cell_type: CellType) -> CellType:
        parts = list(cell_type.parts)
        for place, part in enumerate(parts):
            if edited.get(part, {}).keys() & set(part.mechanism.kinetic_fields):
                parts[place] = part.mechanism.with_new_constants(part, edited[part])
        return replace(cell_type, parts=tuple(parts))

    tables = list(model.tables)
    for k in np.flatnonzero(np.logical_not(is_as_made)):  # its formula no longer describes it
        tables[k] = replace(tables[k], formula="", coefficients=())
    cells, inputs = (tuple(map(renewed, own)) for own in (model.cell_types, model.inputs))
    # The script's formulas no longer give this model.
    return noted(replace(model, cell_types=cells, inputs=inputs, tables=tuple(tables), trace=None))


def _check(model: Model, edited: dict[Part, dict[str, Array]]) -> None:
    """Refuse an edit that would have no effect, or only a part of its effect in GENESIS."""
    for cell_type in (*model.cell_types, *model.inputs):
        for place, part in enumerate(cell_type.parts):
            for name in edited.get(part, ()):
                if cause := entanglement(cell_type.parts, place, name):
                    _refuse(model, part, name, cause)
    plan = Plan(model, False, 1)
    read: set[object] = set()  # the variables whose values before the step matter
    written: set[object] = set()
    for operation in sorted(plan.program.operations, key=lambda operation: operation.stage):
        for statement in operation.statements:
            for name in statement.names.intersection(operation.bound):
                read.update(v for v in variables_of(operation.bound[name]) if v not in written)
            if (target := operation.bound.get(statement.target)) is not None:
                written.update(variables_of(target))
    for part, names in edited.items():
        variables = plan.kernels.kernel(part.elements[0]).variables
        # A long list of messages always reads its numbers, which are no variables of their own.
        for name in filter(named_fields(part).__contains__, names):
            is_kinetic = name in part.mechanism.kinetic_fields
            if not is_kinetic and variables.get(name) not in read:
                _refuse(model, part, name, "the simulation never reads it")


def require_random_stream(model: Model) -> None:
    """Refuse an exact run in which an edit makes channels draw before the model has a stream."""
    if any(stream.step == 0 for stream in model.protocol.streams):
        return
    for part in model.parts():
        if not part.mechanism.takes_spikes or not part.has_field("frequency"):
            continue
        is_heeded = not part.mechanism.obstacle_to_editing(part, "frequency")
        if is_heeded and (part.fields["frequency"] > LEAST_FREQUENCY).any():
            cause = "the script's run drew no random numbers at its start, so the model has none"
            _refuse(model, part, "frequency", cause)


def entanglement(parts: Sequence[Part], place: int, name: str) -> str:
    """Return why a field of a part cannot be changed by itself, or ""."""
    part = parts[place]
    if name in catalogue.structural_fields_of(part.kind) or name in ("own_h", "step"):
        return "it decides how the element is simulated"
    if cause := part.mechanism.obstacle_to_editing(part, name):
        return cause
    if name == "Ek" and part.chanmode >= 2:
        users = [
            k
            for k, other in enumerate(parts)
            for message, slots in other.inputs
            if message == "EK" and slots[0].part == place
        ]
        if users != [place]:
            return "its hsolve shares one reversal potential between it and another channel"
    return ""
