"""How the interpreter sees a command."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from ...scripting.outcomes import Value

# The words of a call as they are written: None for one that is only known when it runs.
Spelling: TypeAlias = Sequence[str | None]


class Shortcut(NamedTuple):
    """What one call of a command comes to, given the words that are written out.

    ``on_arrays`` does the same for many passes of a loop. It takes `vector_loops.evaluation.Passes`
    and then the words, each as a str or a `Texts`, or as numbers with ``takes_singles``. It returns
    a column of the type ``kind``, or None for a command that is only a statement. It must change
    nothing, but report its reads and changes to the `Passes`. Where the command would fail or warn
    in any pass, it raises `Unusual`. If such a shortcut moves elements, its ``function`` must raise
    the interpreter's ``revision`` itself.
    """

    function: Callable[..., Value]  # takes every word, as text
    kind: str = "any"  # of its result: "int", "float", "str" or "any"
    takes_singles: bool = False  # it takes the numbers that the words stand for, not their text
    as_float: Callable[..., Value] | None = None  # gives the number in a result of the kind "str"
    as_flag: Callable[..., Value] | None = None  # gives only whether the result is not 0
    on_arrays: Callable[..., Any] | None = None
    draws: bool = False  # it takes one number from the random stream


@dataclass(frozen=True)
class Command:
    run: Callable[[Any, list[Any]], Value]  # takes the interpreter's `Genesis` and the words
    # It changes nothing that wiring could depend on, so loops keep their paths and positions.
    is_harmless: bool = False
    is_quick: bool = False  # and it is a plain function of its words
    takes_unknown: bool = False  # it deals with unknown words itself
    takes_redirects: bool = False  # as words like any other
    # What it does with a redirect: it takes the name of the file too, and whether to append.
    to_file: Callable[[Any, list[Any], str, bool], Value] | None = None
    on_failure: Value = 0
    shortcut: Callable[[Any, Spelling], Shortcut | None] | None = None
