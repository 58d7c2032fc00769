"""Loads compiled mechanisms into NEURON and CoreNEURON, which can never unload them."""

import atexit
import os
import shutil
import tempfile
from pathlib import Path

from genconn import GenconnError

from . import ranks
from .compiling import Library
from .partition import Partition

_loaded: dict[str, Path] = {}
_read_by_core: list[object] = []  # what CoreNEURON read at its first run, if it has had one


def load(library: Library) -> None:
    if library.stem not in _loaded:
        folder = Path(tempfile.mkdtemp(prefix="genconn-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        (folder / "libnrnmech.so").write_bytes(library.code)
        (folder / "libcorenrnmech.so").write_bytes(library.core)
        if not ranks.simulator()[0].nrn_load_dll(str(folder / "libnrnmech.so")):
            raise GenconnError("NEURON could not load the compiled mechanisms")
        _loaded[library.stem] = folder


def _as_core_sees(stem: str, partition: Partition) -> object:
    return stem, {*_loaded, stem}, [instances.constants for instances in partition.instances]


def require_core(stem: str, partition: Partition) -> None:
    """Refuse a model that differs from the one which CoreNEURON has already run.

    CoreNEURON reads the mechanisms and their GLOBAL values once, at its first run.
    """
    if _read_by_core and _read_by_core[0] != _as_core_sees(stem, partition):
        raise GenconnError(
            "CoreNEURON keeps the mechanisms and constants of the first model that it runs in a "
            "process, and another model has been built since; start a new Python process for "
            "this one, or build it without coreneuron"
        )


def give_to_core(stem: str, partition: Partition) -> None:
    """Point CoreNEURON at a model's library, just before it runs."""
    require_core(stem, partition)
    _read_by_core[:] = [_as_core_sees(stem, partition)]
    os.environ["CORENEURONLIB"] = str(_loaded[stem] / "libcorenrnmech.so")
