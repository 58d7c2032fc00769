"""Read what ``info`` and ``plot`` are given: a script, a saved model, a cell file or a network."""

import argparse
import zipfile
from pathlib import Path
from typing import Any

from ..errors import GenconnError, Held, holding_warnings, warn
from ..io.runs import model_files
from ..model import CellFile, Model
from ..network import Network
from ..scripting.running_script import ScriptError
from ..simulation.dry_run import OUTLINE
from ..sli.importer import import_cell_file
from ..sli.running import RunRequest, run_as_requested
from . import scripts
from .arguments import NETWORK, TABLE_GROUPS, Add, reads_networks
from .results import load_network

DEFAULTS = {"may_be_circuit": True}
GROUPS = {
    **scripts.GROUPS,
    **TABLE_GROUPS,
    **scripts.LAST_GROUPS,
}


def takes_a_subject(add: Add) -> None:
    add(
        "script",
        metavar="MODEL",
        help="a GENESIS script (.g), a .zip or a folder that contains one, a saved model "
        f"(.npz), or a cell file (.p); or a network, which is {NETWORK}",
    )
    scripts.takes_model_options(add)
    reads_networks(add)


def is_cell_file(name: str) -> bool:
    return Path(name).suffix.lower() == ".p"


def subject_of(given: argparse.Namespace, until: float | None = None) -> Model | CellFile | Network:
    if not is_cell_file(given.script) and _is_model(Path(given.script)):
        return outline_of(given, until)
    if given.then or given.set or given.seed is not None or until:
        raise GenconnError(f"--then, --set, --seed and --time need a script, not {given.script}")
    if given.include or given.cwd or given.remap or given.script_arguments:
        raise GenconnError(
            f"-I, --cwd, --remap and arguments after -- need a script, not {given.script}"
        )
    if is_cell_file(given.script):
        return import_cell_file(given.script)
    return load_network(given.script, given)


def outline_of(given: argparse.Namespace, until: float | None = None) -> Model:
    """Import a model to look at it. Without ``until``, a long protocol is followed only briefly."""
    limit: Any = until or OUTLINE
    held: Held = []
    try:
        with holding_warnings() as held:
            return scripts.model_of(given, limit, as_far_as_known=True)
    except ScriptError as error:
        with holding_warnings() as of_the_run:
            model = _at_first_step(given)
        if model is None:
            raise
        model.notes.update(script=Path(given.script).name, why_no_protocol=str(error))
        held = of_the_run
        return model
    finally:
        for text, category in held:
            warn(text, category)


class _Reached(Exception):
    """Ends a run at its first step."""

    def __init__(self, model: Model) -> None:
        self.model = model


def _at_first_step(given: argparse.Namespace) -> Model | None:
    """Return the model of a run, which unlike an import can serve a script's shell commands."""

    def stop(model: Model) -> None:
        raise _Reached(model)

    try:
        with scripts.checking_engine(given) as engine:
            request = RunRequest(engine, then=given.then, is_check=True, on_model=stop)
            run_as_requested(given.script, given.include, request, **scripts.options(given))
    except _Reached as reached:
        return reached.model
    except GenconnError:
        pass
    return None


def _is_model(path: Path) -> bool:
    """`launching` has already put the main script in the place of an archive."""
    if path.suffix == ".npz" and zipfile.is_zipfile(path):
        try:
            with zipfile.ZipFile(path) as file:
                return f"{model_files.KEY}.npy" in file.namelist()
        except (zipfile.BadZipFile, NotImplementedError, ValueError):
            return False  # the reader of networks says what is wrong with it
    return path.suffix.lower() in (".g", ".sli")
