"""Fast paths for ``getfield``, ``setfield`` and ``addmsg``, the inner loops of wiring by hand.

Each function is called once for a place in a script, with the words that are written out there,
and returns a closure for that call, or None. The closure handles the usual case and passes any
other to the full command, whose results it must match exactly. Tests are written inline because
a closure may run millions of times.
"""

import math
import operator
import re
from functools import partial

from ....elements import fields
from ....elements.element import Element
from ....scripting.outcomes import Value
from ....scripting.scalars import atod, atof
from ....scripting.values import Memo
from ...genesis import Genesis
from ...language import getopt
from ...language.command import Shortcut, Spelling
from . import array_shortcuts

_TABLE_ENTRY = re.compile(r"(\w+)->table\[(\d{1,9})\](\[\d{1,9}\])?", re.ASCII)


def _is_plain(words: Spelling) -> bool:
    return not any(map(getopt.is_option, words))


def getfield(genesis: Genesis, words: Spelling) -> Shortcut | None:
    if len(words) != 2 or not _is_plain(words):
        return None
    tree, by_path, convert = genesis.tree, genesis.tree.by_path, genesis.interpreter.convert
    float_text, int_text, reread = convert.float_text, convert.int_text, convert.reread
    coordinate = operator.attrgetter(words[1] if words[1] in ("x", "y", "z") else "x")

    def any_field(path: Value, name: Value) -> Value:
        element = by_path.get(path)
        is_known = element is not None and type(name) is str
        value = fields.get(tree, element, name) if is_known else None  # type: ignore[arg-type]
        return convert.to_str(
            genesis.interpreter.command("getfield", [path, name]) if value is None else value
        )

    def position(path: Value, name: str) -> Value:
        if path not in by_path:
            return any_field(path, name)
        value = coordinate(by_path[path])
        return float_text[value] if value else convert.text_of_float(value)

    def position_as_float(path: Value, name: str) -> Value:
        try:
            return (value := coordinate(by_path[path])) and reread[value]
        except KeyError:
            return convert.to_float(any_field(path, name))

    def count(path: Value, name: str) -> Value:
        element = by_path.get(path)
        if element is not None and element.kind.mechanism.takes_spikes:
            return int_text[len(element.received)]
        return any_field(path, name)

    if words[1] in ("x", "y", "z"):
        on_arrays = partial(array_shortcuts.get_coordinate, tree)
        return Shortcut(position, "str", as_float=position_as_float, on_arrays=on_arrays)
    if words[1] == "nsynapses":
        return Shortcut(count, "str", on_arrays=partial(array_shortcuts.get_synapse_count, tree))
    return Shortcut(any_field, "str", on_arrays=partial(array_shortcuts.get_field, tree))


def getfield_of_coordinate(genesis: Genesis, words: Spelling) -> Shortcut | None:
    """For a run that must see every read of a field that a step could have changed."""
    return getfield(genesis, words) if words and words[-1] in ("x", "y", "z") else None


def setfield(genesis: Genesis, words: Spelling) -> Shortcut | None:
    if len(words) < 2 or not _is_plain(words):
        return None
    if len(words) % 2 == 0:
        return _at_working_element(setfield(genesis, [".", *words]))
    tree, by_path, starts = genesis.tree, genesis.tree.by_path, range(0, len(words) - 1, 2)
    synapse_fields = Memo(_synapse_and_column)
    singles = Memo(lambda text: atof(text) if type(text) is str and text[-1:].isdigit() else None)

    def find(path: Value) -> Element | None:
        """Find an element whose path is new or relative, and so is not in ``by_path``."""
        if type(path) is not str or "," in path or path[:1] in "-|>":
            return None
        return tree.recent if path == "^" else tree.find(path)

    def put(path: Value, *items: Value) -> Value:
        element = by_path.get(path) or find(path)
        if element is None or element.kind.actions or not element.kind.is_described:
            return genesis.interpreter.command("setfield", [path, *items])
        for k in starts:
            name, value = items[k], singles[items[k + 1]]
            number, column = synapse_fields[name]
            if value is None or column == "other":
                break
            if number < len(element.received) and element.kind.mechanism.takes_spikes:
                getattr(tree.synapses, column)[element.received[number]] = value
            elif column == "place":
                setattr(element, name, value)
                genesis.interpreter.revision += 1
            elif (
                (field := element.kind.fields.get(name))
                and field.storage == "float"
                and not field.is_derived
            ):
                if name == "Em":  # which may set initVm too
                    fields.put(tree, element, name, items[k + 1])
                else:
                    element.fields[name] = value
            else:
                break
        else:
            return 1
        return genesis.interpreter.command("setfield", [path, *items[k:]])

    def put_entry(path: Value, name: Value, value: Value) -> Value:
        """Scripts fill their channels' tables entry by entry."""
        if (entry := _ENTRIES[name]) is None or type(value) is not str:
            return put(path, name, value)
        element = by_path.get(path) or find(path)
        table = element.tables.get(entry[0]) if element and not element.kind.actions else None
        if table is None:
            return put(path, name, value)
        if entry[1] is None or not table.put_number(entry[1], atod(value)):
            table.put(name.partition("->")[2], value)
        return 1

    function = put_entry if len(words) == 3 and words[1] is None else put
    return Shortcut(function, on_arrays=partial(array_shortcuts.set_fields, tree))


def _at_working_element(shortcut: Shortcut | None) -> Shortcut:
    """Give the path to a call that has none."""
    assert shortcut is not None and shortcut.on_arrays is not None
    on_arrays = shortcut.on_arrays
    return Shortcut(
        partial(shortcut.function, "."),
        on_arrays=lambda passes, *items: on_arrays(passes, ".", *items),
    )


def _table_and_index(name: Value) -> tuple[str, int | None] | None:
    """Return the table that an entry belongs to, and its index if there is only one."""
    entry = _TABLE_ENTRY.fullmatch(name) if type(name) is str else None
    return (entry[1], None if entry[3] else int(entry[2])) if entry else None


_ENTRIES = Memo(_table_and_index)


def _synapse_and_column(name: Value) -> tuple[float, str]:
    """Return the synapse that a field's name refers to, and its column, weight or delay.

    For any other field the number is infinite, and the column is "place" for a coordinate, "other"
    if the full command must set it, or else empty.
    """
    if type(name) is str and name in ("x", "y", "z"):
        return math.inf, "place"
    if type(name) is not str:
        return math.inf, "other"
    part = fields.synapse_part(name)
    return part if part is not None and part[1] in ("weight", "delay") else (math.inf, "")


def addmsg(genesis: Genesis, words: Spelling) -> Shortcut | None:
    if len(words) < 3 or words[2] is None or not _is_plain(words):
        return None
    tree, by_path, count = genesis.tree, genesis.tree.by_path, len(words) - 3
    named = {word for word in words[3:] if word is not None and word.isidentifier()}
    unnamed = [k for k, word in enumerate(words[3:]) if word not in named]

    def synapse(first: Value, second: Value, name: str) -> Value:
        source, target = by_path.get(first), by_path.get(second)
        if (
            source is None
            or target is None
            or not target.kind.mechanism.takes_spikes
            or "spiking" not in source.kind.classes
            or source.kind.actions
            or target.kind.actions
        ):
            return genesis.interpreter.command("addmsg", [first, second, name])
        tree.synapses.add(source, target)
        return 1

    def message(first: Value, second: Value, name: str, *slots: Value) -> Value:
        source, target = by_path.get(first), by_path.get(second)
        if source and target and not (source.kind.actions or target.kind.actions):
            accepted = target.kind.messages.get(name)
            if accepted and accepted[1] == count and named <= source.kind.fields.keys():
                for k in unnamed:
                    if type(slots[k]) is not str or not slots[k][:1].isdigit():
                        break
                else:
                    tree.link(source, target, name, slots)
                    return 1
        return genesis.interpreter.command("addmsg", [first, second, name, *slots])

    if words[2] == "SPIKE":
        on_arrays = partial(array_shortcuts.add_synapses, tree)
        return None if count else Shortcut(synapse, on_arrays=on_arrays)
    return Shortcut(message, on_arrays=partial(array_shortcuts.add_messages, tree))
