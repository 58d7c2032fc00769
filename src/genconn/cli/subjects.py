"""Read what ``info`` and ``plot`` are given: a script, a saved model, a cell file or a network."""

import argparse
import zipfile
from pathlib import Path
from typing import Any

from ..errors import GenconnError
from ..io.runs import model_files
from ..model import CellFile, Model
from ..network import Network
from ..simulation.dry_run import OUTLINE
from ..sli.importer import import_cell_file
from . import scripts
from .arguments import NETWORK, Add, reads_networks
from .results import load_network

DEFAULTS = {"may_be_circuit": True}
GROUPS = {
    **scripts.GROUPS,
    "reading a network's table": (
        "--decimal",
        "--columns",
        "--header",
        "--delay-unit",
        "--first-index",
        "--shape",
    ),
    **scripts.LAST_GROUPS,
}


def takes_a_subject(add: Add) -> None:
    add(
        "script",
        metavar="MODEL",
        help="a GENESIS script; a .zip or a folder that holds one; a model saved as .npz; a cell "
        f"file (.p); or a network, which is {NETWORK}",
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
        raise GenconnError(f"-I, --cwd, --remap and arguments need a script, not {given.script}")
    if is_cell_file(given.script):
        return import_cell_file(given.script)
    return load_network(given.script, given)


def outline_of(given: argparse.Namespace, until: float | None = None) -> Model:
    """Import a model to look at it. Without ``until``, a long protocol is followed only briefly."""
    limit: Any = until or OUTLINE
    return scripts.model_of(given, limit, as_far_as_known=True)


def _is_model(path: Path) -> bool:
    """`launching` has already put the main script in the place of an archive."""
    if path.suffix == ".npz" and zipfile.is_zipfile(path):
        try:
            with zipfile.ZipFile(path) as file:
                return f"{model_files.KEY}.npy" in file.namelist()
        except (zipfile.BadZipFile, NotImplementedError, ValueError):
            return False  # the reader of networks says what is wrong with it
    return path.suffix.lower() in (".g", ".sli")
