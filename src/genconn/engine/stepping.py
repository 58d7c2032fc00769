"""The reference engine itself: it gets a layout's machine code, and runs it on threads."""

import concurrent.futures
import ctypes
import threading
import time
from collections.abc import Callable

import numpy as np

from .. import _cache
from .._compile import Array
from ..step_program.layout import Layout
from ..step_program.program import CACHE_LINE
from . import driver, schedule
from .compiled_layout import CompiledLayout
from .pacing import Pacer

# Python hears Ctrl-C only between waits if the signal went to another thread, or on Windows.
_SECONDS_A_WAIT = 0.05
# In nanoseconds. The caller takes a shorter segment itself, sooner than other threads would wake.
SHORTEST_SHARED_SEGMENT = 100_000


def _aligned_zeros(count: int) -> Array:
    """Return doubles that begin a line of the processor's cache, as `StateArray.align` assumes."""
    zeros = np.zeros(count + CACHE_LINE)
    return zeros[-zeros.ctypes.data // zeros.itemsize % CACHE_LINE :][:count]


class ReferenceEngine:
    """Steps a layout in machine code, as the `Engine` protocol describes.

    The machine code is made at the first `start`, when the state arrays have been filled.

    The steps are taken on other threads and without Python's global lock, so the caller can write
    files meanwhile, and can be interrupted. Without a number of ``threads``, it uses as many cores
    as pay off.
    """

    def __init__(
        self,
        cache: _cache.Cache,
        layout: Layout,
        float_count: int,
        int_count: int,
        threads: int | None = None,
    ) -> None:
        self.float_state = _aligned_zeros(float_count)
        self.int_state = np.zeros(int_count, np.int32)
        self._cache, self._layout, self._wanted_threads = cache, layout, threads
        self._code: CompiledLayout | None = None
        self._shared_plan: driver.SharedPlan | None = None
        self._pacer = Pacer() if threads is None else None
        self._stop_flag = ctypes.c_int64(0)
        self._pools: list[concurrent.futures.ThreadPoolExecutor] = []
        self._jobs: list[concurrent.futures.Future[None]] = []

    @property
    def threads(self) -> int:
        """How many threads take its steps, once it has started."""
        return self._shared_plan.threads if self._shared_plan else 1

    def prepare(self) -> None:
        """Make the machine code, and divide a step among the threads."""
        code = self._code = CompiledLayout(self._cache, self._layout, self.int_state)
        self._settling = driver.plan_for_one(schedule.in_order(code.settling))
        self._stepping = driver.plan_for_one(schedule.in_order(code.stepping))
        if (threads := self._wanted_threads or schedule.threads_that_pay_off(code.stepping)) > 1:
            phases = schedule.phases_of(code.stepping, len(self.float_state), threads)
            if max(map(len, phases), default=1) > 1:
                self._shared_plan = driver.SharedPlan(phases)
        # A pool for each thread keeps its share of the cells on one core, from segment to segment.
        self._pools = [
            concurrent.futures.ThreadPoolExecutor(1, "genconn-engine") for _ in range(self.threads)
        ]

    def start(self, steps: int, settles: bool) -> None:
        if not self._pools:
            self.prepare()
        assert self._code is not None
        code = self._code
        if settles:
            self._run(code.run_alone, self._settling, 1)
        if steps == 1 or steps * code.nanoseconds_a_step < SHORTEST_SHARED_SEGMENT:
            self._run(code.run_alone, self._stepping, steps)
            return
        pacer = self._pacer if self._shared_plan else None
        is_shared = pacer is None or pacer.should_share(steps)
        loop, plan, threads = code.run_alone, self._stepping, 1
        if is_shared and self._shared_plan:
            self._shared_plan.restart()
            loop, plan, threads = code.run_together, self._shared_plan.values, self.threads
        have_begun, began = threading.Semaphore(0), time.perf_counter()

        def take_steps(thread: int) -> None:
            have_begun.release()
            self._run(loop, plan, steps, thread)
            if pacer is not None and thread == 0:
                pacer.note(is_shared, steps, time.perf_counter() - began)

        self._jobs = [self._pools[thread].submit(take_steps, thread) for thread in range(threads)]
        for _ in self._jobs:  # or a busy caller would keep Python's lock from them for milliseconds
            have_begun.acquire()

    def _run(self, loop: Callable[..., None], plan: Array, steps: int, thread: int = 0) -> None:
        state = self.float_state.ctypes.data, self.int_state.ctypes.data
        loop(*state, plan.ctypes.data, steps, thread, ctypes.byref(self._stop_flag))

    def wait(self) -> None:
        """Return once the steps have been taken. Ctrl-C ends them, and closes the engine."""
        jobs, self._jobs = self._jobs, []
        try:
            while not all(job.done() for job in jobs):
                concurrent.futures.wait(jobs, _SECONDS_A_WAIT)
        except BaseException:
            self.close()
            raise
        for job in jobs:
            job.result()

    def close(self) -> None:
        self._stop_flag.value = 1
        for pool in self._pools:
            pool.shutdown()
        if self._code is not None:
            self._code.close()
