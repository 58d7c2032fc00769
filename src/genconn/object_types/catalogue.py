"""Which fields of an object type a run needs, as objects.toml and its mechanism together say."""

import functools

from . import kinds
from .registry import mechanism_of

# GENESIS updates these as it steps, and a run here does not.
NOT_KEPT = frozenset(["Im", "activation", "time_last_event", "pending_events", "solve_index"])
# A run adds these to an element's fields. Like its structural ones, they choose the code.
_STRUCTURAL = (
    "h",
    "period",
    "shown_period",
    "reset_period",
    "table_step",
    "chanmode",
    "method",
    "has_frequency",
)


@functools.cache
def fields_of(type_name: str) -> tuple[str, ...]:
    """Return the fields that a run starts from."""
    mechanism = mechanism_of(type_name)
    left_out = NOT_KEPT.union(mechanism.idle_fields)
    fields = kinds.BUILT_IN[type_name].fields
    numeric = (name for name, field in fields.items() if field.default is not None)
    kept = [name for name in numeric if name not in left_out]
    return tuple(dict.fromkeys([*kept, *mechanism.hidden_fields]))


@functools.cache
def defaults_of(type_name: str) -> dict[str, float] | None:
    """Return `fields_of` a type with the values that they have until something sets them.

    The result is None if one of them is worked out whenever it is read.
    """
    kind, names = kinds.BUILT_IN[type_name], fields_of(type_name)
    listed = (name for name in names if name in kind.fields and name not in kind.defaults)
    if any(name.endswith(kinds.COMPUTED) for name in listed):
        return None
    return {name: kind.defaults.get(name, 0.0) for name in names}


@functools.cache
def structural_fields_of(type_name: str) -> tuple[str, ...]:
    """Return the fields that choose the code, and so must be alike in all cells of a type."""
    mechanism = mechanism_of(type_name)
    return (*mechanism.structural_fields, *_STRUCTURAL) if mechanism.is_translated else ()


@functools.cache
def states_of(type_name: str) -> frozenset[str]:
    """Return the fields that stepping changes, whatever the messages."""
    mechanism = mechanism_of(type_name)
    states = kinds.BUILT_IN[type_name].states.union(mechanism.hidden_fields, ["state", "input"])
    return states.difference(mechanism.constant_fields)
