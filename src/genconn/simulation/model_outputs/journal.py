"""What a script does to its files, as plain data that is saved with a Model.

The journal lists entries in the order of the run. Each has a *moment*: twice the number of steps
that have been taken, less one if it happens within the last of them, as in a script_out. The values
that an output element writes are not known yet, so the journal names them, as *signals*.
"""

import enum
from collections.abc import Collection
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

from ...errors import GenconnError
from ...io import failures
from ...model import Model
from ...paths import split_node

NOTE = "outputs"  # the journal's key in the notes of a Model
FIRED = "fired"  # as the field of a signal: its amplitude in a step with a spike, and else 0
_VERSION = 1


class Verb(enum.StrEnum):
    """What an entry does. The comments list its arguments."""

    # These are for an output element, whose number is the entry's subject.
    SET = "set"  # a field and its value; or a field, None and the origin of an unknown value
    DESCRIBE = "describe"  # the step of its clock, the number of its messages, their x, y and z
    RESET = "reset"
    CALL = "call"  # the time, an action and its words
    GIVE_UP = "give_up"  # the cause
    SAMPLE = "sample"  # the steps between its rows (0 for none), and the signal of each column
    LISTEN = "listen"  # for each message: its source's label, path (or None), and delay in steps
    WRITE_ROW = "write_row"  # the time, and for each column a value, or a signal in a list
    AMEND_ROW = "amend_row"  # pairs of a column and the value that a script_out has just set
    # The subject of this one is a signal.
    VALUE = "value"  # its value from now on, or until its next sample
    # The subject of these is a node of PGENESIS, or 0.
    ENTER = "enter"  # the script's new folder
    OPEN = "open"  # a number for the handle, the file's name, and whether it appends
    WRITE = "write"  # the number of the handle, and the bytes as Latin-1
    MAKE_FOLDER = "make_folder"  # its name
    COPY = "copy"  # the path of an output element's file, and the name of the copy
    REMOVE = "remove"  # a path


class Entry(NamedTuple):
    moment: int
    verb: str
    subject: int
    arguments: list[Any]


class Output(NamedTuple):
    """An output element."""

    kind: str  # its built-in type
    name: str
    path: str
    node: int


class Total(NamedTuple):
    """How a calculator's output follows from other signals. It has no differential equations."""

    period: int  # of its clock
    reset_period: int  # of the clock at whose ticks it starts again, or 0
    start: int  # the signal from which it starts again
    carried: int  # the signal that holds the total between two ticks
    operations: list[str]  # for each of its messages, the name of a numpy function
    terms: list[int]  # and the signal

    @property
    def is_memoryless(self) -> bool:
        return bool(self.reset_period) and self.period % self.reset_period == 0


class Signal(NamedTuple):
    """The values of one column. Without a ``field``, it has only those that entries give it."""

    path: str = ""
    field: str = ""
    every: int = 1  # it is sampled at the end of every so many steps, and then holds its value
    lag: int = 0  # in steps; a value from another node of PGENESIS is one step old
    is_single: bool = False  # it is rounded to single precision
    amplitude: int = -1  # for FIRED, the signal that gives it
    total: Total | None = None  # if it is worked out from other signals, and not sampled


class Refusal(NamedTuple):
    """Why a file cannot be written from some moment on."""

    moment: int
    culprit: str  # the path of its output element, or else its name
    cause: str


class Folders(NamedTuple):
    """Where the script believes that it is, at its start."""

    own: str
    working: str | None
    home: str  # the folder of outputs stands for this one
    remap: dict[str, str]


@dataclass
class Journal:
    """All that is needed to write a script's files, apart from the results of its run."""

    folders: Folders
    outputs: list[Output] = field(default_factory=list)
    signals: list[Signal] = field(default_factory=list)
    entries: list[Entry] = field(default_factory=list)
    refusals: list[Refusal] = field(default_factory=list)
    # For each file, by its place in the folder of outputs: its first moment, and what writes it.
    places: dict[str, tuple[int, str]] = field(default_factory=dict)

    def refuse(self, moment: int, culprit: str, cause: str) -> None:
        """Note the first reason why an output element or a file cannot be written."""
        if all(each.culprit != culprit for each in self.refusals):
            self.refusals.append(Refusal(moment, culprit, cause))

    def as_data(self) -> dict[str, Any]:
        """Return the journal in a form that JSON can hold."""
        entries = sorted(self.entries, key=lambda entry: entry.moment)  # nodes take turns
        return {"version": _VERSION, **vars(self), "entries": entries}

    @classmethod
    def of(cls, model: Model) -> "Journal":
        """Return the journal in a model's notes."""
        if (data := model.notes.get(NOTE)) is None:
            raise GenconnError(
                "the model was imported without the script's own files; import it with "
                "genconn.import_model(..., outputs=True), or run the script itself"
            )
        try:
            if data["version"] != _VERSION:
                raise GenconnError(
                    "the model's list of files was written by a later release; update genconn"
                )
            return cls(
                Folders(*data["folders"]),
                [Output(*each) for each in data["outputs"]],
                [
                    Signal(*each)._replace(total=each[-1] and Total(*each[-1]))
                    for each in data["signals"]
                ],
                [Entry(moment, Verb(verb), *rest) for moment, verb, *rest in data["entries"]],
                [Refusal(*each) for each in data["refusals"]],
                dict(data["places"]),
            )
        except (KeyError, TypeError, ValueError) as error:
            if isinstance(error, GenconnError):
                raise
            raise GenconnError("the model's list of files is damaged") from None


def is_named(culprit: str, patterns: Collection[str]) -> bool:
    """Return whether the user has named an output element or a file, with or without a node."""
    spellings = culprit, split_node(culprit)[0]
    return any(p == text or fnmatchcase(text, p) for p in patterns for text in spellings)


def refusal(causes: list[tuple[str, str]]) -> GenconnError:
    """Return the error for files that cannot be written. Each is given by a culprit and a cause."""
    (culprit, cause), others = causes[0], list(dict.fromkeys(each for each, _ in causes))[1:]
    more = ""
    if others:
        more = f". Nor can {', '.join(others[:8])}"
        more += f" and {len(others) - 8:,} more" if len(others) > 8 else ""
    option = failures.advice("skip=", "--skip-output")
    return GenconnError(
        f"{culprit} cannot be written by this run: {cause}{more}. {option} leaves out an output "
        "element or a file, and takes * as a wildcard"
    )
