"""What the parser makes of a script. Names are already resolved, as GENESIS resolves them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from ...scripting.outcomes import Place, Value

Node: TypeAlias = Any
Word: TypeAlias = list[Node]  # its pieces
Block: TypeAlias = list[Node]


class Global:
    def __init__(self, kind: str) -> None:
        self.kind = kind
        self.value: Value = {"int": 0, "float": 0.0, "str": ""}[kind]
        self.pinned = False  # by --set: the script's own assignments are ignored
        self.is_compiled = False  # some code relies on its kind


@dataclass(frozen=True)
class Local:
    slot: int
    declared: str


class Function:
    def __init__(self, name: str) -> None:
        self.name = name
        self.body: Block = []
        self.slots = 0
        self.code: Callable[[], Value] | None = None


@dataclass
class Literal:
    value: int | float | str


@dataclass
class Argument:
    number: int


@dataclass
class Operator:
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
        return [
            "".join(piece.value for piece in word)
            if all(isinstance(piece, Literal) and type(piece.value) is str for piece in word)
            else None
            for word in self.words
        ]


@dataclass
class Assign:
    place: Place
    target: Global | Local
    value: Node


@dataclass
class Declare:
    place: Place
    target: Local
    kind: str


@dataclass
class Arm:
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
    """At the top level, the file is run a statement at a time."""

    place: Place
    name: str
    words: list[Word]


@dataclass
class Included:
    """Inside a block, GENESIS reads the file at once, whether or not the block will run."""

    place: Place
    arguments: list[Value]
    body: Block
    missing: str | None = None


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
