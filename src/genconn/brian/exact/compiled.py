"""Step a layout in a program that stays alive between turns, and shares its pools with Python.

Brian2 writes the code of each block, and is imported only if that is not in the cache. The program
is a loop that calls that code in the order of Brian2's schedule.
"""

import functools
import hashlib
import importlib.metadata
import mmap
import os
import platform
import shutil
import struct
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from ... import _cache
from ..._version import __version__
from ...errors import GenconnError
from ...step_program.engine import INTRINSICS
from ...step_program.layout import Block, Layout
from .. import arithmetic, toolchain

_REQUEST = struct.Struct("=qq")
_MAIN = """
#include <fenv.h>
#include <signal.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/time.h>
#include <unistd.h>
typedef void Part(double*, int32_t*, const int64_t*);
extern "C" Part DECLARED;
int main(int, char** given) {
    END_WITH_PARENT
    fesetenv(FE_DFL_ENV);  // a compiler's start-up code may have asked to flush denormal numbers
    signal(SIGINT, SIG_IGN);  // Python hears it, and ends this by closing its input
    const int64_t size = atoll(given[2]);
    void* memory = mmap(0, size, PROT_READ | PROT_WRITE, MAP_SHARED, atoi(given[1]), 0);
    if (memory == MAP_FAILED) return 1;
    const int64_t* places = (int64_t*)memory;
    double* float_state = (double*)((char*)memory + atoll(given[3]));
    int32_t* int_state = (int32_t*)((char*)memory + atoll(given[4]));
    int64_t request[2];
    while (read(0, request, sizeof request) == sizeof request) {
        if (request[1]) {
            SETTLING
        }
        for (int64_t step = 0; step < request[0]; step++) {
            STEPPING
        }
        if (write(1, "", 1) != 1) break;
    }
}
""".replace("END_WITH_PARENT", toolchain.END_WITH_PARENT)
_TRIAL = """
#include <fenv.h>
int flaw();
int main() {
    fesetenv(FE_DFL_ENV);
    return flaw();
}
"""


@functools.cache
def _makings() -> str:
    """Return all that compiled code depends on, but for its own text."""
    here = Path(__file__)
    own = [
        here.with_name(f"{n}.py").read_bytes()
        for n in ("compiled", "functions", "sources", "steppers")
    ]
    functions = [
        (name, each.arguments, each.cpp, each.helpers) for name, each in INTRINSICS.items()
    ]
    versions = __version__, importlib.metadata.version("brian2")
    flags = toolchain.EXACT_FLAGS, toolchain.DECLARATIONS
    return repr((platform.node(), versions, own, functions, flags))


def _name(kind: str, text: object) -> str:
    whole = repr((text, toolchain.compiler())) + _makings()
    return f"{kind}_{hashlib.sha256(whole.encode()).hexdigest()[:20]}"


def _compile(compiler: list[str], folder: Path, source: str, made: str, *more: str) -> None:
    (folder / "source.cpp").write_text(source)
    command = [*compiler, "source.cpp", *more, "-o", made]
    try:
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
        cause = (done.stderr.strip() or "it failed")[:300] if done.returncode else ""
    except OSError as error:
        cause = str(error)
    if cause:
        raise GenconnError(
            f"cpp_standalone needs a C++ compiler, such as g++; --target numpy needs none: {cause}"
        )


def _checked_compiler(kept: _cache.Cache) -> list[str]:
    """Return the compiler's command with its flags, once a trial has shown its code to be exact.

    The trial precedes every compilation, so nothing inexact ever enters the cache.
    """
    # Apple's clang takes C++98 by default.
    plain = [*toolchain.compiler(), "-w", "-std=c++11", "-O3", *toolchain.EXACT_FLAGS]
    is_intel = platform.machine() in ("x86_64", "amd64", "i686")
    compiler = [*plain, "-march=native" if is_intel else "-mcpu=native"]
    source = toolchain.DECLARATIONS + arithmetic.source() + "int flaw() { return genconn_flaw(); }"
    with kept.scratch() as folder:
        try:
            _compile(compiler, folder, source, "part.o", "-c")
        except GenconnError:  # not every compiler can tune its code for every processor
            compiler = plain
            _compile(compiler, folder, source, "part.o", "-c")
        _compile(compiler, folder, _TRIAL, "trial", "-O1", "part.o")
        status = subprocess.run([folder / "trial"]).returncode
    if status in arithmetic.FLAWS:
        raise arithmetic.refusal(status)
    if status:
        raise GenconnError(f"a trial program from {compiler[0]} ended with the status {status}")
    return compiler


def _objects(
    kept: _cache.Cache, compiler: list[str], blocks: dict[str, Block], suffix: str
) -> list[str]:
    missing = {name: each for name, each in blocks.items() if not kept.has(name + suffix, "part.o")}
    if missing:
        from . import sources  # which imports Brian2

        def make(name: str, source: str) -> None:
            with kept.making(name + suffix, "part.o") as folder:
                _compile(compiler, folder, source, "part.o", "-c")

        with ThreadPoolExecutor(os.cpu_count()) as pool:
            for job in [pool.submit(make, *each) for each in sources.of(missing)]:
                job.result()
    return [str(kept.path(name + suffix, "part.o")) for name in blocks]


def _program(kept: _cache.Cache, layout: Layout, starts: list[int]) -> Path:
    names = [_name("block", block.text()) for block in layout.blocks]
    settling, stepping = (
        [(f"{names[b]}_{k}", starts[b]) for b, k in parts] for parts in layout.order()
    )
    source = _MAIN.replace("DECLARED", ", ".join(dict(settling + stepping)))
    for word, calls in (("SETTLING", settling), ("STEPPING", stepping)):
        lines = (
            f"if (places[{at}]) {f}(float_state, int_state, places + {at});" for f, at in calls
        )
        source = source.replace(word, "\n".join(lines))
    name, suffix = _name("program", source), f"_{toolchain.fingerprint()}"
    # Where there is no compiler, a program that an earlier one has made will serve.
    if not shutil.which(toolchain.compiler()[0]) and (earlier := kept.any_like(name, "main")):
        return kept.path(earlier, "main")
    if not kept.has(name + suffix, "main"):
        compiler = _checked_compiler(kept)
        objects = _objects(kept, compiler, dict(zip(names, layout.blocks, strict=True)), suffix)
        with kept.making(name + suffix, "main") as folder:
            _compile(compiler, folder, source, "main", "-O1", *objects)
    return kept.path(name + suffix, "main")


class Compiled:
    """The reference engine: a compiled program that steps a model in a process of its own."""

    def __init__(
        self, kept: _cache.Cache, layout: Layout, float_state: int, int_state: int
    ) -> None:
        toolchain.require_posix("the compiled exact run", "use the numpy target for small cells")
        places: list[int] = []
        starts = []
        for block in layout.blocks:
            starts.append(len(places))
            places += block.size, *(block.arrays | block.scalars | block.links).values()
        program = _program(kept, layout, starts)
        first_real = -(-8 * len(places) // 64) * 64
        first_word = first_real + 8 * float_state
        size = first_word + 4 * int_state
        has_memory_files = hasattr(os, "memfd_create")
        with (
            open(os.memfd_create("genconn"), "r+b")
            if has_memory_files
            else tempfile.TemporaryFile() as file
        ):
            file.truncate(size)
            memory = mmap.mmap(file.fileno(), size)
            self._process = subprocess.Popen(
                [program, *map(str, (file.fileno(), size, first_real, first_word))],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                pass_fds=[file.fileno()],
                bufsize=0,
            )
        np.frombuffer(memory, np.int64, len(places))[:] = places
        self.float_state = np.frombuffer(memory, np.float64, float_state, first_real)
        self.int_state = np.frombuffer(memory, np.int32, int_state, first_word)

    def start(self, steps: int, settles: bool) -> None:
        try:
            self._process.stdin.write(_REQUEST.pack(steps, settles))  # type: ignore[union-attr]
        except BrokenPipeError:
            self.wait()

    def wait(self) -> None:
        if not self._process.stdout.read(1):  # type: ignore[union-attr]
            raise GenconnError(
                f"the compiled simulation has ended, with the status {self._process.wait()}"
            )

    def close(self) -> None:
        with self._process:
            self._process.kill()
