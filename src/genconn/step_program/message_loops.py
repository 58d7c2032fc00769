"""The pieces of an operation that loops over a list of messages which is too long to write out.

Its domain has an index for each message and each element, message after message. The elements'
fields are reached through links, so each message sees what those before it have stored.
`KernelBuilder.for_each_message` puts the pieces together.
"""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from .._compile import Array
from ..model.input_lists import InputList
from . import assignments
from .assignments import Statement
from .program import Gather, Value

SLOTS = ("m0", "m1", "m2", "m3")
TYPE = "message_type"


def one_after_another(values: Sequence[Value], size: int) -> Gather:
    """Join the values that one slot has in each message, for ``size`` elements."""
    rows, pieces = np.arange(size), []
    for k, value in enumerate(values):
        found = value.pieces if isinstance(value, Gather) else [(value, rows, rows)]
        pieces += [(variable, at, served + k * size) for variable, at, served in found]
    return Gather(size * len(values), pieces)


def type_numbers(inputs: InputList, types: Sequence[str]) -> Array:
    """Return the index in ``types`` of each message that has one of them."""
    numbers = [types.index(form.message) if form.message in types else -1 for form in inputs.forms]
    found: Array = np.array(numbers)[inputs.form_of[inputs.starts[:-1]]]
    return found[found >= 0]


def slots_at(inputs: InputList, types: Sequence[str], position: int) -> Array:
    """Return the slot at one position of each message of some types, or -1 if it has none."""
    chosen = inputs.of_types(types)
    firsts, ends = inputs.starts[chosen], inputs.starts[chosen + 1]
    has_slots = np.array([form.position >= 0 for form in inputs.forms])[inputs.form_of[firsts]]
    return np.where(has_slots & (firsts + position < ends), firsts + position, -1)


def chosen_by_type(
    by_type: Mapping[int, tuple[Statement, ...]], is_field: Callable[[str], bool]
) -> tuple[Statement, ...]:
    """Return the statements of all types, of which only those of a message's own take effect."""
    if len(by_type) == 1:
        return next(iter(by_type.values()))
    statements: list[Statement] = []
    for number, its_own in by_type.items():
        is_its_type = f"{TYPE} == {number}"
        written = list(filter(is_field, dict.fromkeys(each.target for each in its_own)))
        statements += assignments.parse("; ".join(f"old_{name} = {name}" for name in written))
        statements += (assignments.only_if(is_its_type, each) for each in its_own)
        restored = (f"{name} = choose({is_its_type}, {name}, old_{name})" for name in written)
        statements += assignments.parse("; ".join(restored))
    return tuple(statements)
