"""Run a wiring command on NodeCollections: take what it needs from NEST, and put the result in."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from genconn import Connections, GenconnError, _check, concatenate
from genconn._compile import Array
from genconn._display import counted
from genconn.adapters import Conversion, scaled_positions, wiring
from genconn.errors import warn
from genconn.positions import as_positions, same_positions
from genconn.random import as_stream
from genconn.rules import catalogue
from genconn.rules.reader import GivenOptions

from . import models, nodes, projections
from .matching import NOT_FOUND, NestSynapses
from .nodes import nest
from .options import PositionOptions, SynapseOptions
from .projections import Projection
from .synapses import SynapseKind, plan

_ENDS = ("source_positions", "dest_positions")
# A synapse model with one of these parameters reads the history of its target's activity.
_OF_LEARNING = {"Wmax", "tau_plus", "optimizer"}


def connect(command: str, source: Any, target: Any, options: Mapping[str, Any]) -> Projection:
    ends = source, target
    for cells in ends:
        nodes.require_nodes(command, cells)
        if not len(cells):
            raise GenconnError(
                f"{command}: there are no nodes to connect, because a NodeCollection is empty"
            )
    given, own = _split(
        command, options, {*PositionOptions.__annotations__, *SynapseOptions.__annotations__}
    )
    with as_stream(command, given["rng"])._undone_on_error():
        with wiring.reported_as(command):
            kind = _synapse_kind(command, own)
            positions = _positions(command, ends, given, own, [], None)
            c = wiring.connect(command, [nodes.ids(cells) for cells in ends], positions, given)
            wiring.warn_of_units(c, own.get("length_unit"))
            planned = plan(c, source, target, kind.lifting(), quiet=True)
        projection = Projection(planned, kind, own.get("length_unit"))
        projections.add(projection, planned)
    return projection


def edit(command: str, source: Any, target: Any, options: Mapping[str, Any]) -> None:
    """Run a weight or delay command. All is done on copies and checked before NEST is changed."""
    given, own = _split(command, options, set(PositionOptions.__annotations__))
    column = catalogue.FLAVOURS[command].column
    with as_stream(command, given["rng"])._undone_on_error(), wiring.reported_as(command):
        chosen = _chosen(command, source, target)
        ends = chosen[0].source, chosen[0].target
        length_unit = own.get("length_unit", chosen[0]._length_unit)
        lists = [projection.connections for projection in chosen]
        positions = _positions(command, ends, given, own, lists, chosen[0]._length_unit)
        in_nest: dict[str, NestSynapses] = {}
        places = {}
        for projection, c in zip(chosen, lists, strict=True):
            c.source_positions, c.dest_positions = positions
            if projection._is_in_nest:
                model = projection._kind.model
                if column == "delay":
                    _require_changeable_delays(command, model)
                if model not in in_nest:
                    in_nest[model] = NestSynapses(*ends, model)
                places[projection] = in_nest[model].claim(projection, c)

        selections = _edit_together(command, lists, given, length_unit)
        plans = [
            projection._plan(c[rows], checks_delays=column == "delay" and projection._is_in_nest)
            for projection, c, rows in zip(chosen, lists, selections, strict=True)
        ]

    for projection, c, rows, planned in zip(chosen, lists, selections, plans, strict=True):
        if projection._is_in_nest:
            here = places[projection][rows]
            local = np.flatnonzero(here != NOT_FOUND)
            if len(local) and (values := planned.values(column, local)) is not None:
                in_nest[projection._kind.model].write(column, here[local], values)
        projection._list, projection._length_unit = c, length_unit


def _split(
    command: str, options: Mapping[str, Any], of_nest: set[str]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the options of the core command, and those that only NEST's version has."""
    given = GivenOptions(command, {**options, "rng": None}, catalogue.OPTIONS[command] | of_nest)
    own = {name: value for name, value in given.given.items() if name in of_nest}
    core = {name: value for name, value in given.given.items() if name not in of_nest}
    if "length_unit" in own:
        what = given.what("length_unit")
        own["length_unit"] = _check.positive(what, own["length_unit"], _check.LENGTH)
    rng = options.get("rng")
    if rng is None:  # follow NEST's seed, with new numbers for each command and on every rank alike
        earlier = sum(len(projection._list.history) for projection in projections.current())
        rng = np.random.default_rng([nest.rng_seed, earlier])
    return core | {"rng": rng}, own


def _synapse_kind(command: str, own: dict[str, Any]) -> SynapseKind:
    parameters = own.get("synapse_parameters", {})
    if not isinstance(parameters, Mapping) or any(map(np.ndim, parameters.values())):
        wanted = "a dict with one number for each parameter"
        raise _check.fail(f"{command}: synapse_parameters", wanted, parameters)
    if {"weight", "delay"} & parameters.keys():
        raise GenconnError(
            f"{command}: synapse_parameters cannot contain a weight or a delay; set those with "
            "weight_scale, or with a weight or delay command"
        )
    converting = {field.name: own[field.name] for field in fields(Conversion) if field.name in own}
    return SynapseKind(
        Conversion(**{"weight_scale": 1.0, **converting}),
        own.get("synapse_model", "static_synapse"),
        own.get("receptor_type", 0),
        dict(parameters),
    )


def _positions(
    command: str,
    ends: Sequence[Any],
    given: dict[str, Any],
    own: dict[str, Any],
    earlier: list[Connections],
    earlier_unit: float | None,
) -> list[Array | None]:
    """Return each end's positions in metres: as given, as remembered, or the nodes' own."""
    unit, found = own.get("length_unit"), []
    needs = catalogue.needs_positions(command, given)
    for name, cells, is_needed in zip(_ENDS, ends, needs, strict=True):
        remembered = [getattr(c, name) for c in earlier if getattr(c, name) is not None]
        points = None
        if name in own:
            points = as_positions(f"{command}: {name}", own[name])
            if unit is not None:
                points = scaled_positions(own[name], unit)
            if len(points) != len(cells):
                raise GenconnError(
                    f"{command}: {name} has {counted(len(points), 'position')} for "
                    f"{counted(len(cells), 'node')}"
                )
        elif remembered and (unit in (None, earlier_unit) or not cells.spatial):
            points = remembered[0]
            if not all(same_positions(points, other) for other in remembered):
                raise GenconnError(
                    f"{command}: the projections between these nodes were made with different "
                    f"{name}; give the command one projection, or give {name}"
                )
        elif unit is not None and cells.spatial and (is_needed or nest.num_processes == 1):
            points = nodes.positions(cells, length_unit=unit)
        elif is_needed and cells.spatial:
            raise GenconnError(
                f"{command}: NEST's positions have no unit; say what their unit is in metres, "
                "such as length_unit=1e-6 for micrometres"
            )
        elif is_needed:
            raise GenconnError(
                f"{command}: the rule needs positions, but the nodes have none; create them with "
                f"positions=, or give {name}"
            )
        found.append(points)
    if needs[1] and (ends[1].spatial or {}).get("edge_wrap") and "pbc" not in given:
        warn(
            f"{command}: the targets have edge_wrap, but GENESIS's commands wrap only with the "
            "option pbc of volumeconnect3, volumeweight3 and volumedelay3"
        )
    return found


def _chosen(command: str, source: Any, target: Any) -> list[Projection]:
    """Return the one projection that was given, or all those between two NodeCollections."""
    if isinstance(source, Projection) and target is None:
        if source not in projections.current():
            raise GenconnError(
                f"{command}: this projection no longer exists, as NEST's kernel was reset or its "
                "deferred() block failed"
            )
        return [source]
    if not all(isinstance(cells, nest.NodeCollection) for cells in (source, target)):
        raise GenconnError(
            f"{command}: this command needs the Projection that a connect command of genconn_nest "
            f"returned, or its source and target NodeCollections; got a {type(source).__name__}"
        )
    ids = nodes.ids(source), nodes.ids(target)
    chosen = [
        projection
        for projection in projections.current()
        if np.array_equal(nodes.ids(projection.source), ids[0])
        and np.array_equal(nodes.ids(projection.target), ids[1])
    ]
    if not chosen:
        raise GenconnError(
            f"{command}: no connect command of genconn_nest was called with exactly these "
            "NodeCollections; to change a part of a projection, use the options sources and "
            "destinations"
        )
    if made := [projection._list for projection in chosen if projection._is_in_nest]:
        is_local = nodes.local_targets(target)
        count = sum(int(is_local[c.j].sum()) for c in made)
        if (others := len(nest.GetConnections(source, target)) - count) > 0:
            warn(
                f"{command}: this command leaves out {counted(others, 'synapse')} between these "
                "nodes, because it changes only those that genconn_nest's connect commands made "
                "between exactly these NodeCollections"
            )
    return chosen


def _require_changeable_delays(command: str, model: str) -> None:
    """A target keeps its spike history only for the delays that its synapses were made with."""
    if _OF_LEARNING & models.defaults_of(model).keys():
        raise GenconnError(
            f"{command}: NEST's {model} learns wrongly if its delay is changed after it was made; "
            "put the connect and delay commands in a block 'with genconn_nest.deferred():'"
        )


def _edit_together(
    command: str, lists: list[Connections], given: dict[str, Any], length_unit: float | None
) -> list[Array]:
    """Edit the lists as one, as GENESIS does, and return the rows of each that were set."""
    whole, column = concatenate(lists), catalogue.FLAVOURS[command].column
    is_set = np.zeros(len(whole), bool)
    rows = catalogue.edit(command, whole, given)
    is_set[slice(None) if rows is None else rows] = True
    wiring.warn_of_units(whole, length_unit)
    cuts = np.cumsum([len(c) for c in lists])[:-1]
    for c, values in zip(lists, np.split(whole._column(column), cuts), strict=True):
        c._store(column, values)
        c.history.append(whole.history[-1])
    return [np.flatnonzero(part) for part in np.split(is_set, cuts)]
