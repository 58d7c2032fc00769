"""``save`` and ``restore``, in GENESIS's format: for each element, its path and some doubles."""

import io
import struct

import numpy as np

from ....elements import wildcards
from ....elements.element import Element
from ....elements.reading import UnknownValueError, View
from ....scripting import data_flaws
from ....scripting.outcomes import Declined, Stop, Unknown, Value
from ....simulation.output_folder import encoded
from ...genesis import Genesis
from .. import getopt
from ..basics.text import operands

_LABEL, _LONGEST_PATH = b"TYPE2\n", 299


def _is_saved(element: Element, what: str) -> bool:
    if not element.mechanism.can_be_saved or {"SAVE2", "RESTORE2"} & set(element.kind.actions):
        raise Stop(f"{what} the {element.kind.name} {element.path} is not translated")
    return element.mechanism.saved_fields is not None


def _numbers(genesis: Genesis, element: Element) -> list[float]:
    numbers = element.mechanism.saved_numbers(View(genesis.tree, element), genesis.simulator.time)
    if element.is_channel:
        events = genesis.simulator.events.pending(element).events
        if element.solver is not None and genesis.simulator.events.lost_count():
            genesis.script.note(
                "a saved file lacks the events that hsolve has lost, which never arrive"
            )
        pairs = ((gap, element.received.index(row)) for gap, row in events)
        numbers += (n + 0.5 for n in (len(events), *(n for pair in pairs for n in pair)))
    return numbers


def save(genesis: Genesis, words: list[str]) -> Value:
    (path, name), appends = getopt.parse(words, 2, 2, {"append": 0})
    place = genesis.files.locate(name)
    if appends and not genesis.files.exists(place):
        raise Declined(f"there is no file {name!r} to append to")
    records = [b"" if appends else _LABEL]
    try:
        for element in wildcards.expand(genesis.tree, path, only_enabled=True):
            if _is_saved(element, "saving"):
                numbers = _numbers(genesis, element)
                records += (
                    encoded(element.path + "\n"),
                    struct.pack(f"=i{len(numbers)}d", len(numbers), *numbers),
                )
    except UnknownValueError as doubt:
        genesis.script.note(f"{name} is not written: it depends on {doubt.unknown.origin}")
        genesis.files.written[place] = doubt.unknown
        return 1
    genesis.output_folder.open_to_write(name, bool(appends)).write(b"".join(records))
    return 1


def _restore_events(genesis: Genesis, channel: Element, numbers: list[float]) -> int:
    """If events are pending, GENESIS drops them, and leaves the saved ones unread."""
    whole = [int(n) if 0 <= n < 2**31 else -1 for n in numbers]
    fits = whole and len(whole) == 1 + 2 * whole[0] and min(whole) >= 0
    if not fits or max(whole[2::2], default=-1) >= len(channel.received):
        raise Stop(f"restore: the file's events do not fit the synapses of {channel.path}")
    if whole[0]:
        genesis.simulator.abilities.require_script_driven("restoring events that are on their way")
    old, pairs = (
        genesis.simulator.events.pending(channel),
        zip(whole[1::2], whole[2::2], strict=True),
    )
    events = [] if old.events else [(gap, channel.received[k]) for gap, k in pairs]
    if events or old.events:  # an hsolve's own count goes on
        wait = old.wait if channel.solver is not None else events[0][0] if events else None
        genesis.simulator.events.replaced[channel] = old._replace(events=events, wait=wait)
    return 2 * (whole[0] - len(events))


def _restore_one(genesis: Genesis, element: Element, numbers: list[float]) -> int:
    """Return how many of the numbers GENESIS leaves unread. After an hsolve, it reads one more."""
    mechanism, unread = element.mechanism, 0
    if not mechanism.can_be_restored:
        raise Stop(f"restore: after {element.path}, GENESIS skips a part of the file by chance")
    count = len(mechanism.saved_fields or ())
    if mechanism.is_solver:
        unread = -1
    elif element.is_channel:
        unread = _restore_events(genesis, element, numbers[count:])
    elif len(numbers) != count:
        raise Stop(f"restore: the file has another type of element for {element.path}")
    mechanism.restore(View(genesis.tree, element), numbers, genesis.simulator.time)
    return unread


def restore(genesis: Genesis, words: list[str]) -> Value:
    genesis.simulator.refuse_in_model_after_step("restore")
    place = genesis.files.locate(name := operands(words, 1)[0])
    if isinstance(doubt := genesis.files.written.get(place), Unknown):
        raise doubt.reaches("restore")
    if not genesis.files.exists(place):
        genesis.script.missing_file("restore", name, counts=False)
        return 0
    file = io.BytesIO(data := genesis.files.read_bytes(place))
    if not file.readline().startswith(_LABEL.strip()):
        raise Declined(f"{name} is not a file of save's")
    has_slipped = False
    while (line := file.readline(_LONGEST_PATH)).endswith(b"\n") or len(line) == _LONGEST_PATH:
        path = line.partition(b"\0")[0].rstrip(b"\n").decode("utf-8", "replace")
        size = 8 * max(int.from_bytes(file.read(4), "little", signed=True), 0)
        element, record = genesis.tree.find(path), file.read(size)
        is_restored = element is not None and _is_saved(element, "restoring")
        if (len(record) != size or not size) and (is_restored or not has_slipped):
            raise Stop(
                f"restore: {name} is damaged, or from another kind of machine, at {path[:60]!r}"
            )
        if element is None and not has_slipped:
            genesis.script.note(f"restore: there is no element {path[:60]!r}")
        elif (
            element
            and is_restored
            and (unread := _restore_one(genesis, element, np.frombuffer(record).tolist()))
        ):
            if file.tell() < len(data):
                has_slipped = True
                genesis.script.note(
                    f"as in GENESIS, restore loses its place after {path}, and misses some"
                )
            file.seek(-8 * unread, io.SEEK_CUR)
    if line and not has_slipped:
        data_flaws.tell(
            genesis.script, "restore", name, "the file seems cut short: it ends within a path"
        )
    return 1
