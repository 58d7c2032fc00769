"""Compiles the port's .mod files on first use, and loads them into NEURON.

The result is kept in the user's cache under a digest of the files, so an edited file is compiled
again, and the port's own folder stays clean. NEURON_PORT_CACHE names another place for it.
"""

import atexit
import functools
import hashlib
import os
import platform
import re
import shutil
import sys
import tempfile
from pathlib import Path

from ...runtime import compiling, ranks
from ...runtime.errors import ModelError, import_neuron
from .command_line import FOLDER

_NAME = re.compile(r"^\s*(?:SUFFIX|POINT_PROCESS|ARTIFICIAL_CELL)\s+(\w+)", re.MULTILINE)
_DERIVATIVE = re.compile(r"^\s*DERIVATIVE\b", re.MULTILINE)
_loaded: list[Path | None] = []


def _texts() -> dict[str, str]:
    files = sorted((FOLDER / "mechanisms").glob("*.mod"))
    return {file.name: file.read_text("utf-8") for file in files}


def are_needed() -> bool:
    return not _loaded and bool(_texts())


@functools.cache
def with_derivatives() -> set[str]:
    """Return the names of the mechanisms that have a DERIVATIVE block."""
    texts = (text for text in _texts().values() if _DERIVATIVE.search(text))
    return {match[1] for text in texts if (match := _NAME.search(text))}


def _cache() -> Path:
    """Return the folder for compiled mechanisms. If it cannot be written, take a temporary one."""
    try:
        if not (name := os.environ.get("NEURON_PORT_CACHE")):
            name = os.path.join(
                os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "neuron-ports"
            )
        folder = Path(name).absolute()
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):
        folder = Path(tempfile.mkdtemp(prefix="neuron-port-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def compiled(for_coreneuron: bool = False) -> Path:
    """Return the folder with the compiled mechanisms, and compile them if they are not there."""
    texts, cache = _texts(), _cache()
    about = import_neuron().__version__, sys.prefix, platform.machine(), for_coreneuron, texts
    folder = cache / hashlib.sha256(repr(about).encode()).hexdigest()[:24]
    names = [compiling.LIBRARY, *[compiling.CORE_LIBRARY] * for_coreneuron]
    if all((folder / f"lib{name}.so").is_file() for name in names):
        return folder
    print("compiling the .mod files in mechanisms/; later runs reuse the result", flush=True)
    with tempfile.TemporaryDirectory(dir=cache) as scratch:
        compiling.compile_in(Path(scratch), texts, for_coreneuron)
        folder.mkdir(exist_ok=True)
        for name in names:  # each file appears whole, so another process may do the same
            compiling.shared_library(Path(scratch), name).replace(folder / f"lib{name}.so")
    return folder


def _code_in_neuron(name: str) -> str | None:
    """Return the text of the mechanism that NEURON has under a name, if it has anything by it."""
    h = ranks.simulator()[0]
    if not h.name_declared(name):
        return None
    for is_point in (0, 1):
        kinds, found = h.MechanismType(is_point), h.ref("")
        for index in range(int(kinds.count())):
            kinds.select(index)
            kinds.selected(found)
            if found[0] == name:
                return str(kinds.code())
    return ""


def load(for_coreneuron: bool = False) -> str:
    """Load the mechanisms, unless NEURON has them. Return CoreNEURON's library, if it is wanted."""
    if not _loaded:
        texts = {match[1]: text for text in _texts().values() if (match := _NAME.search(text))}
        present = {name: code for name in texts if (code := _code_in_neuron(name)) is not None}
        is_same = [code.split() == texts[name].split() for name, code in present.items()]
        if present and (len(present) < len(texts) or not all(is_same) or for_coreneuron):
            raise ModelError(
                f"NEURON already has a mechanism or a variable named {min(present)}. It may have "
                "loaded another model's mechanisms, or an older build in a folder such as x86_64/ "
                "here. Delete that folder, or rename the mechanism"
            )
        folder = None
        if for_coreneuron or (texts and not present):
            folder = compiled(for_coreneuron)
            if not ranks.simulator()[0].nrn_load_dll(str(folder / "libnrnmech.so")):
                raise ModelError(f"NEURON could not load {folder}; delete it to compile again")
        _loaded.append(folder)
    if not for_coreneuron:
        return ""
    library = _loaded[0] and _loaded[0] / f"lib{compiling.CORE_LIBRARY}.so"
    if not (library and library.is_file()):
        raise ModelError(
            "the mechanisms were loaded without CoreNEURON; to use it, start a new Python process"
        )
    return str(library)
