"""Making links, and removing them."""

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ...rules.groups import lens_order
from ...rules.groups.patterns import PATTERNS
from .. import links
from ..nets import Layer, Making, Unit
from ..session import LensSession, command
from ..words import Halt, LensError, TclWord, names_in, operands, options

_REPEAT = "{} already has a link of that type from {}"
_MOST_TRIALS_A_SECOND = 1e9  # no machine shuffles faster


def connect(
    session: LensSession,
    pattern: str,
    source: Layer,
    target: Layer,
    strength: float,
    making: Making,
) -> None:
    shape, look = (len(source), len(target)), session.tcl.look
    session.check_limit(link_count=PATTERNS[pattern].expected_links(shape, shape, strength))
    is_random = pattern not in ("FULL", "FAN", "ONE_TO_ONE")
    if is_random and shape[0] * shape[1] > _MOST_TRIALS_A_SECOND * session.limits.seconds:
        raise Halt(
            f"the projection would take longer than the limit of {session.limits.seconds:g} s; "
            "--max-seconds (Limits.seconds) raises the limit"
        )
    rng = session.stream(is_random or making.range != 0)
    if pattern == "FULL":
        _connect_fully(session, source, target.units(), making)
        return
    drawn = lens_order.links(rng, pattern, shape, strength, look)
    try:
        session.net.add_links(source, target, drawn, making, look)
    except links.Repeated as repeated:  # a catch would go on with half of a projection
        raise Halt(_REPEAT.format(repeated, source.name)) from None


def _connect_fully(session: LensSession, source: Layer, units: list[Unit], making: Making) -> None:
    """The units are of one group. Those before the first with such a link get theirs."""

    def is_new(unit: Unit) -> bool:
        same = links.of_type(unit.inputs, making.type)
        return not (same.any() and links.from_group(unit.inputs[same], source.serial).any())

    new = np.array([unit.k for unit in itertools.takewhile(is_new, units)], np.int32)
    session.check_limit(link_count=len(source) * len(new))
    i, j, draws = lens_order.links(
        session.stream(making.range != 0), "FULL", (len(source), len(new)), 1
    )
    drawn, look = lens_order.Drawn(i, new[j], draws), session.tcl.look
    session.net.add_links(source, units[0].group, drawn, making, look, as_blocks=True)
    if len(new) < len(units):
        raise LensError(_REPEAT.format(units[len(new)].name, source.name))


def _connect_unit(session: LensSession, source: Unit, target: Unit, making: Making) -> None:
    session.check_limit(link_count=1)
    rng = session.stream(making.range != 0)
    try:
        with rng._undone_on_error():
            drawn = lens_order.Drawn(np.array([source.k]), np.array([target.k]), rng._reals(1))
            session.net.add_links(source.group, target.group, drawn, making, session.tcl.look)
    except links.Repeated:
        raise LensError(_REPEAT.format(target.name, source.name)) from None


def mean_and_range(given: dict[str, TclWord]) -> tuple[float, float]:
    mean, spread = (given[name].real if name in given else math.nan for name in ("mean", "range"))
    if spread < 0:
        raise LensError("-range must be 0 or more")
    return mean, spread


def chain(words: list[TclWord], find: Callable[[str], Any], what: str) -> list[TclWord]:
    """Return the leading lists. A word is one if its first name is known."""
    lists = list(
        itertools.takewhile(
            lambda word: word == "*" or any(find(n) is not None for n in names_in(word)[:1]), words
        )
    )
    if len(lists) < len(words) and not words[len(lists)].startswith("-"):
        raise LensError(f"there is no {what} {words[len(lists)][:60]!r}")
    if len(lists) < 2:
        raise LensError(f"the command needs two or more lists of {what}s")
    return lists


def group_options(words: list[TclWord]) -> dict[str, TclWord]:
    return options(words, "projection strength mean range type", "bidirectional")


@command("connectGroups")
def connect_groups(session: LensSession, words: list[TclWord]) -> None:
    net = session.net
    lists = chain(words, net.find, "group")
    given = group_options(words[len(lists) :])
    prefix = given.get("projection", "FULL")
    if (pattern := lens_order.pattern_for(prefix)) is None:
        raise LensError(
            f"there is no projection {prefix[:60]!r}, only {', '.join(lens_order.PATTERNS)}"
        )
    if not 0 < (strength := given["strength"].real if "strength" in given else 1.0) <= 1:
        raise LensError("-strength must be above 0, and at most 1")
    (mean, spread), is_frozen = mean_and_range(given), pattern == "ONE_TO_ONE"
    if is_frozen:
        mean, spread = (1.0 if math.isnan(mean) else mean), (0.0 if math.isnan(spread) else spread)
    for senders, receivers in itertools.pairwise(lists):
        for sender in net.listed_groups(senders):
            for receiver in net.listed_groups(receivers):
                ways = [(sender, receiver), (receiver, sender)][: 1 + ("bidirectional" in given)]
                for source, target in ways:
                    link_type = session.link_type(given.get("type", source.name))
                    making = Making(link_type, mean, spread, is_frozen)
                    connect(session, pattern, source, target, strength, making)


@command("connectGroupToUnits")
def connect_group_to_units(session: LensSession, words: list[TclWord]) -> None:
    net, (groups, units) = session.net, operands(words[:2], 2)
    rest = list(itertools.dropwhile(net.find_unit, words[2:]))
    if len(rest) < len(words[2:]):
        session.note("connectGroupToUnits: as in LENS, units after the first list are ignored")
    given = options(rest, "mean range type")
    for group in net.listed_groups(groups):
        making = Making(session.link_type(given.get("type", group.name)), *mean_and_range(given))
        for unit in net.listed_units(units):
            _connect_fully(session, group, [unit], making)


@command("connectUnits")
def connect_units(session: LensSession, words: list[TclWord]) -> None:
    """Without -type, all links are named for the very first sender's group."""
    net = session.net
    lists = chain(words, net.find_unit, "unit")
    given = options(words[len(lists) :], "mean range type", "bidirectional")
    name = given.get("type", next(net.listed_units(lists[0])).group.name)
    making = Making(session.link_type(name), *mean_and_range(given))
    for senders, receivers in itertools.pairwise(lists):
        for sender in net.listed_units(senders):
            for receiver in net.listed_units(receivers):
                _connect_unit(session, sender, receiver, making)
                if "bidirectional" in given:
                    _connect_unit(session, receiver, sender, making)


def elman_connect(source: Layer, context: Layer) -> None:
    if context.types.isdisjoint(("ELMAN", "ELMAN_CLAMP")):
        raise LensError(f"{context.name} is not an ELMAN group")
    if len(source) < len(context):
        raise LensError(f"{context.name} has more units than {source.name}")
    context.elman_sources.append(source)


@command("elmanConnect")
def connect_context(session: LensSession, words: list[TclWord]) -> None:
    options(words[2:], "reset initOutput")
    elman_connect(*map(session.net.group, operands(words[:2], 2)))


@command("addLinkType")
def add_link_type(session: LensSession, words: list[TclWord]) -> str:
    for name in operands(words, 0, 1):
        session.link_type(name)
    return "".join(f'"{name}"\n' for _, name in sorted(session.link_types.items())) * (not words)


@command("deleteLinkType")
def delete_link_type(session: LensSession, words: list[TclWord]) -> None:
    for number in map(session.known_type, operands(words, 0, 1)):
        if any((u.inputs["type"] == number).any() for net in session.nets for u in net.units()):
            raise Halt(
                "links of that type remain, and LENS would give them to the next new type; "
                "delete them first with deleteLinks -type"
            )
        del session.link_types[number]


def _typed(session: LensSession, words: list[TclWord], count: int) -> tuple[list[TclWord], int]:
    link_type = session.known_type(options(words[count:], "type").get("type"))
    return operands(words[:count], count), link_type


@command("disconnectGroups")
def disconnect_groups(session: LensSession, words: list[TclWord]) -> None:
    (source, target), link_type = _typed(session, words, 2)
    session.net.disconnect(session.net.group(source), session.net.group(target), link_type)


@command("disconnectGroupUnit")
def disconnect_group_from_unit(session: LensSession, words: list[TclWord]) -> None:
    (source, target), link_type = _typed(session, words, 2)
    session.net.remove_links(session.net.unit(target), link_type, session.net.group(source))


@command("disconnectUnits")
def disconnect_units(session: LensSession, words: list[TclWord]) -> None:
    (source, target), link_type = _typed(session, words, 2)
    session.net.remove_links(session.net.unit(target), link_type, session.net.unit(source))


@command("deleteLinks")
def delete_links(session: LensSession, words: list[TclWord]) -> None:
    delete_group_inputs(session, [TclWord("*"), *words])


@command("deleteGroupInputs")
def delete_group_inputs(session: LensSession, words: list[TclWord]) -> None:
    (groups,), link_type = _typed(session, words, 1)
    for group in session.net.listed_groups(groups):
        session.net.disconnect(None, group, link_type)


@command("deleteGroupOutputs")
def delete_group_outputs(session: LensSession, words: list[TclWord]) -> None:
    (groups,), link_type = _typed(session, words, 1)
    for source in session.net.listed_groups(groups):
        for target in session.net.groups:
            session.net.disconnect(source, target, link_type)


@command("deleteUnitInputs")
def delete_unit_inputs(session: LensSession, words: list[TclWord]) -> None:
    (units,), link_type = _typed(session, words, 1)
    for unit in session.net.listed_units(units):
        session.net.remove_links(unit, link_type)


@command("deleteUnitOutputs")
def delete_unit_outputs(session: LensSession, words: list[TclWord]) -> None:
    (units,), link_type = _typed(session, words, 1)
    for source in session.net.listed_units(units):
        session.tcl.look()
        for target in session.net.units():
            session.net.remove_links(target, link_type, source)
