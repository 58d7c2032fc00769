"""``getsyncount``, ``getsynindex``, ``getsynsrc`` and ``getsyndest``, which look up synapses."""

from ....elements.element import Element
from ....scripting.outcomes import Failed, Value
from ....scripting.scalars import atoi
from ...genesis import Genesis
from ...language import getopt
from ..basics.text import operands
from ..elements.messages import ends_and_type, messages_of, nth_message
from ..registry import command


def _source_and_channel(
    genesis: Genesis, paths: list[str]
) -> tuple[Element | None, Element | None]:
    """Return the spike source and the channel among the paths, in whichever order they came."""
    elements = [genesis.tree.get(path) for path in paths]
    sources = [element for element in elements if "spiking" in element.kind.classes]
    channels = [element for element in elements if element.has_synapses]
    if len(sources) > 1 or len(channels) > 1 or len(sources) + len(channels) < len(elements):
        raise Failed("needs a spike source, a synaptic channel, or one of each")
    return next(iter(sources), None), next(iter(channels), None)


def _synapses_between(genesis: Genesis, source: Element, channel: Element) -> list[int]:
    column = genesis.tree.synapses.source
    return [k for k, row in enumerate(channel.received) if column[row] == source.number]


@command("getsyncount", is_harmless=True, on_failure=-1)
def getsyncount(genesis: Genesis, words: list[str]) -> Value:
    source, channel = _source_and_channel(genesis, operands(words, 1, 2))
    if source is not None and channel is not None:
        return len(_synapses_between(genesis, source, channel))
    if source is None:
        return len(channel.received if channel else ())
    return len(source.sent) + sum(message.carries_events for message in source.outgoing)


@command("getsynindex", is_harmless=True, on_failure=-1)
def getsynindex(genesis: Genesis, words: list[str]) -> Value:
    paths, options = getopt.parse(words, 2, 2, {"num": 1})
    source, channel = _source_and_channel(genesis, paths)
    found = _synapses_between(genesis, source, channel) if source and channel else []
    number = atoi(options[-1][1][0]) if options else 0
    if not 0 <= number < len(found):
        raise Failed("there is no such synapse")
    return found[number]


@command("getsynsrc", is_harmless=True, on_failure=None)
def getsynsrc(genesis: Genesis, words: list[str]) -> Value:
    path, number = operands(words, 2)
    channel = genesis.tree.get(path)
    if not channel.has_synapses:
        raise Failed(f"{channel.path} is not a synaptic channel")
    return ends_and_type(genesis, nth_message(channel.received, number))[0].path


@command("getsyndest", is_harmless=True, on_failure=None)
def getsyndest(genesis: Genesis, words: list[str]) -> Value:
    (path, number), wants_index = getopt.parse(words, 2, 2, {"index": 0})
    source = genesis.tree.get(path)
    if "spiking" not in source.kind.classes:
        raise Failed(f"{source.path} is not a spike source")
    entries = source.sent
    if any(message.carries_events for message in source.outgoing):
        entries = [
            m for m in messages_of(source, incoming=False) if isinstance(m, int) or m.carries_events
        ]
    row = nth_message(entries, number)
    channel = ends_and_type(genesis, row)[1]
    if wants_index and not channel.has_synapses:
        raise Failed(f"{channel.path} is not a synaptic channel")
    return str(channel.received.index(row)) if wants_index else channel.path
