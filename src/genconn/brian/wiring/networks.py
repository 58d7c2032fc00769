"""LENS patterns and whole networks in Brian2."""

import itertools
from collections.abc import Callable, Mapping
from typing import Any, Unpack

import brian2
import numpy as np

from ... import _check
from ..._help import documented
from ...connections import Connections
from ...errors import GenconnError
from ...network import Group, Network, Projection, matched
from ...random.lens import undone_on_error
from ...rules import groups as lens
from .. import internals, standalone
from .access import SynapseVariable, Wiring, unit_of
from .collecting import HeldList, warn_if_left_out
from .facts import ProjectionRows
from .loading import prepare
from .options import BrianGroupOptions, SynapsesKeywords
from .placing import require_group

_COMMAND = "connect_groups"
_MIXED = "would mix frozen and free links; add 'frozen : boolean' to its model"
_LAYERS = """
layers
    Either one ``Synapses``, to which the links are added, or two or more layers, each a Brian2
    group or a list of them. For layers, the command makes a ``Synapses`` for each projection, and
    returns a list of them.
"""
_NETWORK = """
network
    The `genconn.Network` to load. Its weights are taken as numbers in SI units, and its delays as
    seconds.
groups
    A mapping from the names of its populations, or of its cell groups, to Brian2 groups.
make
    A function ``make(projection, source, target)`` that returns the ``Synapses`` for a projection.
    Use it instead of the keywords for ``Synapses`` if the projections need different models.
variable, pathway
    The names of the variable that gets the weights, and of the pathway that gets the delays. None
    leaves out the weights or the delays.
"""
_GROUPS = """
>>> from brian2 import NeuronGroup
>>> import genconn.brian as gb
>>> a, b = NeuronGroup(20, "v : 1", threshold="v > 1"), NeuronGroup(10, "v : 1")
"""


@documented(_LAYERS, _GROUPS)
def connect_groups(*layers: Any, **keywords: Unpack[BrianGroupOptions]) -> list[Any] | None:
    """Connect Brian2 groups with one of LENS's patterns, as its ``connectGroups`` does.

    LENS is a simulator of artificial neural networks. It calls a cell a unit, and a synapse a
    link. Every group of each layer is connected to every group of the next layer.

    >>> made = gb.connect_groups(a, b, projection="FIXED_IN", strength=0.25, on_pre="v += w")
    >>> len(made[0])
    50
    """
    options: dict[str, Any] = dict(keywords)
    given = {key: options.pop(key) for key in lens.GroupOptions.__optional_keys__ if key in options}
    if given.get("rng") is None:
        given["rng"] = standalone.default_rng()
    lesioned = _by_name("lesioned", options.pop("lesioned", None) or {})
    if isinstance(given.get("targets"), Mapping):
        given["targets"] = _by_name("targets", given["targets"])
    single = len(layers) == 1 and isinstance(layers[0], brian2.Synapses)
    if single:
        wiring = Wiring(_COMMAND, layers[0])
        weights = wiring.weights(options.pop("variable", "w"))
        if given.get("bidirectional"):
            raise GenconnError(
                f"{_COMMAND}: bidirectional needs two Synapses; pass the groups instead of one "
                "Synapses"
            )
        if "network" in options:
            raise GenconnError(f"{_COMMAND}: network is an option of genconn.connect_groups only")
        given |= options  # so that the engine names what is unknown
        layers, unit = wiring.groups, weights.unit
    else:
        unit = _weight_unit(options.get("model", "w : 1"), options.get("variable", "w"))

    nested = [list(layer) if isinstance(layer, list | tuple) else [layer] for layer in layers]
    named: dict[str, Any] = {}
    for group in (group for layer in nested for group in layer):
        require_group(_COMMAND, group)
        if named.setdefault(group.name, group).id != group.id:
            raise GenconnError(f"{_COMMAND}: two different groups are named {group.name!r}")
    if strays := lesioned.keys() - named.keys():
        raise GenconnError(
            f"{_COMMAND}: lesioned names {min(strays)!r}, which is not in any of the layers"
        )
    if any(unit.powers or ()) and (given.get("mean") is None or given.get("range") is None):
        raise GenconnError(
            f"{_COMMAND}: a weight with a unit needs mean and range; give both {unit.name}"
        )
    chain = [[Group(g.name, len(g), lesioned.get(g.name)) for g in layer] for layer in nested]
    with undone_on_error(given["rng"]):
        network = lens.build(chain, given, unit)
        if not single:
            return load_network(network, named, **options)
        add_links(wiring, network.projections, weights.name)
    return None


connectGroups = connect_groups  # LENS's own spelling


def add_links(wiring: Wiring, projections: list[Projection], variable: str) -> None:
    if len({p.frozen for p in projections}) > 1 and "frozen" not in wiring.own_variables():
        raise wiring.problem(_MIXED)
    commits = [_prepare(wiring, p, p.connections, variable, None) for p in projections]
    for p, earlier in itertools.product(projections, wiring.facts.links):
        if (earlier.type, earlier.frozen) == (p.type, p.frozen):
            i, j = (column[earlier.rows] for column in wiring.indices())
            lens.refuse_repeats(Connections(i, j), p.connections, p.label, p.type)
    for p, commit in zip(projections, commits, strict=True):
        start = wiring.count
        commit()
        links = ProjectionRows(p.type, p.frozen, slice(start, start + len(p.connections)))
        wiring.note(links=(*wiring.facts.links, links))


@documented(_NETWORK, _GROUPS)
def load_network(
    network: Network,
    groups: Mapping[str, Any],
    make: Callable[[Projection, Any, Any], Any] | None = None,
    *,
    variable: str | None = "w",
    pathway: str | None = "pre",
    **keywords: Unpack[SynapsesKeywords],
) -> list[Any]:
    """Make a Brian2 ``Synapses`` for each projection of a network, and return a list of them.

    Keep the list in a variable, so that Brian2's plain ``run()`` finds it. The code of each
    ``Synapses`` can read ``frozen``, which is True for the links that LENS would not train.

    >>> import genconn as gc
    >>> network = gc.connect_groups(gc.Group("in", 20), gc.Group("out", 10))
    >>> made = gb.load_network(network, {"in": a, "out": b}, on_pre="v += w")
    """
    if make and keywords:
        raise GenconnError(
            f"load_network: make and {min(keywords)} exclude each other; set {min(keywords)} on "
            "the Synapses that make returns"
        )
    made, commits = [], []
    frozen: dict[Any, bool] = {}
    for projection, source, target, c in matched("load_network", network, groups):
        for group in (source, target):
            require_group("load_network", group)
        if make:
            synapses = make(projection, source, target)
        else:
            own = {"model": "w : 1", **keywords, "namespace": dict(keywords.get("namespace") or {})}
            synapses = brian2.Synapses(source, target, **own)
            internals.expect_to_be_run(synapses, False)
        wiring = Wiring(f"load_network ({projection.label})", synapses)
        is_mixed = frozen.setdefault(synapses, projection.frozen) != projection.frozen
        if is_mixed and "frozen" not in wiring.own_variables():
            raise wiring.problem(_MIXED)
        commits.append(_prepare(wiring, projection, c, variable, pathway))
        made.append(synapses)
    for commit in commits:
        commit()
    for synapses in made:
        if not make:
            internals.expect_to_be_run(synapses, True)
        warn_if_left_out(synapses)
    return HeldList(made)


def _prepare(
    wiring: Wiring, projection: Projection, c: Any, variable: str | None, pathway: str | None
) -> Callable[[], None]:
    synapses, frozen = wiring.synapses, projection.frozen
    commit = prepare(wiring, c, variable, pathway)
    per_synapse = "frozen" in wiring.own_variables()
    shared = "frozen" in synapses.variables and synapses.variables["frozen"].scalar
    if not per_synapse and "frozen" in synapses.variables and not shared:
        raise wiring.problem(
            "sees a variable 'frozen' that is not one of its own parameters; rename that "
            "variable, because genconn uses the name to mark frozen links"
        )
    if not per_synapse and wiring.count and synapses.namespace.get("frozen", False) != frozen:
        raise wiring.problem(_MIXED)

    def finish() -> None:
        rows = commit()
        if per_synapse:
            SynapseVariable(wiring.command, synapses, synapses, "frozen").write(
                np.full(len(c), frozen), rows
            )
            return
        if shared:
            synapses.frozen = frozen
        synapses.namespace = {**synapses.namespace, "frozen": frozen}

    return finish


def _by_name(option: str, mapping: Any) -> dict[str, Any]:
    if not isinstance(mapping, Mapping):
        raise _check.fail(f"{_COMMAND}: {option}", "a mapping from groups to units", mapping)
    return {str(getattr(key, "name", key)): value for key, value in mapping.items()}


def _weight_unit(model: Any, variable: str) -> _check.PhysicalDimension:
    equations = brian2.Equations(model) if isinstance(model, str) else model
    if variable not in equations:
        return _check.ANY
    return unit_of(variable, equations[variable].dim)
