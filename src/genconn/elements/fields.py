"""Reads and sets fields as a script does, with ``getfield`` and ``setfield``.

genconn does not compute all that GENESIS does. An import takes no step, and some commands are
skipped. A field that depends on such work holds an unknown value (`scripting.outcomes.Unknown`),
which remembers where it came from. It passes through arithmetic and into other fields without
harm, so a script may read a voltage and print it. It stops the script only where it would decide
something, such as a branch, a position or a weight. In a field that a run needs, it becomes an
obstacle (see `obstacles`). So a value is never guessed.
"""

import functools
import math
import re
from collections.abc import Iterable

from .._display import counted
from ..object_types import kinds
from ..scripting.outcomes import Declined, Failed, Stop, Unknown, Value
from ..scripting.scalars import atod, atof, f32, scan_float
from . import table_arithmetic
from .element import Element, SharedDict
from .tree import ElementTree

_SYNAPSE = re.compile(r"synapse(?:\[(\d{1,9})\]\.|->)(\w+)", re.ASCII)
_BAD_SYNAPSE = re.compile(r"synapse\[(?!\d+\])", re.ASCII)
_HEAD = re.compile(r"&?([^-\[.]*)")
_OF_EVERY_ELEMENT = ("x", "y", "z", "index", "name", "object")
_WIDGET_DEFAULTS = {("xtoggle", "state"): 0, ("xdialog", "value"): ""}


def is_graphical(element: Element) -> bool:
    return element.kind.base in kinds.GRAPHICS


@functools.lru_cache(1 << 16)
def synapse_part(name: str) -> tuple[int, str] | None:
    """Read a name such as ``synapse[3].weight``."""
    match = _SYNAPSE.fullmatch(name)
    return (int(match[1] or 0), match[2]) if match else None


def _synapse_row(element: Element, name: str) -> tuple[int, str] | None:
    """For a name such as ``synapse[3].weight``, return the row of the synapse and its field."""
    if not element.has_synapses or (found := synapse_part(name)) is None:
        return None
    number, part = found
    if number >= len(element.received):
        raise Stop(
            f"{element.path} has {counted(len(element.received), 'synapse')}, so there is no "
            f"synapse[{number}]; GENESIS would access invalid memory"
        )
    return element.received[number], part


def has(element: Element, name: str) -> bool:
    """Return whether there is such a field. A type that is not described may have any."""
    kind = element.kind
    if name in kind.fields or name in element.added:
        return True
    if not kind.is_described:
        return not name.startswith(("addmsg", "sendmsg"))
    if element.has_synapses and (found := synapse_part(name)) is not None:
        return found[1] in kind.mechanism.synapse_fields
    head = _HEAD.match(name)[1]  # type: ignore[index]
    if head in _OF_EVERY_ELEMENT:
        return head == name or head == "object"
    return head in kind.fields and kind.fields[head].storage not in kinds.READERS


def get(tree: ElementTree, element: Element, name: str) -> Value:
    """Return a field as a number or a text, or None if the element has no such field."""
    if name in ("x", "y", "z", "index", "name"):
        return "Root" if name == "name" and element is tree.root else getattr(element, name)
    if tree.unknown_fields and kinds.stem(name) in tree.unknown_fields:
        return tree.unknown_fields[kinds.stem(name)]
    if name in element.added:
        value = element.added[name]
        return get(tree, *_indirect(tree, element, value)) if type(value) is tuple else value
    if (value := element.stored_fields.get(name)) is not None:
        # A reset also stores hidden fields here, which a script cannot read.
        return value if name in element.kind.fields or has(element, name) else None
    if name == "nsynapses" and element.has_synapses:
        return len(element.received)
    if (described := element.kind.fields.get(name)) is not None:
        if name in kinds.STATES and not tree.follows_dynamics:
            value = None
        elif name.endswith("alloced") and tree.follows_dynamics:
            value = _allocation(element, name)
        elif not (element.has_run and name in element.kind.states):
            value = described.default
    elif name == "object->name":
        return element.kind.name
    elif (found := _synapse_row(element, name)) and found[1] in ("weight", "delay"):
        return getattr(tree.synapses, found[1])[found[0]]
    elif not has(element, name):
        return None
    elif "->" in name:
        head, _, part = name.partition("->")
        value = element.tables[head].get(part) if head in element.tables else None
    elif name.endswith("]") and tree.follows_dynamics:
        value = _entry(element, name)
    elif name == "npts" and element.kind.base == "xplot":  # X1compat's xaddpts counts on from it
        value = None if element.has_run or _may_be_plotted_in(element) else 0
    else:
        value = _WIDGET_DEFAULTS.get((element.kind.base, name))
    if value is not None:
        return value
    if element.kind.base not in kinds.BUILT_IN:
        return tree.script.unknown(f"the field {name} of {kinds.introduced(element.kind)},")
    return tree.script.unknown(f"the field {name} of {element.path}")


def _may_be_plotted_in(plot: Element) -> bool:
    """Return whether messages reach an xplot, directly or by their label through its graph."""
    forwarded = plot.parent.incoming if plot.parent else ()
    return bool(plot.incoming) or any(f"*{plot.name}" in message.slots for message in forwarded)


def _allocation(element: Element, name: str) -> Value:
    """Return 0 without the table that a flag stands for, and else its number of axes."""
    if not (key := element.mechanism.allocation_table.format(name[0])):
        return element.kind.fields[name].default
    if key not in element.tables or f"{key} is not allocated" in element.stored_fields:
        return 0 if all(table.is_known for table in element.tables.values()) else None
    return element.tables[key].values.ndim if element.tables[key].is_known else None


def _entry(element: Element, name: str) -> Value:
    """Read an entry of one of an element's arrays, or return None if it is not known."""
    head = kinds.stem(name)
    if element.mechanism.is_solver:
        return element.solver and element.solver.read(name)
    if head not in element.tables or element.kind.fields[head].storage != "opaque":
        return None
    value = element.tables[head].get("table" + name.removeprefix(head))
    if type(value) is not float:
        return value
    if element.mechanism.plays_spike_times:
        return None if value == math.inf else value
    return int(value)


def text(tree: ElementTree, element: Element, name: str) -> Value:
    """Return a field as ``getfield`` prints it."""
    value = get(tree, element, name)
    return None if value is None else tree.text_of(value)


def _indirect(tree: ElementTree, element: Element, link: tuple[str, str]) -> tuple[Element, str]:
    """Return the element and the field for which an indirect field of ``addfield`` stands."""
    with tree.inside(element):
        return tree.get(link[0]), link[1]


def put(tree: ElementTree, element: Element, name: str, value: Value) -> None:
    """Set a field from text, as ``setfield`` does. A coordinate moves no descendant."""
    is_unknown = type(value) is Unknown
    described = element.kind.fields.get(name)
    if described is not None and described.storage in kinds.READERS:
        if name == "Em" and element.is_compartment:
            _let_init_vm_follow(tree, element, value)
        if not described.is_derived or name == "maxpos":
            element.fields[name] = value if is_unknown else kinds.READERS[described.storage](value)
        return
    found = _synapse_row(element, name)
    if name in ("x", "y", "z") or (found is not None and found[1] in ("weight", "delay")):
        if is_graphical(element):
            return
        if is_unknown:
            raise value.reaches(f"{name} of {element.path}")
        if found:
            getattr(tree.synapses, found[1])[found[0]] = atof(value)
        else:
            setattr(element, name, atof(value))
    elif name in element.added:
        if type(element.added[name]) is tuple:
            put(tree, *_indirect(tree, element, element.added[name]), value)
        else:
            element.added = {**element.added, name: value}
    elif is_graphical(element):
        element.fields[name] = value
    elif name in _OF_EVERY_ELEMENT or (described is not None and described.storage == "read_only"):
        raise Declined(f"the field {name} of {element.path} is read-only")
    elif not has(element, name):
        raise Failed(f"{element.path} has no field {name!r}")
    elif element.has_synapses and _BAD_SYNAPSE.match(name):
        # (GENESIS: newconn/synchan_utils.c, Synchan_SET)
        raise Failed(f"the index in {name[:60]!r} of {element.path} must consist of digits")
    elif "->" in name:
        _put_in_table(tree, element, name, value)
    elif (head := name.lstrip("&")) in element.tables or (head != name and tree.follows_dynamics):
        if not (tree.follows_dynamics and table_arithmetic.assign(tree, element, name, value)):
            element.forget_tables()
    elif name.startswith("timetable[") and "timetable" in element.tables:
        single = value if is_unknown else repr(atof(value))
        element.tables["timetable"].put(name.removeprefix("time"), single)
    elif described is None:
        # Whatever the field's type, it holds a small integer, or a name, exactly.
        number = None if is_unknown else scan_float(value)
        element.fields.pop(name, None)
        if number is None or (number.is_integer() and abs(number) < 2**15):
            element.fields[name] = value if number is None else int(number)


def put_all(tree: ElementTree, elements: Iterable[Element], name: str, value: Value) -> None:
    """Set a number or a text that is among the fields of each element's type.

    Elements that shared their fields before go on sharing them.
    """
    results: dict[tuple[int, int], tuple[object, SharedDict]] = {}
    for element in elements:
        old = element.stored_fields
        if (known := results.get(key := (id(old), id(element.kind)))) is not None:
            element.stored_fields = known[1]
            continue
        put(tree, element, name, value)
        # An unknown initVm, which Em can leave behind, names its own element.
        is_own = name == "Em" and type(element.stored_fields.get("initVm")) is Unknown
        if type(old) is SharedDict and not is_own:
            results[key] = old, element.shared_fields()


def is_stored(kind: kinds.ObjectType, name: str) -> bool:
    """Return whether setting a field does nothing but store a value, and cannot fail."""
    return name in kind.fields and kind.fields[name].storage in kinds.READERS


def _let_init_vm_follow(tree: ElementTree, compartment: Element, value: Value) -> None:
    """Before Em is set, set initVm too if the two are within 0.1 %.

    This is a quirk of the action SET (GENESIS: segment/compartment.c, Compartment).
    """
    old, start = get(tree, compartment, "Em"), get(tree, compartment, "initVm")
    if not (isinstance(old, float) and isinstance(start, float)):
        compartment.fields["initVm"] = old if isinstance(start, float) else start
    elif abs(f32(old - start)) <= abs(old / 1000):
        compartment.fields["initVm"] = value if type(value) is Unknown else atof(value)


def _put_in_table(tree: ElementTree, element: Element, name: str, value: Value) -> None:
    """Set a part of a table, such as ``X_A->table[3]``. A scale or an offset rescales it."""
    head, _, part = name.partition("->")
    if (table := element.tables.get(head)) is None:
        return
    if part not in ("sx", "sy", "ox", "oy"):
        table.put(part, value)
    elif not tree.follows_dynamics or type(value) is Unknown or table.values.ndim > 1:
        table.forget()
    elif head.startswith("Z_"):
        # A quirk: only the tables of X and Y are rescaled (GENESIS: olf/tabchannel.c, TabChannel).
        table.put(part, value)
    else:
        table.rescale(part, atod(value))


def make_numbers_unknown(
    tree: ElementTree, element: Element, what: str, keep_set: bool = False
) -> None:
    """Make an element's numeric fields unknown, after a command that genconn skips.

    ``what`` names the command. With ``keep_set``, the fields that have been set keep their values.
    """
    unknown = tree.script.unknown(what)
    for name, described in element.kind.fields.items():
        if described.default is not None and not (keep_set and name in element.fields):
            element.fields[name] = unknown


def renumber(tree: ElementTree, element: Element, index: int) -> None:
    """Give an element another index. It keeps its place among its siblings."""
    parent = element.parent
    if parent is None or parent.children.get((element.name, index), element) is not element:
        raise Stop(f"{element.path} cannot have the index {index}")
    if element.index == index:
        return
    element.index = index
    parent.children = {(child.name, child.index): child for child in parent.children.values()}
    tree.forget_paths()
