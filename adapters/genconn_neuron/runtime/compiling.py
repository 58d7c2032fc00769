"""Compiles NMODL files with nrnivmodl."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Mapping
from pathlib import Path

from .errors import ModelError

LIBRARY, CORE_LIBRARY = "nrnmech", "corenrnmech"
# In a shared library on Linux, a mechanism's FUNCTIONs are otherwise never inlined. These flags
# change no arithmetic.
FLAGS = "-fno-semantic-interposition -fno-plt" if sys.platform == "linux" else ""


def refuse_windows() -> None:
    if sys.platform == "win32":
        raise ModelError(
            "NEURON's mechanisms cannot be compiled from here on Windows itself. Use WSL (the "
            "Windows Subsystem for Linux)"
        )


def compile_in(folder: Path, texts: Mapping[str, str], has_core: bool) -> None:
    """Compile files, given by their names, in an empty folder. ``has_core`` adds CoreNEURON."""
    refuse_windows()
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", "")])
    if (program := shutil.which("nrnivmodl", path=path)) is None:
        raise ModelError(
            "NEURON's nrnivmodl is not on the PATH; activate the environment in which NEURON is "
            "installed"
        )
    (folder / "mod").mkdir()
    for name, text in texts.items():
        (folder / "mod" / name).write_text(text, "utf-8")
    of_mpi = "OMPI_", "PMI", "SLURM_"
    environment = {name: value for name, value in os.environ.items() if not name.startswith(of_mpi)}
    # NEURON runs mechanisms in the order of their files, which must not depend on the language.
    environment |= {"PATH": path, "LC_ALL": "C"}
    options = ["-coreneuron"] * has_core + ["-incflags", FLAGS] * bool(FLAGS)
    command = [program, *options, "mod"]
    done = subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, errors="replace"
    )
    if done.returncode:
        output = (done.stderr + done.stdout).splitlines()
        # The indented lines of nrnivmodl's own Python traceback say nothing about the cause.
        telling = re.compile(r"(?!  ).*(error| line |not found|No such file)", re.IGNORECASE)
        said = list(filter(telling.match, output))
        raise ModelError(
            f"nrnivmodl, which needs make and a C++ compiler, failed: {' '.join(said[:3])[:400]}"
        )


def shared_library(folder: Path, name: str) -> Path:
    """Return the `LIBRARY` or the `CORE_LIBRARY` that was compiled in a folder."""
    files = folder.glob(f"*/lib{name}.*")
    return next(file for file in files if file.suffix in (".so", ".dylib"))
