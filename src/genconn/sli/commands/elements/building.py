"""Commands that make, copy, move and delete elements.

They are ``create``, ``copy``, ``createmap``, ``move``, ``delete``, ``deleteall``, ``setdefault``,
``getdefault``, ``enable`` and ``disable``. Where GENESIS would corrupt its own memory, as when it
copies synapses in ``createmap``, the import stops.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from ....elements import fields
from ....elements.copies import Original
from ....elements.element import Element
from ....object_types import kinds, registry
from ....scripting.outcomes import Declined, Failed, Stop, Value
from ....scripting.report import Harmless
from ....scripting.scalars import atof, atoi, f32
from ...genesis import Genesis
from ...language import getopt
from ..basics.text import operands
from ..registry import command
from .extended_objects import run_action

_MOST_AT_ONCE = 50_000  # elements are copied between two looks at the time limit


def _new(genesis: Genesis, kind_name: str) -> Element:
    tree = genesis.tree
    if registry.mechanism_of(kind_name).is_coupling:
        text = f"a {kind_name} passes no spikes, so it is not among the projections"
        if tree.follows_dynamics:
            genesis.script.note_harmless(Harmless.COUPLING, f"{text}, but it is part of the model")
        else:
            genesis.script.note(text)
    if kind_name not in tree.kinds:
        raise Failed(f"there is no object type {kind_name!r}")
    if kind_name in tree.prototypes:
        return tree.copy_of(tree.prototypes[kind_name])
    return Element(tree.kinds[kind_name], kind_name)


def create_at(
    genesis: Genesis, kind_name: str, path: str, words: list[Value] | None = None
) -> Element:
    """Create an element. ``words`` are the arguments of ``create`` after the path."""
    element = _new(genesis, kind_name)
    words = words or []
    parent, element.name, element.index = genesis.tree.place_for(path)
    if any(type(word) is str and word == "-autoindex" for word in words):
        element.index = genesis.tree.free_index(parent, element.name)
    genesis.tree.attach(parent, element)
    genesis.tree.recent = element
    if element.kind.base in kinds.GRAPHICS:  # their options are their fields
        genesis.script.report.ignore("graphics", f"create {element.kind.base}")
        element.fields.update(
            (a[1:], b)
            for a, b in itertools.pairwise(words)
            if getopt.is_option(a) or (type(a) is str and a in ("-XUnits", "-YUnits"))
        )
    if element.kind.actions:
        run_action(genesis, element, "CREATE", parent.path, kind_name, element.path, *words)
    return element


@command("create", takes_unknown=True)
def create(genesis: Genesis, words: list[Value]) -> Value:
    """Create an element. One with an unknown name is skipped if it cannot bear on the wiring."""
    if len(words) < 2:
        raise Declined("needs an object type and a name")
    kind_name, path, *rest = words
    if type(kind_name) is not str:
        raise kind_name.reaches("create")
    try:
        if type(path) is str:
            create_at(genesis, kind_name, path, rest)
        elif not kinds.is_passive(kind_name):
            raise path.reaches("create")
    except Failed:
        if kind_name not in kinds.GRAPHICS:
            raise
    return 0


def _destination(genesis: Genesis, source: Element, path: str) -> tuple[Element, str, int]:
    """Return the parent, name and index that ``copy`` or ``move`` gives an element.

    A path that exists is the new parent, and any other is the new name
    (GENESIS: sim/sim_copy.c, do_copy).
    """
    parent = genesis.tree.find(path)
    if parent is not None:
        name, index = source.name, source.index
    else:
        parent, name, index = genesis.tree.place_for(path)
    if source.parent is None or source in parent.lineage():
        raise Failed(f"{source.path} cannot be copied or moved into itself")
    return parent, name, index


def _has_synapses(original: Original) -> bool:
    wired = [element for element in original.members if element.number >= 0]
    if not wired:
        return False
    if connected := next((e for e in wired if e.sent and e.is_axon), None):
        raise Stop(f"copying {connected.path}, which has connections, is not supported")
    return any(element.received and element.has_synapses for element in wired)


def _copies(genesis: Genesis, original: Original, count: int) -> Iterator[list[Element]]:
    """Yield the elements of each new copy, if all of them fit within the limits."""
    genesis.tree.check_limit(count * len(original.members))
    genesis.tree.messages.check_limit(count * original.message_count)
    # A script's action CREATE runs between one copy and the next, and may add messages.
    has_actions = bool(original.members[0].kind.actions)
    step = 1 if has_actions else max(_MOST_AT_ONCE // len(original.members), 1)
    for done in range(0, count, step):
        yield from original.copies(min(step, count - done))
        genesis.script.check_time()


def copy_to(
    genesis: Genesis, source: Element, path: str, repeat: int = 1, autoindex: bool = False
) -> Element:
    """Copy an element with its children, and return the last copy."""
    tree = genesis.tree
    parent, name, index = _destination(genesis, source, path)
    original = tree.original(source)
    if _has_synapses(original):
        raise Failed(
            f"GENESIS cannot copy {source.path}, because a channel in it has synapses; add the "
            "synapses after the copy"
        )
    tree.check_limit(repeat * len(original.members))
    tree.messages.check_limit(repeat * original.message_count)
    duplicate = source
    for k in range(repeat):
        deletions = tree.deletions
        duplicate = tree.recent = original.copies(1)[0][0]
        duplicate.name = name
        duplicate.index = tree.free_index(parent, name) if autoindex else index + k
        tree.attach(parent, duplicate, len(original.members))
        if tree.deletions != deletions:  # it may have overwritten the source, with its messages
            original = tree.original(source)
        genesis.script.check_time()
    return duplicate


@command("copy")
def copy(genesis: Genesis, words: list[str]) -> Value:
    (source, path), options = getopt.parse(words, 2, 2, {"repeat": 1, "autoindex": 0})
    given = dict(options)
    repeat = atoi(given["repeat"][0]) if "repeat" in given else 1
    if repeat != 1 and "autoindex" in given:
        raise Declined("-repeat and -autoindex cannot be used together")
    copy_to(genesis, genesis.tree.get(source), path, repeat, "autoindex" in given)
    return 0


@command("createmap")
def createmap(genesis: Genesis, words: list[str]) -> Value:
    """Lay copies of an element on a grid, row by row.

    Existing elements with the same names are replaced, with a warning, and every copy keeps the
    prototype's z (GENESIS: sim/sim_map.c, CreateMap).
    """
    (source, path, *sizes), options = getopt.parse(
        words, 4, 4, {"delta": 2, "origin": 2, "object": 0}
    )
    given, tree = dict(options), genesis.tree
    nx, ny = map(atoi, sizes)
    dx, dy = map(atof, given.get("delta", ("1", "1")))
    ox, oy = map(atof, given.get("origin", ("0", "0")))
    prototype = _new(genesis, source) if "object" in given else tree.find(source)
    if (parent := tree.find(path)) is None:
        recent = tree.recent
        parent = create_at(genesis, "neutral", path)
        tree.recent = recent
    if prototype is None:
        raise Failed(f"cannot find the element {source!r}")
    if min(nx, ny) < 1 or min(dx, dy) < 0:
        raise Failed("the sizes must be at least 1, and the spacings 0 or more")
    if _has_synapses(tree.original(prototype)):
        raise Stop(
            f"createmap: GENESIS makes corrupt copies of {source}, because a channel in it has "
            "synapses; add the synapses after createmap"
        )
    if prototype is parent or prototype in parent.lineage() or prototype is tree.root:
        raise Stop(f"createmap: {source} would be copied into itself")
    tree.check_limit(nx * ny * sum(1 for _ in prototype.subtree()))
    old = [c for c in parent.children.values() if c.name == prototype.name and c.index < nx * ny]
    if prototype in old:
        raise Stop(f"createmap: GENESIS would overwrite {source} while it copies it")
    for child in old:
        if any(e.sent or e.received for e in child.subtree()):
            raise Stop(
                f"createmap: GENESIS would overwrite {child.path} and leave its synapses without "
                "a source or a target; delete it first, or choose another destination"
            )
        tree.delete(child)
    if old:
        genesis.script.caution(f"createmap overwrites elements of {parent.path}")
    original = tree.original(prototype)
    members = original.members
    xs = _moved([each.x for each in members], [f32(k * dx + ox) for k in range(nx)])
    ys = _moved([each.y for each in members], [f32(k * dy + oy) for k in range(ny)])
    (zs,) = _moved([each.z for each in members], [prototype.z])
    for k, copied in enumerate(_copies(genesis, original, nx * ny)):
        for element, x, y, z in zip(copied, xs[k % nx], ys[k // nx], zs, strict=True):
            element.x, element.y, element.z = x, y, z
        cell = copied[0]
        cell.index = k
        tree.attach(parent, cell, len(copied))
        if "object" in given and cell.kind.actions:
            run_action(genesis, cell, "CREATE", parent.path, source, cell.path)
    return 0


def _moved(old: list[float], places: list[float]) -> list[list[float]]:
    """Return one coordinate of a tree's elements for each place to which its top is moved.

    The roundings are those of `Element.move_to`.
    """
    with np.errstate(all="ignore"):
        offsets = (np.array(places) - float(old[0])).astype(np.float32)
        rows = (np.array(old) + offsets[:, None]).astype(np.float32).tolist()
    for row, place in zip(rows, places, strict=True):
        row[0] = place
    return rows  # type: ignore[no-any-return]


@command("move")
def move(genesis: Genesis, words: list[str]) -> Value:
    source, path = operands(words, 2)
    element = genesis.tree.get(source)
    parent, name, index = _destination(genesis, element, path)
    genesis.tree.detach(element)
    element.name, element.index = name, index
    genesis.tree.attach(parent, element, size=0)
    return 0


@command("delete")
def delete(genesis: Genesis, words: list[str]) -> Value:
    element = genesis.tree.find(operands(words, 1)[0])
    if element is not None:
        genesis.tree.delete(element)
    return 0


@command("deleteall")
def deleteall(genesis: Genesis, words: list[str]) -> Value:
    if not getopt.parse(words, 0, 0, {"force": 0})[1]:
        raise Declined("needs -force")
    genesis.tree.clear()
    genesis.script.report.clear_tallies()
    return 0


def _defaults(genesis: Genesis, kind_name: str) -> Element:
    """Return the element that new ones of an object type are copied from."""
    tree = genesis.tree
    if kind_name not in tree.kinds:
        raise Declined(f"there is no object type {kind_name!r}")
    return tree.prototypes.setdefault(kind_name, Element(tree.kinds[kind_name], kind_name))


@command("setdefault")
def setdefault(genesis: Genesis, words: list[str]) -> Value:
    kind_name, *items = getopt.parse(words, 3, None, {})[0]
    if len(items) % 2:
        raise Declined("needs a value for each field")
    defaults = _defaults(genesis, kind_name)
    for name, value in zip(items[::2], items[1::2], strict=True):
        is_set = run_action(genesis, defaults, "SET", name, value)
        if not genesis.interpreter.convert.to_int(is_set):
            fields.put(genesis.tree, defaults, name, value)
    return 0


@command("getdefault", is_harmless=True, on_failure=None)
def getdefault(genesis: Genesis, words: list[str]) -> Value:
    kind_name, name = operands(words, 2)
    return fields.text(genesis.tree, _defaults(genesis, kind_name), name)


@command("enable")
def enable(genesis: Genesis, words: list[str]) -> Value:
    genesis.tree.get(operands(words, 1)[0]).enabled = True
    return 1


@command("disable")
def disable(genesis: Genesis, words: list[str]) -> Value:
    genesis.tree.get(operands(words, 1)[0]).enabled = False
    return 1
