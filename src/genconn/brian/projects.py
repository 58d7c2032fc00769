"""Keep standalone projects between runs of the command line, so that they are compiled once."""

import contextlib
import hashlib
import os
import platform
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import brian2
from brian2.utils.filelock import FileLock, Timeout

from .._version import __version__
from ..model import Model

_MOST_KEPT = 10


def _cache() -> Path:
    base = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(os.environ.get("GENCONN_CACHE") or Path(base, "genconn"))


def _name(model: Model, method: str | None) -> str:
    """Code is compiled for one processor, and a home folder may be shared by many."""
    types = [each.describe() + str(len(each)) for each in (*model.cell_types, *model.inputs)]
    key = platform.node(), __version__, brian2.__version__, types, model.paths[:100], method
    return "project-" + hashlib.sha256(repr(key).encode()).hexdigest()[:16]


def _drop_the_oldest(cache: Path) -> None:
    folders = sorted(cache.glob("project-*/"), key=lambda folder: -folder.stat().st_mtime)
    for folder in folders[_MOST_KEPT:]:
        with contextlib.suppress(Timeout), FileLock(f"{folder}.lock", timeout=0):
            shutil.rmtree(folder, ignore_errors=True)


@contextlib.contextmanager
def _folder(name: str) -> Iterator[Path]:
    """A project that is in use, or a cache that cannot be written, means a temporary folder."""
    with contextlib.ExitStack() as stack:
        try:
            folder = _cache() / name
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(f"{folder}.lock", timeout=0))
            os.utime(folder)
            _drop_the_oldest(folder.parent)
        except (OSError, RuntimeError):
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="genconn-")))
        yield folder


@contextlib.contextmanager
def kept(model: Model, target: str, method: str | None = None) -> Iterator[None]:
    """Set Brian2's device for one run. Its results must be read before this ends."""
    if target != "cpp_standalone":
        yield
        return
    with _folder(_name(model, method)) as folder:
        brian2.set_device(target, directory=str(folder))
        try:
            yield
        finally:
            brian2.device.reinit()
            brian2.set_device("runtime")
            for data in ("results", "static_arrays"):
                shutil.rmtree(folder / data, ignore_errors=True)
