"""The commands that an import of wiring passes over, and a run must follow."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from ....elements import resets, stand_ins, wildcards
from ....elements.element import Element
from ....elements.obstacles import needs_turns
from ....elements.state import Stepper
from ....errors import did_you_mean
from ....hsolve import actions, findsolvefield
from ....mechanisms import METERS
from ....model.cells import RULES
from ....network import Network
from ....object_types import kinds
from ....scripting.outcomes import Declined, Failed, Stop, Unknown, Value
from ....scripting.scalars import atod, atof, atoi, f32
from ....simulation.dry_run import Run
from ...language.command import Command, Spelling
from .. import getopt
from ..basics.text import operands
from ..cells import passive_properties
from ..elements import field_access, skipping
from ..elements.extended_objects import run_action
from ..table import ALL
from ..tables import table_commands

_METHODS = (-1, 0, 2, 3, 4, 5, 10, 11)
THEN = "then"  # the name, in messages, of the text that runs after the script
_CLOCKS = 100
_REFUSED = ("putevent", "addjob", "readsolve")


class ModelHost(Stepper):
    until: Any = None  # a number, or a quantity
    time_unit: float | None = None
    make_network: Callable[[], Network]
    _run: Run | None = None

    @property
    def started(self) -> Run:
        """The run, which takes the model as it is when this is first asked for."""
        if self._run is None:
            self._run = Run(self, self.until, self.time_unit, self.make_network())
        return self._run

    @property
    def is_cut_off(self) -> bool:
        return self._run is not None and self._run.last == self.steps

    def take_steps(self, count: int, duration: float | None) -> None:
        self.started.step(count if duration is None else self.started.steps_in(duration))

    def start_again(self) -> None:
        """A reset begins."""
        if self.steps and self.steps not in self.started.resets[-1:]:
            self.started.resets.append(self.steps)

    def follow_action(self, element: Element, action: str, words: list[str]) -> bool:
        base = element.kind.base
        if action in element.kind.actions and self.tree.active is not element:
            return False
        if base == "hsolve":
            actions.follow(self, element, action, words)
        elif action == "RESET" and (base in METERS or not kinds.is_passive(base)):
            self.refuse_after_step(element.is_channel, f"resetting {element.path} alone")
            self.reset_one(element)
        elif action == "RECALC":
            resets.recalculate(self, element)
        elif action in ("PROCESS", "INIT", "EVENT", "TAB2FIELDS") and (
            base in METERS or not kinds.is_passive(base)
        ):
            raise Stop(f"calling the action {action} of {element.path} is not translated")
        else:
            return table_commands.follow_action(self, element, action, words)
        return True

    def check_unknown_command(self, name: str) -> None:
        super().check_unknown_command(name)
        if self.where.file == THEN and not self.is_script(name):
            raise Stop(
                f"the script has no function {name[:60]!r}; {did_you_mean(name, self.symbols)}"
            )

    def reset_one(self, element: Element) -> None:
        if element.kind.base == "hsolve":
            actions.reset(self, element)
        elif element.kind.base in RULES:
            path, own = element.fields.get("cellpath"), element.fields.get("synpath")
            cells = wildcards.expand(self.tree, path, True) if type(path) is str else None
            self.plastic_cells[element] = self.unknown("") if cells is None else cells
            for cell in cells or () if element.kind.base != "stdp_rules" else ():
                if (channel := self.tree.find(f"{cell.path}/{own}")) is not None:
                    self.factors[channel] = len(channel.received)
        else:
            resets.reset(self, element)

    def absorb(self, name: str, words: Spelling, cause: Unknown) -> bool:
        """Of the commands that may not run, only those about outputs can be left out."""
        if name in ("addmsg", "useclock"):
            path = words[name == "addmsg"] if len(words) > 1 else None
            return path is not None and _is_passive(self, path)
        if name == "setfield" and len(words) % 2 and words[0] and _is_passive(self, words[0]):
            return skipping.doubt_own_fields(self.tree, words, cause)
        if name in ("reset", "call") or (name == "create" and "script_out" in words[:1]):
            return False
        return super().absorb(name, words, cause)


def _is_passive(host: Stepper, path: str) -> bool:
    found = wildcards.expand(host.tree, path)
    bases = {element.kind.base for element in found}
    is_output = all(map(kinds.is_passive, bases)) and not bases & {"script_out", "calculator"}
    if any(m.target.kind.base not in kinds.GRAPHICS for e in found for m in e.outgoing):
        return False
    return is_output if found else field_access.is_in_graphics(host, path)


def _step(host: ModelHost, words: list[str]) -> Value:
    amount, options = getopt.parse(words, 0, 1, {"time": 0, "verbose": 0, "background": 0})
    given = dict(options)
    if "background" in given:
        raise Stop("step -background is not translated")
    if "time" in given:
        host.take_steps(0, atof(amount[0]) if amount else f32(host.time))
    else:
        host.take_steps(atoi(amount[0]) if amount else 1, None)
    return 1


def _reset(host: ModelHost, words: list[str]) -> Value:
    host.report.clear_tallies()
    host.start_again()
    host.time, host.steps_since_reset = 0.0, 0
    host.reschedule()
    solvers = []
    for element in host.tree.root.enabled_tree():
        if "RESET" in element.kind.actions:
            run_action(host, element, "RESET")
        elif element.kind.base == "hsolve":
            solvers.append(element)
            host.reset_one(element)
        elif element.solver is None:
            host.reset_one(element)
    for element in solvers:
        if element.solver is not None:
            element.solver.share_matrix()
    return 0


def _reschedule(host: ModelHost, words: list[str]) -> Value:
    host.reschedule()
    return 0


def _setclock(host: ModelHost, words: list[str]) -> Value:
    number, step = operands(words, 2)
    if not 0 <= atoi(number) < _CLOCKS or atod(step) < 0:
        raise Declined(f"needs a clock from 0 to {_CLOCKS - 1}, and a step of 0 or more")
    host.tree.clocks[atoi(number)] = atod(step)
    host.settings_changed += 1
    return 0


def _useclock(host: ModelHost, words: list[str]) -> Value:
    path, number = operands(words, 2)
    for element in wildcards.expand(host.tree, path):
        element.clock = atoi(number) & 0x7F
    host.settings_changed += 1
    return 0


def _setmethod(host: ModelHost, words: list[str]) -> Value:
    """Without a path, it sets the method of every type that has an element now."""
    *path, text = operands(words, 1, 2)
    if (method := atoi(text)) not in _METHODS:
        raise Failed(f"there is no method {text[:20]}")
    if method >= 10:
        host.method_asked = method
    for element in wildcards.expand(host.tree, path[0]) if path else host.tree.root.subtree():
        if element.kind.base == "hsolve" and element.added:
            continue  # an added field gives it an object of its own, but it asks the original
        if method < 10 or element.kind.name == "hsolve":
            if element.method is None and not path and not element.added:
                host.methods[element.kind.name] = method
            elif host.method_of(element) != method:
                element.method = method
    host.settings_changed += 1
    return 0


def _getstat(host: ModelHost, words: list[str]) -> Value:
    options = getopt.parse(words, 0, 0, {"time": 0, "step": 0, "memory": 0})[1]
    known = {"time": f32(host.time), "step": f32(host.steps_since_reset)}
    return known.get(options[0][0] if options else "", host.unknown("the result of getstat"))


def _delete_tasks(host: ModelHost, words: list[str]) -> Value:
    host.tasks, host.schedule, host.callers = [], {}, []
    host.settings_changed += 1
    return 0


def _add_task(host: ModelHost, words: list[str]) -> Value:
    host.tasks.append(" ".join(words))
    host.settings_changed += 1
    return 0


def _setfield(host: ModelHost, words: list[Value]) -> Value:
    """A name from findsolvefield sets the solver's own copy of a field."""
    is_of_solver = len(words) == 3 and type(words[1]) is str and words[1].endswith("]")
    if is_of_solver and type(words[0]) is str:
        elements = wildcards.expand(host.tree, words[0])
        if elements and all(element.kind.base == "hsolve" for element in elements):
            for element in elements:
                findsolvefield.set_field(element, *words[1:])
            return 1
    return field_access.setfield(host, words)


def _empty_queues(host: ModelHost, words: list[str]) -> Value:
    host.refuse_after_step(True, "resetsynchanbuffers")
    return 0


def _refuse(name: str, host: ModelHost, words: list[Value]) -> Value:
    raise Stop(f"{name} bears on the dynamics, and is not translated")


def _refuse_ahead(name: str, host: ModelHost, words: list[Value]) -> Value:
    raise needs_turns(name)


def table() -> dict[str, Command]:
    runs: dict[str, Callable[[Any, list[Any]], Value]] = {
        "step": _step,
        "reset": _reset,
        "check": _reschedule,
        "resched": _reschedule,
        "setclock": _setclock,
        "useclock": _useclock,
        "setmethod": _setmethod,
        "deletetasks": _delete_tasks,
        "addtask": _add_task,
        "resetsynchanbuffers": _empty_queues,
        **{name: partial(_refuse, name) for name in _REFUSED},
        "stop": partial(_refuse_ahead, "stop"),
    }
    return {
        **ALL,
        **{name: Command(run) for name, run in runs.items()},
        **table_commands.commands(),
        **passive_properties.commands(),
        "create": replace(ALL["create"], run=stand_ins.create),
        "exists": replace(ALL["exists"], run=stand_ins.exists),
        "setfield": replace(ALL["setfield"], run=_setfield),
        "balanceEm": replace(ALL["balanceEm"], is_harmless=False),
        "getstat": Command(_getstat, is_harmless=True),
        "findsolvefield": Command(findsolvefield.find_field, is_harmless=True, on_failure=""),
    }
