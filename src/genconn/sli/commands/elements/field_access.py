"""Commands that find elements, read and set their fields, and call their actions.

They are ``ce``, ``pushe``, ``pope``, ``el``, ``countelementlist``, ``exists``, ``isa``,
``getfield``, ``setfield``, ``addfield``, ``deletefield``, ``setclock``, ``getclock`` and ``call``.
tests/data/scripts/elements.g pins their odd cases.
"""

from ....elements import fields, wildcards
from ....elements.element import Element
from ....object_types import kinds
from ....scripting.outcomes import Declined, Failed, Stop, Unknown, Value
from ....scripting.scalars import atod, atoi, f32
from ...genesis import Genesis
from ...language import getopt
from ..basics.text import operands
from ..registry import command
from ..tables import parameter_tables, timetables
from . import gate_values, shortcuts, widget_scripts
from .building import create_at
from .extended_objects import run_action
from .resetting import reset_element


def is_in_graphics(genesis: Genesis, path: str) -> bool:
    """Return whether the nearest element that exists along a path is a widget.

    Xodus widgets make children that genconn lacks, so a missing element below one is no error.
    """
    if (element := genesis.tree.by_path.get(path)) is not None:
        return fields.is_graphical(element)
    steps = path.split("/")
    heads = ("/".join(steps[:k]) + "/" if k else "." for k in range(len(steps), -1, -1))
    return fields.is_graphical(next(filter(None, map(genesis.tree.find, heads))))


@command("ce")
def change_element(genesis: Genesis, words: list[str]) -> Value:
    genesis.tree.working = genesis.tree.get(operands(words, 1)[0])
    return 0


@command("pushe")
def pushe(genesis: Genesis, words: list[str]) -> Value:
    tree = genesis.tree
    element = tree.get(words[0], Declined) if getopt.parse(words, 0, None, {})[0] else tree.working
    if len(tree.stack) > (most := genesis.script.limits.elements):
        raise Stop(
            f"pushe is called more than {most:,} times without pope; look for an endless loop"
        )
    tree.stack.append(tree.working)
    tree.working = element
    return 0


@command("pope")
def pope(genesis: Genesis, words: list[str]) -> Value:
    if not genesis.tree.stack:
        raise Failed("there is no earlier pushe to return from")
    genesis.tree.working = genesis.tree.stack.pop()
    return 0


@command("el", "getelementlist", is_harmless=True, on_failure=[])
def element_list(genesis: Genesis, words: list[str]) -> Value:
    (path,), options = getopt.parse(words, 1, 1, {"listname": 1})
    if options:
        return genesis.script.unknown("a named list")
    return wildcards.paths(genesis.tree, path)


@command("countelementlist", is_harmless=True, on_failure=-1)
def count_elements(genesis: Genesis, words: list[str]) -> Value:
    (path,), options = getopt.parse(words, 1, 1, {"listname": 1})
    if options:
        return genesis.script.unknown("a named list")
    return len(wildcards.expand(genesis.tree, path))


@command("exists", is_harmless=True)
def exists(genesis: Genesis, words: list[str]) -> Value:
    path, *name = operands(words, 1, 2)
    element = genesis.tree.find(path)
    if element is None or not name:
        return int(element is not None)
    if name[0] in element.kind.fields:
        return 1
    value = fields.get(genesis.tree, element, name[0])
    if isinstance(value, Unknown) and (name[0] in element.added or name[0] in element.fields):
        return 1
    return value if isinstance(value, Unknown) else int(value is not None)


@command("isa", is_harmless=True)
def isa(genesis: Genesis, words: list[str]) -> Value:
    name, path = operands(words, 2)
    kind = genesis.tree.get(path).kind
    return int(name == kind.name or name in kind.ancestors)


@command("getfield", is_harmless=True, on_failure=None, shortcut=shortcuts.getfield)
def getfield(genesis: Genesis, words: list[str]) -> Value:
    *path, name = operands(words, 1, 2)
    if path and genesis.tree.find(path[0]) is None and is_in_graphics(genesis, path[0]):
        return genesis.script.unknown(f"the widget {path[0]}")
    element = genesis.tree.get(path[0] if path else ".")
    value = fields.text(genesis.tree, element, name)
    if value is None:
        raise Failed(f"{element.path} has no field {name!r}")
    return value


@command("setfield", takes_unknown=True, shortcut=shortcuts.setfield)
def setfield(genesis: Genesis, words: list[Value]) -> Value:
    """Set fields. A script's SET action is called first, and may take the value over."""
    items, empty_is_fine = getopt.parse(words, 2, None, {"empty_ok": 0})
    path = items.pop(0) if len(items) % 2 else "."
    for word in (path, *items[::2]):
        if isinstance(word, Unknown):
            return genesis.interpreter.skip_command("setfield", words, word)
    elements = wildcards.expand(genesis.tree, path)
    if not elements and not empty_is_fine and not is_in_graphics(genesis, path):
        raise Failed(f"cannot find the element {path!r}")
    types = {id(each.kind): each.kind for each in elements}.values() if len(elements) > 1 else ()
    for name, value in zip(items[::2], items[1::2], strict=True):
        if types and all(fields.is_stored(kind, name) and not kind.actions for kind in types):
            fields.put_all(genesis.tree, elements, name, value)
            continue
        for element in elements:
            if element.kind.actions and genesis.interpreter.convert.to_int(
                run_action(genesis, element, "SET", name, value)
            ):
                continue
            try:
                fields.put(genesis.tree, element, name, value)
            except Failed as failure:
                genesis.script.complain(f"setfield: {failure}", failure.counts)
    return 1


@command("addfield")
def addfield(genesis: Genesis, words: list[str]) -> Value:
    counts = {"indirect": 2, "description": getopt.ANY_NUMBER, "type": 1}
    (*path, name), options = getopt.parse(words, 1, 2, counts)
    link = dict(options).get("indirect")
    if path and genesis.tree.find(path[0]) is None and is_in_graphics(genesis, path[0]):
        return 1
    element = genesis.tree.get(path[0] if path else ".")
    if element.kind.is_described and fields.has(element, name):
        raise Failed(f"{element.path} already has a field {name!r}")
    if name not in element.added:
        element.added = {**element.added, name: tuple(link) if link else ""}
    return 1


@command("deletefield")
def deletefield(genesis: Genesis, words: list[str]) -> Value:
    *path, name = operands(words, 1, 2)
    element = genesis.tree.get(path[0] if path else ".")
    if name not in element.added and element.kind.is_described:
        raise Failed(f"{element.path} has no added field {name!r}")
    element.added = {other: value for other, value in element.added.items() if other != name}
    return 1


@command("setclock", is_harmless=True, takes_unknown=True)
def setclock(genesis: Genesis, words: list[Value]) -> Value:
    number, step = operands(words, 2)
    if type(number) is str:
        genesis.tree.clocks[atoi(number)] = step if isinstance(step, Unknown) else atod(step)
    return 0


@command("getclock", is_harmless=True)
def getclock(genesis: Genesis, words: list[str]) -> Value:
    """Return a clock's step, in single precision (GENESIS: sim/sim_ops.c, do_getclock)."""
    step = genesis.tree.clocks.get(atoi(operands(words, 1)[0]), 0.0)
    return step if isinstance(step, Unknown) else f32(step)


@command("call", on_failure=None)
def call(genesis: Genesis, words: list[str]) -> Value:
    (path, action, *rest), _ = getopt.parse(words, 2, None, {"parent": 0, "virtual": 0})
    elements = wildcards.expand(genesis.tree, path, only_enabled=True)
    if not elements and not is_in_graphics(genesis, path):
        raise Failed(f"cannot find the element {path!r}")
    for element in elements:
        _call_one(genesis, element, action, rest)
    result = None
    if action in gate_values.ACTIONS and elements and genesis.tree.follows_dynamics:
        result = gate_values.result_of(genesis.tree, elements[-1], action, rest)
    return (
        genesis.script.unknown(f"the result of the action {action}") if result is None else result
    )


def _call_one(genesis: Genesis, element: Element, action: str, words: list[str]) -> None:
    """Carry out an action if that is possible, or else make unknown what it might change."""
    base = element.kind.base
    if genesis.table.follow_action(genesis, element, action, words):
        return
    if action == "RESET":
        reset_element(genesis, element, built_in_only=genesis.tree.active is element)
    elif action in element.kind.actions:
        if genesis.tree.active is not element:
            run_action(genesis, element, action, *words)
    elif base in widget_scripts.WIDGETS and action in widget_scripts.CLICKS:
        widget_scripts.click(genesis, element, action, words)
    elif element.mechanism.plays_spike_times and action in ("TABFILL", "TUPDATE"):
        if action == "TABFILL":
            timetables.fill(genesis, element)
        else:
            timetables.update(genesis, element, words)
    elif base in parameter_tables.KINDS:
        parameter_tables.follow_action(genesis, element, action, words)
    elif action in kinds.TABLE_ACTIONS:
        made = element.mechanism.created_tables(words) if action == "TABCREATE" else None
        if not (made and genesis.tree.follows_dynamics):
            genesis.script.report.ignore("channel tables", f"call {action}")
        if made:
            element.add_tables(made)
        else:
            element.forget_tables()
        if action == "TABREAD":
            fields.make_numbers_unknown(
                genesis.tree, element, f"the action {action}", keep_set=True
            )
            if words and not genesis.files.exists(genesis.files.locate(words[0])):
                genesis.script.missing_file(action, words[0], counts=True)
    elif element.mechanism.is_solver:
        genesis.script.report.ignore("solvers and clocks", f"call {action[:60]}")
        if action == "DUPLICATE" and words:
            recent = genesis.tree.recent
            create_at(genesis, base, words[0]).fields["path"] = words[-1]
            genesis.tree.recent = recent
    else:
        element.forget_states()
        fields.make_numbers_unknown(genesis.tree, element, f"the action {action}", keep_set=True)
        if action == "PROCESS" and not kinds.is_passive(base):
            genesis.stream.unknown_draw = genesis.script.unknown(
                f"the action PROCESS of {element.path}"
            )
