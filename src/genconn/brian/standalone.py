"""What can be known on the cpp_standalone device, where nothing has run yet."""

import contextlib
import os
import signal
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import brian2
import numpy as np

from .._compile import Array
from . import toolchain

# Ctrl-C ends only the program's run, however often it comes.
_ON_INTERRUPT = "std::signal(SIGINT, [](int) { Network::_globally_stopped = true; });"
_seeded: tuple[Any, np.random.Generator] | None = None


def is_active() -> bool:
    return hasattr(brian2.get_device(), "main_queue")


def require_support() -> None:
    toolchain.require_posix("build() on cpp_standalone", "use the numpy target")


def activate() -> None:
    """Make a new device active. An earlier one keeps its results, and Brian2's own stays unused."""
    require_support()
    device = type(brian2.all_devices["cpp_standalone"])()
    brian2.set_device(device, directory=None)
    device.is_genconns = True


def end_with_parent() -> None:
    """Have Brian2's standalone program end when Python does, even if Python is killed.

    Call it after ``set_device``. It does nothing on other devices, or on Windows.

    >>> from genconn.brian import end_with_parent
    >>> end_with_parent()
    """
    if is_active() and sys.platform != "win32":
        device = brian2.get_device()
        device.headers += toolchain.END_WITH_PARENT_HEADERS
        device.insert_code("before_start", toolchain.END_WITH_PARENT)


def make_obedient() -> None:
    require_support()
    end_with_parent()
    brian2.get_device().insert_code("main", _ON_INTERRUPT)


def _programs() -> list[str]:
    """Return the process numbers of this process's children that are standalone programs."""
    try:
        children = Path(f"/proc/self/task/{os.getpid()}/children").read_text().split()
        return [each for each in children if Path(f"/proc/{each}/comm").read_text() == "main\n"]
    except OSError:  # macOS has no /proc
        command = ["pgrep", "-x", "-P", str(os.getpid()), "main"]
        return subprocess.run(command, capture_output=True, text=True).stdout.split()


def interrupt_program() -> None:
    """Pass Ctrl-C on. A notebook sends it to Python alone."""
    with contextlib.suppress(OSError):
        for program in _programs():
            os.kill(int(program), signal.SIGINT)


def fill(variable: Any, values: Array, start: int = 0) -> None:
    """Set a stretch of an array."""
    if not len(values):
        return
    device, name = variable.device, variable.device.get_array_name(variable)
    own = f"brian::{device.static_array(name, values)}"
    device.insert_code("main", f"std::copy({own}, {own} + {len(values)}, brian::{name} + {start});")
    device.array_cache[variable][start : start + len(values)] = values


def make_view(variable: Any, pool: Any, place: int, values: Array) -> None:
    """Let a variable be a stretch of another, which has the given values."""
    device = variable.device
    name, whole = (f"brian::{device.get_array_name(each)}" for each in (variable, pool))
    device.insert_code("main", f"delete[] {name}; {name} = {whole} + {place};")
    device.array_cache[variable] = values[place : place + variable.size].copy()


def forget(variables: Iterable[Any]) -> None:
    """Have variables read from the results of the run."""
    for variable in variables:
        variable.device.array_cache[variable] = None


def default_rng() -> np.random.Generator:
    """Return a generator that follows ``brian2.seed()`` on every device."""
    global _seeded
    queue = brian2.get_device().main_queue if is_active() else ()
    last = next((entry for entry in reversed(queue) if entry[0] == "seed"), None)
    if last is None or last[1] is None:
        return np.random.Generator(np.random.get_bit_generator())  # type: ignore[attr-defined]
    if _seeded is None or _seeded[0] is not last:
        _seeded = last, np.random.default_rng(last[1])
    return _seeded[1]


def queued_values(synapses: Any, variable: Any) -> Array:
    """Follow the queued assignments to a synaptic variable. NaN marks what only a run can tell."""
    device = brian2.get_device()
    name = device.get_array_name(variable, access_data=False)
    values = np.zeros(0)
    for action, arguments in device.main_queue:
        if action == "run_code_object":
            code = arguments[0]
            if code.template_name == "synapses_create_array":
                if code.variables["_synaptic_pre"] is synapses.variables["_synaptic_pre"]:
                    values = np.append(values, np.zeros(code.variables["sources"].size))
            elif any(used is variable for used in code.variables.values()):
                values[:] = np.nan
        elif action == "run_network":
            values[:] = np.nan
        elif not (isinstance(arguments, tuple) and arguments and arguments[0] == name):
            continue
        elif action == "set_by_constant":
            values[:] = arguments[1]
        elif action == "set_by_array":
            values[:] = device.static_arrays[arguments[1]]
        elif action == "set_array_by_array":
            values[device.static_arrays[arguments[1]]] = device.static_arrays[arguments[2]]
        elif action == "set_by_single_value":
            values[arguments[1]] = float(arguments[2])
        else:
            values[:] = np.nan
    return values
