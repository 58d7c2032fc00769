"""Run a long job as short tasks on threads, so that it can show progress and be interrupted."""

import os
import sys
import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import Generic, NamedTuple, TypeVar

T = TypeVar("T")

BLOCK = 1 << 17
QUIET_SECONDS = 1.5


class Done(NamedTuple, Generic[T]):
    """What a task did. It may stop short of its range once its budget is spent."""

    stop: int
    effort: float  # the share of its budget that it spent
    result: T


def allowed_cores() -> int:
    """Return how many cores the system lets this process use. A cluster may allow only some."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def thread_count() -> int:
    """Follow ``numba.set_num_threads``, or else NUMBA_NUM_THREADS."""
    if "numba" not in sys.modules and "NUMBA_NUM_THREADS" not in os.environ:
        return allowed_cores()
    import numba

    try:
        numba.threading_layer()
    except ValueError:  # asking numba now would start OpenMP, which we do not use
        return int(numba.config.NUMBA_NUM_THREADS)  # type: ignore[attr-defined]
    return int(numba.get_num_threads())


class ProgressLine:
    """One line on a terminal, once a job has run for a while; nothing anywhere else."""

    def __init__(self, label: str, total: int) -> None:
        self._label, self._total = label, total
        self._due = time.monotonic() + QUIET_SECONDS
        self._shown = False

    def update(self, done: int) -> None:
        if self._label and time.monotonic() >= self._due and sys.stderr and sys.stderr.isatty():
            self._due, self._shown = time.monotonic() + 0.2, True
            print(
                f"\r{self._label}: {done / self._total:4.0%}", end="", file=sys.stderr, flush=True
            )

    def close(self) -> None:
        if self._shown:
            print("\r" + " " * (len(self._label) + 6) + "\r", end="", file=sys.stderr, flush=True)


def in_order(
    total: int, task: Callable[[int, int], Done[T]], label: str, size: int | None = None
) -> Iterator[T]:
    """Cover ``range(total)`` with tasks sized by what earlier ones cost; yield results in order."""
    if total == 0:
        return
    done = task(0, min(total, size or total))
    yield done.result
    if done.stop == total:
        return

    from concurrent.futures import Future, ThreadPoolExecutor

    size = _next_size(0, done)
    threads = thread_count()
    progress = ProgressLine(label, total)
    queue: deque[tuple[int, int, Future[Done[T]] | None]] = deque([(done.stop, total, None)])
    pool = ThreadPoolExecutor(threads, thread_name_prefix="genconn")
    try:
        while queue:
            place = 0
            while place < min(len(queue), 2 * threads):
                start, stop, future = queue[place]
                if future is None:
                    cut = min(stop, start + size)
                    queue[place] = (start, cut, pool.submit(task, start, cut))
                    if cut < stop:
                        queue.insert(place + 1, (cut, stop, None))
                place += 1
            start, stop, future = queue.popleft()
            assert future is not None
            done = future.result()
            size = _next_size(start, done)
            if done.stop < stop:
                queue.appendleft((done.stop, stop, None))
            progress.update(done.stop)
            yield done.result
    finally:
        pool.shutdown(cancel_futures=True)
        progress.close()


def _next_size(start: int, done: Done[T]) -> int:
    return max(1, int((done.stop - start) * 0.75 / max(done.effort, 0.01)))


def in_blocks(total: int, task: Callable[[slice], T], label: str, size: int = BLOCK) -> list[T]:
    """Run a task of even cost on each block of ``range(total)``."""

    def block(start: int, stop: int) -> Done[T]:
        return Done(stop, 0.75 * (stop - start) / size, task(slice(start, stop)))

    return list(in_order(total, block, label, size))
