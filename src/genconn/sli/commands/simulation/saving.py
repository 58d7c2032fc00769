"""``save`` and ``restore``, in GENESIS's format: for each element, its path and some doubles."""

import io
import operator
import struct
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ....elements import wildcards
from ....elements.element import Element
from ....elements.obstacles import needs_turns
from ....elements.reading import UnknownValueError, View
from ....hsolve.solver import Solver
from ....mechanisms.ghk import FARADAY, GAS_CONSTANT, ZERO_CELSIUS
from ....mechanisms.synchan import WITHOUT_EVENTS
from ....scripting import data_flaws
from ....scripting.outcomes import Declined, Stop, Unknown, Value
from ....scripting.scalars import divide, f32
from ....simulation.output_folder import encoded
from ...turns.host import LiveHost
from .. import getopt
from ..basics.text import operands

_LABEL, _LONGEST_PATH = b"TYPE2\n", 299
_SAVED = {
    **dict.fromkeys(("compartment", "symcompartment"), "Vm previous_state"),
    **dict.fromkeys(("tabchannel", "tab2Dchannel"), "X Y Z"),
    **dict.fromkeys(("synchan", "synchan2", *WITHOUT_EVENTS), "Gk X Y"),
    "hh_channel": "X Y",
    "vdep_channel": "Ik Gk",
    **dict.fromkeys(("tabgate", "vdep_gate"), "m"),
    "Ca_concen": "Ca",
    **dict.fromkeys(("difshell", "concpool"), "C prev_C"),
    **dict.fromkeys(("fixbuffer", "difbuffer"), "Bfree prev_free"),
    "spikegen": "lastevent",
    "SynE_object": "Vpre Vpost",
    "SynG_object": "A P",
    "SynS_object": "m_SynS",
    "hsolve": "",
}
# GENESIS saves these too.
_REFUSED = "hebbsynchan facsynchan leakage receptor receptor2 dif2buffer rxnpool"


class _Entry(NamedTuple):
    """A number of a solver's: made from one of its copies of a field, and back."""

    element: Element
    name: str
    saved: Callable[[float], float] = float
    restored: Callable[[float], float] | None = float


def _resting_current(rm: float, em: float) -> float:
    return f32(divide(em, rm))


def _capacitance(step: float, gain: float) -> float:
    return f32(divide(step, gain))


def _entries(solver: Solver) -> Iterator[_Entry]:
    """Yield its array of values, its voltages, and its concentrations."""
    if solver.plan.mode < 2 or not solver.was_reset:
        raise Stop(f"saving {solver.element.path} needs a chanmode of 2 or above, and a reset")
    held, pools = solver.copies, []
    for compartment, children in zip(solver.compartments, solver.plan.children, strict=True):
        rm, step = held[compartment]["Rm"], held[compartment]["step"]
        yield _Entry(compartment, "Em", partial(_resting_current, rm), partial(operator.mul, rm))
        yield _Entry(compartment, "inject")
        for child in children:
            yield from _of_child(solver, own := solver.twin[child.element])
            if child.base == "Ca_concen":
                pools.append(_Entry(own, "Ca"))
                ions = [c for c in children if c.pool is child and c.base in ("nernst", "ghk")]
                pools += [_Entry(solver.twin[c.element], "Cout") for c in ions[-1:]]
        yield _Entry(compartment, "Cm", partial(divide, step), partial(_capacitance, step))
        yield _Entry(compartment, "diagonal")
    yield from (_Entry(compartment, "Vm") for compartment in solver.compartments)
    yield from pools


def _of_child(solver: Solver, own: Element) -> Iterator[_Entry]:
    child, h = solver.child_of[own], solver.copies[solver.compartments[0]]["h"]
    if child.base in ("tabcurrent", "tabghk", "difshell", "concpool") or child.domain:
        raise Stop(f"saving an hsolve with the {own.kind.name} {own.path} is not translated")
    if child.is_channel and dict(child.links)["EK"] == ((child.element, "Ek"),):
        yield _Entry(own, "Ek")
    if child.is_gated:
        yield from (_Entry(own, name) for name in ("Gbar", *child.gates))
    elif child.is_channel:
        yield _Entry(own, "norm")
        if child.values["has_frequency"]:
            yield _Entry(own, "frequency", lambda x: x * h, lambda x: f32(x / h))
        yield from (_Entry(own, name) for name in "XY")
    elif child.base == "Mg_block":
        yield _Entry(own, "KMg_A")
        yield _Entry(own, "KMg_B", lambda x: divide(1.0, x), lambda x: f32(divide(1.0, x)))
        yield _Entry(own, "CMg")
    elif child.base == "ghk":
        charge = solver.copies[own]["valency"] * FARADAY
        yield _Entry(own, "T", lambda x: charge / GAS_CONSTANT / (x + ZERO_CELSIUS), None)
        yield _Entry(own, "valency", lambda x: x * FARADAY, None)
    elif name := {"spikegen": "thresh", "nernst": "constant"}.get(child.base):
        yield _Entry(own, name)
    if (share := child.share) is not None and child.base not in ("ghk", "nernst"):
        yield _Entry(own, "Ek", lambda _: share, None)


def _solver_of(element: Element) -> Solver:
    if element.solver is None or element.solver.element is not element:
        raise Stop(f"saving or restoring {element.path} before its SETUP is not translated")
    return element.solver  # type: ignore[no-any-return]


def _is_saved(element: Element, what: str) -> bool:
    if element.kind.base in _REFUSED.split() or {"SAVE2", "RESTORE2"} & set(element.kind.actions):
        raise Stop(f"{what} the {element.kind.name} {element.path} is not translated")
    return element.kind.base in _SAVED


def _numbers(host: LiveHost, element: Element) -> list[float]:
    if element.kind.base == "hsolve":
        held = (solver := _solver_of(element)).copies
        values = [(entry, held[entry.element][entry.name]) for entry in _entries(solver)]
        if doubt := [value for _, value in values if isinstance(value, Unknown)]:
            raise UnknownValueError(doubt[0])
        return [entry.saved(value) for entry, value in values]
    view = View(host.tree, element)
    numbers = [view[name] for name in _SAVED[element.kind.base].split()]
    if element.kind.base == "spikegen":
        return [numbers[0] - host.time]
    if element.is_channel:
        events = host.turns.pending(element).events
        if element.solver is not None and host.turns.has_lost_events:
            host.note("a saved file lacks the events that hsolve has lost, which never arrive")
        pairs = ((gap, element.received.index(row)) for gap, row in events)
        numbers += (n + 0.5 for n in (len(events), *(n for pair in pairs for n in pair)))
    return numbers


def save(host: LiveHost, words: list[str]) -> Value:
    (path, name), appends = getopt.parse(words, 2, 2, {"append": 0})
    place = host.files.locate(name)
    if appends and not host.files.exists(place):
        raise Declined(f"there is no file {name!r} to append to")
    records = [b"" if appends else _LABEL]
    try:
        for element in wildcards.expand(host.tree, path, only_enabled=True):
            if _is_saved(element, "saving"):
                numbers = _numbers(host, element)
                records += (
                    encoded(element.path + "\n"),
                    struct.pack(f"=i{len(numbers)}d", len(numbers), *numbers),
                )
    except UnknownValueError as doubt:
        host.note(f"{name} is not written: it depends on {doubt.unknown.origin}")
        host.files.written[place] = doubt.unknown
        return 1
    host.files.open_to_write(name, bool(appends)).write(b"".join(records))
    return 1


def _restore_solver(solver: Solver, numbers: list[float]) -> None:
    entries = list(_entries(solver))
    if len(entries) != len(numbers):
        raise Stop(f"restore: the file was saved from another cell than {solver.element.path}'s")
    for entry, number in zip(entries, numbers, strict=True):
        held = solver.copies[entry.element]
        if entry.restored is float or entry.saved(held[entry.name]) != number:
            if entry.restored is None or (number == number != entry.saved(entry.restored(number))):
                raise Stop(
                    f"restoring another {entry.name} of {entry.element.path} is not translated"
                )
            solver.keep_potential(entry.element)
            held[entry.name] = entry.restored(number)


def _restore_events(host: LiveHost, channel: Element, numbers: list[float]) -> int:
    """If events are pending, GENESIS drops them, and leaves the saved ones unread."""
    whole = [int(n) if 0 <= n < 2**31 else -1 for n in numbers]
    fits = whole and len(whole) == 1 + 2 * whole[0] and min(whole) >= 0
    if not fits or max(whole[2::2], default=-1) >= len(channel.received):
        raise Stop(f"restore: the file's events do not fit the synapses of {channel.path}")
    if not host.takes_turns:
        if whole[0]:
            raise needs_turns("restoring events that are on their way")
        return 0
    old, pairs = host.turns.pending(channel), zip(whole[1::2], whole[2::2], strict=True)
    events = [] if old.events else [(gap, channel.received[k]) for gap, k in pairs]
    if events or old.events:  # an hsolve's own count goes on
        wait = old.wait if channel.solver is not None else events[0][0] if events else None
        host.turns.carried.pending[channel] = old._replace(events=events, wait=wait)
    return 2 * (whole[0] - len(events))


def _restore_one(host: LiveHost, element: Element, numbers: list[float]) -> int:
    """Return how many of the numbers GENESIS leaves unread. After an hsolve, it reads one more."""
    base, unread = element.kind.base, 0
    if base == "hsolve":
        _restore_solver(_solver_of(element), numbers)
        return -1
    if base in ("difshell", "concpool", "fixbuffer", "difbuffer"):
        raise Stop(f"restore: after {element.path}, GENESIS skips a part of the file by chance")
    names = _SAVED[base].split()
    if element.is_channel:
        unread = _restore_events(host, element, numbers[len(names) :])
    elif len(numbers) != len(names):
        raise Stop(f"restore: the file has another type of element for {element.path}")
    for name, number in zip(names, numbers, strict=False):
        is_single = getattr(element.kind.fields.get(name), "storage", "") == "float"
        number = host.time + f32(number) if base == "spikegen" else number
        element.fields[name] = f32(number) if is_single else number
    if base == "Ca_concen":
        element.fields["C"] = numbers[0] - View(host.tree, element)["Ca_base"]
    return unread


def restore(host: LiveHost, words: list[str]) -> Value:
    host.refuse_after_step(True, "restore")
    place = host.files.locate(name := operands(words, 1)[0])
    if isinstance(doubt := host.files.written.get(place), Unknown):
        raise doubt.reaches("restore")
    if not host.files.exists(place):
        host.missing_file("restore", name, counts=False)
        return 0
    file = io.BytesIO(data := host.files.read_bytes(place))
    if not file.readline().startswith(_LABEL.strip()):
        raise Declined(f"{name} is not a file of save's")
    has_slipped = False
    while (line := file.readline(_LONGEST_PATH)).endswith(b"\n") or len(line) == _LONGEST_PATH:
        path = line.partition(b"\0")[0].rstrip(b"\n").decode("utf-8", "replace")
        size = 8 * max(int.from_bytes(file.read(4), "little", signed=True), 0)
        element, record = host.tree.find(path), file.read(size)
        is_restored = element is not None and _is_saved(element, "restoring")
        if (len(record) != size or not size) and (is_restored or not has_slipped):
            raise Stop(
                f"restore: {name} is damaged, or from another kind of machine, at {path[:60]!r}"
            )
        if element is None and not has_slipped:
            host.note(f"restore: there is no element {path[:60]!r}")
        elif (
            element
            and is_restored
            and (unread := _restore_one(host, element, np.frombuffer(record).tolist()))
        ):
            if file.tell() < len(data):
                has_slipped = True
                host.note(f"as in GENESIS, restore loses its place after {path}, and misses some")
            file.seek(-8 * unread, io.SEEK_CUR)
    if line and not has_slipped:
        data_flaws.tell(host, "restore", name, "the file seems cut short: it ends within a path")
    return 1
