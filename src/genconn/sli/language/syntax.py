"""The syntax tree that `parser` makes of a script, and that `compiler` turns into Python.

A name in the tree is already resolved to its `Global`, `Local` or `Function`, because GENESIS looks
names up as it reads them (GENESIS: ss/script.l, the rule for identifiers). A ``for`` loop has no
node of its own: it is an `Assign` and a `While`. The compiler finds its method for a statement by
the name of the class.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from ...scripting.outcomes import Place, Value

Node: TypeAlias = Any
Word: TypeAlias = list[Node]  # the pieces of one word of a command, such as cell[{i}]
Block: TypeAlias = list[Node]


class Global:
    """A variable that is declared outside any function. Its kind is "int", "float" or "str"."""

    def __init__(self, kind: str) -> None:
        self.kind = kind
        self.value: Value = {"int": 0, "float": 0.0, "str": ""}[kind]
        self.pinned = False  # by --set: the script's own assignments are ignored
        self.is_compiled = False  # some code relies on its kind


@dataclass(frozen=True)
class Local:
    """A function's parameter or variable, with the kind of its first declaration."""

    slot: int
    declared: str
    name: str


class Function:
    """A script's function. A new definition replaces the body, so earlier calls of it run that."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.body: Block = []
        self.slots = 0  # the number of its local variables
        self.code: Callable[[], Value] | None = None  # once it is compiled
        self._calls: tuple[Block | None, list[Call]] = None, []

    @property
    def calls(self) -> list["Call"]:
        """The calls in its body."""
        if self._calls[0] is not self.body:
            self._calls = self.body, [node for node in walk(self.body) if isinstance(node, Call)]
        return self._calls[1]


@dataclass
class Literal:
    value: int | float | str


@dataclass
class Argument:
    """``$1``, ``$2`` and so on: an argument of the running function or script."""

    number: int


@dataclass
class Operator:
    """An operator with its one or two operands."""

    symbol: str
    operands: list[Node]


@dataclass
class Call:
    """A command or a function. With a ``suffix``, its name is only known when it runs."""

    place: Place
    name: str
    words: list[Word]
    function: Function | None = None
    suffix: Word = field(default_factory=list)
    is_statement: bool = False

    def spelling(self) -> list[str | None]:
        """Return the words that are written out, with None in place of the others."""
        spelled: list[str | None] = []
        for word in self.words:
            is_text = all(isinstance(piece, Literal) and type(piece.value) is str for piece in word)
            spelled.append("".join(piece.value for piece in word) if is_text else None)
        return spelled


@dataclass
class Assign:
    place: Place
    target: Global | Local
    value: Node


@dataclass
class Declare:
    """Casts a local variable, when its declaration runs (GENESIS: ss/script.y, vardef)."""

    place: Place
    target: Local
    kind: str


@dataclass
class Arm:
    """The ``if`` or one ``elif`` of an `If`."""

    place: Place
    condition: Node
    body: Block


@dataclass
class If:
    arms: list[Arm]
    otherwise: Block


@dataclass
class While:
    place: Place
    condition: Node
    body: Block


@dataclass
class Foreach:
    place: Place
    target: Global | Local
    words: list[Word]
    body: Block


@dataclass
class Break:
    pass


@dataclass
class Return:
    place: Place
    value: Node


@dataclass
class Include:
    """An ``include`` at the top level, whose file is parsed and run a statement at a time."""

    place: Place
    name: str
    words: list[Word]


@dataclass
class Included:
    """The statements of a file that is included inside a block.

    GENESIS reads such a file as it parses the block, whether or not the block will run (GENESIS:
    ss/script.y, include_stmnt).
    """

    place: Place
    arguments: list[Value]
    body: Block
    missing: str | None = None  # the error, if the file was not found


def variables(root: Node) -> set[Global]:
    """Return the global variables that some statements name."""
    found, waiting = set(), [root]
    while waiting:
        node = waiting.pop()
        if isinstance(node, Global):
            found.add(node)
        elif type(node) is list:
            waiting += node
        elif hasattr(node, "__dataclass_fields__"):
            waiting += vars(node).values()
    return found


def walk(root: Node) -> Iterator[Node]:
    """Yield every node below ``root``, but not those of the functions that it calls."""
    waiting = [root]
    while waiting:
        node = waiting.pop()
        if type(node) is list:
            waiting += node
        elif hasattr(node, "__dataclass_fields__"):
            yield node
            waiting += vars(node).values()
