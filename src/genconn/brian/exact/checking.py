"""The check of `arithmetic` as a Brian2 object, which Brian2 compiles as it does the model."""

from typing import Any

import brian2

from ...errors import warn
from .. import arithmetic, compiling, internals, standalone
from . import functions

_NAME = "genesis_flaw"


def _cython(owner: Any) -> str:
    # Brian2 keeps a module by its text, so the text names the compiler and its settings.
    source = f"// for the compiler {compiling.fingerprint()}\n{arithmetic.source()}"
    return functions.cython_code(_NAME, source, "genconn_flaw()", {"index": int}, {})


def _standalone() -> str:
    file = f'#define GENCONN_FLAW_FILE {internals.CPP_RESULTS_FOLDER} + "{arithmetic.FLAW_FILE}"\n'
    return arithmetic.source() + file + functions.source_file("checking.cpp")


def _function() -> Any:
    def genesis_flaw(indices: Any) -> int:
        return arithmetic.flaw_of_python()

    function = brian2.Function(genesis_flaw, arg_units=[], return_unit=1, auto_vectorise=True)
    function.implementations.add_implementation("numpy", genesis_flaw)
    function.implementations.add_dynamic_implementation(
        "cython", _cython, namespace=lambda owner: {}, name=_NAME
    )
    function.implementations.add_implementation(
        "cpp", _standalone(), name=_NAME, compiler_kwds={"headers": ["<fenv.h>", "<stdlib.h>"]}
    )
    return function


class ArithmeticCheck(internals.RunOnce):
    """Runs once before each run, and before any of the model's own code is compiled or run."""

    def __init__(self, clock: Any, prefix: str) -> None:
        # A runner holds its group only weakly.
        self._group = internals.ArrayGroup(1, clock, f"{prefix}arithmetic")
        self._flaw = self._group.add_array("flaw")
        self._group.namespace[_NAME] = _function()
        options = {"clock": clock, "order": -1, "name": f"{prefix}arithmetic_check"}
        super().__init__(self._group, "stateupdate", f"flaw = {_NAME}()", **options)
        self.contained_objects.append(self._group)

    def apply_arguments(self) -> None:
        """Leave ``run_args`` for later, since the check reads no value of the model."""

    def before_run(self, run_namespace: Any) -> None:
        super().before_run(run_namespace)
        if standalone.is_active():
            return
        flaw = int(self._flaw.get_value()[0])
        if flaw == arithmetic.FLUSHES_DENORMALS:
            warn(
                "the run may not be exact: this Python process flushes denormal numbers to zero, "
                "as it does after loading a library that was linked with -ffast-math. Use the "
                "cpp_standalone target, which runs in a separate process"
            )
        elif flaw:
            raise arithmetic.refusal(flaw)
