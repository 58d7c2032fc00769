"""What genconn needs to know about this machine's C++ compiler. It does not import Brian2."""

import contextlib
import hashlib
import os
import platform
import shlex
import shutil
import sys
from pathlib import Path

from ..errors import GenconnError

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
# What the engine's code needs. Parsing the standard headers would take longer than all the rest.
DECLARATIONS = """
#include <stddef.h>
#include <stdint.h>
extern "C" {
double exp(double), log(double), sin(double), pow(double, double), sqrt(double), fabs(double);
double fmod(double, double), floor(double), trunc(double);
}
"""

# What make and setuptools read from the environment, and the compilers that they use by default.
_VARIABLES = ("CXX", "CC", "CXXFLAGS", "CFLAGS", "CPPFLAGS", "LDFLAGS", "LDSHARED", "LDCXXSHARED")
_USUAL_COMPILERS = ("c++", "g++", "clang++", "cc", "gcc", "clang")


def require_posix(what: str, instead: str) -> None:
    if sys.platform == "win32":
        raise GenconnError(
            f"{what} does not work on Windows itself. Install genconn in WSL (the Windows "
            f"Subsystem for Linux), or {instead}"
        )


def compiler() -> list[str]:
    """Return the command that compiles the engine of ``genconn run``."""
    try:
        return shlex.split(os.environ.get("CXX", "")) or ["c++"]
    except ValueError as error:
        raise GenconnError(f"the environment variable CXX is not a command: {error}") from None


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
    whole = repr((platform.machine(), values, files, settings))
    return hashlib.sha256(whole.encode()).hexdigest()[:12]


# A compiled program that runs these statements ends with the process that started it.
END_WITH_PARENT = Path(__file__).with_name("end_with_parent.cpp").read_text("utf-8")
END_WITH_PARENT_HEADERS = ["<signal.h>", "<sys/time.h>", "<unistd.h>"]
