"""Load compiled mechanisms into NEURON and CoreNEURON, which can never unload them."""

import atexit
import os
import shutil
import tempfile
from pathlib import Path

from genconn import GenconnError

from . import ranks
from .compiling import Library
from .shares import Share

_loaded: dict[str, Path] = {}
_held_by_core: list[object] = []  # what CoreNEURON read at its first run, if it has had one


def load(library: Library) -> None:
    if library.stem not in _loaded:
        atexit.register(shutil.rmtree, folder := Path(tempfile.mkdtemp(prefix="genconn-")), True)
        (folder / "libnrnmech.so").write_bytes(library.code)
        (folder / "libcorenrnmech.so").write_bytes(library.core)
        if not ranks.simulator()[0].nrn_load_dll(str(folder / "libnrnmech.so")):
            raise GenconnError("NEURON could not load the compiled mechanisms")
        _loaded[library.stem] = folder


def _as_core_sees(stem: str, share: Share) -> object:
    return stem, {*_loaded, stem}, [rows.constants for rows in share.rows]


def require_core(stem: str, share: Share) -> None:
    """CoreNEURON reads the mechanisms and their GLOBAL values once, at its first run."""
    if _held_by_core and _held_by_core[0] != _as_core_sees(stem, share):
        raise GenconnError(
            "CoreNEURON keeps the mechanisms and constants of the first model that it runs in a "
            "process, and another model has been built since; start a new Python process for "
            "this one, or build it without coreneuron"
        )


def give_to_core(stem: str, share: Share) -> None:
    require_core(stem, share)
    _held_by_core[:] = [_as_core_sees(stem, share)]
    os.environ["CORENEURONLIB"] = str(_loaded[stem] / "libcorenrnmech.so")
