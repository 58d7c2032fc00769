"""Import a GENESIS script: its wiring, or the whole model."""

import contextlib
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from .. import _check
from ..connections import Step
from ..elements.families import without_numbers
from ..elements.state import WatchedStream
from ..elements.stream import Stream
from ..errors import GenconnError, did_you_mean
from ..io.runs import script_files
from ..model import Model, units
from ..network import Network
from ..object_types.kinds import CONSTANTS
from ..scripting.limits import Limits
from ..scripting.report import Progress, Report
from ..simulation.output_folder import Folder
from ..simulation.script_files import Files
from ..step_program import edits
from . import pgenesis
from .commands.simulation.stepping import ModelHost
from .genesis import Host
from .language.command import Command
from .later_wiring import warn_of_later_wiring
from .pgenesis import completion
from .pgenesis.lockstep import ModelNode
from .pgenesis.lockstep import table as model_commands
from .populations import Share, to_network
from .running import Request, Result, conduct
from .turns.commands import table as live_commands
from .turns.host import LiveHost

_MANY_PROJECTIONS = 200
_Host = TypeVar("_Host", bound=Host)
_Node = TypeVar("_Node", bound=pgenesis.Node)


class NeedsNodes(GenconnError):
    """The script is one of PGENESIS, which runs only as a model."""


def import_script(
    path: str | os.PathLike[str],
    include: Sequence[str | os.PathLike[str]] = (),
    *,
    variables: Mapping[str, Any] | None = None,
    seed: int | None = None,
    strict: bool = False,
    limits: Limits | None = None,
    cwd: str | os.PathLike[str] | None = None,
    group_numbered: bool = False,
    nodes: int | None = None,
) -> Network:
    """Run a script up to its first ``step``, and return every synapse that GENESIS would hold.

    include
        Folders to search for included scripts, after the script's own and those of SIMPATH.
        After them come a .simrc's SIMPATH, and the folder that GENCONN_GENESIS_HOME names.
    variables
        Values for global variables. They keep them, whatever the script assigns.
    seed
        The seed for a bare ``randseed``, for which GENESIS would read the clock.
    strict
        Stop at an unknown command, or at an error that GENESIS would survive.
    cwd
        The folder that GENESIS would be started in; by default the current one. A relative name
        is looked for beside the script first, and then here.
    group_numbered
        Make one population of siblings such as ``n0``, ``n1``, ..., as of ``n[0]``, ``n[1]``.
    nodes
        For a PGENESIS script whose ``paron`` leaves their number to ``mpirun``.

    For the dynamics too, see `import_model`. No process is started and no file is written.
    """
    given = _Given(path, include, variables, seed, strict, limits, cwd, group_numbered)
    if nodes is not None:
        nodes = _check.whole("import_script: nodes", nodes, 1, None)
    with given.running(pgenesis.Node, pgenesis.COMMANDS, Stream) as host:
        host.script, host.wanted_nodes = given.script, nodes
        host.make_peer = partial(given.peer_of, host)
        host.live()
        shares = completion.shares(host)
        everyone = host.cluster.nodes if host.cluster else [host]
        given.check_use(*everyone)
        if not any(element.received for each in shares for element in each.tree.synapses.ends):
            host.note("the script made no synapses before its first step, or its end")
        for node in everyone:
            warn_of_later_wiring(node)
        network = to_network(shares, _history(host, given.script))
        _note_on(network, host)
    network.notes = given.notes
    return network


def import_model(
    path: str | os.PathLike[str],
    include: Sequence[str | os.PathLike[str]] = (),
    *,
    variables: Mapping[str, Any] | None = None,
    seed: int | None = None,
    then: str = "",
    until: float | None = None,
    strict: bool = False,
    limits: Limits | None = None,
    cwd: str | os.PathLike[str] | None = None,
    group_numbered: bool = False,
    time_unit: Any = None,
    as_far_as_known: bool = False,
    nodes: int | None = None,
) -> Model:
    """Run a whole script, and return its cells, inputs, wiring and protocol as plain data.

    The options are those of `import_script`, and:

    then
        Script text to run when the script has ended, such as what a button would call.
    until
        Follow the script's steps only up to this time, in the script's own unit. A model whose
        ``script_out`` sets inputs for ever needs this.
    time_unit
        "s" or "ms", or the script's unit of time in seconds, where its numbers do not show it.
    as_far_as_known
        Where the script has begun to step and then does what a model cannot hold, such as acting on
        a result, end the protocol there with a warning, in place of an error.

    What bears on the dynamics and is not translated raises a `GenconnError` that names it.
    """
    given = _Given(path, include, variables, seed, strict, limits, cwd, group_numbered)
    _check_then("import_model", then)
    if until is not None:
        _check.positive("import_model: until", until, _check.TIME)
    time_unit = units.told("import_model", time_unit)
    if nodes is not None:
        nodes = _check.whole("import_model: nodes", nodes, 1, None)
    with given.running(ModelNode, model_commands(), WatchedStream) as host:
        host.script, host.wanted_nodes, host.then = given.script, nodes, then
        host.until, host.time_unit = until, time_unit

        def make_peer() -> ModelNode:
            peer = given.peer_of(host)
            peer.until, peer.time_unit = until, time_unit
            return peer

        host.make_peer = make_peer
        host.join_worlds = lambda shares: to_network(shares, _history(host, given.script))
        host.make_network = lambda: host.join_worlds([Share(host.tree)])
        try:
            host.live()
            completion.shares(host)
            if host.then:
                raise GenconnError("then: node 0 does not come to its prompt")
            if as_far_as_known and until is not None and host.cluster is None:
                with host.placing_errors():
                    host.started.go_on()
        except GenconnError as error:
            if not (as_far_as_known and host.steps and host.cluster is None):
                raise
            host.started.end_at(str(error))
        with host.placing_errors():
            model = host.finish_all()
        given.check_use(*host.peers)
    model.notes.update(given.notes)
    model.network.notes = dict(given.notes)
    return edits.noted(model)


def take_turns(
    path: str | os.PathLike[str],
    include: Sequence[str | os.PathLike[str]],
    request: Request,
    *,
    variables: Mapping[str, Any] | None = None,
    seed: int | None = None,
    strict: bool = False,
    limits: Limits | None = None,
    cwd: str | os.PathLike[str] | None = None,
    group_numbered: bool = False,
) -> Result:
    """Run a whole script, with a back end's engine for its steps."""
    given = _Given(path, include, variables, seed, strict, limits, cwd, group_numbered, Folder)
    _check_then("run_script", request.then)
    with given.running(LiveHost, live_commands(request.is_dry), WatchedStream) as host:
        try:
            result = conduct(host, given.script, request)
        except GenconnError as error:
            raise (NeedsNodes(str(error)) if host.wants_nodes else error) from None
        given.check_use(host)
    result.notes.update(given.notes)
    return result


def _check_then(caller: str, then: object) -> None:
    if not isinstance(then, str):
        raise _check.fail(f"{caller}: then", "script text", then)


@dataclass
class _Given:
    path: str | os.PathLike[str]
    include: Sequence[str | os.PathLike[str]]
    variables: Mapping[str, Any] | None
    seed: int | None
    strict: bool
    limits: Limits | None
    cwd: str | os.PathLike[str] | None
    group_numbered: bool
    files: type[Files] = Files

    def __post_init__(self) -> None:
        self.script = Path(os.path.abspath(self.path))
        self.notes: dict[str, Any] = {}
        script_files.require_script(self.path)
        if not os.path.isfile(self.script):
            raise GenconnError(f"cannot read {self.path}: no such file")
        if isinstance(self.include, str | os.PathLike):
            self.include = [self.include]
        self.include = list(self.include)
        for folder in self.include:
            if not os.path.isdir(folder):
                raise GenconnError(f"import_script: the include folder {folder} does not exist")
        if self.cwd is not None and not os.path.isdir(self.cwd):
            raise GenconnError(f"import_script: the working folder {self.cwd} does not exist")
        self.group_numbered = _check.flag("import_script: group_numbered", self.group_numbered)
        if self.seed is not None:
            self.seed = _check.whole("import_script: seed", self.seed, -(2**31), 2**31 - 1)

    def _host(
        self, kind: type[_Host], commands: Mapping[str, Command], stream: Stream, report: Report
    ) -> _Host:
        limits, working = self.limits or Limits(), Path(os.path.abspath(self.cwd or "."))
        files = self.files(
            self.script.parent, list(map(str, self.include)), limits.file_size, working
        )
        if self.cwd is not None:
            files.environment["PWD"] = str(working)
        host = kind(files, limits, report, commands, stream, self.group_numbered)
        host.pins = {name: str(value) for name, value in (self.variables or {}).items()}
        for name, number in CONSTANTS.items():
            host.assign(host.declare(name, "int"), number)
        return host

    def peer_of(self, first: _Node) -> _Node:
        """Nodes share the file system, the clock, the time limit, and what has been parsed."""
        stream, report = type(first.stream)(clock_seed=self.seed), first.report.for_peer()
        peer = self._host(type(first), first.commands, stream, report)
        peer.script, peer.wanted_nodes = first.script, first.wanted_nodes
        peer.files.written, stream.clock_owner = first.files.written, first.stream
        peer.progress, peer.deadline, peer.parsed = first.progress, first.deadline, first.parsed
        return peer

    @contextlib.contextmanager
    def running(
        self, kind: type[_Host], commands: Mapping[str, Command], stream: Callable[..., Stream]
    ) -> Iterator[_Host]:
        report = Report(self.strict, 1) if issubclass(kind, ModelHost) else Report(self.strict)
        host = self._host(kind, commands, stream(clock_seed=self.seed), report)
        host.progress = Progress()
        try:
            yield host
        finally:
            host.progress.clear()
            warnings = report.emit()
        self.notes = {
            "script": self.script.name,
            "passed_over": report.summary(),
            "warnings": warnings,
        }

    def check_use(self, host: Host, *peers: Host) -> None:
        for name in host.pins:
            if not any(getattr(h.symbols.get(name), "pinned", False) for h in (host, *peers)):
                hint = did_you_mean(name, host.symbols)
                raise GenconnError(
                    f"{self.script.name} declares no global variable {name!r}; {hint}"
                )
        if self.seed is not None and not host.stream.clock_was_read:
            host.note("the seed that was given is not used: the script has no bare randseed")


def _history(host: Host, script: Path) -> Step:
    clock = {"generator": host.stream.rng.generator, "seed": host.stream.clock_seed}
    return Step(
        "import",
        {"script": script.name, "variables": host.pins},
        clock if host.stream.clock_was_read else None,
    )


def _note_on(network: Network, host: Host) -> None:
    if network.couplings:
        host.note(
            "couplings that pass no spikes are in network.couplings, not among the projections: "
            + network.describe_couplings()
        )
    if network.projection_count > _MANY_PROJECTIONS:
        grouped = len(set(map(without_numbers, network.populations)))
        if 2 * grouped < len(network.populations):
            host.note(
                f"numbered names make {network.projection_count:,} projections; "
                "group_numbered=True (--group-numbered) makes one population of such siblings",
                may_matter=False,
            )
