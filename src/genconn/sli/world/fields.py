"""Read and set fields. What depends on dynamics, or on a type that we do not model, is unknown."""

import re

from ..outcomes import Failed, Stop, Unknown, Value
from ..scalars import atof, atoi, scan_float
from . import kinds, tables
from .elements import Element
from .tree import World

_SYNAPSE = re.compile(r"synapse(?:\[(\d{1,9})\]\.|->)(\w+)", re.ASCII)
# What reset, or a solver, may change.
_STATES = (
    "Vm",
    "previous_state",
    "Im",
    "Ik",
    "Gk",
    "activation",
    "output",
    "lastevent",
    "X",
    "Y",
    "Z",
    "Ca",
    "C",
)


def is_graphical(element: Element) -> bool:
    return element.kind.base in kinds.GRAPHICS


def _synapse_row(element: Element, name: str) -> tuple[int, str] | None:
    match = _SYNAPSE.fullmatch(name) if element.is_channel else None
    if match is None:
        return None
    number = int(match[1] or 0)
    if number >= len(element.received):
        raise Stop(
            f"{element.path} has {len(element.received)} synapses, so no synapse[{number}]; "
            "GENESIS would use memory that is not its own"
        )
    return element.received[number], match[2]


def get(world: World, element: Element, name: str) -> Value:
    """Return a field as a number or a text, or None if the element surely has no such field."""
    if name in ("x", "y", "z", "index", "name"):
        return getattr(element, name)
    if (doubt := world.doubtful_fields.get(kinds.stem(name))) is not None:
        return doubt
    if name in element.added:
        value = element.added[name]
        return get(world, *_indirect(world, element, value)) if type(value) is tuple else value
    if name == "object->name":
        return element.kind.name
    if element.is_channel and name == "nsynapses":
        return len(element.received)
    if (found := _synapse_row(element, name)) and found[1] in ("weight", "delay"):
        return getattr(world.synapses, found[1])[found[0]]
    base = element.kind.base
    value = element.fields.get(name, kinds.SINGLE_FIELDS.get(base, {}).get(name))
    if value is None and base == "xtoggle" and name == "state":
        return 0
    if value is None and "->" in name:
        value = tables.get(element, name)
    if value is not None or _is_surely_absent(base, name):
        return value
    return world.script.unknown(f"the field {name} of {element.path}")


def _is_surely_absent(base: str, name: str) -> bool:
    if base not in kinds.OTHER_FIELDS:
        return name.startswith(("addmsg", "sendmsg"))
    built_in = (*kinds.OTHER_FIELDS[base], *kinds.SINGLE_FIELDS.get(base, ()), "flags", "object")
    return re.split(r"[-\[.]", name)[0] not in built_in


def text(world: World, element: Element, name: str) -> Value:
    value = get(world, element, name)
    return None if value is None else world.script.text_of(value)


def _indirect(world: World, element: Element, link: tuple[str, str]) -> tuple[Element, str]:
    with world.inside(element):
        return world.get(link[0]), link[1]


def put(world: World, element: Element, name: str, value: Value) -> None:
    """Set a field from text, as ``setfield`` does. A coordinate moves no descendant."""
    found = _synapse_row(element, name)
    in_synapse = found is not None and found[1] in ("weight", "delay")
    is_unknown = isinstance(value, Unknown)
    if name in ("x", "y", "z", "name", "index") or in_synapse:
        if is_graphical(element):
            return
        if is_unknown:
            raise value.reaches(f"{name} of {element.path}")
        if found:
            getattr(world.synapses, found[1])[found[0]] = atof(value)
        elif name in ("name", "index"):
            _rename(world, element, name, value)
        else:
            setattr(element, name, atof(value))
    elif name in element.added:
        if type(element.added[name]) is tuple:
            put(world, *_indirect(world, element, element.added[name]), value)
        else:
            element.added[name] = value
    elif _is_surely_absent(element.kind.base, name):
        raise Failed(f"{element.path} has no field {name!r}")
    elif "->" in name and not is_graphical(element):
        tables.put(element, name, value)
    elif name.lstrip("&") in element.tables:  # arithmetic on whole tables
        tables.forget(element)
    elif is_unknown or is_graphical(element):
        element.fields[name] = value
    elif name in kinds.SINGLE_FIELDS.get(element.kind.base, ()):
        element.fields[name] = atof(value)
    else:
        # Whatever the field's type, it holds a small whole number, or a name, exactly.
        number = scan_float(value)
        exact = number is None or (number.is_integer() and abs(number) < 2**15)
        element.fields.pop(name, None)
        if exact and name not in _STATES:
            element.fields[name] = value if number is None else int(number)


def _rename(world: World, element: Element, name: str, value: str) -> None:
    parent = element.parent
    key = (value, element.index) if name == "name" else (element.name, atoi(value))
    if parent is None or parent.children.get(key, element) is not element or key[1] < 0:
        raise Stop(f"setfield cannot give {element.path} the {name} {value!r}")
    element.name, element.index = key
    parent.children = {(child.name, child.index): child for child in parent.children.values()}
    world.by_path.clear()
