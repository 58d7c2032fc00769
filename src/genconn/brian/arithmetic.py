"""A check that the code which Brian2 compiles computes as GENESIS does, whatever the compiler.

Our flags ask for plain IEEE arithmetic, but a compiler may ignore or override them. So
``arithmetic.cpp`` is compiled in the same way as a model's code, and is run before it.
"""

import functools
import math
import struct
import sys
from pathlib import Path

from ..errors import GenconnError

FLAWS = {
    1: "reorders sums, or keeps extra precision in them",
    2: "multiplies by a reciprocal instead of dividing",
    3: "fuses a multiplication with an addition",
    4: "does not keep single and double precision apart",
    5: "assumes that no value is NaN",
    6: "ignores the sign of zero",
    7: "does not use the C library's own exp, log, sin and pow",
    8: "flushes denormal numbers to zero",
}
FLUSHES_DENORMALS = 8
FLAW_FILE = "genconn_flaw.txt"  # which a standalone program leaves among its results


def _library_digest() -> int:
    digest, step = 0, 37 / 1000
    for k in range(1, 501):
        x = k * step
        for value in math.exp(-x), math.log(x), math.sin(x), math.pow(x, step):
            (bits,) = struct.unpack("=Q", struct.pack("=d", value))
            digest = (31 * digest + bits) % 2**32
    return digest


@functools.cache
def source() -> str:
    """Return C++ that defines ``int genconn_flaw()``. It needs the math functions declared."""
    # Only on Linux is Python known to call the same library as a compiled program.
    checks_library = "true" if sys.platform == "linux" else "false"
    call = f"genconn_first_flaw({checks_library}, {_library_digest()}u)"
    text = Path(__file__).with_suffix(".cpp").read_text("utf-8")
    return f"{text}\nstatic int genconn_flaw() {{ return {call}; }}\n"


def flaw_of_python() -> int:
    """Return the numpy target's flaw. It has none unless a library has changed the CPU's mode."""
    return FLUSHES_DENORMALS if sys.float_info.min / 2 == 0 else 0


def refusal(flaw: int) -> GenconnError:
    """Return the error for one of the FLAWS."""
    return GenconnError(
        f"the run would not be exact: the C++ compiler's code {FLAWS[flaw]}, in spite of "
        "genconn's flags. Name another compiler in CXX, such as g++ or clang++, or take options "
        "such as -ffast-math out of its settings. The numpy target needs no compiler"
    )
