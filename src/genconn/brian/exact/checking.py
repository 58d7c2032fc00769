"""The check of `arithmetic` as a Brian2 object, which Brian2 compiles as it does the model."""

import textwrap
from typing import Any

import brian2
import numpy as np

from ...errors import warn
from .. import arithmetic, compiling, standalone
from .steppers import Rows

# A standalone program has a process of its own, whose floating-point mode it may reset. It cannot
# return to Python in the middle of a run, so it leaves the flaw in a file, and ends.
_STANDALONE = f"""
static double genesis_flaw(int row) {{
    fesetenv(FE_DFL_ENV);
    if (const int flaw = genconn_flaw()) {{
        std::ofstream(brian::results_dir + "{arithmetic.FLAW_FILE}") << flaw;
        std::cerr << "genconn: this program's arithmetic is not exact" << std::endl;
        exit(1);
    }}
    return 0;
}}
"""
# Brian2 keeps a module by its text, so the text names the compiler and its settings.
_CYTHON = '''
cdef extern from *:
    """
    // for the compiler {fingerprint}
    #include <math.h>
{source}
    """
    int genconn_flaw()
cdef double genesis_flaw(int row) noexcept:
    return genconn_flaw()
'''


def _cython(owner: Any) -> str:
    source = textwrap.indent(arithmetic.source(), "    ")
    return _CYTHON.format(fingerprint=compiling.fingerprint(), source=source)


def _function() -> Any:
    def genesis_flaw(rows: Any) -> int:
        return arithmetic.flaw_of_python()

    made = brian2.Function(genesis_flaw, arg_units=[], return_unit=1, auto_vectorise=True)
    made.implementations.add_implementation("numpy", genesis_flaw)
    made.implementations.add_dynamic_implementation(
        "cython", _cython, namespace=lambda owner: {}, name="genesis_flaw"
    )
    made.implementations.add_implementation(
        "cpp",
        arithmetic.source() + _STANDALONE,
        name="genesis_flaw",
        compiler_kwds={"headers": ["<fenv.h>", "<stdlib.h>"]},
    )
    return made


class Check(brian2.CodeRunner):  # type: ignore[misc]
    """Runs once before each run, and before any of the model's own code is compiled or run."""

    def __init__(self, clock: Any, prefix: str) -> None:
        # A runner holds its group only weakly.
        self._rows = Rows(1, clock, f"{prefix}arithmetic")
        self._rows.variables.add_array("flaw", 1, dtype=np.float64)
        self._rows.namespace["genesis_flaw"] = _function()
        options = {"clock": clock, "order": -1, "name": f"{prefix}arithmetic_check"}
        super().__init__(self._rows, "stateupdate", "flaw = genesis_flaw()", **options)
        self.contained_objects.append(self._rows)

    def before_run(self, run_namespace: Any) -> None:
        super().before_run(run_namespace)
        self.codeobj.run()
        self.code_objects[:] = []
        if standalone.is_active():
            return
        flaw = int(self._rows.variables["flaw"].get_value()[0])
        if flaw == arithmetic.FLUSHES_DENORMALS:
            warn(
                "the run may not be exact: this Python process flushes denormal numbers to zero, "
                "as it does after loading a library that was linked with -ffast-math. The "
                "cpp_standalone target steps in a process of its own"
            )
        elif flaw:
            raise arithmetic.refusal(flaw)
