"""What a step of a script can come to: a value, a value that nobody here can know, or an error.

A value is an int, a float, a str, a list of str (from commands such as ``el``), None (from a
command that failed), or an `Unknown`.
"""

from typing import Any, TypeAlias

from .places import Place as Place
from .stops import Abort as Abort
from .stops import Dropped as Dropped
from .stops import Stop as Stop

Value: TypeAlias = Any


class Failed(Exception):
    """An error at which GENESIS gives up one command, and goes on."""

    counts = True


class Declined(Failed):
    """A failure that GENESIS does not count, such as a wrong option."""

    counts = False


class Finished(Exception):
    """The script has quit, or has gone as far as it is followed."""


class Stepped(Finished):
    """It reached a ``step``. On its way out, this gathers the statements that would follow."""

    def __init__(self, place: Place) -> None:
        self.step = self.place = place
        self.unrun: list[Any] = []


class Unknown:
    """A value that only GENESIS could tell. Arithmetic passes it on."""

    def __init__(self, what: str, place: Place, of: Any = None) -> None:
        self.origin, self.of = f"{what} at {place}", of  # ``of`` may tell whose value it is

    def _same(self, *others: Any) -> Any:
        return self

    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __neg__ = __invert__ = _same
    __or__ = __ror__ = __xor__ = __rxor__ = __lt__ = __le__ = __gt__ = __ge__ = _same
    __eq__ = __ne__ = _same

    def __and__(self, other: Any) -> Any:
        return self if type(other) is Unknown or other else 0

    __rand__ = __and__

    def __hash__(self) -> int:
        return id(self)

    def __len__(self) -> int:
        return 0

    def __bool__(self) -> bool:
        raise self.reaches("a condition")

    def reaches(self, what: str) -> Stop:
        """Return the error for a place at which this value would have to be known."""
        return Stop(f"{what} depends on a value that genconn cannot know: {self.origin}")
