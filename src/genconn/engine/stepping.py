"""The reference engine itself: it gets a layout's machine code, and runs it on a thread."""

import concurrent.futures
import ctypes
import functools
import threading
from collections.abc import Sequence

import numpy as np

from .. import _cache
from .._compile import Array
from ..step_program.layout import KernelPlace, Layout
from . import blocks, code_cache, driver, machine_code

# Python hears Ctrl-C only between waits if the signal went to another thread, or on Windows.
_SECONDS_A_WAIT = 0.05


class ReferenceEngine:
    """Steps a layout in machine code, as the `Engine` protocol describes.

    Each block is compiled by itself and kept in the cache, so a model that differs from an earlier
    one compiles only the blocks that are new. A *schedule* lists the kernels of a step in order,
    and the `driver` runs through it. That happens on another thread and without Python's global
    lock, so the caller can write files meanwhile, and can be interrupted.
    """

    def __init__(
        self, cache: _cache.Cache, layout: Layout, float_count: int, int_count: int
    ) -> None:
        self.float_state = np.zeros(float_count)
        self.int_state = np.zeros(int_count, np.int32)

        driver_name = code_cache.entry_name("driver")
        triple = machine_code.processor().triple
        printers = {driver_name: functools.partial(driver.print_driver, driver_name, triple)}
        symbols = []  # of each kernel of each block
        for block in layout.blocks:
            name = code_cache.entry_name("block", block.text())
            symbols.append([f"{name}_{k}" for k in range(len(block.kernels()))])
            printers[name] = functools.partial(blocks.print_block, block, symbols[-1])
        self._code = machine_code.LoadedCode(
            [code_cache.object_file(cache, name, printer) for name, printer in printers.items()]
        )
        self._driver = driver.C_TYPE(self._code.address_of(driver_name))

        self._tables = [
            np.array([block.size, *block.addresses().values()], np.int64) for block in layout.blocks
        ]
        self._settling = self._schedule(layout.settling_order(), symbols)
        self._stepping = self._schedule(layout.stepping_order(), symbols)
        self._stop_flag = ctypes.c_int32(0)
        self._thread = concurrent.futures.ThreadPoolExecutor(1, "genconn-engine")
        self._job: concurrent.futures.Future[None] | None = None

    def _schedule(self, order: Sequence[KernelPlace], symbols: list[list[str]]) -> Array:
        calls = [
            (self._code.address_of(symbols[block][kernel]), self._tables[block].ctypes.data)
            for block, kernel in order
        ]
        return np.array(calls, np.uintp)

    def start(self, steps: int, settles: bool) -> None:
        if settles:
            self._run(self._settling, 1)
        if steps == 1:  # a script that looks at every step would spend its time on hand-overs
            self._run(self._stepping, 1)
            return
        has_begun = threading.Event()

        def take_steps() -> None:
            has_begun.set()
            self._run(self._stepping, steps)

        self._job = self._thread.submit(take_steps)
        has_begun.wait()  # or a busy caller would keep Python's lock from it for milliseconds

    def _run(self, schedule: Array, steps: int) -> None:
        self._driver(
            self.float_state.ctypes.data,
            self.int_state.ctypes.data,
            schedule.ctypes.data,
            len(schedule),
            steps,
            ctypes.byref(self._stop_flag),
        )

    def wait(self) -> None:
        """Return once the steps have been taken. Ctrl-C ends them, and closes the engine."""
        job, self._job = self._job, None
        if job is None:
            return
        try:
            while not job.done():
                concurrent.futures.wait([job], _SECONDS_A_WAIT)
        except BaseException:
            self.close()
            raise
        job.result()

    def close(self) -> None:
        self._stop_flag.value = 1
        self._thread.shutdown()
        self._code.close()
