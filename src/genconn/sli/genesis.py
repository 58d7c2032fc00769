"""One running GENESIS, put together from its parts. Every command is given it, as ``genesis``."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, cast

from ..elements.element import Element
from ..elements.stream import RandomStream
from ..elements.tree import ElementTree
from ..errors import did_you_mean
from ..scripting.outcomes import Stop, Unknown, Value
from ..scripting.running_script import RunningScript
from ..simulation.script_files import ScriptFiles
from . import skipping
from .language.command import Command, Spelling
from .language.interpreter import Interpreter
from .language.syntax import Function, Global
from .readcell_state import ReadcellState

if TYPE_CHECKING:  # an import of wiring loads none of these
    from ..elements.state import Simulator
    from ..simulation.output_folder import OutputFolder
    from ..simulation.run_loop import RunLoop
    from ..simulation.writers import OutputElements
    from .pgenesis.node import Node

THEN = "then"  # the name, in messages, of the text that runs after the script
_OF_LENS = ("addNet", "addGroup", "connectGroups")
_PARALLEL = """paron paroff raddmsg rshowmsg rvolumeconnect rvolumeweight rvolumedelay barrier
barrierall async waiton threadson threadsoff clearthread clearthreads mynode myzone nnodes nzones
ntotalnodes mytotalnode mypvmid npvmcpu setlookahead getlookahead showlookahead"""


@dataclass
class Dump:
    """How to read ``simundump`` lines."""

    version: int = 0
    ignores_orphans: bool = False
    fields: dict[str, list[str] | None] = field(default_factory=dict)


def absorb_in_wiring(genesis: "Genesis", name: str, words: Spelling, cause: Unknown) -> bool:
    """Make unknown what a skipped command might set. Return False if that could be the wiring."""
    interpreter = genesis.interpreter
    command = interpreter.commands.get(name)
    if command is None or command.is_harmless:
        return True
    variable = interpreter.symbols.get(words[0] or "") if name == "setglobal" and words else None
    if isinstance(variable, Global):
        interpreter.assign(variable, cause)
        return True
    return skipping.absorb(genesis.tree, genesis.stream, name, words, cause)


@dataclass(frozen=True)
class CommandTable:
    """The commands for one use of a script: to import its wiring or its model, or to run it."""

    commands: Mapping[str, Command]
    # Skips a command that depends on an unknown value, and returns whether that is safe.
    absorb: Callable[["Genesis", str, Spelling, Unknown], bool] = absorb_in_wiring
    # Carries out a ``call`` that wiring has no need of, and returns whether it did.
    follow_action: Callable[["Genesis", Element, str, list[str]], bool] = lambda *_: False
    reset_element: Callable[["Genesis", Element], None] = lambda *_: None


class Genesis:
    """The parts that a script works on.

    Attributes
    ----------
    script
        The place that the script has reached, its warnings and its limits.
    interpreter, table
        The language, and the commands that it calls.
    tree, stream, files
        The elements, the random numbers and the file system.
    loop, simulator
        What takes the steps, and the schedule and time. An import of the wiring has neither.
    node
        Its part in PGENESIS, or None where ``paron`` cannot be followed.
    """

    def __init__(
        self,
        script: RunningScript,
        files: ScriptFiles,
        table: CommandTable,
        stream: RandomStream,
        group_numbered: bool = False,
        make_interpreter: Callable[..., Interpreter] = Interpreter,
    ) -> None:
        self.script, self.files, self.table, self.stream = script, files, table, stream
        self.interpreter = make_interpreter(script, files, table.commands, self)
        self.tree = ElementTree(script, self.text_of, group_numbered)
        self.node: Node | None = None
        self._loop: RunLoop | None = None
        self.outputs: OutputElements | None = None  # unless the script's files are passed over
        self.wants_nodes = False  # it has met a command of PGENESIS that it cannot follow
        self.show: Callable[[str], None] = lambda text: None  # takes what echo prints
        # What some commands leave for their next call.
        self.dump: Dump | None = None
        self.remainder = ""  # of shiftarg
        self.cell_settings = ReadcellState()

    def attach(self, loop: "RunLoop", outputs: "OutputElements | None" = None) -> None:
        self._loop, self.outputs = loop, outputs

    @property
    def loop(self) -> "RunLoop":
        assert self._loop is not None, "the commands of a run need a run loop"
        return self._loop

    @property
    def simulator(self) -> "Simulator":
        return self.loop.simulator

    @property
    def steps(self) -> int:
        """How many steps have been taken, across resets."""
        return 0 if self._loop is None else self._loop.simulator.steps

    @property
    def output_folder(self) -> "OutputFolder":
        """The files, for the commands that really write them."""
        return cast("OutputFolder", self.files)

    @property
    def outputs_in_use(self) -> "OutputElements":
        assert self.outputs is not None, "the commands that write files need the output elements"
        return self.outputs

    @property
    def is_node(self) -> bool:
        """Whether it is one of several nodes, and so holds only a part of each projection."""
        return self.node is not None and self.node.cluster is not None

    def writes_files(self) -> bool:
        return self.outputs is not None and self.outputs.are_wanted

    def note_unused_then(self) -> None:
        """Warn that the user's text did not run, because the time ran out before the script did."""
        self.script.note(
            "the text of --then (then=) did not run, because the script was stopped here, before "
            "its end; give a later --time, or change the script's variables with --set"
        )

    def text_of(self, value: Value) -> Value:
        return self.interpreter.convert.to_str(value)

    def absorb(self, name: str, words: Spelling, cause: Unknown) -> bool:
        return self.table.absorb(self, name, words, cause)

    def check_unknown_command(self, name: str) -> None:
        if "@" in name and self.node is not None:
            self.node.joined(name)
        elif name in _PARALLEL.split() or "@" in name:
            self.wants_nodes = True
            raise Stop(
                f"{name} is a PGENESIS command. Run this script with genconn run, or read it with "
                "import_model"
            )
        elif name in _OF_LENS:
            raise Stop(f"{name} is a LENS command; import this script with import_lens")
        elif self.script.where.file == THEN and not self.interpreter.is_script(name):
            hint = did_you_mean(name, self.interpreter.names_of(Function))
            raise Stop(f"the script has no function {name[:60]!r}; {hint}")
