"""Compile a model's mechanisms once, and keep the library."""

import hashlib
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
    stem: str
    code: bytes  # which travels, since ranks need not share a disk
    core: bytes  # for CoreNEURON


def _compile(texts: Mapping[str, str], stem: str, folder: Path, has_core: bool) -> None:
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", "")])
    if (program := shutil.which("nrnivmodl", path=path)) is None:
        raise GenconnError("NEURON's nrnivmodl is not on the PATH")
    (folder / "mod").mkdir()
    for name, text in texts.items():
        (folder / "mod" / f"{name.replace(STEM, stem)}.mod").write_text(text.replace(STEM, stem))
    own = {k: v for k, v in os.environ.items() if not k.startswith(("OMPI_", "PMI", "SLURM_"))}
    command = [program, *["-coreneuron"] * has_core, "mod"]
    done = subprocess.run(
        command,
        cwd=folder,
        env=own | {"PATH": path},
        capture_output=True,
        text=True,
        errors="replace",
    )
    if done.returncode:
        said = [
            x
            for x in (done.stderr + done.stdout).splitlines()
            if "error" in x.lower() or "line" in x
        ]
        raise GenconnError(
            f"nrnivmodl, which needs make and a C++ compiler, failed: {' '.join(said[:3])[:400]}"
        )


def library(texts: Mapping[str, str], has_core: bool) -> Library:
    if sys.platform == "win32":
        raise GenconnError(
            "genconn cannot compile NEURON's mechanisms on Windows itself. Install genconn in WSL "
            "(the Windows Subsystem for Linux)"
        )
    about = version("neuron"), sys.prefix, platform.machine(), has_core, sorted(texts.items())
    stem = "gc" + hashlib.sha256(repr(about).encode()).hexdigest()[:12]
    names = ["nrnmech", *["corenrnmech"] * has_core]
    with _cache.opened() as kept:
        entries = [(f"neuron_{stem}_{name}", "library") for name in names]
        if not all(kept.has(*entry) for entry in entries):
            with tempfile.TemporaryDirectory(prefix="genconn-") as folder:
                _compile(texts, stem, Path(folder), has_core)
                for name, entry in zip(names, entries, strict=True):
                    made = next(
                        p
                        for p in Path(folder).glob(f"*/lib{name}.*")
                        if p.suffix in (".so", ".dylib")
                    )
                    with kept.making(*entry) as place:
                        shutil.copy(made, place / entry[1])
        code, *core = (kept.path(*entry).read_bytes() for entry in entries)
    return Library(stem, code, b"".join(core))
