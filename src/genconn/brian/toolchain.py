"""The flags with which `build` keeps a C++ compiler exact, and how it tells compilers apart."""

import contextlib
import os
import platform
import shlex
import shutil

from .. import _cache

# GENESIS never reorders or fuses operations, and calls the C library even where a compiler knows
# better. The first flag undoes a compiler's own defaults, and resets the next three.
EXACT_FLAGS = [
    "-fno-fast-math",
    "-ffp-contract=off",
    "-fno-trapping-math",
    "-fno-math-errno",
    *(f"-fno-builtin-{name}" for name in ("exp", "log", "sin", "pow")),
]
# Linking with -ffast-math, -funsafe-math-optimizations or -Ofast adds start-up code that has the
# whole process flush denormal numbers to zero. Each of these flags cancels one of those.
EXACT_LINK_FLAGS = ["-fno-fast-math", "-fno-unsafe-math-optimizations", "-O2"]

# What make and setuptools read from the environment, and the compilers that they use by default.
_VARIABLES = ("CXX", "CC", "CXXFLAGS", "CFLAGS", "CPPFLAGS", "LDFLAGS", "LDSHARED", "LDCXXSHARED")
_USUAL_COMPILERS = ("c++", "g++", "clang++", "cc", "gcc", "clang")


def fingerprint(*settings: object) -> str:
    """Return a short digest that changes with the compiler, its environment and ``settings``.

    A compiler is known by its file, since a name such as ``c++`` may come to mean another one.
    Nothing is started, so that a run whose code is in the cache stays quick.
    """
    values = [os.environ.get(name, "") for name in _VARIABLES]
    words = list(_USUAL_COMPILERS)
    for value in values:
        with contextlib.suppress(ValueError):
            words += shlex.split(value)
    files = []
    for found in filter(None, map(shutil.which, words)):
        status = os.stat(found)
        files.append((os.path.realpath(found), status.st_size, status.st_mtime_ns))
    return _cache.digest(platform.machine(), values, files, settings)[:12]
