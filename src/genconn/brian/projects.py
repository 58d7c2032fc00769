"""Keep Brian2's standalone projects in the cache, for the command line and for ports."""

import atexit
import contextlib
import hashlib
import platform
import re
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import brian2
from brian2.utils.filelock import FileLock, Timeout

from .. import _cache
from .._version import __version__
from ..model import Model
from . import standalone, toolchain

_MOST_KEPT = 10
_PROJECT = re.compile(r"project-[0-9a-f]{16}")


def _name(*about: object) -> str:
    """Code is compiled for one processor, and a home folder may be shared by many."""
    key = platform.node(), toolchain.fingerprint(), __version__, brian2.__version__, about
    return "project-" + hashlib.sha256(repr(key).encode()).hexdigest()[:16]


def _drop_the_oldest(home: Path) -> None:
    for _, folder in _cache.oldest_first(home, _PROJECT)[:-_MOST_KEPT]:
        with contextlib.suppress(Timeout), FileLock(f"{folder}.lock", timeout=0):
            shutil.rmtree(folder, ignore_errors=True)


def _checksum(folder: Path) -> str:
    files = sorted(p for p in folder.rglob("*") if p.is_file() and p.name != _cache.MARK)
    return hashlib.sha256(repr([(p.name, _cache.checksum(p)) for p in files]).encode()).hexdigest()


def _claim(folder: Path) -> None:
    """A project that is not as its last run left it is made afresh."""
    if folder.exists() and (folder / _cache.MARK).read_bytes() != _checksum(folder).encode():
        shutil.rmtree(folder)
    folder.mkdir(exist_ok=True)
    (folder / _cache.MARK).write_text("in use")


@contextlib.contextmanager
def _folder(name: str) -> Iterator[Path]:
    """A project that is in use or is not ours, or a read-only cache, means a temporary folder."""
    with contextlib.ExitStack() as stack:
        try:
            (home := _cache.home()).mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(f"{home / name}.lock", timeout=0))
            _claim(folder := home / name)
            _drop_the_oldest(home)
        except (OSError, RuntimeError):
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="genconn-")))
        try:
            yield folder
        finally:
            for data in ("results", "static_arrays"):
                shutil.rmtree(folder / data, ignore_errors=True)
        (folder / _cache.MARK).write_text(_checksum(folder))


@contextlib.contextmanager
def kept(model: Model, target: str, method: str | None = None) -> Iterator[None]:
    """Set Brian2's device for one run. Its results must be read before this ends."""
    if target != "cpp_standalone":
        yield
        return
    standalone.require_support()
    types = [each.describe() + str(len(each)) for each in (*model.cell_types, *model.inputs)]
    with _folder(_name(types, model.paths[:100], method)) as folder:
        brian2.set_device(target, directory=str(folder))
        try:
            yield
        finally:
            brian2.device.reinit()
            brian2.set_device("runtime")


def build_folder(name: str) -> str:
    """Return a folder in genconn's cache, for ``set_device("cpp_standalone", directory=...)``.

    A later run with the same name compiles only what has changed. The folder is this process's
    until it exits, and its results are then deleted. Meanwhile other runs get temporary folders.

    >>> from genconn.brian import build_folder
    >>> build_folder("my model") == build_folder("my model")
    False
    """
    stack = contextlib.ExitStack()
    folder = stack.enter_context(_folder(_name(name)))
    atexit.register(stack.close)
    return str(folder)
