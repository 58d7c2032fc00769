"""``save`` and ``restore``, in GENESIS's format: for each element, its path and some doubles.

Each mechanism says which numbers it saves. GENESIS can lose its place in the file while it
restores, and then misses some elements; that is repeated here, with a warning.
tests/data/protocols/save_restore.g pins the usual case.
"""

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
from ...language import getopt
from ..basics.text import operands

_LABEL, _LONGEST_PATH = b"TYPE2\n", 299


def _is_saved(element: Element, what: str) -> bool:
    if not element.mechanism.can_be_saved or {"SAVE2", "RESTORE2"} & set(element.kind.actions):
        raise Stop(f"{what} the {element.kind.name} {element.path} is not supported")
    return element.mechanism.saved_fields is not None


def _numbers(genesis: Genesis, element: Element) -> list[float]:
    """Return an element's record. A synaptic channel's ends with its pending events."""
    numbers = element.mechanism.saved_numbers(View(genesis.tree, element), genesis.simulator.time)
    if element.has_synapses:
        events = genesis.simulator.events.pending(element).events
        if element.solver is not None and genesis.simulator.events.lost_count():
            genesis.script.note(
                "a saved file lacks the events that hsolve has lost, which never arrive"
            )
        integers = [len(events)]
        for gap, row in events:
            integers += gap, element.received.index(row)
        numbers += (n + 0.5 for n in integers)  # restore truncates them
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
    except UnknownValueError as cause:
        genesis.script.note(f"{name} is not written: it depends on {cause.unknown.origin}")
        genesis.files.written[place] = cause.unknown
        return 1
    genesis.output_folder.open_to_write(name, bool(appends)).write(b"".join(records))
    return 1


def _restore_events(genesis: Genesis, channel: Element, numbers: list[float]) -> int:
    """Restore a channel's pending events, and return how many numbers are left unread.

    If it has events already, GENESIS drops them and leaves the saved ones unread
    (GENESIS: newconn/synaptic_event_list.c, RestoreSynapticEvents).
    """
    integers = [int(n) if 0 <= n < 2**31 else -1 for n in numbers]
    fits = integers and len(integers) == 1 + 2 * integers[0] and min(integers) >= 0
    if not fits or max(integers[2::2], default=-1) >= len(channel.received):
        raise Stop(f"restore: the file's events do not fit the synapses of {channel.path}")
    if integers[0]:
        genesis.simulator.abilities.require_script_driven("restoring pending events")
    old = genesis.simulator.events.pending(channel)
    pairs = zip(integers[1::2], integers[2::2], strict=True)
    events = [] if old.events else [(gap, channel.received[k]) for gap, k in pairs]
    if events or old.events:
        if channel.solver is not None:  # an hsolve goes on with its own count
            wait = old.wait
        else:
            wait = events[0][0] if events else None
        genesis.simulator.events.replaced[channel] = old._replace(events=events, wait=wait)
    return 2 * (integers[0] - len(events))


def _restore_one(genesis: Genesis, element: Element, numbers: list[float]) -> int:
    """Restore an element, and return how many numbers of its record GENESIS leaves unread.

    That is -1 for an hsolve, whose code for success is taken for a count of numbers to skip
    (GENESIS: sim/sim_save.c, do_restoreparms; hines/hines.c, HinesSolver).
    """
    mechanism, unread = element.mechanism, 0
    if not mechanism.can_be_restored:
        raise Stop(
            f"restore: after {element.path}, GENESIS skips an unpredictable part of the file, "
            "which genconn cannot reproduce"
        )
    count = len(mechanism.saved_fields or ())
    if mechanism.is_solver:
        unread = -1
    elif element.has_synapses:
        unread = _restore_events(genesis, element, numbers[count:])
    elif len(numbers) != count:
        raise Stop(f"restore: the file has a different type of element for {element.path}")
    mechanism.restore(View(genesis.tree, element), numbers, genesis.simulator.time)
    return unread


def restore(genesis: Genesis, words: list[str]) -> Value:
    genesis.simulator.refuse_in_model_after_step("restore")
    place = genesis.files.locate(name := operands(words, 1)[0])
    if isinstance(cause := genesis.files.written.get(place), Unknown):
        raise cause.reaches("restore")
    if not genesis.files.exists(place):
        genesis.script.missing_file("restore", name, counts=False)
        return 0
    file = io.BytesIO(data := genesis.files.read_bytes(place))
    if not file.readline().startswith(_LABEL.strip()):
        raise Declined(f"{name} was not written by the command save")
    has_lost_place = False
    while (line := file.readline(_LONGEST_PATH)).endswith(b"\n") or len(line) == _LONGEST_PATH:
        path = line.partition(b"\0")[0].rstrip(b"\n").decode("utf-8", "replace")
        size = 8 * max(int.from_bytes(file.read(4), "little", signed=True), 0)
        element, record = genesis.tree.find(path), file.read(size)
        is_restored = element is not None and _is_saved(element, "restoring")
        if (len(record) != size or not size) and (is_restored or not has_lost_place):
            raise Stop(
                f"restore: {name} is damaged, or from another kind of machine, at {path[:60]!r}"
            )
        if element is None and not has_lost_place:
            genesis.script.note(
                f"restore: there is no element {path[:60]!r}, so its saved state is skipped"
            )
        elif element and is_restored:
            unread = _restore_one(genesis, element, np.frombuffer(record).tolist())
            if not unread:
                continue
            if file.tell() < len(data):
                has_lost_place = True
                genesis.script.note(
                    f"as in GENESIS, restore loses its place in the file after {path}, so some of "
                    "the later elements are not restored"
                )
            file.seek(-8 * unread, io.SEEK_CUR)
    if line and not has_lost_place:
        data_flaws.tell(
            genesis.script, "restore", name, "the file seems cut short: it ends within a path"
        )
    return 1
