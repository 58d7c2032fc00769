"""Networks, groups and their types."""

import itertools
from collections import Counter

from .. import links
from ..nets import Layer, Making, Net
from ..session import LensSession, command
from ..words import Halt, LensError, TclWord, names_in, operands, options
from .connecting import connect, elman_connect
from .weights import reset_net

KINDS = ("BIAS", "INPUT", "OUTPUT", "ELMAN")
_OTHER_TYPES = """DISTANCE DOT_PRODUCT INCR_CLAMP IN_BOLTZ IN_COPY IN_DERIV_NOISE IN_INTEGR IN_NOISE
IN_NORM PRODUCT SOFT_CLAMP BIAS_CLAMP ELMAN_CLAMP EXPONENTIAL GAUSSIAN HARD_CLAMP INTERACT_INTEGR
KOHONEN LINEAR LOGISTIC OUT_BOLTZ OUT_COPY OUT_CROPPED OUT_DERIV_NOISE OUT_INTEGR OUT_NOISE OUT_NORM
OUT_WINNER SOFT_MAX TANH TERNARY WEAK_CLAMP COSINE CROSS_ENTROPY DIVERGENCE SUM_SQUARED TARGET_COPY
CONV_QUAD_COST COSINE_COST DELTA_COST LINEAR_COST LOGISTIC_COST QUADRATIC_COST MAX_CRIT
STANDARD_CRIT USE_INPUT_HIST USE_OUTPUT_HIST USE_OUT_DERIV_HIST USE_TARGET_HIST ADAPTIVE_GAIN BIASED
DERIV_NOISE EXT_INPUT_NOISE FROZEN LESIONED RESET_ON_EXAMPLE WRITE_OUTPUTS"""
_TYPES = sorted([*KINDS, *_OTHER_TYPES.split()])
_NET_TYPES = ("BOLTZMANN", "CONTINUOUS", "FROZEN", "SRBPTT")
Types = list[tuple[str, str]]  # each with its sign: "+", "-" or none


def _read_types(words: list[TclWord]) -> Types:
    types = []
    for word in words:
        sign = word[:1] * word.startswith(("+", "-"))
        prefix = word[len(sign) :].removeprefix("~")
        name = next((known for known in _TYPES if known.startswith(prefix)), None)
        if name is None:
            raise LensError(f"there is no group type {word[:60]!r}")
        types.append((sign, name))
    return types


def _completed(types: Types) -> set[str]:
    """The plain types imply others; those with a sign are added or removed after that."""
    names = {name for sign, name in types if not sign}
    if "BIAS" in names:
        names -= set(KINDS) - {"BIAS"}
    if "OUTPUT" in names or names.isdisjoint(KINDS):
        names.add("BIASED")
    for sign, name in types:
        names = names | {name} if sign == "+" else names - {name} if sign else names
    return names


def _add(session: LensSession, name: str, size: int, types: Types) -> Layer:
    net = session.net
    if not name or net.find(name) is not None:
        raise LensError(
            f"there is already a group {name[:60]!r}" if name else "a group needs a name"
        )
    if size < 1:
        raise LensError("a group needs at least one unit")
    session.check_limit(unit_count=size)
    group = Layer(str(name), next(session.serials), [links.NONE] * size, _completed(types))
    net.groups.append(group)
    if "BIASED" in group.types and (bias := net.find("bias")) is not None:
        connect(session, "FULL", bias, group, 1.0, Making(session.link_type("bias")))
    return group


@command("addGroup")
def add_group(session: LensSession, words: list[TclWord]) -> str:
    name, size, *types = operands(words, 2, float("inf"))
    _add(session, name, size.whole, _read_types(types))
    return f"group({len(session.net.groups) - 1})"


@command("addNet")
def add_net(session: LensSession, words: list[TclWord]) -> None:
    name, *rest = operands(words, 1, float("inf"))
    while rest and rest[0].startswith("-"):
        options(rest[:2], "intervals ticks")
        rest = rest[2:]
    kinds = list(itertools.takewhile(lambda word: not word.isdecimal(), rest))
    for word in kinds:
        if not any(known.startswith(word) for known in _NET_TYPES):
            raise LensError(f"there is no network type {word[:60]!r}")
    if any(net.name == name for net in session.nets):
        session.note(
            f"LENS would ask whether to replace the network {name[:60]!r}; genconn replaces it",
            False,
        )
        session.nets = [net for net in session.nets if net.name != name]
    session.current = Net(str(name), any("FROZEN".startswith(word) for word in kinds))
    session.nets.append(session.current)
    _add(session, "bias", 1, [("", "BIAS")])
    layers: list[list[TclWord]] = []
    for word in rest[len(kinds) :]:
        layers += [[]] * word.isdecimal()
        layers[-1] = [*layers[-1], word]
    _add_layers(session, layers)
    reset_net(session, [])


def _add_layers(session: LensSession, layers: list[list[TclWord]]) -> None:
    counts, previous = Counter({"bias": 1}), None
    for layer in layers:
        types, size = _read_types(layer[1:]), layer[0].whole
        names, context = {name for _, name in types}, None
        types = [each for each in types if each[1] != "ELMAN"]
        role = next((kind.lower() for kind in KINDS[1:3] if kind in names), "hidden")
        if "ELMAN" in names:
            stem = {"input": "inContext", "output": "outContext"}.get(role, "context")
            name = f"{stem}{counts[role] + 1}" if counts[role] else "context"
            if session.net.find(name):
                raise Halt(
                    f"two groups would be named {name}, and LENS would ask whether to replace the "
                    "first; make them with addGroup instead"
                )
            context = _add(session, name, size, [("", "ELMAN")])
        if role == "hidden" and "BIAS" in names:
            role = "bias"
        elif role == "hidden" and len(session.net.groups) == 1:
            role = "input"
        elif role == "hidden" and layer is layers[-1]:
            role = "output"
        types += [("", role.upper())] * (role in ("input", "output"))
        counts[role] += 1
        group = _add(session, role + str(counts[role]) * (counts[role] > 1), size, types)
        if context is not None:
            elman_connect(group, context)
        for source in filter(None, (context, previous)):
            connect(session, "FULL", source, group, 1.0, Making(session.link_type(source.name)))
        previous = group


def net_named(session: LensSession, name: str) -> Net:
    if (net := next((net for net in session.nets if net.name == name), None)) is None:
        raise LensError(f"there is no network {name[:60]!r}")
    return net


@command("useNet")
def use_net(session: LensSession, words: list[TclWord]) -> str:
    if not operands(words, 0, 1):
        return "".join(f'"{net.name}" ' for net in session.nets)
    session.current = net_named(session, words[0])
    return words[0]


@command("deleteNets")
def delete_nets(session: LensSession, words: list[TclWord]) -> None:
    every = [net.name for net in session.nets]
    for name in (
        every if words[:1] == ["*"] else names_in(words[0]) if words else [session.net.name]
    ):
        session.nets.remove(net_named(session, name))
        session.current = session.current if session.current in session.nets else None


@command("deleteGroups")
def delete_groups(session: LensSession, words: list[TclWord]) -> None:
    net = session.net
    for group in net.listed_groups(operands(words, 1)[0]):
        if words[0] != "*" or "BIAS" not in group.types:
            for other in net.groups:
                net.disconnect(None if other is group else group, other, links.ANY_TYPE)
            net.groups.remove(group)


@command("orderGroups")
def order_groups(session: LensSession, words: list[TclWord]) -> None:
    """Each takes its place by a swap, which also decides where the unnamed ones end up."""
    groups = session.net.groups
    for place, name in enumerate(operands(words, 1, len(groups))):
        if (old := groups.index(session.net.group(name))) < place:
            raise LensError(f"{name[:60]} is listed twice")
        groups[place], groups[old] = groups[old], groups[place]


@command("groupType")
def set_types(session: LensSession, words: list[TclWord]) -> str:
    types = _read_types(words[1:])
    for group in session.net.listed_groups(words[0]) if types else ():
        group.types = _completed([("", "FROZEN")] * ("FROZEN" in group.types) + types)
    return "" if types else session.unknown("how LENS lists types")


@command("changeGroupType")
def change_types(session: LensSession, words: list[TclWord]) -> None:
    types = _read_types(words[1:])
    for group in session.net.listed_groups(operands(words, 1, float("inf"))[0]):
        for sign, name in types:
            is_wanted = sign == "+" or (not sign and name not in group.types)
            group.types = group.types | {name} if is_wanted else group.types - {name}
