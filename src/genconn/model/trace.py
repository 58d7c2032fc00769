"""`Trace`: how a script computed the numbers of its model, from its global variables."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..formulas.expressions import Formula, ScriptVariable
from ..formulas.tables import TableFormula

# The seed of a bare ``randseed`` counts as a variable. No script can declare one of this name.
CLOCK_SEED = "--seed"


class Alteration(NamedTuple):
    """A change to every value that a script gives one of its variables."""

    factor: float
    offset: float


class StepCommand(NamedTuple):
    """One ``step`` of the script."""

    first: int  # the steps that had been taken before it
    end: int  # and after it
    amount: Formula  # a duration if ``is_time``, and else a number of steps
    is_time: bool
    dt: Formula


class Map(NamedTuple):
    """One ``createmap``. Its sizes, spacing and origin each have a formula for x and one for y."""

    sizes: tuple[Formula, ...]
    delta: tuple[Formula, ...]
    origin: tuple[Formula, ...]
    # The position of each element of the prototype, by its path below the prototype.
    positions: dict[str, tuple[float, float, float]]


@dataclass(frozen=True, eq=False)
class Trace:
    """The formulas behind a `Model`, as ``import_model(..., trace=True)`` finds them.

    A formula is a claim, which whoever uses it must compare with the model's own number. Only
    numbers that depend on a variable have one, but every table has. A trace is not saved with its
    model. The traced options of wiring commands stand in the history of ``Model.network``.
    """

    variables: dict[str, ScriptVariable]
    tables: dict[int, TableFormula]  # by the place in Model.tables
    # Imports the script again, traced, with some variables altered. It returns a Model.
    again: Callable[[Mapping[str, Alteration]], Any]
    dt: Formula
    fields: dict[tuple[int, str], Formula] = field(default_factory=dict)  # by element and field
    changes: dict[tuple[int, int, str], Formula] = field(default_factory=dict)  # by step first
    # For "weight" and "delay", by the place in Model.synapses.
    synapses: dict[str, dict[int, Formula]] = field(default_factory=dict)
    steps: list[StepCommand] = field(default_factory=list)
    seeds: dict[int, Formula] = field(default_factory=dict)  # by the value of the seed
    maps: dict[str, Map] = field(default_factory=dict)  # by the path of the copies, without index
    # The conditions on which the script took its branches, each with its file and line.
    conditions: dict[Formula, str] = field(default_factory=dict)
    options: Sequence[str] = ()  # the user's own, as the command line has them
