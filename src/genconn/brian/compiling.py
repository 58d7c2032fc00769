"""The Brian2 preferences that an exact run needs, for as long as it needs them."""

import contextlib
import os
import shlex
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import brian2
import numpy as np

from ..errors import GenconnError
from . import arithmetic, internals, toolchain

_INEXACT = ("-ffast-math", "-Ofast", "-fno-finite-math-only", "-funsafe-math-optimizations")
_MACRO, _CYTHON_FOLDER = "GENCONN_COMPILER", "genconn_compiler_"


def _make_arguments() -> list[str]:
    """Return arguments that add standalone.mk, unless the user has set up ``make`` otherwise."""
    arguments = brian2.prefs["devices.cpp_standalone.extra_make_args_unix"]
    command = brian2.prefs["devices.cpp_standalone.make_cmd_unix"]
    if command != "make" or arguments not in internals.DEFAULT_MAKE_ARGUMENTS:
        return list(arguments)
    more = shlex.quote(str(Path(__file__).with_name("standalone.mk")))
    return [f"-j{os.cpu_count() or 1}", "-f", "makefile", "-f", more]


def compile_faster() -> None:
    """Speed up Brian2's standalone compilation, by parsing its headers once for all files.

    It changes no result. It does nothing if you have set Brian2's own preferences for ``make``.

    >>> from brian2 import prefs
    >>> from genconn.brian import compile_faster
    >>> usual = prefs.devices.cpp_standalone.extra_make_args_unix
    >>> compile_faster()
    >>> prefs.devices.cpp_standalone.extra_make_args_unix = usual
    """
    brian2.prefs["devices.cpp_standalone.extra_make_args_unix"] = _make_arguments()


def _exact_flags() -> dict[str, list[str]]:
    """Return the user's own flags with ours after them, since the last of two flags wins."""
    if sys.platform == "win32":  # Microsoft's compiler has other flags
        return {}
    prefs = brian2.prefs
    flags = prefs["codegen.cpp.extra_compile_args"] or prefs["codegen.cpp.extra_compile_args_gcc"]
    compiling = [flag for flag in flags if flag not in (*_INEXACT, *toolchain.EXACT_FLAGS)]
    linking = list(prefs["codegen.cpp.extra_link_args"])
    if linking[-len(toolchain.EXACT_LINK_FLAGS) :] != toolchain.EXACT_LINK_FLAGS:
        linking += toolchain.EXACT_LINK_FLAGS
    return {
        "codegen.cpp.extra_compile_args": compiling + toolchain.EXACT_FLAGS,
        "codegen.cpp.extra_link_args": linking,
    }


def fingerprint() -> str:
    """Return a digest of the compiler that Brian2 would call, and of its flags."""
    return toolchain.fingerprint(_exact_flags())


def _apart_from_other_compilers() -> dict[str, Any]:
    """Return preferences that keep Brian2 from using what another compiler has made.

    Brian2 keeps Cython modules whatever their flags were, so each compiler gets a folder. make
    compiles all again when the makefile changes, so a macro names the compiler in that.
    """
    digest, folder = fingerprint(), internals.cython_cache_folder()
    if folder.name.startswith(_CYTHON_FOLDER):
        folder = folder.parent
    macros = [pair for pair in brian2.prefs["codegen.cpp.define_macros"] if pair[0] != _MACRO]
    return {
        "codegen.runtime.cython.cache_dir": str(folder / f"{_CYTHON_FOLDER}{digest}"),
        "codegen.cpp.define_macros": [*macros, (_MACRO, f"0x{digest}")],
    }


@contextlib.contextmanager
def _naming_flaws() -> Iterator[None]:
    """Raise a failed check of the arithmetic as our own error, which Brian2 would hide."""
    try:
        yield
    except brian2.BrianObjectException as error:
        if isinstance(error.__cause__, GenconnError):
            raise error.__cause__ from None
        raise
    except RuntimeError:
        results = internals.results_folder()
        if results and (file := results / arithmetic.FLAW_FILE).exists():
            flaw = int(file.read_text())
            file.unlink()
            raise arithmetic.refusal(flaw) from None
        raise


@contextlib.contextmanager
def preferences(**more: Any) -> Iterator[None]:
    """Set the preferences for exact code, and put the user's own back afterwards."""
    prefs = brian2.prefs
    wanted = {
        **_exact_flags(),
        "codegen.loop_invariant_optimisations": False,
        "core.default_float_dtype": np.float64,
        "core.default_integer_dtype": np.int32,
        "devices.cpp_standalone.openmp_threads": 0,
        "devices.cpp_standalone.extra_make_args_unix": _make_arguments(),
        **more,
    }
    if more.get("codegen.target") != "numpy":
        wanted |= _apart_from_other_compilers()
    old = {name: prefs[name] for name in wanted}
    try:
        for name, value in wanted.items():
            prefs[name] = value
        with _naming_flaws():
            yield
    finally:
        for name, value in old.items():
            prefs[name] = value


def of_target(target: str) -> contextlib.AbstractContextManager[None]:
    """Return `preferences` for one of Brian2's targets."""
    if target == "cpp_standalone":
        return preferences()
    return preferences(**{"codegen.target": target})


def keep_build_exact() -> None:
    """Apply `preferences` to the user's later ``device.build()``, if that is what will compile."""
    device = brian2.get_device()
    if internals.builds_on_run(device) or "build" in vars(device):
        return

    def build(*arguments: Any, **options: Any) -> None:
        del device.build
        with preferences():
            device.build(*arguments, **options)

    device.build = build
