"""Starts NEURON, and communicates between MPI ranks. Every rank must make the same calls."""

import atexit
import contextlib
import ctypes
import functools
import os
import sys
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from .errors import ModelError, import_neuron, warn

Result = TypeVar("Result")

_failures: list[BaseException] = []


class _FailedElsewhere(ModelError):
    """Another rank has raised an error."""


def _leave() -> None:
    """Finalise MPI at exit, which NEURON does only in its own ``quit``.

    A rank that has failed alone skips it, so that it does not wait for the others and mpirun
    ends them all.
    """
    if not (_failures or hasattr(sys, "last_value")):
        with contextlib.suppress(AttributeError):
            library, is_done = ctypes.CDLL(None), ctypes.c_int()
            library.MPI_Finalized(ctypes.byref(is_done))
            if not is_done:
                sys.stdout.flush()
                library.MPI_Finalize()


@contextlib.contextmanager
def unguarded() -> Iterator[None]:
    """Mark a block in which the other ranks cannot be told of an error; see `_leave`."""
    try:
        yield
    except BaseException as error:
        _failures.append(error)
        raise


def _processes_started() -> int:
    """Return how many processes a launcher has started with this one."""
    if size := os.environ.get("OMPI_COMM_WORLD_SIZE"):
        return int(size)
    tasks = int(os.environ.get("SLURM_STEP_NUM_TASKS", 1))
    pmi_size = int(os.environ.get("PMI_SIZE", 1))
    if "MPI_LOCALNRANKS" in os.environ:  # which MPICH's and Intel's mpirun set
        return pmi_size
    if tasks == 1 or not any(name.startswith("SLURM_PTY_") for name in os.environ):
        return max(pmi_size, tasks)
    # An interactive shell (srun --pty) is task 0 of its step, and no other task runs what is typed.
    advice = "use mpirun, or unset the SLURM_PTY_ variables before srun"
    if int(os.environ.get("SLURM_PROCID", 0)):
        raise ModelError(f"these tasks were started from an interactive Slurm shell; {advice}")
    warn(f"in an interactive Slurm shell, this runs as one process; for {tasks} ranks, {advice}")
    return 1


@functools.cache
def simulator() -> tuple[Any, Any]:
    """Return NEURON's ``h``, and its ParallelContext."""
    os.environ.setdefault("NEURON_MODULE_OPTIONS", "-nogui")
    h = import_neuron().h
    if (wanted := _processes_started()) > 1:
        h.nrnmpi_init()
        atexit.register(_leave)
    context = h.ParallelContext()
    if context.nhost() < wanted:
        raise ModelError(
            f"NEURON found no MPI library that joins these {wanted} processes; set "
            "MPI_LIB_NRN_PATH to your MPI's libmpi"
        )
    return h, context


def rank() -> int:
    return int(simulator()[1].id())


def is_first() -> bool:
    """Return whether this process is MPI rank 0, which reads the script and gets the results.

    Without MPI, the result is True.
    """
    return not rank()


def count() -> int:
    return int(simulator()[1].nhost())


def by_all(work: Callable[[], Result]) -> Result:
    """Call a function on every rank. If it fails on one, all raise an error."""
    if count() == 1:
        return work()
    try:
        result = work()
    except _FailedElsewhere:
        raise  # all ranks know of it
    except Exception as error:
        is_ours = isinstance(error, ModelError | OSError)
        cause = str(error) if is_ours else f"{type(error).__name__}: {error}"
        simulator()[1].py_allgather((cause, None))
        raise
    gathered_by_all(None)
    return result


def by_first(work: Callable[[], Result]) -> Result | None:
    """Call a function on MPI rank 0 only, for example to import a model once for all ranks.

    All ranks must call this. If the function fails, all ranks raise an error, so none is left
    waiting.

    Parameters
    ----------
    work
        A function that takes no arguments.

    Returns
    -------
    object or None
        The function's result on rank 0, and None on the other ranks.
    """
    return by_all(lambda: work() if is_first() else None)


def broadcast(work: Callable[[], Result]) -> Result:
    """Return on every rank what a function gives on the first."""
    result: Any = by_first(work)
    return simulator()[1].py_broadcast(result, 0) if count() > 1 else result


def distributed(work: Callable[[int], Result]) -> Result:
    """Call ``work(rank)`` on rank 0 for every rank, and return on each rank its own result.

    The results are sent one at a time, so that rank 0 never has them all in memory.
    """
    result: Any = by_first(lambda: work(0))
    for number in range(1, count()):
        parts: list[Any] = [None] * count()
        parts[number] = by_first(functools.partial(work, number))
        part = simulator()[1].py_scatter(parts if is_first() else None, 0)
        result = part if number == rank() else result
    return result


def scattered(work: Callable[[], list[Result]]) -> Result:
    """Return on each rank its entry of a short list that a function gives on the first."""
    parts: Any = by_first(work)
    return simulator()[1].py_scatter(parts, 0) if count() > 1 else parts[0]


def gathered(part: Result) -> list[Result]:
    """Return the parts of all ranks on the first, and none elsewhere."""
    return (simulator()[1].py_gather(part, 0) or []) if count() > 1 else [part]


def gathered_by_all(part: Result) -> list[Result]:
    """Return the parts of all ranks on every rank.

    It may be called within `by_all`, where a rank that has failed sends its error instead.
    """
    if count() == 1:
        return [part]
    of_ranks = simulator()[1].py_allgather((None, part))
    for number, (cause, _) in enumerate(of_ranks):
        if cause is not None:
            raise _FailedElsewhere(f"on rank {number}: {cause}")
    return [own for _, own in of_ranks]
