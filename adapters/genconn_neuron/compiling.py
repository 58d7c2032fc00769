"""Compiles a model's NMODL mechanisms with nrnivmodl, and keeps the library in the cache."""

import os
import platform
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from genconn import GenconnError, _cache

from .tables import STEM


class Library(NamedTuple):
    """Compiled mechanisms. They are bytes, and not files, since MPI ranks need not share a disk."""

    stem: str  # with which the name of each mechanism begins
    code: bytes
    core: bytes  # for CoreNEURON


def _compile(texts: Mapping[str, str], stem: str, folder: Path, has_core: bool) -> None:
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", "")])
    if (program := shutil.which("nrnivmodl", path=path)) is None:
        raise GenconnError("NEURON's nrnivmodl is not on the PATH")
    (folder / "mod").mkdir()
    for name, text in texts.items():
        (folder / "mod" / f"{name.replace(STEM, stem)}.mod").write_text(text.replace(STEM, stem))
    of_mpi = "OMPI_", "PMI", "SLURM_"
    environment = {name: value for name, value in os.environ.items() if not name.startswith(of_mpi)}
    command = [program, "-coreneuron", "mod"] if has_core else [program, "mod"]
    done = subprocess.run(
        command,
        cwd=folder,
        env=environment | {"PATH": path},
        capture_output=True,
        text=True,
        errors="replace",
    )
    if done.returncode:
        output = (done.stderr + done.stdout).splitlines()
        said = [line for line in output if "error" in line.lower() or "line" in line]
        raise GenconnError(
            f"nrnivmodl, which needs make and a C++ compiler, failed: {' '.join(said[:3])[:400]}"
        )


def library(texts: Mapping[str, str], has_core: bool) -> Library:
    """Return the library for some NMODL texts, by their names. ``has_core`` adds CoreNEURON's."""
    if sys.platform == "win32":
        raise GenconnError(
            "genconn cannot compile NEURON's mechanisms on Windows itself. Install genconn in WSL "
            "(the Windows Subsystem for Linux)"
        )
    about = version("neuron"), sys.prefix, platform.machine(), has_core, sorted(texts.items())
    stem = "gc" + _cache.digest(*about)[:12]
    names = ["nrnmech", "corenrnmech"] if has_core else ["nrnmech"]
    with _cache.opened() as cache:
        found = {name: cache.read(f"neuron_{stem}_{name}") or b"" for name in names}
        if not all(found.values()):
            with tempfile.TemporaryDirectory(prefix="genconn-") as folder:
                _compile(texts, stem, Path(folder), has_core)
                for name in names:
                    found[name] = _shared_library(Path(folder), name).read_bytes()
                    cache.write(f"neuron_{stem}_{name}", found[name])
    return Library(stem, found["nrnmech"], found.get("corenrnmech", b""))


def _shared_library(folder: Path, name: str) -> Path:
    files = folder.glob(f"*/lib{name}.*")
    return next(file for file in files if file.suffix in (".so", ".dylib"))
