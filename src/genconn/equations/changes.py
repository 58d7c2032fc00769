"""What it means for an element's equations when the script sets a field between two steps."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from .._compile import Array

# A conversion takes the rows of the elements and the values that were set, in the script's units.
Convert = Callable[[Array, Array], Array]


class FieldConversion(NamedTuple):
    """Setting one field gives a value to the variable of another."""

    target: str
    convert: Convert


class FieldRequirement(NamedTuple):
    """A relation among some fields of one element, which a ``setfield`` must keep true."""

    names: tuple[str, ...]
    holds: Callable[..., Array]


@dataclass
class FieldChanges:
    """A mechanism's exceptions to the usual meaning of a ``setfield`` between steps.

    Usually the parameter or state of the same name takes the value, and a field that the equations
    compute, or do not use, changes nothing. Where that is not what GENESIS does, the mechanism
    says so here as it writes its equations. The module `protocols` applies it.
    """

    ignored: dict[str, Array | bool] = field(default_factory=dict)
    refused: set[str] = field(default_factory=set)
    requirements: dict[str, FieldRequirement] = field(default_factory=dict)
    conversions: dict[str, FieldConversion] = field(default_factory=dict)

    def ignore(self, *names: str, rows: Array | bool = True) -> None:
        """Drop changes of fields that GENESIS does not read, or overwrites within a step.

        ``rows`` is a mask, where that holds for only some of the elements.
        """
        self.ignored |= dict.fromkeys(names, rows)

    def refuse(self, *names: str) -> None:
        """Refuse a script that changes these fields, since the equations cannot follow."""
        self.refused.update(names)

    def require(self, names: tuple[str, ...], holds: Callable[..., Array]) -> None:
        """Refuse a change of these fields unless they still fit one another afterwards.

        It is for a constant that GENESIS works out from parameters only at a reset. ``holds`` takes
        the rows of the elements and then each field's values, and returns where they fit.
        """
        self.requirements |= dict.fromkeys(names, FieldRequirement(names, holds))

    def convert(self, name: str, target: str, convert: Convert) -> None:
        """Let a change of the field ``name`` set the variable of ``target``, to a converted value.

        It is for a parameter that the mechanism computes from a field, such as a rounded dead time.
        """
        self.conversions[name] = FieldConversion(target, convert)
