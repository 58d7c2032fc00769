"""Keeps Brian2's standalone projects in the cache, for the command line and for ports."""

import atexit
import contextlib
import platform
from collections.abc import Iterator
from pathlib import Path

import brian2

from .. import _cache
from .._version import __version__
from ..model import Model
from . import standalone, toolchain


def _project(*about: object) -> contextlib.AbstractContextManager[Path]:
    # Code is compiled for one processor, and a home folder may be shared by many machines.
    key = platform.node(), toolchain.fingerprint(), __version__, brian2.__version__, about
    return _cache.project(key, discarded=("results", "static_arrays"))


@contextlib.contextmanager
def kept(model: Model, target: str, method: str | None = None) -> Iterator[None]:
    """Set Brian2's device for one run. Its results must be read before this ends."""
    if target != "cpp_standalone":
        yield
        return
    standalone.require_support()
    types = [kind.describe() + str(len(kind)) for kind in (*model.cell_types, *model.inputs)]
    with _project(types, model.paths[:100], method) as folder:
        brian2.set_device(target, directory=str(folder))
        try:
            yield
        finally:
            brian2.device.reinit()
            brian2.set_device("runtime")


def build_folder(name: str) -> str:
    """Return a folder in genconn's cache in which Brian2's standalone device can compile.

    Pass it to ``set_device("cpp_standalone", directory=...)``. A later run with the same ``name``
    then compiles only what has changed. This process reserves the folder until it exits, and its
    results are then deleted. Meanwhile, other runs get temporary folders.

    >>> from genconn.brian import build_folder
    >>> build_folder("my model") == build_folder("my model")
    False
    """
    stack = contextlib.ExitStack()
    folder = stack.enter_context(_project(name))
    atexit.register(stack.close)
    return str(folder)
