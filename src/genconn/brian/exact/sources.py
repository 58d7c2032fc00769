"""The C++ that Brian2's standalone device writes for a block, made to stand by itself.

Its arrays and its number of rows are given to it at each call, so it serves any model.
"""

import re
from collections.abc import Iterator
from typing import Any

import brian2
from brian2.devices.device import reset_device

from ...step_program.layout import Block
from .. import compiling, toolchain
from .steppers import Steppers

_INCLUDE = re.compile(r"^\s*#\s*include.*", re.MULTILINE)
_LOOP = re.compile(r"^[ \t]*for ?\(int _idx ?=", re.MULTILINE)
_PARAMETERS = "double* float_state, int32_t* int_state, const int64_t* places"


class _AnySize(Steppers):
    def _size_of(self, block: Block) -> int:
        return 2


def of(blocks: dict[str, Block]) -> Iterator[tuple[str, str]]:
    """Yield a translation unit for each block, after the name that its functions begin with."""
    device = type(brian2.all_devices["cpp_standalone"])()
    brian2.set_device(device, build_on_run=False)
    try:
        with compiling.preferences():
            clock = brian2.Clock(brian2.ms, name="clock")
            steppers = _AnySize(list(blocks.values()), clock, "", 2, 2)
            steppers.do_without_network()
            for name, block in blocks.items():
                yield name, _unit(device, steppers, name, block)
    finally:
        reset_device()


def _unit(device: Any, steppers: Steppers, name: str, block: Block) -> str:
    group = steppers.groups[block]
    arrays = [
        ("double", steppers.float_state, "float_state"),
        ("int32_t", steppers.int_state, "int_state"),
    ]
    own = [("double", n, "float_state") for n in (*block.arrays, *block.scalars)]
    own += [("int32_t", f"{n}_at", "int_state") for n in block.links]
    arrays += [
        (t, group.variables[n], f"{pool} + places[{k}]") for k, (t, n, pool) in enumerate(own, 1)
    ]
    names = [device.get_array_name(variable) for _, variable, _ in arrays]
    parts = [toolchain.DECLARATIONS]
    for k, runner in enumerate(steppers.runners[block]):
        brian2.CodeRunner.create_code_objects(runner, {})
        code = _INCLUDE.sub("", runner.codeobj.code.cpp_file).replace("%CONSTANTS%", "")
        if block.can_overlap(block.parts()[k][1]):
            code = _LOOP.sub(r"#pragma GCC ivdep\n\g<0>", code)
        used = [(t, n, at) for (t, _, at), n in zip(arrays, names, strict=True) if n in code]
        declared = "".join(f"static {t}* {n};\n" for t, n, _ in used)
        given = "".join(f"    brian::{n} = {at};\n" for _, n, at in used)
        guards = re.findall(r"#ifndef (\w+)\s+#define \1", code)
        parts.append(
            f"namespace {{ namespace part_{k} {{\nnamespace brian {{\n{declared}static int N;\n}}\n"
            f"{code}\n}} }}\n"
            + "".join(f"#undef {guard}\n" for guard in guards)
            + f'extern "C" void {name}_{k}({_PARAMETERS}) {{\n'
            f"    using namespace part_{k};\n{given}    brian::N = places[0];\n"
            f"    _run_{runner.codeobj.name}();\n}}\n"
        )
    return "\n".join(parts)
