"""An interpreter with a world to build and a random stream: what every command is given."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ..elements.element import Element
from ..elements.stream import Stream
from ..elements.tree import ElementTree
from ..scripting.limits import Limits
from ..scripting.outcomes import Stop, Unknown, Value
from ..scripting.report import Progress, Report
from ..simulation.script_files import Files
from .commands.cells.cell_lines import Lasting
from .commands.elements import skipping
from .language.command import Command, Spelling
from .language.interpreter import Interpreter
from .language.syntax import Global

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


class Host(Interpreter):
    def __init__(
        self,
        files: Files,
        limits: Limits,
        report: Report,
        commands: Mapping[str, Command],
        stream: Stream,
        group_numbered: bool = False,
    ) -> None:
        super().__init__(files, limits, report, commands)
        self.stream = stream
        self.tree = ElementTree(limits, self, group_numbered)
        self.progress: Progress | None = None
        self.dump: Dump | None = None
        self.wants_nodes = False  # it has met a command of PGENESIS that it cannot follow
        self.is_node = False  # of PGENESIS, which holds only a part of each projection
        self.remainder = ""  # what shiftarg left
        self.cell_settings = Lasting()

    def show_progress(self) -> None:
        if self.progress is not None:
            self.progress.show(f"{len(self.tree.synapses):,} synapses, at {self.where}")

    def follow_action(self, element: Element, action: str, words: list[str]) -> bool:
        """Carry out an action that wiring has no need of. Return whether that was done."""
        return False

    def discard(self, element: Element) -> None:
        """The element is being deleted."""

    def text_of(self, value: Value) -> Value:
        return self.convert.to_str(value)

    def check_unknown_command(self, name: str) -> None:
        if name in _PARALLEL.split() or "@" in name:
            self.wants_nodes = True
            raise Stop(
                f"{name} is a PGENESIS command. Such a script is played ahead of its run, by "
                "import_model, or by genconn run without --outputs"
            )
        if name in _OF_LENS:
            raise Stop(f"{name} is a LENS command; import such a script with import_lens")

    def absorb(self, name: str, words: Spelling, cause: Unknown) -> bool:
        if super().absorb(name, words, cause):
            return True
        variable = self.symbols.get(words[0] or "") if name == "setglobal" and words else None
        if isinstance(variable, Global):
            self.assign(variable, cause)
            return True
        return skipping.absorb(self.tree, self.stream, name, words, cause)
