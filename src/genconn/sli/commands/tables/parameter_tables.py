"""``initparamGA`` and its like, which set up the tables of GENESIS's parameter searches.

No search is translated, so whatever a search would yield is unknown. The checks of arguments are
GENESIS's (GENESIS: param/paramtableGA.c, do_initparamGA).
"""

from functools import partial

from ....elements import fields
from ....elements.element import Element
from ....scripting.outcomes import Failed, Value
from ....scripting.scalars import atod, atoi
from ...genesis import Genesis
from ..basics.text import operands
from ..registry import command

# For each method of search, the array in which a parameter's starting value is kept.
_CENTRES = {"BF": "orig", "CG": "center", "GA": "center", "SA": "center", "SS": "current"}
KINDS = frozenset(f"paramtable{method}" for method in _CENTRES)
_ADDITIVE, _MULTIPLICATIVE = 0, 1
_DRAWING_NOTHING = ("DELETE", "CHECK", "DISPLAY", "SAVE", "SAVEBEST")


def _set_up_parameter(method: str, genesis: Genesis, words: list[str]) -> Value:
    path, *numbers, label = operands(words, 7 if method == "SA" else 6)
    table = genesis.tree.get(path)
    number, scaling = map(atoi, numbers[:2])
    span, centre = map(atod, numbers[2:4])
    if table.kind.base not in KINDS:
        raise Failed(f"{table.path} is not a parameter table")
    count = fields.get(genesis.tree, table, "num_params")
    if number < 0 or (type(count) is int and number >= count):
        raise Failed(f"{table.path} has no parameter {number}")
    if scaling not in (_ADDITIVE, _MULTIPLICATIVE):
        raise Failed("the type must be 0 (additive) or 1 (multiplicative)")
    if span < (1 if scaling == _MULTIPLICATIVE else 0):
        raise Failed("the range must be at least 0, or at least 1 for a multiplicative parameter")
    given = {"type": scaling, "range": span, _CENTRES[method]: centre, "label": label}
    table.fields.update({f"{name}[{number}]": value for name, value in given.items()})
    return 1


for _method in _CENTRES:
    command(f"initparam{_method}")(partial(_set_up_parameter, _method))


@command("setsearch", "setparamGA", "getparamGA", is_harmless=True, takes_unknown=True)
def take_part_in_a_search(genesis: Genesis, words: list[Value]) -> Value:
    return genesis.script.unknown("a parameter search, which is not supported,")


def follow_action(genesis: Genesis, table: Element, action: str, words: list[str]) -> None:
    """After any action of a search, the table's values and the random stream are unknown."""
    if action == "TABCREATE":
        names = (
            ["num_tables", "num_params"] if "num_tables" in table.kind.fields else ["num_params"]
        )
        table.fields.update(zip(names, map(atoi, words), strict=False))
    elif action not in _DRAWING_NOTHING:
        search = f"the action {action} of a parameter search, which is not supported,"
        table.fields = {name: value for name, value in table.fields.items() if "[" not in name}
        fields.make_numbers_unknown(genesis.tree, table, search)
        genesis.stream.unknown_draw = genesis.script.unknown(search)
