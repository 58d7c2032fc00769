"""Loads compiled mechanisms into NEURON and CoreNEURON, which can never unload them."""

import atexit
import re
import shutil
import tempfile
from pathlib import Path

from genconn import GenconnError

from . import compiling
from .compiling import Library
from .nmodl.library import MechanismLibrary
from .runtime import ranks

_AROUND_THE_NAME = re.compile(r"^\d[0-9a-f]*_|\.mod$")  # see `Mechanism.file_name`
_folders: dict[str, Path] = {}  # of the loaded libraries, by their keys
_ours: set[str] = set()  # the names of their mechanisms
_read_by_core: list[object] = []  # what CoreNEURON read at its first run, if it has had one


def is_free(name: str) -> bool:
    """Return whether a mechanism can have a name, if no earlier model of genconn's has it."""
    return name in _ours or not ranks.simulator()[0].name_declared(name)


def make_loadable(mechanisms: MechanismLibrary, has_core: bool) -> None:
    """Give mechanisms a suffix if an earlier model in this process has one of their names."""
    key = compiling.key_of(mechanisms.texts(), has_core)
    if key not in _folders and any(mechanism.name in _ours for mechanism in mechanisms.all):
        mechanisms.add_suffix(f"_{key[:6]}")


def load(library: Library) -> None:
    if library.key in _folders:
        return
    folder = Path(tempfile.mkdtemp(prefix="genconn-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    (folder / "libnrnmech.so").write_bytes(library.code)
    (folder / "libcorenrnmech.so").write_bytes(library.core)
    if library.names and not ranks.simulator()[0].nrn_load_dll(str(folder / "libnrnmech.so")):
        raise GenconnError("NEURON could not load the compiled mechanisms")
    _folders[library.key] = folder
    _ours.update(_AROUND_THE_NAME.sub("", name) for name in library.names)


def core_file(key: str) -> str:
    """Return the file of a loaded library that CoreNEURON is to read."""
    return str(_folders[key] / "libcorenrnmech.so")


def require_core(key: str, is_about_to_run: bool) -> None:
    """Refuse a model whose mechanisms differ from those that CoreNEURON has already read."""
    seen = key, {*_folders, key}
    if _read_by_core and _read_by_core[0] != seen:
        raise GenconnError(
            "CoreNEURON keeps the mechanisms of the first model that it runs in a process, and "
            "another model has been built since; start a new Python process for this one, or "
            "build it without coreneuron"
        )
    if is_about_to_run:
        _read_by_core[:] = [seen]
