"""What it means for an element's equations when the script sets a field between two steps."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from .._compile import Array

# It takes the rows of the elements and the values that were set, in the script's units.
Convert = Callable[[Array, Array], Array]


class Conversion(NamedTuple):
    """Setting one field gives a value to the variable of another."""

    target: str
    convert: Convert


class Requirement(NamedTuple):
    """A relation among some fields of one element."""

    names: tuple[str, ...]
    holds: Callable[..., Array]


@dataclass
class FieldChanges:
    """A mechanism's exceptions to the usual meaning of a ``setfield`` between steps.

    Usually the parameter or state of the same name takes the value, and a field that the equations
    compute, or do not use, changes nothing. Where that is not what GENESIS does, the mechanism
    says so here as it writes its equations. `system.protocols` applies it.
    """

    ignored: dict[str, Array | bool] = field(default_factory=dict)
    refused: set[str] = field(default_factory=set)
    requirements: dict[str, Requirement] = field(default_factory=dict)
    conversions: dict[str, Conversion] = field(default_factory=dict)

    def ignore(self, *names: str, rows: Array | bool = True) -> None:
        """GENESIS does not read these fields, or overwrites them within a step.

        ``rows`` is a mask, where that holds for only some of the elements.
        """
        self.ignored |= dict.fromkeys(names, rows)

    def refuse(self, *names: str) -> None:
        """The equations cannot follow a change of these fields."""
        self.refused.update(names)

    def require(self, names: tuple[str, ...], holds: Callable[..., Array]) -> None:
        """The equations can follow a change of these fields only if they still fit one another.

        It is for a constant that GENESIS works out from parameters only at a reset. ``holds`` takes
        the rows of the elements and then each field's values, and returns where they fit.
        """
        self.requirements |= dict.fromkeys(names, Requirement(names, holds))

    def convert(self, name: str, target: str, convert: Convert) -> None:
        self.conversions[name] = Conversion(target, convert)
