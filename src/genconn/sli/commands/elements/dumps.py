"""``initdump``, ``simobjdump``, ``simundump`` and ``enddump``: read back what ``simdump`` wrote."""

from ...._display import counted
from ....elements import fields
from ....scripting.outcomes import Failed, Stop, Value
from ....scripting.scalars import atoi
from ...genesis import Dump, Genesis
from ...language import getopt
from ..registry import command
from .building import create_at

_DISABLED = 0x20  # among an element's flags


@command("initdump")
def initdump(genesis: Genesis, words: list[str]) -> Value:
    _, options = getopt.parse(words, 0, 0, {"version": 1, "ignoreorphans": 1, "allowmsgdup": 0})
    given = {name: atoi(values[0]) if values else 1 for name, values in options}
    dump = genesis.dump = genesis.dump or Dump()
    dump.version = given.get("version", 0)
    dump.ignores_orphans = bool(given.get("ignoreorphans", dump.ignores_orphans))
    return 0


@command("enddump")
def enddump(genesis: Genesis, words: list[str]) -> Value:
    genesis.dump = None
    return 0


@command("simobjdump")
def simobjdump(genesis: Genesis, words: list[str]) -> Value:
    """Note which fields the ``simundump`` lines of an object type list, and in what order."""
    (name, *names), options = getopt.parse(words, 1, None, {"coords": 0, "default": 0, "noDUMP": 0})
    dump = genesis.dump = genesis.dump or Dump()
    dump.fields[name] = names if names and "default" not in dict(options) else None
    return 0


@command("simundump")
def simundump(genesis: Genesis, words: list[str]) -> Value:
    """Create an element, and set its fields.

    From version 3 on, the first value is the element's flags. With a wrong number of values, the
    element is created all the same (GENESIS: sim/sim_dump.c, do_simundump).
    """
    (kind, path, *values), _ = getopt.parse(words, 2, None, {})
    dump, tree = genesis.dump, genesis.tree
    if dump is None or (names := dump.fields.get(kind)) is None:
        raise Stop(
            f"simundump could change the wiring, and needs simobjdump to list {kind}'s fields"
        )
    if tree.find(path) is not None:
        raise Stop(f"simundump onto {path}, which exists already, is not supported")
    if dump.ignores_orphans and tree.find(path.rpartition("/")[0] + "/") is None:
        return 0
    element = create_at(genesis, kind, path)
    has_flags = dump.version >= 3
    if len(values) != (len(names) + 1 if has_flags else len(names)):
        raise Failed(
            f"has {counted(len(values), 'value')} for the {counted(len(names), 'field')} of {kind}"
        )
    if has_flags:
        element.enabled = not atoi(values.pop(0)) & _DISABLED
    for name, value in zip(names, values, strict=True):
        if fields.has(element, name):
            fields.put(tree, element, name, value)
    return 0
