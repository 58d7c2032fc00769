"""Messages, of which SPIKE messages to synaptic channels are the synapses."""

from ..outcomes import Failed, Value
from ..scalars import atoi
from ..world import kinds, wildcards
from ..world.elements import Element, Message
from . import getopt
from .access import is_in_graphics
from .host import Host
from .language import operands
from .registry import command


@command("addmsg")
def add_message(host: Host, words: list[str]) -> Value:
    world = host.world
    if len(words) == 3 and words[2] == "SPIKE":  # the inner loop of wiring by hand
        one, other = world.by_path.get(words[0]), world.by_path.get(words[1])
        if one is not None and other is not None and other.is_channel:
            world.synapses.add(one, other)
            return 1
    source_path, target_path, type, *slots = getopt.parse(words, 3, None, {})[0]
    sources, targets = (
        wildcards.expand(host.world, source_path),
        wildcards.expand(host.world, target_path),
    )
    for path, found in ((source_path, sources), (target_path, targets)):
        if not found:
            if is_in_graphics(host, path):
                return 0
            raise Failed(f"cannot find the element {path!r}")
    for target in targets:
        is_synapse = type == "SPIKE" and target.is_channel
        if is_synapse and slots:
            raise Failed("a SPIKE message takes no fields")
        if type == "SPIKE" and not is_synapse and not kinds.is_passive(target.kind.base):
            raise Failed(f"{target.path} is a {target.kind.name}, not a synaptic channel")
        for source in sources:
            if is_synapse:
                world.synapses.add(source, target)
            else:
                world.link(source, target, type)
        if len(targets) > 1:
            host.check_time()
    return 1


def _listed(element: Element, incoming: bool) -> list[Message | int]:
    """Return messages and the rows of synapses together, in the order of their creation."""
    messages = element.incoming if incoming else element.outgoing
    rows = element.received if incoming else element.sent
    return sorted(
        [*messages, *rows], key=lambda m: m.synapses_before - 0.5 if isinstance(m, Message) else m
    )


def _described(host: Host, entry: Message | int) -> tuple[Element, Element, str]:
    if isinstance(entry, Message):
        return entry.source, entry.target, entry.type
    synapses = host.world.synapses
    return synapses.ends[synapses.source[entry]], synapses.ends[synapses.target[entry]], "SPIKE"


def _nth(entries: list[Message | int], text: str) -> Message | int:
    if not 0 <= atoi(text) < len(entries):
        raise Failed(f"there is no message {text}")
    return entries[atoi(text)]


def _find(host: Host, entries: list[Message | int], other: str, type: str, end: int = 0) -> int:
    element = host.world.get(other)
    described = (_described(host, entry) for entry in entries)
    return next(
        (k for k, parts in enumerate(described) if parts[end] is element and parts[2] == type), -1
    )


@command("deletemsg")
def deletemsg(host: Host, words: list[str]) -> Value:
    (path, number), options = getopt.parse(words, 2, 2, {"incoming": 0, "outgoing": 0, "find": 2})
    if is_in_graphics(host, path):
        return 0
    entries = _listed(host.world.get(path), not options or options[-1][0] != "outgoing")
    if wanted := dict(options).get("find"):
        number = str(_find(host, entries, wanted[0], wanted[1]))
    entry = _nth(entries, number)
    if isinstance(entry, Message):
        host.world.unlink(entry)
    else:
        host.world.synapses.remove(entry)
    return 1


@command("getmsg", is_harmless=True, on_failure=None)
def getmsg(host: Host, words: list[str]) -> Value:
    counts = {
        "incoming": 0,
        "outgoing": 0,
        "count": 0,
        "type": 1,
        "source": 1,
        "destination": 1,
        "slot": 2,
        "find": 2,
    }
    (path,), options = getopt.parse(words, 1, 1, counts)
    given = dict(options)
    if "slot" in given or is_in_graphics(host, path):
        return host.unknown(f"a message of {path}")
    entries = _listed(host.world.get(path), "outgoing" not in given)
    if "count" in given:
        return str(len(entries))
    if "find" in given:
        return str(
            _find(host, entries, given["find"][0], given["find"][1], int("outgoing" in given))
        )
    for k, name in enumerate(("source", "destination", "type")):
        if name in given:
            part = _described(host, _nth(entries, given[name][0]))[k]
            return part.path if isinstance(part, Element) else part
    raise Failed("needs -count, -type, -source, -destination or -find")


def _ends(host: Host, paths: list[str]) -> tuple[Element | None, Element | None]:
    """Return the spike source and the channel among the paths, in whichever order they came."""
    elements = [host.world.get(path) for path in paths]
    sources = [element for element in elements if "spiking" in element.kind.classes]
    channels = [element for element in elements if element.is_channel]
    if len(sources) > 1 or len(channels) > 1 or len(sources) + len(channels) < len(elements):
        raise Failed("needs a spike source, a synaptic channel, or one of each")
    return next(iter(sources), None), next(iter(channels), None)


def _synapses_between(host: Host, source: Element, channel: Element) -> list[int]:
    column = host.world.synapses.source
    return [k for k, row in enumerate(channel.received) if column[row] == source.number]


@command("getsyncount", is_harmless=True, on_failure=-1)
def getsyncount(host: Host, words: list[str]) -> Value:
    source, channel = _ends(host, operands(words, 1, 2))
    if source is not None and channel is not None:
        return len(_synapses_between(host, source, channel))
    return len(source.sent) if source is not None else len(channel.received if channel else ())


@command("getsynindex", is_harmless=True, on_failure=-1)
def getsynindex(host: Host, words: list[str]) -> Value:
    paths, options = getopt.parse(words, 2, 2, {"num": 1})
    source, channel = _ends(host, paths)
    found = _synapses_between(host, source, channel) if source and channel else []
    number = atoi(options[-1][1][0]) if options else 0
    if not 0 <= number < len(found):
        raise Failed("there is no such synapse")
    return found[number]


@command("getsynsrc", is_harmless=True, on_failure=None)
def getsynsrc(host: Host, words: list[str]) -> Value:
    path, number = operands(words, 2)
    return _described(host, _nth(host.world.get(path).received, number))[0].path


@command("getsyndest", is_harmless=True, on_failure=None)
def getsyndest(host: Host, words: list[str]) -> Value:
    (path, number), wants_index = getopt.parse(words, 2, 2, {"index": 0})
    row = _nth(host.world.get(path).sent, number)
    channel = _described(host, row)[1]
    return str(channel.received.index(row)) if wants_index else channel.path
