"""Commands that add, delete and inspect messages.

They are ``addmsg``, ``gen3dmsg``, ``clonemsgs``, ``addforwmsg``, ``deletemsg`` and ``getmsg``.
Scripts refer to a message by its number, so SPIKE messages, which are stored apart as synapses,
are listed among the others in the order of creation. tests/data/scripts/objects.g pins this.
"""

import bisect
import functools
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np

from ...._display import counted
from ....elements import fields, wildcards
from ....elements.element import Element, Message, positions_of
from ....elements.mailboxes import place_of
from ....elements.message_store import shows_text
from ....elements.slots import is_constant
from ....scripting.outcomes import Declined, Failed, Stop, Value
from ....scripting.scalars import atof, atoi
from ...genesis import Genesis
from ...language import getopt
from ...language.command import Shortcut, Spelling
from ..basics.text import operands
from ..registry import command
from . import shortcuts
from .extended_objects import run_action
from .field_access import is_in_graphics

# A SPIKE message to a synaptic channel is only a row of the table of synapses.
AnyMessage: TypeAlias = Message | int

_GETMSG_OPTIONS = {
    "incoming": 0,
    "outgoing": 0,
    "count": 0,
    "type": 1,
    "source": 1,
    "destination": 1,
    "slot": 2,
    "find": 2,
}
_FEW = 64  # messages are added more quickly one by one
_MOST_AT_ONCE = 1 << 20  # which bounds the temporary arrays of a wildcard addmsg


@functools.lru_cache(1024)
def _named_fields(slots: tuple[str, ...]) -> list[str]:
    names = [slot for slot in slots if not is_constant(slot)]
    for name in names:
        if not (name[:1].isalnum() or name[:1] == "_"):
            raise Failed(f"{name[:60]!r} is neither a field nor a number")
    return names


def check_accepted(target: Element, type: str, slots: Sequence[str]) -> None:
    """Fail unless the target takes this type of message, with this many fields."""
    accepted = target.kind.messages.get(type)
    if accepted is None and target.kind.is_described:
        if type == "SPIKE":
            raise Failed(f"{target.path} is a {target.kind.name}, not a synaptic channel")
        raise Failed(f"{target.path} is a {target.kind.name}, and accepts no {type[:60]} message")
    if accepted is not None and accepted.slots != len(slots):
        wanted = counted(accepted.slots, "field") if accepted.slots else "no fields"
        raise Failed(f"a {type} message takes {wanted}, got {len(slots)}")


def check_fields(source: Element, slots: tuple[str, ...]) -> None:
    for name in _named_fields(slots):
        if not fields.has(source, name):
            raise Failed(f"{source.path} has no field {name!r}")


def send(
    genesis: Genesis, source: Element, target: Element, type: str, slots: tuple[str, ...]
) -> None:
    """Add a message that the target accepts."""
    check_fields(source, slots)
    if type != "SPIKE" or not target.has_synapses:
        genesis.tree.link(source, target, type, slots)
    elif source.is_axon:
        raise Stop(f"a SPIKE message from the axon {source.path} is not supported")
    else:
        genesis.tree.synapses.add(source, target)
    if target.kind.actions:
        run_action(genesis, target, "ADDMSGIN")
    if source.kind.actions:
        run_action(genesis, source, "ADDMSGOUT")


def _sources_and_targets(genesis: Genesis, paths: Sequence[str]) -> list[list[Element]]:
    """Expand both paths. One below a widget's own children matches nothing, and is no error."""
    ends = [wildcards.expand(genesis.tree, path) for path in paths]
    for path, found in zip(paths, ends, strict=True):
        if not found:
            if is_in_graphics(genesis, path):
                return [[], []]
            raise Failed(f"cannot find the element {path!r}")
    return ends


@command("addmsg", shortcut=shortcuts.addmsg)
def add_message(genesis: Genesis, words: list[str]) -> Value:
    items = getopt.parse(words, 3, None, {})[0]
    if genesis.dump is not None and not all(map(genesis.tree.find, items[:2])):
        raise Declined("between initdump and enddump, it takes only single elements that exist")
    sources, targets = _sources_and_targets(genesis, items[:2])
    type, slots = items[2], tuple(items[3:])
    if len(sources) * len(targets) >= _FEW and _are_alike(sources, targets, type, slots):
        _send_to_all(genesis, sources, targets, type, slots)
        return 1
    for target in targets:
        if not target.kind.is_described:  # widgets take labels and colours as well
            for source in sources:
                genesis.tree.link(source, target, type, slots)
            continue
        check_accepted(target, type, slots)
        for source in sources:
            send(genesis, source, target, type, slots)
        if len(targets) > 1:
            genesis.script.check_time()
    return 1


def _are_alike(
    sources: list[Element], targets: list[Element], type: str, slots: tuple[str, ...]
) -> bool:
    """Return whether every pair gets the same message, with no error and no script's action."""
    examples = {id(target.kind): target for target in targets}.values()
    if any(each.kind.actions or not each.kind.is_described for each in examples):
        return False
    if len({(shows_text(each), type == "SPIKE" and each.has_synapses) for each in examples}) > 1:
        return False
    try:
        for target in examples:
            check_accepted(target, type, slots)
        for source in {(id(each.kind), id(each.added)): each for each in sources}.values():
            check_fields(source, slots)
            if source.kind.actions or source.is_axon:
                return False
    except Failed:
        return False
    return True


def _send_to_all(
    genesis: Genesis,
    sources: list[Element],
    targets: list[Element],
    type: str,
    slots: tuple[str, ...],
) -> None:
    """Give each target in turn a message from every source."""
    synapses, messages = genesis.tree.synapses, genesis.tree.messages
    are_synapses = type == "SPIKE" and targets[0].has_synapses
    (synapses if are_synapses else messages).check_limit(len(sources) * len(targets))
    if are_synapses:
        for element in (sources[0], targets[0], *sources, *targets):  # as the pairs meet them
            synapses.number(element)
    step = max(_MOST_AT_ONCE // len(sources), 1)
    for start in range(0, len(targets), step):
        some = targets[start : start + step]
        j, i = np.indices((len(some), len(sources)), np.int32).reshape(2, -1)
        if are_synapses:
            synapses.add_many(sources, some, i, j)
        else:
            messages.add_many(sources, some, i, j, *messages.form_and_numbers(some[0], type, slots))
        genesis.script.check_time()


@command("gen3dmsg")
def add_messages_in_range(genesis: Genesis, words: list[str]) -> Value:
    """Add a message for each pair of elements within a distance, with a probability.

    Every pair draws a number, even one out of range (GENESIS: tools/conn_3d.c, vol_sendmsg).
    """
    items, options = getopt.parse(words, 6, None, {"offset": 3, "holerange": 1})
    given = dict(options)
    reach, chance = map(atof, items[2:4])
    type, slots = items[4], items[5:]
    sources, targets = _sources_and_targets(genesis, items[:2])
    hole = atof(given.get("holerange", ["0"])[0])
    offset = np.array([atof(text) for text in given.get("offset", ["0"] * 3)], np.float32)
    for target in {target.kind.name: target for target in targets}.values():
        if target.kind.messages.get(type) != targets[0].kind.messages.get(type):
            raise Stop(f"gen3dmsg would give {target.path} a message of another type")
        check_accepted(target, type, slots)
    places = positions_of(targets)
    for source, start in zip(sources, positions_of(sources), strict=True):
        with np.errstate(all="ignore"):
            x, y, z = ((start + offset - places) ** 2).T
            distances = np.sqrt(x + y + z)
        chosen = (distances < reach) & (distances >= hole)
        if chance < 1:
            chosen &= genesis.stream.known("gen3dmsg")._take(len(targets)) <= chance
        for k in np.flatnonzero(chosen).tolist():
            send(genesis, source, targets[k], type, tuple(slots))
        genesis.script.check_time()
    return 0


def _identity(element: Element) -> tuple[str, str, int]:
    return element.kind.name, element.name, element.index


@command("clonemsgs")
def clonemsgs(genesis: Genesis, words: list[str]) -> Value:
    """Give copies of elements the messages that their originals share with a domain.

    It does nothing unless the two lists agree in types and names (GENESIS: kinetics/msg_clone.c,
    CloneMsgs).
    """
    originals, copies, listed = (
        wildcards.expand(genesis.tree, path) for path in operands(words, 3)
    )
    if list(map(_identity, originals)) != list(map(_identity, copies)):
        return 0
    domain = set(listed) - set(originals)
    for incoming in (False, True):
        for original, copy in zip(originals, copies, strict=True):
            for entry in list(messages_of(original, incoming)):
                source, target, type = ends_and_type(genesis, entry)
                if (source if incoming else target) in domain:
                    if not isinstance(entry, Message):
                        raise Stop(
                            "clonemsgs: GENESIS would clone a SPIKE message without its synapse"
                        )
                    ends = (source, copy) if incoming else (copy, target)
                    genesis.tree.link(*ends, type, entry.slots)
    return 0


@command("addforwmsg")
def forward_message(genesis: Genesis, words: list[str]) -> Value:
    """Pass one of an element's incoming messages on to another element."""
    path, number, onward = operands(words, 3)
    if is_in_graphics(genesis, path):
        return 1
    element, target = genesis.tree.get(path), genesis.tree.get(onward)
    entry = nth_message(messages_of(element, incoming=True), number)
    source, _, type = ends_and_type(genesis, entry)
    slots = entry.slots if isinstance(entry, Message) else ()
    check_accepted(target, type, slots)
    if type == "SPIKE" and target.has_synapses:
        raise Stop("forwarded SPIKE messages are not supported")
    genesis.tree.link(source, target, type, slots, is_forwarded=True)
    return 1


class _WithSynapses(Sequence[AnyMessage]):
    """Messages and the rows of synapses together, in the order of their creation."""

    def __init__(self, messages: Sequence[Message], rows: Sequence[int]) -> None:
        self._messages, self._rows = messages, rows

    def __len__(self) -> int:
        return len(self._messages) + len(self._rows)

    def _number_of(self, k: int) -> int:
        """Return the number by which a script knows the kth of the messages."""
        message = self._messages[k]
        store = message.target.message_store
        assert store is not None
        return k + bisect.bisect_left(self._rows, store.synapses_before(message.row))

    def __getitem__(self, number: Any) -> Any:
        count = len(self._messages)
        k = bisect.bisect_left(range(count), number, key=self._number_of)
        is_message = k < count and self._number_of(k) == number
        return self._messages[k] if is_message else self._rows[number - k]


def messages_of(element: Element, incoming: bool) -> Sequence[AnyMessage]:
    """Return messages and the rows of synapses together, in the order of their creation."""
    if incoming:
        messages = element.incoming
        rows = element.received if element.has_synapses else ()
    else:
        messages, store = element.outgoing, element.message_store
        if store is not None and store.has_forwarded:
            messages = [message for message in messages if not message.is_forwarded]
        rows = () if element.is_axon else element.sent  # GENESIS 1's connections are no messages
    if not messages:
        return rows
    return _WithSynapses(messages, rows) if rows else messages


def ends_and_type(genesis: Genesis, entry: AnyMessage) -> tuple[Element, Element, str]:
    if isinstance(entry, Message):
        return entry.source, entry.target, entry.type
    synapses = genesis.tree.synapses
    return synapses.ends[synapses.source[entry]], synapses.ends[synapses.target[entry]], "SPIKE"


def nth_message(entries: Sequence[AnyMessage], text: str) -> AnyMessage:
    if not 0 <= (number := atoi(text)) < len(entries):
        raise Failed(f"there is no message {text}")
    return entries[number]


def _find_message(genesis: Genesis, element: Element, source_path: str, type: str) -> int:
    """Return the number of the first incoming message from a source, under any of its names."""
    source, known = genesis.tree.get(source_path), element.kind.messages
    if type != "all" and type not in known and element.kind.is_described:
        genesis.script.complain(f"{element.path} accepts no {type[:60]} message")
        return -1
    entries = messages_of(element, incoming=True)
    numbered: Iterable[tuple[int, AnyMessage]] = enumerate(entries)
    if element.mailbox is not None and not element.received and len(source.outgoing) < len(entries):
        rows = element.mailbox.rows_in  # it is quicker to look among those that the source sends
        numbered = ((place_of(rows, m.row), m) for m in source.outgoing if m.target is element)
    for k, entry in numbered:
        sender, _, name = ends_and_type(genesis, entry)
        if sender is source and (type in ("all", name) or known.get(name, 0) == known.get(type)):
            return k
    return -1


def _deletemsg_shortcut(genesis: Genesis, words: Spelling) -> Shortcut | None:
    """Scripts clear an element by a loop that deletes its message 0."""
    is_incoming = len(words) == 3 and words[2] in ("-in", "-incoming")
    if not (len(words) == 2 or is_incoming) or getopt.is_option(words[0]) or words[1] != "0":
        return None
    tree, by_path = genesis.tree, genesis.tree.by_path

    def delete_first(path: Value, *rest: str) -> Value:
        element = by_path.get(path)
        if element is not None and element.kind.is_described and not element.kind.actions:
            messages = () if element.received else element.incoming
            if messages and not (first := messages[0]).is_forwarded:
                tree.unlink(first)
                return 1
        return genesis.interpreter.command("deletemsg", [path, *rest])

    return Shortcut(delete_first)


@command("deletemsg", shortcut=_deletemsg_shortcut)
def deletemsg(genesis: Genesis, words: list[str]) -> Value:
    (path, number), options = getopt.parse(words, 2, 2, {"incoming": 0, "outgoing": 0, "find": 2})
    if is_in_graphics(genesis, path):
        return 0
    element = genesis.tree.get(path)
    if wanted := dict(options).get("find"):
        if (found := _find_message(genesis, element, *wanted)) < 0:
            genesis.script.caution("deletemsg finds no such message")
            raise Declined(f"{element.path} has no message {wanted[1]} from {wanted[0]}")
        number = str(found)
    incoming = not options or options[-1][0] != "outgoing"
    entry = nth_message(messages_of(element, incoming), number)
    if isinstance(entry, Message):
        if entry.is_forwarded:
            raise Failed("a forwarded message cannot be deleted")
        if "ADDMSGIN" in entry.target.kind.actions and not fields.is_graphical(entry.target):
            raise Stop(f"deleting a message that {entry.target.path} may forward is not supported")
        genesis.tree.unlink(entry)
    else:
        genesis.tree.synapses.remove(entry)
    return 1


def _getmsg_shortcut(genesis: Genesis, words: Spelling) -> Shortcut | None:
    """Scripts walk a cell by asking each compartment for the type and source of every message."""
    if len(words) not in (3, 4) or getopt.is_option(words[0]) or None in words[1:3]:
        return None
    try:
        spelled = ["0" if word is None else word for word in words]
        names = [name for name, _ in getopt.parse(spelled, 1, 1, _GETMSG_OPTIONS)[1]]
    except Failed:
        return None
    if names not in (["incoming", "count"], ["incoming", "type"], ["incoming", "source"]):
        return None
    by_path, numbers = genesis.tree.by_path, {str(k): k for k in range(100)}

    def ask(path: Value, first: str, second: str, number: Value = None) -> Value:
        element = by_path.get(path)
        if element is not None and element.kind.is_described and not element.received:
            messages = element.incoming
            if number is None and len(words) == 3:
                return str(len(messages))
            if type(number) is str and (k := numbers.get(number, len(messages))) < len(messages):
                message = messages[k]
                if names[1] == "source":
                    return message.source.path
                return element.kind.message_names.get(message.type, message.type)
        given = [path, first, second, number][: len(words)]
        return genesis.interpreter.convert.to_str(genesis.interpreter.command("getmsg", given))

    return Shortcut(ask, "str")


@command("getmsg", is_harmless=True, on_failure=None, shortcut=_getmsg_shortcut)
def getmsg(genesis: Genesis, words: list[str]) -> Value:
    (path,), options = getopt.parse(words, 1, 1, _GETMSG_OPTIONS)
    given = dict(options)
    if "slot" in given or is_in_graphics(genesis, path):
        return genesis.script.unknown(f"a message of {path}")
    element = genesis.tree.get(path)
    entries = messages_of(element, "outgoing" not in given)
    if "count" in given:
        return str(len(entries))
    if "find" in given:
        return str(_find_message(genesis, element, *given["find"]))
    for name in ("source", "destination", "type"):
        if name in given:
            source, target, type = ends_and_type(genesis, nth_message(entries, given[name][0]))
            if name != "type":
                return (source if name == "source" else target).path
            return target.kind.message_names.get(type, type)
    raise Declined("needs -count, -type, -source, -destination or -find")
