"""Describe each element that is stepped: its values, its tables, and what it reads."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial

from ..elements import resets, schedule
from ..elements.element import Element, Message
from ..elements.obstacles import Untranslated, from_unknown
from ..elements.reading import View, array_place, named, source_of, value_of
from ..elements.state import Stepper
from ..elements.tables import CURRENT_TABLES, GATES, Table
from ..hsolve import totals as solver_totals
from ..hsolve.members import Child, Link
from ..hsolve.solver import CRANK_NICOLSON, Solver, is_live
from ..mechanisms.disk_in import VALUE
from ..mechanisms.hsolve import SHOWN
from ..mechanisms.shell import DRAINS
from ..mechanisms.synchan import OF_GENESIS_1
from ..mechanisms.tabchannel import for_the_trapezoid
from ..mechanisms.table import DELAY
from ..model.cells import BUFFERS, NO_SOLVER, RULES
from ..object_types import catalogue, kinds
from ..scripting.outcomes import Unknown, Value
from ..sli import callbacks
from . import input_files

_MOST_SYNAPSES = 2**15 - 1
_NEVER_SHOWN = ("Mg_block", "ghk", "tabcurrent", "tab2Dchannel", "mmpump")
_SHOWN_IN_A_CHAIN = {"difshell": "C", "fixbuffer": "Bfree", "difbuffer": "Bfree"}
_FORWARD_EULER = -1
_SHOWN_KINDS = ("compartment", "symcompartment", "Ca_concen", "tabchannel", "synchan", "synchan2")
_SYNONYMS = {
    "CONNECTTAIL": "RAXIAL",
    "CONNECTHEAD": "AXIAL",
    "RAXIAL2": "AXIAL",
    "CHANNEL2": "CHANNEL",
    "CONCEN1": "CONCEN",
    "Cin": "CIN",
    "Cout": "COUT",
}


@dataclass(eq=False, slots=True)
class Described:
    element: Element
    kind: str
    phase: int
    values: dict[str, Value] = field(default_factory=dict)
    links: list[Link] = field(default_factory=list)
    tables: dict[str, Table] = field(default_factory=dict)
    calc_mode: int | None = None  # a solver's, in place of the tables' own
    solver: Solver | None = None
    obstacle: str = ""
    shown: dict[str, str] = field(default_factory=dict)  # what its solver writes back as it steps

    @property
    def keeps_old_current(self) -> bool:
        """In chanmodes 0 and 1, a solver updates Im only where it reads messages."""
        solver = self.solver
        if solver is None or self.uses_solver_copies or self.element not in solver.row_of:
            return False
        return not solver.plan.hears[solver.row_of[self.element]]

    @property
    def uses_solver_copies(self) -> bool:
        """Whether it is stepped from a solver's copies of its fields."""
        return self.solver is not None and self.solver.plan.mode >= 2


Describe = Callable[[Described], None]


def _link(message: Message) -> Link:
    slots = tuple(source_of(message, k) for k in range(len(message.slots)))
    return _SYNONYMS.get(message.type, message.type), slots


def _is_double(link: Link) -> bool:
    slot = link[1][0]
    described = None if isinstance(slot, float) else slot[0].kind.fields.get(slot[1])
    return described is None or described.storage not in ("float", "int", "short")


def _needed_tables(each: Described) -> Iterable[str]:
    if each.kind in ("tabchannel", "tab2Dchannel"):
        return [f"{g}_{half}" for g in GATES if each.values[f"{g}power"] for half in "AB"]
    if each.kind == "tabcurrent":
        return CURRENT_TABLES
    element = each.element
    return [name for name in element.tables if f"{name} is not allocated" not in element.fields]


def _shown_in_a_chain(element: Element, solver: Solver) -> str:
    """Return the state that a solver writes back into a shell or a buffer, if it has diffusion."""
    child = solver.child_of.get(element)
    return _SHOWN_IN_A_CHAIN.get(child.base, "") if child and not child.is_lone else ""


def replaced(element: Element) -> list[str]:
    """Return the fields that its messages overwrite."""
    fields = catalogue.TRANSLATED.get(element.kind.base)
    pairs = (pair.split(":") for pair in (fields.replaced.split() if fields else ()))
    solver, messages = element.solver, element.incoming
    if solver is not None and solver.plan.mode >= 2:
        messages = [m for m in messages if m in solver.live.get(element, ()) or m.source.solver]
    elif solver is not None and element in solver.row_of:
        messages = messages if solver.plan.hears[solver.row_of[element]] else []
    return [name for type, name in pairs if any(m in messages for m in named(element, type))]


class Describer:
    def __init__(self, host: Stepper) -> None:
        self._host, self._world = host, host.tree
        self._clocks = schedule.clocks(host.tree)
        self._scaled: dict[tuple[Table, int], Table] = {}

    def everything(self) -> Iterator[Described]:
        """Yield the elements in the order of a step."""
        for element, phase in self._host.schedule.items():
            base = element.kind.base
            is_output = kinds.is_passive(base) and base not in catalogue.TRANSLATED
            if element.clock not in self._clocks or (is_output and not element.kind.actions):
                continue
            if base == "hsolve":
                yield from self._solver(element, phase)
            elif not callbacks.is_scripted(element):
                yield self._checked(Described(element, base, phase), self._scheduled)

    def _checked(self, each: Described, describe: Describe) -> Described:
        try:
            if each.kind not in catalogue.TRANSLATED and each.kind not in ("hsolve", "neutral"):
                raise Untranslated(kinds.introduced(each.element.kind))
            if scripted := {"INIT", "PROCESS", "RESET"}.intersection(each.element.kind.actions):
                raise Untranslated(f"{each.element.kind.name} with a {min(scripted)} of its own")
            if each.kind == "neutral":
                raise Untranslated("a neutral that is scheduled as a part of a cell")
            describe(each)
            self._check_values(each)
        except Untranslated as cause:
            each.obstacle = str(cause)
            each.links = list(map(_link, each.element.incoming))
        return each

    def _check_values(self, each: Described) -> None:
        for name, value in each.values.items():
            if type(value) is not float and isinstance(value, Unknown):
                if name.startswith(SHOWN) or name in replaced(each.element):
                    each.values[name] = math.nan  # the next step overwrites it
                else:
                    raise Untranslated(from_unknown(value))
        for name, table in each.tables.items():
            if not table.is_whole or (each.calc_mode is None and table.calc_mode not in (0, 1)):
                raise Untranslated(f"a {each.kind} whose table {name} cannot be worked out")
        if each.element.is_channel and len(each.element.received) > _MOST_SYNAPSES:
            raise Untranslated(f"a channel with over {_MOST_SYNAPSES:,} synapses, GENESIS's limit")

    def _clock(self, element: Element, mode: int = NO_SOLVER) -> dict[str, Value]:
        h, period = self._clocks[element.clock]
        return {"h": h, "period": period, "chanmode": mode}

    def _own_fields(self, each: Described) -> None:
        element = each.element
        each.values = {n: value_of(self._world, element, n) for n in catalogue.fields_of(each.kind)}
        self._check_values(each)
        for name in _needed_tables(each):
            if name not in element.tables:
                raise Untranslated(f"a {each.kind} that lacks its table {name}")
            each.tables[name] = element.tables[name]

    def _scheduled(self, each: Described) -> None:
        element, kind = each.element, each.kind
        if element.solver is not None:
            raise Untranslated("an element of a solver that was not reset after its SETUP")
        self._own_fields(each)
        each.values |= self._clock(element)
        if catalogue.TRANSLATED[kind].is_integrated:
            method = each.values["method"] = self._host.method_of(element)
            if method not in (0, _FORWARD_EULER):
                raise Untranslated(f"setmethod {method}")
        built_in = kinds.BUILT_IN[kind].messages
        for message in element.incoming:
            if message.type in catalogue.TRANSLATED[kind].unsupported.split():
                raise Untranslated(f"{message.type} messages to a {kind}")
            if message.type in built_in and not message.carries_events and kind != "axon":
                each.links.append(self.heard(message))
        if catalogue.is_meter(element):
            self._meter(each)
        if (times := each.tables.get("timetable")) and each.values["maxpos"] > times.xdivs:
            raise Untranslated("a timetable whose maxpos is beyond its times")
        if kind == "table" and not 0 <= each.values["step_mode"] <= DELAY:
            raise Untranslated(f"a table in step_mode {each.values['step_mode']}")
        if kind == "table" and (table := each.tables.get("table")) is not None:
            each.values |= {"table_start": table.xmin, "table_end": table.xmax}
        if kind == "pulsegen" and each.values["trig_mode"] not in (0, 1, 2):
            raise Untranslated(f"a pulsegen in trig_mode {each.values['trig_mode']}")
        if kind == "RC" and not all(map(_is_double, each.links)):
            raise Untranslated(
                "an RC that is sent a single-precision field, which GENESIS misreads"
            )
        if kind in DRAINS and each.values["method"] == 0 and not any(named(element, *DRAINS[kind])):
            raise Untranslated(f"a {kind} without a buffer or a pump, an error in GENESIS too")
        if "concbuffer" in kinds.BUILT_IN[kind].classes and not any(named(element, "CONCEN")):
            raise Untranslated(f"a {kind} that is sent no CONCEN")
        if kind in (*BUFFERS, "freq_monitor"):
            room = 2 * resets.room_for_events(View(self._world, element))
            if "events" not in each.tables or room > len(each.tables["events"].values):
                raise Untranslated(f"a {kind} that spans more steps than at its reset")
        if kind == "axon":
            each.links = list(self._buffer_of(element))
        if kind == "PID":
            each.values["has_init"] = float(element not in self._host.without_init)
        if kind in RULES:
            each.links = list(self._plastic(element))
        if kind == "disk_in":
            self._frames(each)

    def _frames(self, each: Described) -> None:
        element = each.element
        heard = (m for m in element.outgoing if m.target.kind.base not in kinds.GRAPHICS)
        found = {array_place(element, slot) for message in heard for slot in message.slots}
        if places := sorted(filter(None, found)):
            each.tables["frames"], own = input_files.frames(self._host, element, places)
            names = (f"{VALUE}{x}_{y}" for x, y in places)
            each.values |= own | {name: element.fields.get(name, 0.0) for name in names}

    def _meter(self, each: Described) -> None:
        values = each.values
        if each.kind == "calculator":
            values["reset_period"] = self._clocks.get(values["resetclock"], (0, 0))[1]
        elif each.kind in ("interspike", "peristim"):
            if "table" not in each.tables or values["num_bins"] > each.tables["table"].xdivs + 1:
                raise Untranslated(f"a {each.kind} whose num_bins was not set before a reset")
        elif "efield" in each.kind and not all(isinstance(s[1], float) for _, s in each.links):
            raise Untranslated("an efield whose distances are fields")

    def _buffer_of(self, axon: Element) -> Iterator[Link]:
        synapses = self._world.synapses
        for base in {synapses.ends[synapses.target[row]].kind.base for row in axon.sent}:
            if base in catalogue.TRANSLATED and base not in OF_GENESIS_1:
                raise Untranslated(f"connections from an axon to a {base}")
        for message in list(named(axon, "BUFFER"))[-1:] if axon.sent else ():
            if message.source.kind.base not in BUFFERS or message.slots[0] != "name":
                raise Untranslated(f"an axon that reads a {message.source.kind.name}")
            yield "BUFFER", ((message.source, "newest"),)

    def _plastic(self, rules: Element) -> Iterator[Link]:
        cells = self._host.plastic_cells.get(rules)
        name, count = rules.kind.base, 1 + (rules.kind.base == "stdp_rules")
        paths = [rules.fields.get(own) for own in ("synpath", "spikepath")[:count]]
        if not isinstance(cells, list) or not all(type(path) is str for path in paths):
            raise Untranslated(f"{name} whose paths were not set before a reset")
        for cell in cells:
            ends = [end for path in paths if (end := self._world.find(f"{cell.path}/{path}"))]
            if [end.kind.base.rstrip("2") for end in ends] != ["synchan", "spikegen"][:count]:
                raise Untranslated(f"{name} on a cell without that synchan or spikegen")
            if count == 1 and self._host.factors.get(ends[0]) != len(ends[0].received):
                raise Untranslated(f"{name} that was not reset after its synapses, which gives NaN")
            yield "PLASTIC", tuple(zip(ends, ("Gk", "lastevent"), strict=False))

    def _solver(self, element: Element, phase: int) -> Iterator[Described]:
        solver = element.solver
        if solver is None or solver.element is not element or not solver.was_reset:
            if solver is not None:
                cause = "an hsolve that was not reset after its SETUP, or is a plain copy of one"
                yield Described(element, "hsolve", phase, obstacle=cause)
            return
        if solver.lost is not None:
            cause = f"an hsolve whose member {solver.lost.path} was deleted"
            yield Described(element, "hsolve", phase, obstacle=cause)
            return
        plan, clock = solver.plan, self._clock(element, solver.plan.mode)
        if plan.mode >= 2:
            clock["h"] = solver.copies[solver.compartments[0]]["h"]

        def member(own: Element, describe: Describe) -> Described:
            each = self._checked(Described(own, own.kind.base, phase, solver=solver), describe)
            each.values |= clock
            return each

        for row, compartment in enumerate(solver.compartments):
            for child in plan.children[row] if plan.mode >= 2 else ():
                if child.base != "neutral":
                    yield member(solver.twin[child.element], partial(self._child, child))
            for channel in solver.channels[row] if plan.mode < 2 else ():
                if channel.solver is solver:
                    yield member(channel, partial(self._stepped_channel, compartment))
        for row, compartment in enumerate(solver.compartments):
            yield member(compartment, partial(self._compartment, row))
        yield member(element, self._solver_itself)

    def _show(self, each: Described, solver: Solver) -> None:
        """Give it a field for each of the element's own that the solver updates."""
        element, mode = each.element, solver.plan.mode
        if not self._host.takes_turns or element not in solver.shown:
            return
        outclock = 0 if mode == 2 else value_of(self._world, solver.element, "outclock")
        is_shown = each.kind in _SHOWN_KINDS or _shown_in_a_chain(element, solver)
        if outclock not in self._clocks or not is_shown:
            return
        each.shown = {"Vm": "Vm"} if mode == 2 else solver.written_back(element)
        for name, own in each.shown.items():
            if own != "Im":  # which is costly, and so is worked out only if it is read
                each.values[SHOWN + name] = value_of(self._world, element, name)
            if own.startswith("given_"):
                each.values.setdefault(own, 0.0)
        if each.kind == "Ca_concen":
            each.values[f"{SHOWN}Ca_base"] = value_of(self._world, element, "Ca_base")
        periods = (self._clocks[number][1] for number in (outclock, solver.element.clock))
        each.values["shown_period"] = math.lcm(*periods)

    def heard(self, message: Message) -> Link:
        """A solver writes only some states back, and only of elements that had a listener."""
        source, link = message.source, _link(message)
        solver = source.solver
        if solver is None or source.kind.base == "hsolve":
            return link
        mode, base = solver.plan.mode, source.kind.base
        if self._host.takes_turns and mode >= 2:
            if base in ("nernst", "ghk", "taupump") and source in solver.shown:
                raise Untranslated(f"a message from a {base} in an hsolve")
            own = (s if isinstance(s, float) else (s[0], SHOWN + s[1]) for s in link[1])
            return link[0], tuple(own)
        shown = {"Vm"} if mode < 3 else {"Vm", "Ca", "X", "Y", "Z", *["Gk", "Ik"] * (mode == 4)}
        shown |= {_shown_in_a_chain(source, solver)} if mode >= 3 else set()
        slots = [slot for slot in link[1] if not isinstance(slot, float)]
        for name in catalogue.states_of(base).intersection(name for _, name in slots):
            is_shown = name in shown and source in solver.shown and base not in _NEVER_SHOWN
            if name == "previous_state" or (mode >= 2 and not is_shown):
                raise Untranslated(f"a message of {name} from a {base} that hsolve does not update")
            clock = value_of(self._world, solver.element, "outclock")
            if mode > 2 and self._clocks.get(clock, (0, 0))[1] != 1:
                raise Untranslated("a message out of an hsolve whose outclock is a slow one")
        return link

    def _live(self, each: Described, solver: Solver) -> list[Link]:
        """The solver reads its messages last to first, before it does anything else."""
        live = solver.live.get(each.element, [])
        for message in each.element.incoming:
            is_structural = message.source.solver is solver and not is_live(message, solver)
            if message not in live and not is_structural:
                self._host.note_ignored(message)
        for message in live:
            if message not in each.element.incoming or message.source.solver is solver:
                raise Untranslated(f"{message.type} from within a solver, or deleted after SETUP")
        return [self.heard(message) for message in reversed(live)]

    def _in_place(self, solver: Solver, links: list[Link]) -> list[Link]:
        if solver.original is None:
            return list(links)
        twin = solver.twin
        return [
            (name, tuple(s if isinstance(s, float) else (twin[s[0]], s[1]) for s in slots))
            for name, slots in links
        ]

    def _child(self, child: Child, each: Described) -> None:
        solver = each.solver
        assert solver is not None
        each.values = {**solver.copies[each.element], **child.values}
        self._show(each, solver)
        if each.kind == "spikegen":
            each.values["lastevent"] = value_of(self._world, each.element, "lastevent")
        if each.element.is_channel:  # it counts delays by its own clock
            each.values["own_h"] = self._world.clocks.get(each.element.clock, 0.0)
        each.tables = child.tables
        each.links = self._in_place(solver, child.links) + self._live(each, solver)
        each.calc_mode = int(value_of(self._world, solver.element, "calcmode") != 0)
        changes = len(solver.plan.table_steps) - 1
        is_simple = changes == 1 and not solver.plan.has_duplicates and each.kind == "tabchannel"
        if each.tables and changes and not is_simple:
            if each.kind != "tabchannel":
                raise Untranslated(f"a {each.kind} in an hsolve whose clock changes after SETUP")
            self._scale_tables(each, solver)

    def _scale_tables(self, each: Described, solver: Solver) -> None:
        """Give it the solver's own tables, as each reset at another step has left them."""
        each.tables, first = dict(each.tables), each.values["table_step"]
        for name, table in each.tables.items():
            if not int(each.values["instant"]) >> GATES.index(name[0]) & 1:
                if (key := (table, id(solver.plan))) not in self._scaled:
                    own = self._scaled[key] = table.copy()
                    own.values = for_the_trapezoid(
                        table.values, name[-1], first, solver.plan.table_ratios
                    )
                    own.changed()
                each.tables[name] = self._scaled[key]
        each.values["table_step"] = 0.0

    def _stepped_channel(self, compartment: Element, each: Described) -> None:
        self._own_fields(each)
        each.links = [("VOLTAGE", ((compartment, "Vm"),))]
        each.links += map(self.heard, list(named(each.element, "CONCEN"))[-1:])
        for message in list(named(each.element, "EK"))[-1:]:
            if message.source.kind.base != "nernst":
                raise Untranslated("an EK message that is not from a nernst, in chanmode 1")
            each.links.append(("EK", ((message.source, "E"),)))

    def _compartment(self, row: int, each: Described) -> None:
        solver = each.solver
        assert solver is not None
        plan, element = solver.plan, each.element
        if plan.mode >= 2:
            each.values = dict(solver.copies[element])
            self._show(each, solver)
            each.links = self._in_place(solver, plan.currents[row]) + self._live(each, solver)
        else:
            self._own_fields(each)
            each.values.update(
                (k, v) for k, v in solver.copies[element].items() if k not in each.values
            )
            each.values["step"] = self._clocks[solver.element.clock][0] / self._halves(solver)
            each.links = [("CHANNEL", ((e, "Gk"), (e, "Ek"))) for e in solver.channels[row]]
            if any(channel.kind.base == "channelC" for channel in solver.channels[row]):
                raise Untranslated("channelC")
            for message in named(element, "INJECT", "EREST", "RAXIAL"):
                if message.type in ("INJECT", "EREST") and plan.hears[row]:
                    each.links.append(self.heard(message))
                elif message.source.solver is not solver:
                    self._host.note_ignored(message)
        if (parent := plan.order.parents[row]) >= 0:
            each.links.append(("PARENT", ((solver.twin[plan.compartments[parent]], "Vm"),)))

    def add_neighbours(self, each: Described) -> None:
        """In chanmodes 0 and 1, Im is a sum over these and the INJECT messages, in their order."""
        element, links = each.element, [link for link in each.links if link[0] != "INJECT"]
        for message in named(element, "INJECT", "AXIAL", "RAXIAL"):
            owner = message.source if message.type == "RAXIAL" else element
            neighbour = "NEIGHBOUR", ((message.source, "Vm"), (owner, "Ra"), 1.0)
            links.append(self.heard(message) if message.type == "INJECT" else neighbour)
        each.links = links

    def _halves(self, solver: Solver) -> int:
        return 2 if self._host.method_of(solver.element) == CRANK_NICOLSON else 1

    def _solver_itself(self, each: Described) -> None:
        solver = each.solver
        assert solver is not None
        each.values["method"] = 10 + (self._halves(solver) == 2)
        each.links = [("ROW", ((compartment, "Vm"),)) for compartment in solver.compartments]
        if totals := solver.copies.get(each.element):
            plan = solver.plan
            if value_of(self._world, each.element, "storemode") != plan.storemode:
                raise Untranslated("an hsolve whose storemode changes after its SETUP")
            each.values |= totals
            terms = solver_totals.terms(
                plan.storemode, plan.total_names, plan.compartments, plan.children
            )
            each.links += self._in_place(solver, terms)
