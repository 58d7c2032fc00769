"""All that a LENS script has made so far: what every command is given."""

import io
import itertools
import secrets
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any

from .._display import counted
from ..random import LensRNG
from ..scripting.limits import Limits
from ..scripting.places import Place
from ..scripting.report import Report
from . import links
from .files import LensFiles
from .nets import Net, Unit
from .tcl import SafeTcl
from .words import Halt, LensError, TclWord

_MOST_TYPES = 254
_BYTES_A_LINK, _BYTES_A_UNIT = 120, 400  # at the peak
UNKNOWN = "<unknown>"


class LensSession:
    """The state of a running LENS script, which every command is given.

    It holds the script's networks, open files and random stream, and the report of its problems.
    """

    tcl: SafeTcl

    def __init__(self, folder: Path, limits: Limits, report: Report, seed: int | None) -> None:
        self.limits, self.report, self.files = limits, report, LensFiles(folder, limits.file_size)
        self.places: list[Place] = []  # of each file that is being run
        self.failed_at: Place | None = None
        self.outer_folders: list[Path] = []
        self.channels: dict[str, io.StringIO | None] = {}  # None for a pipe
        self.channel_files: dict[str, str] = {}  # of those that are written
        self.ended_channels: set[str] = set()
        self.nets: list[Net] = []
        self.current: Net | None = None
        self.serials = itertools.count()
        self.link_types: dict[int, str] = {1: "bias"}
        self.example_counts: dict[str, int | None] = {}
        self.given_seed, self.clock_was_read = seed, False
        self.clock_seed = secrets.randbelow(2**31) if seed is None else seed
        self.rng, self.is_on_clock = LensRNG(self.clock_seed), True
        self.doubt = ""  # why the stream cannot be followed any more
        self.tcl_is_seeded = False
        self.training: Place | None = None

    @property
    def where(self) -> Place:
        return self.places[-1] if self.places else Place("script", 1)

    @property
    def net(self) -> Net:
        if self.current is None:
            raise LensError("there is no current network; addNet or useNet must come first")
        return self.current

    def note(self, message: str, may_matter: bool = True) -> None:
        self.report.note(self.where, message, may_matter=may_matter)

    def complain(self, message: str) -> None:
        if self.report.strict:
            raise Halt(message)
        self.report.note(self.where, message, cause=message)

    def unknown(self, what: str) -> str:
        """Return a text that is no number, so that no sum can be made of it."""
        self.note(f"genconn cannot know {what}, so the script gets the text {UNKNOWN} instead")
        return UNKNOWN

    def stream(self, matters: bool = True) -> LensRNG:
        """``matters`` is whether the result depends on the numbers."""
        if matters and self.doubt:
            raise Halt(
                f"genconn cannot follow the random stream after {self.doubt}; add a seed command "
                "to the script before this line"
            )
        if matters and self.is_on_clock and not self.clock_was_read:
            self.clock_was_read = True
            if self.given_seed is None:
                self.complain(
                    "LENS takes its seed from the clock here, so its network differs in every "
                    f"run; to repeat this import, use --seed {self.clock_seed}"
                )
        return self.rng

    def check_limit(self, unit_count: int = 0, link_count: float = 0) -> None:
        unit_count += sum(len(group) for net in self.nets for group in net.groups)
        link_count += sum(net.link_count for net in self.nets)
        if unit_count > self.limits.elements:
            raise Halt(
                "the script makes more than the limit of "
                f"{counted(self.limits.elements, 'unit')}; --max-elements (Limits.elements) "
                "raises the limit"
            )
        if link_count > self._most_links:
            raise Halt(
                f"the script makes more than the limit of {counted(self._most_links, 'link')}; "
                "--max-synapses (Limits.synapses) raises the limit"
            )
        held = _BYTES_A_UNIT * unit_count + _BYTES_A_LINK * link_count + self.files.held_bytes
        self.tcl.allow(int(held))

    @cached_property
    def _most_links(self) -> int:
        return self.limits.most_synapses // (1 if self.limits.synapses is not None else 2)

    def known_type(self, name: str | None) -> int:
        if name is None:
            return links.ANY_TYPE
        for number, known in self.link_types.items():
            if known == name:
                return number
        raise LensError(f"there is no link type {name[:60]!r}")

    def link_type(self, name: str) -> int:
        if name not in self.link_types.values():
            free = set(range(1, _MOST_TYPES + 1)) - self.link_types.keys()
            if not free:
                raise LensError(f"LENS allows only {_MOST_TYPES} link types")
            self.link_types[min(free)] = str(name)
        return self.known_type(name)

    def use_order(self, unit: Unit) -> None:
        """Called where the order of a unit's links decides which gets which weight."""
        if unit.k in unit.group.guessed:
            self.report.note_once(
                self.where,
                "LENS orders sparse links of one type from several groups by the groups' "
                "addresses in its memory, and genconn by the order in which they were added, so "
                "the weights may differ; give each projection its own type to be sure of them",
            )


Run = Callable[[LensSession, list[TclWord]], Any]
COMMANDS: dict[str, Run] = {}


def command(*names: str) -> Callable[[Run], Run]:
    def register(run: Run) -> Run:
        COMMANDS.update(dict.fromkeys(names, run))
        return run

    return register
