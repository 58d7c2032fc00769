"""The seed, and drawing, freezing, saving and loading weights."""

import math
import re
from collections.abc import Iterator
from functools import partial

import numpy as np

from ..._compile import Array
from ..._display import counted
from .. import links
from ..files import decoded
from ..nets import Net, Unit
from ..session import LensSession, command
from ..words import Halt, LensError, TclWord, operands, options
from .connecting import mean_and_range

_OLD_COOKIE, _COOKIE = 0x55555555, 0x55555556
BLOCK_FIELDS = {"randMean": "mean", "randRange": "range"}


@command("seed")
def seed(session: LensSession, words: list[TclWord]) -> int:
    session.is_on_clock, session.doubt = not operands(words, 0, 1), ""
    session.rng.seed((words[0].whole if words else session.clock_seed) % 2**32)
    return session.rng._seed


@command("getSeed")
def get_seed(session: LensSession, words: list[TclWord]) -> int:
    return session.rng._seed


@command("rand")
def rand(session: LensSession, words: list[TclWord]) -> str:
    bounds = [word.real for word in operands(words, 0, 2)] or [1.0]
    low, high = np.sort(np.array([0.0, *bounds][-2:], np.float32))
    return f"{session.stream().weights(1, (low + high) / 2, (high - low) / 2)[0]:g}"


@command("randInt")
def rand_int(session: LensSession, words: list[TclWord]) -> int:
    most = words[0].whole if operands(words, 0, 2) else 2
    if len(words) == 2 or not most:
        raise Halt("LENS divides by zero here; give randInt only one bound, which must not be 0")
    return min(most, 0) + int(session.stream()._wholes(1)[0]) % abs(most)


def _chosen(net: Net, given: dict[str, TclWord]) -> Iterator[Unit]:
    for group in net.listed_groups(given.get("group", "" if "unit" in given else "*")):
        yield from group.units()
    yield from net.listed_units(given.get("unit", ""))


def _draw(session: LensSession, unit: Unit, rows: Array, asked: tuple[float, float]) -> None:
    if rows.any():
        mean, spread = (
            session.net.usual(unit.group, name, unit.inputs[own][rows] if math.isnan(x) else x)
            for (name, own), x in zip(BLOCK_FIELDS.items(), asked, strict=True)
        )
        if matters := bool(spread.any()):
            session.use_order(unit)
        unit.inputs["weight"][rows] = session.stream(matters).weights(int(rows.sum()), mean, spread)
        session.tcl.look()


@command("randWeights")
def rand_weights(session: LensSession, words: list[TclWord]) -> None:
    given = options(words, "group unit mean range type")
    link_type, asked = session.known_type(given.get("type")), mean_and_range(given)
    for unit in _chosen(session.net, given):
        _draw(session, unit, links.of_type(unit.inputs, link_type), asked)


@command("resetNet")
def reset_net(session: LensSession, words: list[TclWord]) -> None:
    """Unlike randWeights, it spares frozen links."""
    operands(words, 0)
    for unit in session.net.units():
        _draw(session, unit, ~session.net.frozen(unit), (math.nan, math.nan))


def _set_frozen(is_frozen: bool, session: LensSession, words: list[TclWord]) -> None:
    given = options(words, "group unit type")
    link_type = session.known_type(given.get("type"))
    for unit in _chosen(session.net, given):
        session.net.set_frozen(unit, link_type, is_frozen)


command("freezeWeights")(partial(_set_frozen, True))
command("thawWeights")(partial(_set_frozen, False))


def block_value(word: TclWord) -> float:
    return math.nan if word == "-" else word.real


@command("setLinkValues")
def set_link_values(session: LensSession, words: list[TclWord]) -> None:
    (name, value), given = operands(words[:2], 2), options(words[2:], "group unit type")
    link_type = session.known_type(given.get("type"))
    if name not in BLOCK_FIELDS:
        session.report.passed_over["training"] += 1
        return
    for unit in _chosen(session.net, given):
        unit.inputs[BLOCK_FIELDS[name]][links.of_type(unit.inputs, link_type)] = block_value(value)


def _filed(net: Net, given: dict[str, TclWord]) -> list[tuple[Unit, Array]]:
    """Return each unit with the links that a file holds."""
    wanted = np.array(["onlyFrozen" not in given, "noFrozen" not in given])
    return [(unit, wanted[net.frozen(unit).astype(int)]) for unit in net.units()]


@command("saveWeights")
def save_weights(session: LensSession, words: list[TclWord]) -> str:
    (name,), given = (
        operands(words[:1], 1),
        options(words[1:], "values", "text noFrozen onlyFrozen"),
    )
    weights = [unit.inputs["weight"][rows] for unit, rows in _filed(session.net, given)]
    column = np.concatenate([np.empty(0), *weights]).astype(">f4")
    head = np.array([_COOKIE, len(column), 1, 0], ">i4")
    if "text" in given:
        content = "\n".join([*map(str, head), *(f"{weight:g}" for weight in column)]).encode()
    else:
        content = head.tobytes() + column.tobytes()
    session.files.write(name, content)
    session.check_limit()
    session.report.passed_over["output"] += 1
    return name


def _weights_in(content: bytes) -> Array:
    """A header gives the number of links, and of values for each. A weight is the first."""
    head = np.frombuffer(content[:16].ljust(16), ">i4").tolist()
    if head[0] in (_COOKIE, _OLD_COOKIE):
        count, width, start = (
            (*head[1:3], 16) if head[0] == _COOKIE else (head[1], head[2] // 4, 12)
        )
        values = np.frombuffer(content[start : len(content) // 4 * 4], ">f4")
    else:
        texts = re.sub(r"(?m)^\s*#.*", "", decoded(content)).split()
        first = int(texts[0])
        start = 4 if first == _COOKIE else 2 if first < 0 else 1
        count, width = int(texts[start > 1]), int(texts[2]) if start == 4 else max(1, -first)
        values = np.array([math.nan if text == "-" else float(text) for text in texts[start:]])
    if not 1 <= width <= 3 or not 0 <= count * width <= len(values):
        raise ValueError("it is truncated, or its header is wrong")
    with np.errstate(over="ignore"):
        return values[: count * width : width].astype(np.float32)


@command("loadWeights")
def load_weights(session: LensSession, words: list[TclWord]) -> str:
    name = operands(words, 1, 2)[0]
    filed = _filed(session.net, options(words[1:], "", "noFrozen onlyFrozen"))
    try:
        weights = _weights_in(session.files.read(name))
    except (ValueError, IndexError) as error:
        raise Halt(f"{name[:200]} is not a LENS weight file: {str(error)[:100]}") from None
    ends = np.cumsum([0, *(rows.sum() for _, rows in filed)])
    if ends[-1] != len(weights):
        raise LensError(
            f"the network has {counted(ends[-1], 'link')} to load, but {name} has "
            f"{counted(len(weights), 'weight')}"
        )
    for (unit, rows), start, stop in zip(filed, ends, ends[1:], strict=False):
        unit.inputs["weight"][rows] = weights[start:stop]
        session.use_order(unit)
    session.check_limit()
    return name
