"""Skip a command whose words, or whose being called at all, depend on an unknown value.

If it cannot touch the wiring, all that it might have set becomes unknown. Otherwise the import
stops.
"""

import itertools
from typing import Any

from ..elements import wildcards
from ..elements.stream import RandomStream
from ..elements.tree import ElementTree
from ..object_types import kinds
from ..scripting.outcomes import Unknown
from .language.command import Spelling
from .language.getopt import is_option

_WIRING_FIELDS = ("x", "y", "z", "name", "index")


def absorb(
    tree: ElementTree, stream: RandomStream, name: str, words: Spelling, cause: Unknown
) -> bool:
    """Make unknown what the command might set. Return False if that could be the wiring."""
    if name in ("rand", "gaussian", "randseed", "reset"):
        if name != "reset" or tree.has_kind("randomspike"):
            stream.unknown_draw = cause
        return True
    if name == "create":
        return bool(words) and words[0] is not None and kinds.is_passive(words[0])
    if name == "addmsg":
        return len(words) > 2 and words[2] is not None and words[2] not in kinds.STRUCTURAL_MESSAGES
    if name == "call":
        is_on_tables = len(words) > 1 and words[1] in kinds.TABLE_ACTIONS
        if is_on_tables and words[1] == "TABFILL" and tree.has_kind("timetable"):
            stream.unknown_draw = cause
        return is_on_tables and _make_unknown_everywhere(tree, ["table"], cause)
    if name == "addfield":
        operands = list(itertools.takewhile(lambda word: not is_option(word), words))
        return _make_unknown_everywhere(tree, operands[-1:], cause)
    if name == "setfield":
        operands = [word for word in words if not is_option(word)]
        return _make_unknown_everywhere(tree, operands[len(operands) % 2 :: 2], cause)
    return False


def _make_unknown_everywhere(tree: ElementTree, names: list[Any], cause: Unknown) -> bool:
    if any(name is None or name in _WIRING_FIELDS or name.startswith("synapse") for name in names):
        return False
    tree.unknown_fields.update((kinds.stem(name), cause) for name in names)
    return True


def make_fields_unknown(tree: ElementTree, words: Spelling, cause: Unknown) -> bool:
    """Skip a ``setfield`` whose path is known. Return False if the name of a field is not."""
    for element in wildcards.expand(tree, words[0] or ""):
        element.fields.update((name, cause) for name in words[1::2] if name is not None)
    return None not in words[1::2]
