"""Keeps a model's compiled mechanisms in genconn's cache."""

import platform
import sys
import tempfile
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from genconn import _cache

from .runtime import compiling


class Library(NamedTuple):
    """Compiled mechanisms. They are bytes, and not files, since MPI ranks need not share a disk."""

    key: str  # a digest of their texts
    names: list[str]  # of their files
    code: bytes
    core: bytes  # for CoreNEURON


def key_of(texts: Mapping[str, str], has_core: bool) -> str:
    built_with = version("neuron"), sys.prefix, platform.machine(), compiling.FLAGS
    return _cache.digest(*built_with, has_core, sorted(texts.items()))[:12]


def library(texts: Mapping[str, str], has_core: bool) -> Library:
    """Return the library for some NMODL files, by their names. ``has_core`` adds CoreNEURON's."""
    compiling.refuse_windows()
    key = key_of(texts, has_core)
    if not texts and not has_core:  # NEURON's own mechanisms are enough
        return Library(key, [], b"", b"")
    names = [compiling.LIBRARY, *[compiling.CORE_LIBRARY] * has_core]
    with _cache.opened() as cache:
        found = {name: cache.read(f"neuron_{key}_{name}") or b"" for name in names}
        if not all(found.values()):
            with tempfile.TemporaryDirectory(prefix="genconn-") as folder:
                compiling.compile_in(Path(folder), texts, has_core)
                for name in names:
                    found[name] = compiling.shared_library(Path(folder), name).read_bytes()
                    cache.write(f"neuron_{key}_{name}", found[name])
    core = found.get(compiling.CORE_LIBRARY, b"")
    return Library(key, list(texts), found[compiling.LIBRARY], core)
