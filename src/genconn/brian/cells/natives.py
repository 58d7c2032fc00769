"""Functions for the rules, each in C++ and in Python. Cython calls the C++.

Those with a state keep it in two Brian2 variables, the pool of ``reals`` and the ``words``.
"""

import math
import textwrap
from collections.abc import Callable
from typing import Any, NamedTuple

import brian2
import numpy as np

from ..._compile import Array
from .. import standalone

# The first places of the pool.
NOW, STEP, LOST, OVERFLOWED, STREAM, QUEUE_RECORDS, MARK_STRIDE, ZERO = range(8)
PREFIX = "genesis_"
_GUARD = """
#ifdef __FAST_MATH__
#error "genconn: an exact run cannot be compiled with -ffast-math; use simulation.run()"
#endif
"""


class Native(NamedTuple):
    arguments: str  # their names; those that start with "is_" are booleans
    cpp: str  # the body
    python: Callable[..., Any]  # of arrays; with ``reals`` and ``words`` first, if it uses them
    uses_pool: bool = False
    helpers: str = ""
    counts_rows: bool = False  # it must be called for each row, even with constant arguments


def _each(function: Callable[..., float], fallback: Callable[..., Any]) -> Callable[..., Array]:
    """numpy's own functions round differently from the C library's, which GENESIS calls."""

    def careful(*numbers: float) -> float:
        try:
            return function(*numbers)
        except (OverflowError, ValueError):
            return float(fallback(*numbers))

    return np.vectorize(careful, otypes=[float])


def _whole(x: Array) -> Array:
    return np.asarray(x).astype(np.int64)


def _between(reals: Array, words: Array, start: Array, place: Array) -> Array:
    low = _whole(start) + _whole(place)
    return (place - _whole(place)) * (reals[low + 1] - reals[low]) + reals[low]


PURE = {
    "single": Native("x", "return (float)x;", lambda x: np.float32(x).astype(float)),
    "choose": Native("is_first first second", "", np.where),
    "exp": Native("x", "return exp(x);", _each(math.exp, np.exp)),
    "log": Native("x", "return log(x);", _each(math.log, np.log)),
    "sin": Native("x", "return sin(x);", _each(math.sin, np.sin)),
    "pow": Native("x y", "return y == 1 ? x : pow(x, y);", _each(math.pow, np.power)),
    "sqrt": Native("x", "return sqrt(x);", np.sqrt),
    "fmod": Native("x y", "return fmod(x, y);", np.fmod),
    "abs": Native("x", "return fabs(x);", np.abs),
    "trunc": Native("x", "return trunc(x);", np.trunc),
    # Also NaN gives a place within a table.
    "within": Native(
        "x last",
        "x = x > 0 ? x : 0; return x < last ? x : last;",
        lambda x, last: np.minimum(np.where(x > 0, x, 0.0), last),
    ),
}
READING = {
    "held": Native("at", "return reals[(int)at];", lambda reals, _, at: reals[_whole(at)], True),
    "between": Native(
        "start place",
        """
        const int low = (int)place, at = (int)start + low;
        return (place - low) * (reals[at + 1] - reals[at]) + reals[at];
        """,
        _between,
        True,
    ),
    "phase": Native(
        "period",
        f"return (int)reals[{STEP}] % (int)period;",
        lambda reals, _, period: reals[STEP] % period,
        True,
    ),
}


def _definition(name: str, native: Native, parameters: list[str]) -> str:
    if name == "choose":  # a macro, so that only the chosen value is worked out
        return "#define genconn_choose(c, a, b) ((c) ? (double)(a) : (double)(b))\n"
    own = ["double* reals", "int* words"] * native.uses_pool + parameters
    return (
        f"#ifndef GENCONN_{name}\n#define GENCONN_{name}\n{_GUARD}{native.helpers}\n"
        f"static inline double genconn_{name}({', '.join(own)}) {{\n"
        f"{textwrap.dedent(native.cpp)}\n}}\n#endif\n"
    )


def function(name: str, native: Native, reals: Any, words: Any) -> Any:
    """Return a Brian2 function on the two variables."""
    names, own = native.arguments.split(), PREFIX + name
    types = ["boolean" if each.startswith("is_") else "any" for each in names]
    parameters = [
        f"{'bool' if t == 'boolean' else 'double'} {n}" for t, n in zip(types, names, strict=True)
    ]
    definition = _definition(name, native, parameters)

    def python(*values: Any) -> Any:
        if native.counts_rows:
            *given, rows = values
            size = rows if isinstance(rows, int) else len(rows)
            values = tuple(np.broadcast_to(value, size) for value in given)
        state = (reals.get_value(), words.get_value()) if native.uses_pool else ()
        return native.python(*state, *values)

    python.__name__ = own
    made = brian2.Function(
        python,
        arg_units=[1] * len(names),
        arg_types=types,
        return_unit=1,
        auto_vectorise=native.counts_rows,
    )
    made.implementations.add_implementation("numpy", python)
    declared = ", ".join(parameters + ["int row"] * native.counts_rows)
    if standalone.is_active():
        arrays = [f"brian::{brian2.get_device().get_array_name(v)}" for v in (reals, words)]
        call = f"genconn_{name}({', '.join(arrays * native.uses_pool + names)})"
        front = f"static inline double {own}({declared}) {{ return {call}; }}"
        if name == "choose":
            front = f"#define {own} genconn_choose"
        made.implementations.add_implementation("cpp", definition + front, name=own)
        return made
    state = {f"_{own}_reals": reals.get_value(), f"_{own}_words": words.get_value()}
    passed = [f"_namespace_{own}_reals", f"<int*>_namespace_{own}_words"] * native.uses_pool + names
    outer = ", ".join(["double*", "int*"] * native.uses_pool + parameters)
    verbatim = textwrap.indent(f'"""\n#include <math.h>\n{definition}"""', "    ")
    code = f"cdef extern from *:\n{verbatim}\n" + (
        f"    double genconn_{name}({outer})\n"
        f"cdef inline double {own}({declared}) noexcept:\n"
        f"    return genconn_{name}({', '.join(passed)})\n"
    ).replace("bool ", "bint ")
    made.implementations.add_implementation(
        "cython", code, namespace=state if native.uses_pool else None, name=own
    )
    return made
