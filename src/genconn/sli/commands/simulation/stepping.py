"""The commands that an import of wiring passes over, and a run must follow."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from ....elements import resets, stand_ins, wildcards
from ....elements.element import Element
from ....hsolve import actions, findsolvefield
from ....object_types import kinds
from ....object_types.registry import SOLVERS, mechanism_of
from ....scripting.outcomes import Declined, Failed, Stop, Unknown, Value
from ....scripting.scalars import atod, atof, atoi, f32
from ... import skipping
from ...genesis import CommandTable, Genesis, absorb_in_wiring
from ...language import getopt
from ...language.command import Command, Spelling
from ..basics.text import operands
from ..cells import passive_properties
from ..elements import building, field_access
from ..elements.extended_objects import run_action
from ..table import ALL
from ..tables import table_actions, table_commands
from . import saving

_METHODS = (-1, 0, 2, 3, 4, 5, 10, 11)
_CLOCKS = 100
_REFUSED = ("putevent", "addjob", "readsolve")


def follow_action(genesis: Genesis, element: Element, action: str, words: list[str]) -> bool:
    """Carry out a ``call`` that bears on the dynamics. Return False if it is not one of those."""
    simulator, base = genesis.simulator, element.kind.base
    if action in element.kind.actions and genesis.tree.active is not element:
        return False
    is_stepped = element.mechanism.is_meter or not kinds.is_passive(base)
    if element.mechanism.is_solver:
        actions.follow(simulator, element, action, words)
    elif action == "RESET" and is_stepped:
        if element.has_synapses:
            simulator.refuse_in_model_after_step(f"resetting {element.path} alone")
        genesis.table.reset_element(genesis, element)
    elif action == "RECALC":
        resets.recalculate(simulator, element)
    elif action in ("PROCESS", "INIT", "EVENT", "TAB2FIELDS") and is_stepped:
        raise Stop(f"calling the action {action} of {element.path} is not supported")
    else:
        return table_actions.follow_action(genesis, element, action, words)
    return True


def reset_element(genesis: Genesis, element: Element) -> None:
    resets.reset(genesis.simulator, element)


def absorb(genesis: Genesis, name: str, words: Spelling, cause: Unknown) -> bool:
    """Of the commands that may not run, only those about outputs can be left out."""
    if name in ("addmsg", "useclock"):
        path = words[1 if name == "addmsg" else 0] if len(words) > 1 else None
        return path is not None and _is_passive(genesis, path)
    if (
        name == "deletemsg"
        and words
        and words[0]
        and field_access.is_in_graphics(genesis, words[0])
    ):
        return True
    if name == "setfield" and len(words) % 2 and words[0] and _is_passive(genesis, words[0]):
        return skipping.make_fields_unknown(genesis.tree, words, cause)
    if name == "call" and len(words) > 1 and words[1] == "ADDPTS":  # an action of an xplot only
        return words[0] is not None and field_access.is_in_graphics(genesis, words[0])
    makes_caller = name == "create" and words and mechanism_of(words[0] or "").calls_script
    if name in ("reset", "call") or makes_caller:
        return False
    return absorb_in_wiring(genesis, name, words, cause)


def _is_passive(genesis: Genesis, path: str) -> bool:
    found = wildcards.expand(genesis.tree, path)
    bases = {element.kind.base for element in found}
    acts = any(e.mechanism.calls_script or e.mechanism.is_read_by_scripts for e in found)
    is_output = all(map(kinds.is_passive, bases)) and not acts
    if any(m.target.kind.base not in kinds.GRAPHICS for e in found for m in e.outgoing):
        return False
    return is_output if found else field_access.is_in_graphics(genesis, path)


def steps_asked(genesis: Genesis, words: list[str]) -> tuple[int, float | None]:
    """Return the count that the words of a ``step`` give, or else the duration."""
    amount, options = getopt.parse(words, 0, 1, {"time": 0, "verbose": 0, "background": 0})
    given = dict(options)
    if "background" in given:
        raise Stop("step -background is not supported")
    if "time" in given:
        return 0, atof(amount[0]) if amount else f32(genesis.simulator.time)
    return atoi(amount[0]) if amount else 1, None


def _step(genesis: Genesis, words: list[str]) -> Value:
    genesis.loop.step(*steps_asked(genesis, words))
    return 1


def _stop(genesis: Genesis, words: list[str]) -> Value:
    genesis.simulator.abilities.require_script_driven("stop")
    genesis.loop.stop()
    return 0


def _reset(genesis: Genesis, words: list[str]) -> Value:
    genesis.script.report.clear_tallies()
    genesis.loop.reset()
    genesis.simulator.reschedule()
    solvers = []
    with resets.sharing_results(genesis.simulator):
        for element in genesis.tree.root.enabled_tree():
            if "RESET" in element.kind.actions:
                with resets.sharing_results(genesis.simulator, is_safe=False):
                    run_action(genesis, element, "RESET")
            elif element.kind.mechanism.is_solver:
                solvers.append(element)
                genesis.table.reset_element(genesis, element)
            elif element.solver is None:
                genesis.table.reset_element(genesis, element)
    for element in solvers:
        if element.solver is not None:
            element.solver.share_matrix()
    return 0


def _reschedule(genesis: Genesis, words: list[str]) -> Value:
    genesis.simulator.reschedule()
    return 0


def _setclock(genesis: Genesis, words: list[str]) -> Value:
    number, step = operands(words, 2)
    if not 0 <= atoi(number) < _CLOCKS or atod(step) < 0:
        raise Declined(f"needs a clock from 0 to {_CLOCKS - 1}, and a time step of 0 or more")
    genesis.tree.clocks[atoi(number)] = atod(step)
    genesis.simulator.settings_changed += 1
    return 0


def _useclock(genesis: Genesis, words: list[str]) -> Value:
    path, number = operands(words, 2)
    for element in wildcards.expand(genesis.tree, path):
        element.clock = atoi(number) & 0x7F
    genesis.simulator.settings_changed += 1
    return 0


def _setmethod(genesis: Genesis, words: list[str]) -> Value:
    """Choose the method of integration.

    The method belongs to an object type, so without a path it reaches only the types that have an
    element now (GENESIS: sim/sim_method.c, do_set_method and SetIntMethods).
    """
    *path, text = operands(words, 1, 2)
    if (method := atoi(text)) not in _METHODS:
        raise Failed(f"there is no integration method {text[:20]}")
    if method >= 10:
        genesis.simulator.method_asked = method
    for element in wildcards.expand(genesis.tree, path[0]) if path else genesis.tree.root.subtree():
        if element.mechanism.is_solver and element.added:
            continue  # an added field gives it an object of its own, but it asks the original
        if method < 10 or element.kind.name in SOLVERS:
            if element.method is None and not path and not element.added:
                genesis.simulator.methods[element.kind.name] = method
            elif genesis.simulator.method_of(element) != method:
                element.method = method
    genesis.simulator.settings_changed += 1
    return 0


def _getstat(genesis: Genesis, words: list[str]) -> Value:
    options = getopt.parse(words, 0, 0, {"time": 0, "step": 0, "memory": 0})[1]
    known = {"time": f32(genesis.simulator.time), "step": f32(genesis.simulator.steps_since_reset)}
    return known.get(
        options[0][0] if options else "", genesis.script.unknown("the result of getstat")
    )


def _delete_tasks(genesis: Genesis, words: list[str]) -> Value:
    genesis.simulator.tasks, genesis.simulator.schedule, genesis.simulator.callers = [], {}, []
    genesis.simulator.settings_changed += 1
    return 0


def _add_task(genesis: Genesis, words: list[str]) -> Value:
    genesis.simulator.tasks.append(" ".join(words))
    genesis.simulator.settings_changed += 1
    return 0


def _setfield(genesis: Genesis, words: list[Value]) -> Value:
    """A name from findsolvefield sets the solver's own copy of a field."""
    path, *items = words if len(words) % 2 else [".", *words]
    is_of_solver = [type(name) is str and name.endswith("]") for name in items[::2]]
    if any(is_of_solver) and type(path) is str:
        elements = wildcards.expand(genesis.tree, path)
        if elements and all(element.mechanism.is_solver for element in elements):
            for name, value, is_copy in zip(items[::2], items[1::2], is_of_solver, strict=True):
                if not is_copy:
                    field_access.setfield(genesis, [path, name, value])
                    continue
                for element in elements:
                    findsolvefield.set_field(element, name, value)
            return 1
    return field_access.setfield(genesis, words)


def _find_solver_field(genesis: Genesis, words: list[str]) -> Value:
    return findsolvefield.find_field(genesis.simulator, *operands(words, 3))


def _empty_queues(genesis: Genesis, words: list[str]) -> Value:
    genesis.simulator.refuse_in_model_after_step("resetsynchanbuffers")
    for element in genesis.tree.synapses.ends:
        if element.has_synapses:
            genesis.simulator.events.clear(element)
    return 0


def _create(genesis: Genesis, words: list[Value]) -> Value:
    name, path = [*words, None, None][:2]
    if type(name) is str and name not in genesis.tree.kinds and not name.startswith("x"):
        genesis.script.note(
            f"GENESIS 2.4 has no object type {name[:60]!r}; it may be a compiled extension, which "
            "genconn cannot simulate"
        )
        genesis.tree.kinds[name] = kinds.ObjectType(name, name)
    old = genesis.tree.find(path) if type(path) is str else None
    if old is not None and stand_ins.is_stand_in(old) and not old.children:
        genesis.tree.delete(old)  # in GENESIS, the name is free
    return building.create(genesis, words)


def _exists(genesis: Genesis, words: list[str]) -> Value:
    found = field_access.exists(genesis, words)
    return 0 if stand_ins.is_stand_in(genesis.tree.find(words[0])) else found


def _refuse(name: str, genesis: Genesis, words: list[Value]) -> Value:
    raise Stop(
        f"the command {name} is not supported, and cannot be skipped because it affects the "
        "simulation"
    )


def table() -> CommandTable:
    """Return the commands of a dry run, on which those of a script-driven run build."""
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
        "stop": _stop,
    }
    commands = {
        **ALL,
        **{name: Command(run) for name, run in runs.items()},
        **table_commands.commands(),
        **passive_properties.commands(),
        "create": replace(ALL["create"], run=_create),
        "exists": replace(ALL["exists"], run=_exists),
        "setfield": replace(ALL["setfield"], run=_setfield),
        "balanceEm": replace(ALL["balanceEm"], is_harmless=False),
        "getstat": Command(_getstat, is_harmless=True),
        "findsolvefield": Command(_find_solver_field, is_harmless=True, on_failure=""),
        "restore": Command(saving.restore),
    }
    return CommandTable(commands, absorb, follow_action, reset_element)
