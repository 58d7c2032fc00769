"""Sets up Brian2's cpp_standalone device, and ties its program to the life of this process."""

import contextlib
import os
import signal
import subprocess
import sys
from pathlib import Path
from typing import Any

import brian2
import numpy as np

from ..errors import GenconnError
from . import internals
from .internals import queued_values

__all__ = ["default_rng", "end_with_parent", "is_active", "queued_values"]

# Ctrl-C ends only the program's run, however often it comes.
_ON_INTERRUPT = f"std::signal(SIGINT, [](int) {{ {internals.CPP_STOP_RUN} }});"
_END_WITH_PARENT = Path(__file__).with_name("end_with_parent.cpp")
_seeded: tuple[Any, np.random.Generator] | None = None


def is_active() -> bool:
    return internals.is_standalone()


def require_support() -> None:
    if sys.platform == "win32":
        raise GenconnError(
            "build() on cpp_standalone does not work on Windows itself. Install genconn in WSL "
            "(the Windows Subsystem for Linux), or use the numpy target"
        )


def activate() -> None:
    """Make a new device active. An earlier one keeps its results, and Brian2's own stays unused."""
    require_support()
    device = internals.new_standalone_device()
    brian2.set_device(device, directory=None)
    device.is_genconns = True


def end_with_parent() -> None:
    """Make Brian2's standalone program end when Python does, even if Python is killed.

    Call it after ``set_device``. It does nothing on other devices, or on Windows.

    >>> from genconn.brian import end_with_parent
    >>> end_with_parent()
    """
    if is_active() and sys.platform != "win32":
        internals.include_headers(["<signal.h>", "<sys/time.h>", "<unistd.h>"])
        brian2.get_device().insert_code("before_start", _END_WITH_PARENT.read_text("utf-8"))


def follow_signals() -> None:
    """Have the program end with Python, and end its run in good order at Ctrl-C."""
    require_support()
    end_with_parent()
    brian2.get_device().insert_code("main", _ON_INTERRUPT)


def _programs() -> list[str]:
    """Return the process numbers of this process's children that are standalone programs."""
    try:
        children = Path(f"/proc/self/task/{os.getpid()}/children").read_text().split()
        return [child for child in children if Path(f"/proc/{child}/comm").read_text() == "main\n"]
    except OSError:  # macOS has no /proc
        command = ["pgrep", "-x", "-P", str(os.getpid()), "main"]
        return subprocess.run(command, capture_output=True, text=True).stdout.split()


def interrupt_program() -> None:
    """Pass Ctrl-C on. A notebook sends it to Python alone."""
    with contextlib.suppress(OSError):
        for program in _programs():
            os.kill(int(program), signal.SIGINT)


def default_rng() -> np.random.Generator:
    """Return a generator that follows ``brian2.seed()`` on every device."""
    global _seeded
    last = internals.last_seed_call()
    if last is None or last[1] is None:
        return np.random.Generator(np.random.get_bit_generator())  # type: ignore[attr-defined]
    if _seeded is None or _seeded[0] is not last:
        _seeded = last, np.random.default_rng(last[1])
    return _seeded[1]
