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
from ..network import HOW_TO_CONVERT, Network, delay_unit, note_time_unit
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
from .populations import NodeTree, time_unit_of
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
    time_unit: Any = None,
) -> Network:
    """Import the wiring of a GENESIS or PGENESIS script.

    The script runs up to its first ``step``, or to its end if it has none. Nothing is simulated, no
    process is started and no file is written. To read the cells and the protocol too, use
    `import_model`.

    Parameters
    ----------
    path
        The script (a ``.g`` file).
    include
        Folders to search for included scripts. They are searched after the script's folder and
        those of SIMPATH, and before those of a ``.simrc`` and of ``GENCONN_GENESIS_HOME``.
    variables
        Values for the script's global variables, by name. Each variable keeps your value, whatever
        the script assigns to it.
    seed
        The seed for a ``randseed`` without a number, for which GENESIS would read the clock. It
        does not replace a seed that the script gives.
    strict
        If true, an unknown command, or an error after which GENESIS would continue, raises an error
        instead of a warning.
    limits
        The `Limits` on the script's time and size.
    cwd
        The folder in which you would start GENESIS; by default the current one. A file with a
        relative name is looked for beside the script first, and then here.
    group_numbered
        If true, siblings named ``n0``, ``n1``, ... become one population, as ``n[0]``, ``n[1]``,
        ... always do.
    nodes
        The number of nodes, for a PGENESIS script whose ``paron`` leaves it to ``mpirun``.
    arguments
        The words that would follow the script's name on GENESIS's command line. The script reads
        them with ``argv``.
    archive
        The top folder of the model. An included script that is found nowhere else is looked for
        anywhere below it, ignoring letter case, and a warning says which file was read.
    remap
        Maps each folder that the script names by an absolute path to the folder to read instead.
    time_unit
        The script's unit of time, ``"s"`` or ``"ms"``, if genconn infers it wrongly. The delays
        keep the script's numbers in either case; `Network.in_seconds` converts them. Without this
        argument, you get a warning if the script appears to count in ms.

    Returns
    -------
    Network
        Every synapse that GENESIS would have made, with its weight and delay. The network's
        ``notes["warnings"]`` lists the warnings, including the harmless ones, which are raised only
        as a single summary. ``notes["passed_over"]`` counts the commands that were ignored.

    Raises
    ------
    GenconnError
        If the wiring could differ from GENESIS's, for example because a file is missing or a weight
        depends on an unknown value. The message names the script's file and line.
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
    time_unit = units.told("import_script", time_unit)
    with given.running(CommandTable(pgenesis.COMMANDS), Report(strict)) as genesis:
        launch = Launch(given.script, nodes, ALL, given.peer_of)
        first = Node(genesis, launch)
        first.live()
        node_trees = completion.node_trees(first)
        given.check_use(*(node.genesis for node in first.peers))
        if not any(element.received for each in node_trees for element in each.tree.synapses.ends):
            genesis.script.note(
                "the script made no synapses before its first step (or its end, if it takes no "
                "step)"
            )
        for node in first.peers:
            warn_of_later_wiring(node.genesis)
        network = completion.network_of(first, node_trees)
        _note_on(network, genesis)
        note_time_unit(network, time_unit or time_unit_of(node_trees))
        if time_unit is None and delay_unit(network) != 1:
            genesis.script.note(
                "the script appears to count in ms, and the delays keep its numbers, but "
                f"simulators take them as seconds; {HOW_TO_CONVERT}. If it counts in seconds, "
                'give --time-unit s (time_unit="s")'
            )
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
    """Import a whole GENESIS or PGENESIS model: its cells, inputs, wiring and protocol.

    This is a dry run: the script is read to its end, but its ``step`` commands are recorded instead
    of simulated. You can save the model, or simulate it with `genconn.brian.build`. A script that
    acts on its own results needs `run_script` instead.

    Parameters
    ----------
    path, include, variables, seed, strict, limits, cwd, group_numbered, nodes
        As for `import_script`.
    arguments, archive, remap
        As for `import_script`.
    then
        Script text to run after the script has ended, such as the function that a button calls.
    until
        Record the protocol only up to this time, in the script's unit of time. You need it if a
        ``script_out`` element keeps changing the inputs. Give ``"outline"`` for a quick look at a
        model: genconn then follows the steps for about a second of real time, and resets the model
        if the script has not.
    time_unit
        The script's unit of time, if genconn cannot tell it from the script's numbers: ``"s"``,
        ``"ms"``, or its length in seconds.
    as_far_as_known
        If true, and the script does something after its first step that a dry run cannot record,
        such as acting on a result, the protocol ends there with a warning instead of an error.
    trace
        If true, also record the formulas by which the script computes its numbers and fills its
        tables. A port needs them to keep the script's variables and equations. It makes the import
        slower.
    outputs
        If true, also record what the script writes to its files, so that
        ``genconn run model.npz --outputs DIR`` or `genconn_neuron.run_with_outputs` can write them.
        It cannot be combined with ``trace`` or with ``until="outline"``.

    Returns
    -------
    Model
        The model as plain data. Its ``notes`` list the warnings, as for `import_script`.

    Raises
    ------
    GenconnError
        If the simulation depends on something that genconn does not support, or on an unknown
        value. The message names it.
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
        raise GenconnError(
            'import_model: outputs cannot be combined with trace or with until="outline"'
        )
    given.files = RecordingFolder
    with tempfile.TemporaryDirectory(prefix="genconn-") as name:
        options = options._replace(outputs=outputs, scratch=Path(name).resolve())
        return _model_of(given, options, None)


def import_cell_file(path: str | os.PathLike[str]) -> CellFile:
    """Read the compartments and channel densities of a cell parameter (.p) file, without a script.

    The file is read as ``readcell`` would read it, but without the prototypes that a script makes.

    Parameters
    ----------
    path
        The cell parameter file.

    Returns
    -------
    CellFile
        The cell. Its ``omissions`` say what is missing because there are no prototypes.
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
                raise GenconnError(
                    "the text of --then (then=) cannot run, because node 0 never reaches the end "
                    "of its script"
                )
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
                genesis.script.note(
                    f"the protocol covers only the first step, because of this error: {error}"
                )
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
    if model.network.synapse_count:
        note_time_unit(model.network, model.units.time)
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
                "group_numbered=True (--group-numbered) combines elements such as n0, n1, ... "
                "into one population",
                may_matter=False,
            )
