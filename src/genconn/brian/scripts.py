"""Run a script from its first line to its last, with the reference engine taking its steps."""

import contextlib
import os
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .. import _cache, _check, _memory
from ..engine import ReferenceEngine
from ..errors import GenconnError
from ..io import atomic
from ..model import units
from ..simulation.output_folder import EarlierFiles
from ..simulation.stepped_tree import Options
from ..sli.importer import take_turns
from ..sli.running import Request, Result
from ..step_program import planning
from ..step_program.engine import Engine, MakeEngine
from ..step_program.layout import Layout


def run_script(
    path: str | os.PathLike[str],
    include: Sequence[str | os.PathLike[str]] = (),
    *,
    until: Any = None,
    record: Sequence[str | tuple[str, str]] = (),
    outputs: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    then: str = "",
    time_unit: Any = None,
    target: str = "cpp_standalone",
    delivery: str = "genesis",
    max_events: int | None = None,
    **options: Any,
) -> Result:
    """Run a script as GENESIS would. Each ``step`` advances the model, and the script then goes on.

    By default this does not run in Brian2: Brian2 prints the C++, and genconn's own engine steps
    it. That engine is a reference, which reproduces GENESIS so that a port has something to be
    checked against. With ``target="cython"`` or ``"numpy"``, Brian2 takes the same steps.

    Parameters
    ----------
    until
        Stop at this time, counted across resets. If the script ends first, ``then`` runs, and
        stepping goes on. A bare number is in the script's unit.
    record
        Paths whose Vm is kept at every step; "path:Gk" or ("path", "Gk") for another field.
    outputs
        The folder for the script's own files. Without one they are passed over.
    overwrite
        Replace files that are already there, once the run has ended well. A file that the script
        reads is never replaced.
    target, delivery, max_events
        As for `build`. Brian2's device is left as it is.
    options
        Those of `genconn.import_model`.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from genconn.brian import run_script
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     script = pathlib.Path(folder, "decay.g")
    ...     _ = script.write_text('''create compartment /c; setfield /c initVm 1; reset
    ...         while ({getfield /c Vm} > 0.1); step; end; echo {getstat -step} steps''')
    ...     result = run_script(script, record=["/c"], target="numpy")
    3 steps
    >>> len(result.traces["/c"])
    3
    """
    if unknown := set(options) - {"variables", "seed", "strict", "limits", "cwd", "group_numbered"}:
        raise TypeError(f"run_script() got an unexpected keyword argument {min(unknown)!r}")
    if outputs is not None and not isinstance(outputs, str | os.PathLike):
        raise _check.fail("run_script: outputs", "the name of a folder", outputs)
    folder = None if outputs is None else Path(outputs)
    columns, overwrite = recorded(record), _check.flag("run_script: overwrite", overwrite)
    with (
        atomic.Batch() as batch,
        engines("run_script", target, delivery, max_events, time_unit) as own,
    ):
        request = Request(own, until, then, columns, folder, EarlierFiles(batch, overwrite))
        return take_turns(path, include, request, **options)


def recorded(entries: Sequence[str | tuple[str, str]]) -> list[tuple[str, str]]:
    found = []
    for entry in [entries] if isinstance(entries, str) else entries:
        parts = (*entry.rsplit(":", 1), "Vm")[:2] if isinstance(entry, str) else entry
        if not isinstance(parts, tuple | list) or list(map(type, parts)) != [str, str]:
            raise _check.fail("record", "paths, or pairs of a path and a field", entry)
        found.append((parts[0], parts[1]))
    return found


class _Dry:
    """An engine that takes no step."""

    def __init__(self, layout: Layout, float_state: int, int_state: int) -> None:
        self.float_state, self.int_state = np.zeros(float_state), np.zeros(int_state, np.int32)

    def start(self, steps: int, settles: bool) -> None:
        """There is nothing to start,"""

    def wait(self) -> None:
        """to wait for,"""

    def close(self) -> None:
        """or to close."""


@contextlib.contextmanager
def engines(
    caller: str,
    target: str,
    delivery: str,
    max_events: int | None,
    time_unit: Any,
    is_dry: bool = False,
) -> Iterator[Options]:
    most_events = planning.checked_options(caller, target, delivery, max_events)
    unit = units.told(caller, time_unit)
    with contextlib.ExitStack() as stack:
        make: MakeEngine = _Dry
        if not is_dry:
            make = partial(ReferenceEngine, stack.enter_context(_cache.opened()))

        def checked(layout: Layout, float_state: int, int_state: int) -> Engine:
            _memory.require("this model", 8 * float_state + 4 * int_state)
            if max(float_state, int_state) >= 2**31:
                raise GenconnError("this model has more than 2^31 values or pending events")
            return make(layout, float_state, int_state)

        yield Options(checked, True, delivery == "clean", most_events, unit)
