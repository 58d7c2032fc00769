"""Import a GENESIS script: its wiring, or the whole model. A cell file can be read by itself."""

import contextlib
import os
import shlex
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from .. import _check
from ..elements.families import without_numbers
from ..elements.state import Simulator
from ..elements.stream import RandomStream
from ..errors import GenconnError
from ..extraction.purposes import ForModel
from ..io import decoding, failures
from ..model import CellFile, Model, units
from ..model.trace import Alteration
from ..network import Network
from ..scripting.limits import Limits
from ..scripting.outcomes import Abort, Place, Stop
from ..scripting.report import Report
from ..scripting.running_script import RunningScript
from ..simulation.dry_run import OUTLINE, DryRun
from ..simulation.model_outputs import journal
from ..simulation.model_outputs.recorder import NodeOutputs, OutputRequest
from ..simulation.model_outputs.recording_folder import RecordingFolder
from ..simulation.output_folder import EarlierFiles
from ..simulation.run_loop import RunLoop
from ..simulation.script_files import ScriptFiles
from ..step_program import edits
from . import pgenesis
from .callbacks import ScriptCallbacks
from .commands.cells.lone_files import LoneFileReader
from .commands.simulation import stepping, writing
from .commands.table import ALL
from .controls import controls_of
from .genesis import CommandTable, Genesis
from .later_wiring import warn_of_later_wiring
from .pgenesis import completion, lockstep
from .pgenesis.node import Launch, Node
from .populations import NodeTree
from .starting import ScriptStart, check_then
from .tracing.declarations import DeclarationInterpreter

_MANY_PROJECTIONS = 200
# The nodes of PGENESIS must all stop at one step, so their outline is not limited by the clock.
_OUTLINE_STEPS_OF_NODES = 20_000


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
    arguments: Sequence[Any] = (),
    archive: str | os.PathLike[str] | None = None,
    remap: Mapping[str, str | os.PathLike[str]] | None = None,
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
    arguments
        The words that follow the script's name on GENESIS's command line, for ``argv``.
    archive
        The folder that holds the whole model. An included script that is found nowhere else is
        looked for anywhere in it, whatever its letter case, and a warning says which was taken.
    remap
        For each folder that the script names by an absolute path, the folder to read in its place.

    For the dynamics too, see `import_model`. No process is started and no file is written.
    """
    given = ScriptStart(
        path,
        include,
        variables,
        seed,
        strict,
        limits,
        cwd,
        group_numbered,
        arguments,
        archive,
        remap,
    )
    if nodes is not None:
        nodes = _check.whole("import_script: nodes", nodes, 1, None)
    with given.running(CommandTable(pgenesis.COMMANDS), Report(strict)) as genesis:
        launch = Launch(given.script, nodes, ALL, given.peer_of)
        first = Node(genesis, launch)
        first.live()
        node_trees = completion.node_trees(first)
        given.check_use(*(node.genesis for node in first.peers))
        if not any(element.received for each in node_trees for element in each.tree.synapses.ends):
            genesis.script.note("the script made no synapses before its first step, or its end")
        for node in first.peers:
            warn_of_later_wiring(node.genesis)
        network = completion.network_of(first, node_trees)
        _note_on(network, genesis)
    network.notes = given.notes
    return network


def import_model(
    path: str | os.PathLike[str],
    include: Sequence[str | os.PathLike[str]] = (),
    *,
    variables: Mapping[str, Any] | None = None,
    seed: int | None = None,
    then: str = "",
    until: float | str | None = None,
    strict: bool = False,
    limits: Limits | None = None,
    cwd: str | os.PathLike[str] | None = None,
    group_numbered: bool = False,
    time_unit: Any = None,
    as_far_as_known: bool = False,
    nodes: int | None = None,
    trace: bool = False,
    outputs: bool | OutputRequest = False,
    arguments: Sequence[Any] = (),
    archive: str | os.PathLike[str] | None = None,
    remap: Mapping[str, str | os.PathLike[str]] | None = None,
) -> Model:
    """Run a whole script, and return its cells, inputs, wiring and protocol as plain data.

    The options are those of `import_script`, and:

    then
        Script text to run when the script has ended, such as what a button would call.
    until
        Follow the script's steps only up to this time, in the script's own unit. A model whose
        ``script_out`` sets inputs for ever needs this. The word "outline" is for a look at a model:
        it follows the steps for about a second, and resets a model that the script has not.
    time_unit
        "s" or "ms", or the script's unit of time in seconds, where its numbers do not show it.
    as_far_as_known
        Where the script has begun to step and then does what a model cannot hold, such as acting on
        a result, end the protocol there with a warning, in place of an error.
    trace
        Also note the formulas by which the script computes its numbers and fills its tables. A port
        needs them to keep the script's variables and equations. It makes the import slower.
    outputs
        Also note what the script writes to its files, so that a run of the model can write them:
        ``genconn run model.npz --outputs DIR``, or `genconn_neuron.run_with_outputs`.

    What bears on the dynamics and is not translated raises a `GenconnError` that names it.
    """
    given = ScriptStart(
        path,
        include,
        variables,
        seed,
        strict,
        limits,
        cwd,
        group_numbered,
        arguments,
        archive,
        remap,
    )
    check_then("import_model", then)
    if until is not None and not _is_outline(until):
        _check.positive("import_model: until", until, _check.TIME)
    time_unit = units.told("import_model", time_unit)
    if nodes is not None:
        nodes = _check.whole("import_model: nodes", nodes, 1, None)
    options = _ModelOptions(then, until, time_unit, as_far_as_known, nodes)
    alterations: Mapping[str, Alteration] | None = None
    if _check.flag("import_model: trace", trace):
        alterations = {}
    if not isinstance(outputs, OutputRequest):
        if not _check.flag("import_model: outputs", outputs):
            return _model_of(given, options, alterations)
        outputs = OutputRequest()
    if trace or _is_outline(until):
        raise GenconnError('import_model: outputs goes with neither trace nor until="outline"')
    given.files = RecordingFolder
    with tempfile.TemporaryDirectory(prefix="genconn-") as name:
        options = options._replace(outputs=outputs, scratch=Path(name).resolve())
        return _model_of(given, options, None)


def import_cell_file(path: str | os.PathLike[str]) -> CellFile:
    """Read the compartments and the channel densities of a cell parameter (.p) file by itself.

    The file is read as ``readcell`` would read it, but without the prototypes that a script makes.
    The result's ``omissions`` say what is missing for that reason.
    """
    limits, report = Limits(), Report(strict=False)
    with failures.about(path, "read") as file:
        text = decoding.read_all(file, limits.file_size)
    script = RunningScript(limits, report)
    script.move_to(Place(file.name, 1))
    files = ScriptFiles(file.absolute().parent, [], limits.file_size)
    genesis = Genesis(script, files, CommandTable(ALL), RandomStream())
    try:
        with script.placing_errors():
            try:
                return LoneFileReader(genesis).cell_file(text, file.name)
            except Abort as error:
                raise Stop(str(error)) from None
    finally:
        report.emit()


class _ModelOptions(NamedTuple):
    then: str
    until: float | str | None
    time_unit: float | None
    as_far_as_known: bool
    nodes: int | None
    outline_steps: int = _OUTLINE_STEPS_OF_NODES
    outputs: OutputRequest | None = None
    scratch: Path | None = None  # with outputs, the folder where the script's commands write


def _is_outline(until: object) -> bool:
    return isinstance(until, str) and until == OUTLINE


def _model_of(
    given: ScriptStart, options: _ModelOptions, alterations: Mapping[str, Alteration] | None
) -> Model:
    """Run a script with a dry run. It is traced unless ``alterations`` is None."""
    then, until, time_unit, as_far_as_known, nodes, outline_steps, request, scratch = options
    is_outline = _is_outline(until)
    make_run: type[DryRun] = DryRun
    given.make_interpreter = DeclarationInterpreter
    if alterations is not None:
        from .tracing.collecting import TracedDryRun
        from .tracing.interpreter import TracingInterpreter

        make_run = TracedDryRun
        given.make_interpreter = partial(TracingInterpreter, alterations=alterations)

    def with_dry_run(node: Node, first: Node | None = None) -> Node:
        genesis = node.genesis
        simulator = Simulator(
            genesis.tree,
            genesis.stream,
            genesis.files,
            genesis.interpreter.global_value,
            ForModel(),
        )
        make_network = partial(completion.network_of, node, [NodeTree(genesis.tree)])
        run = make_run(simulator, ScriptCallbacks(genesis), make_network, until, time_unit)
        run.on_start = partial(note_start, node, run)
        if request and scratch:
            files = genesis.files
            assert isinstance(files, RecordingFolder)
            if first is None:
                files.root = scratch
                files.begin(EarlierFiles())
            files.tell = genesis.script.note
            of_first = lockstep.dry_run_of(first).outputs if first else None
            run.outputs = NodeOutputs(simulator, files, request, of_first)
        genesis.attach(RunLoop(simulator, run), run.outputs)
        return node

    def note_start(node: Node, run: DryRun) -> None:
        interpreter = node.genesis.interpreter
        if isinstance(interpreter, DeclarationInterpreter):
            interpreter.note_first_step()
        if is_outline and node.cluster is not None:
            run.stop_after(outline_steps)

    def make_peer(first: Node) -> Node:
        return with_dry_run(given.peer_of(first), first)

    serial = writing.table(is_dry_run=True) if request else stepping.table()
    launch = Launch(given.script, nodes, serial.commands, make_peer)
    with (
        given.running(lockstep.table(serial), Report(given.strict, examples=1)) as genesis,
        contextlib.closing(genesis.files),
    ):
        first = with_dry_run(Node(genesis, launch))
        first.then, run = then, lockstep.dry_run_of(first)
        needs_reset = False
        try:
            first.live()
            completion.node_trees(first)
            if first.then:
                raise GenconnError("then: node 0 does not come to its prompt")
            needs_reset = is_outline and not (
                first.cluster or genesis.steps or genesis.simulator.schedule
            )
            if needs_reset:
                with genesis.script.placing_errors():
                    genesis.interpreter.command("reset", [])
            if as_far_as_known and until is not None and first.cluster is None:
                with genesis.script.placing_errors():
                    run.go_on(genesis.loop)
        except GenconnError as error:
            if is_outline and first.cluster is not None and genesis.steps and outline_steps > 1:
                # The nodes have stopped at different steps, so only the first step can be kept.
                genesis.script.note(f"only the first step is followed, because of {error}")
                return _model_of(given, options._replace(outline_steps=1), alterations)
            if not (as_far_as_known and genesis.steps and first.cluster is None):
                raise
            run.end_at(str(error))
        with genesis.script.placing_errors():
            model = lockstep.finish(first)
        given.check_use(*(node.genesis for node in first.peers))
    model.notes.update(given.notes)
    if run.outputs:
        model.notes[journal.NOTE] = run.outputs.journal.as_data()
    if not model.protocol.steps:
        starting = (control.text for control in controls_of(genesis).choices if control.steps)
        model.notes["ways_to_start"] = list(dict.fromkeys(starting))
    if needs_reset:
        model.notes["was_reset_by_genconn"] = True
    if isinstance(genesis.interpreter, DeclarationInterpreter):
        model.notes["parameters"] = genesis.interpreter.parameters()
    model.network.notes = dict(given.notes)
    if alterations is not None:
        assert isinstance(run, TracedDryRun)
        # A later import must find the same files, and the same seed on the clock.
        start = replace(
            given,
            path=given.script,
            include=[os.path.abspath(folder) for folder in given.include],
            cwd=os.path.abspath(given.cwd or "."),
            seed=genesis.stream.clock_seed,
        )
        again = partial(_model_of, start, options)
        words = [f"--set {name}={value}" for name, value in (given.variables or {}).items()]
        words += [f"--then {shlex.quote(then)}"] if then else []
        model = replace(model, trace=replace(run.trace(genesis, model, again), options=words))
    return edits.noted(model)


def _note_on(network: Network, genesis: Genesis) -> None:
    if network.couplings:
        genesis.script.note(
            "couplings that pass no spikes are in network.couplings, not among the projections: "
            + network.describe_couplings()
        )
    if network.projection_count > _MANY_PROJECTIONS:
        grouped = len(set(map(without_numbers, network.populations)))
        if 2 * grouped < len(network.populations):
            genesis.script.note(
                f"numbered names make {network.projection_count:,} projections; "
                "group_numbered=True (--group-numbered) makes one population of such siblings",
                may_matter=False,
            )
