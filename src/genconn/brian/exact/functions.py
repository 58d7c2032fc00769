"""The functions of a step's rules, as Brian2 functions. Cython calls the C++."""

import textwrap
from typing import Any

import brian2
import numpy as np

from ...step_program.intrinsics import Intrinsic
from .. import standalone

PREFIX = "genesis_"
_GUARD = """
#ifdef __FAST_MATH__
#error "genconn: an exact run cannot be compiled with -ffast-math; use simulation.run()"
#endif
"""


def _definition(name: str, native: Intrinsic, parameters: list[str]) -> str:
    if name == "choose":  # a macro, so that only the chosen value is worked out
        return "#define genconn_choose(c, a, b) ((c) ? (double)(a) : (double)(b))\n"
    own = ["double* float_state", "int* int_state"] * native.uses_pool + parameters
    return (
        f"#ifndef GENCONN_{name}\n#define GENCONN_{name}\n{_GUARD}{native.helpers}\n"
        f"static inline double genconn_{name}({', '.join(own)}) {{\n"
        f"{textwrap.dedent(native.cpp)}\n}}\n#endif\n"
    )


def function(name: str, native: Intrinsic, float_state: Any, int_state: Any) -> Any:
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
        state = (float_state.get_value(), int_state.get_value()) if native.uses_pool else ()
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
        arrays = [
            f"brian::{brian2.get_device().get_array_name(v)}" for v in (float_state, int_state)
        ]
        call = f"genconn_{name}({', '.join(arrays * native.uses_pool + names)})"
        front = f"static inline double {own}({declared}) {{ return {call}; }}"
        if name == "choose":
            front = f"#define {own} genconn_choose"
        made.implementations.add_implementation("cpp", definition + front, name=own)
        return made
    state = {
        f"_{own}_float_state": float_state.get_value(),
        f"_{own}_int_state": int_state.get_value(),
    }
    passed = [
        f"_namespace_{own}_float_state",
        f"<int*>_namespace_{own}_int_state",
    ] * native.uses_pool + names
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
