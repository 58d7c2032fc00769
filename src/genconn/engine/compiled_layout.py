"""Turns the kernels of a layout into functions that can be called."""

import functools
from collections.abc import Sequence

import numpy as np

from .. import _cache
from .._compile import Array
from ..step_program.layout import KernelPlace, Layout
from . import blocks, code_cache, driver, libraries, machine_code
from .dependences import Footprint
from .loop_forms import Code, choose_form
from .machine_code import Effort
from .schedule import Loop

# A scalar kernel that takes less than this share of a step is compiled quickly, into slower code.
_COLD_SHARE = 0.002
_NANOSECONDS_A_CALL = 5


class CompiledLayout:
    """The machine code of a layout, with what is known about each of its kernels.

    Each block is compiled by itself and kept in the cache, so a model that differs from an earlier
    one compiles only the blocks that are new. ``int_state`` must already hold the layout's links,
    whose addresses decide which kernels can become vector code.

    Attributes
    ----------
    settling, stepping
        The loops in the order in which they run.
    run_alone, run_together
        The two loops of the `driver`.
    """

    def __init__(self, cache: _cache.Cache, layout: Layout, int_state: Array) -> None:
        self._cache, self._layout = cache, layout
        self._footprints, self._forms = {}, {}
        for block_number, block in enumerate(layout.blocks):
            for kernel_number, (stage, lines) in enumerate(block.kernels()):
                place = KernelPlace(block_number, kernel_number)
                footprint = Footprint.of(block, lines, int_state, layout.synapse_addresses)
                width = 1 if stage is None else machine_code.processor().vector_width
                self._footprints[place] = footprint
                self._forms[place] = choose_form(lines, footprint, width)
        order = layout.stepping_order()
        self.nanoseconds_a_step = _NANOSECONDS_A_CALL * len(order) + sum(
            self._forms[place].nanoseconds / layout.blocks[place.block].period for place in order
        )

        self._object_files: dict[str, bytes] = {}
        self._symbols: dict[KernelPlace, str] = {}
        for number in range(len(layout.blocks)):
            self._compile_block(number)
        self._compile_libraries()
        alone = code_cache.entry_name("driver")
        together, triple = f"{alone}_together", machine_code.processor().triple
        self._compile(
            alone,
            functools.partial(driver.print_driver, alone, together, triple),
            Effort.AS_PRINTED,
        )

        self._code = machine_code.LoadedCode(self._object_files.values())
        self.run_alone = driver.C_TYPE(self._code.address_of(alone))
        self.run_together = driver.C_TYPE(self._code.address_of(together))
        self._tables = [
            np.array([*block.addresses().values()], np.int64) for block in layout.blocks
        ]
        self.settling = self._loops(layout.settling_order(), has_periods=False)
        self.stepping = self._loops(order, has_periods=True)

    def _compile(self, name: str, print_module: code_cache.ModulePrinting, effort: Effort) -> None:
        if name not in self._object_files:
            self._object_files[name] = code_cache.object_file(
                self._cache, name, print_module, effort
            )

    def _compile_block(self, number: int) -> None:
        block = self._layout.blocks[number]
        places = [KernelPlace(number, k) for k in range(len(block.kernels()))]
        least_hot = _COLD_SHARE * self.nanoseconds_a_step - _NANOSECONDS_A_CALL
        codes = []
        for kernel, place in zip(block.kernels(), places, strict=True):
            form = self._forms[place]
            is_slight = kernel.stage is None or form.nanoseconds < least_hot
            codes.append(Code.COLD if is_slight and not form.code.is_vector else form.code)
        if all(code is Code.COLD for code in codes):
            effort = Effort.LEAST
        elif machine_code.processor().vector_width > 1:
            effort = Effort.AS_PRINTED
        else:
            effort = Effort.VECTORISED
        name = code_cache.entry_name("block", (block.text(), codes))
        own = [f"{name}_{place.kernel}" for place in places]
        self._symbols.update(zip(places, own, strict=True))
        self._compile(name, functools.partial(blocks.print_block, block, own, codes), effort)

    def _compile_libraries(self) -> None:
        needed: set[str] = set()
        for place, footprint in self._footprints.items():
            needed |= libraries.libraries_for(footprint.calls, self._forms[place].code.is_vector)
        for library in sorted(needed):
            name = code_cache.entry_name("block", library)
            self._compile(
                name,
                functools.partial(libraries.print_library, library),
                libraries.effort_for(library),
            )

    def _loops(self, order: Sequence[KernelPlace], has_periods: bool) -> list[Loop]:
        return [
            Loop(
                self._code.address_of(self._symbols[place]),
                self._tables[place.block].ctypes.data,
                self._layout.blocks[place.block].period if has_periods else 1,
                self._layout.blocks[place.block].sections(),
                self._footprints[place],
                self._forms[place],
            )
            for place in order
        ]

    def close(self) -> None:
        self._code.close()
