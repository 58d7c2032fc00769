"""A plan as objects of a Brian2 network, with its protocol, and groups for the user."""

import itertools
import re
from collections import Counter
from typing import Any

import brian2
import numpy as np

from ... import _memory
from ..._compile import Array
from ...errors import GenconnError
from ...model.cells import CellType
from ...object_types.registry import MEMBRANES
from ...step_program import edits, intrinsics
from ...step_program.kernel_builder import KernelBuilder
from ...step_program.layout import Block, Layout
from ...step_program.planning import Plan
from ...step_program.program import Stage
from .. import standalone
from ..timed import timed_changes
from .checking import Check
from .steppers import Rows, Steppers, slot

_COPIES = 3  # of each array, while it is handed to Brian2


class Objects:
    """The Brian2 objects with which `build` runs a model by GENESIS's own update rule."""

    def __init__(self, plan: Plan, layout: Layout, prefix: str) -> None:
        model, program = plan.model, plan.program
        self._plan, self._layout, self._prefix, self.sources = plan, layout, prefix, plan.sources
        self.time_unit = model.units.time
        step = model.protocol.dt * self.time_unit * brian2.second
        self.clock = brian2.Clock(step, name=f"{prefix}clock")
        membranes = {
            each: self._membranes(each) for each in model.cell_types if each not in plan.wide
        }
        fired = program.addresses(plan.kernels.gather(plan.sources, "fired"))
        long_sites = [kernel for kernel in plan.kernels.all if not kernel.domain.is_wide]
        self._steppers = Steppers(
            layout.blocks, self.clock, prefix, program.float_state.size, program.int_state.size
        )
        self.all, self.pool = self._steppers.all, self._steppers.pool
        self.all.append(Check(self.clock, prefix))
        self.groups: dict[str, Any] = {}
        self.all += filter(None, (self._add_part(k, kernel) for k, kernel in enumerate(long_sites)))
        self._fill()
        for k, each in enumerate((*model.cell_types, *model.inputs)):
            if each in membranes:
                self.groups[each.name] = self._linked(f"view_{k}", "Vm", membranes[each])
            elif block := layout.of_sheet.get(plan.kernels.kernel(each.root.elements[0]).domain):
                self.groups[each.name] = self._steppers.groups[block]
                self._add_aliases(self.groups[each.name], block, each)
        if len(fired):
            spikes = self.groups["spikes"] = self._linked(
                "spikes", "fired", fired, threshold="fired > 0", reset=""
            )
            if any("in_its_turn" in part.fields for part in model.parts()):
                late = spikes.thresholder["spike"]
                late.when, late.order = slot(Stage.OUTPUT).values()
            self._monitor = brian2.SpikeMonitor(spikes, name=f"{prefix}spike_monitor")
            self.all.append(self._monitor)
        if plan.writes:
            steps, places, values = map(np.concatenate, zip(*plan.writes, strict=True))
            self.all += timed_changes(self.pool, "value", steps * self.clock.dt, places, values)

    def _fill(self) -> None:
        steppers = self._steppers
        float_state, int_state = (
            np.zeros(steppers.float_state.size),
            np.zeros(steppers.int_state.size, np.int32),
        )
        self._plan.fill(float_state, int_state)
        share_pools(steppers, float_state, int_state)

    def _add_part(self, number: int, kernel: KernelBuilder) -> Any:
        """Large cells have a group for each sort of part, with a row for each of its elements."""
        places = {
            name: variable.address
            for name, variable in kernel.variables.items()
            if variable.address is not None
            and name in kernel.part.fields
            and kernel.part.kind != "static"
        }
        for cell, place in kernel.members if places else ():
            for name in [n for n in places if edits.entanglement(cell, place, n)]:
                del places[name]
        if not places:
            return None
        paths = [self._plan.model.paths[k] for k in kernel.part.elements.tolist()]
        name = Counter(path.rpartition("/")[2].partition("[")[0] for path in paths).most_common(1)[
            0
        ][0]
        keys = (name + f" ({k})" * (k > 1) for k in itertools.count(1))
        group = Rows(len(paths), self.clock, f"{self._prefix}part_{number}")
        group.add_attribute("paths")
        self.groups[next(key for key in keys if key not in self.groups)], group.paths = group, paths
        for name, place in places.items():
            self._steppers.add_view(group, name, place, not kernel.variables[name].varies)
        return group

    def _linked(self, name: str, field: str, places: Array, **more: Any) -> Any:
        group = Rows(len(places), self.clock, self._prefix + name, **more)
        group.add_link(field, self.pool).set_value(places)
        self.all.append(group)
        return group

    def _membranes(self, cell_type: CellType) -> Array:
        """A row for each compartment of each cell; the roots come first."""
        root = cell_type.root
        parts = sorted(
            (p for p in cell_type.parts if p.kind in MEMBRANES), key=lambda p: p is not root
        )
        elements = np.concatenate([part.elements for part in parts])
        return self._plan.program.addresses(self._plan.kernels.gather(elements, "Vm"))

    def _add_aliases(self, group: Any, block: Block, cell_type: CellType) -> None:
        """Let a user say soma_Vm for Vm_3. Only a user's own objects put an alias in code."""
        root, paths = cell_type.root, self._plan.model.paths
        top = paths[root.elements[0]].split("/")[:-1] if cell_type.has_membrane else []
        for place, part in enumerate(cell_type.parts):
            own = paths[part.elements[0]].split("/")
            label = "_".join(own[len(top) :] if own[: len(top)] == top else own[-1:])
            label = re.sub(r"[^A-Za-z0-9]+", "_", label).strip("_")
            for field, variable in self._plan.kernels.kernel(part.elements[0]).variables.items():
                is_named = (
                    name := block.names.get(variable)
                ) in block.arrays or name in block.links
                if is_named and not edits.entanglement(cell_type.parts, place, field):
                    for alias in [f"{label}_{field}", *[field] * (part is root)]:
                        if alias.isidentifier() and alias not in group.variables:
                            group.add_alias(alias, name)

    def forget_values(self) -> None:
        """A standalone run changes a pool through its views, and they through it."""
        variables = [self._steppers.float_state, *(view for view, _, _ in self._steppers.views())]
        standalone.forget(variable for variable in variables if not variable.constant)

    def header(self, place: int) -> float:
        return float(self._steppers.float_state.get_value()[place])

    def spikes(self) -> tuple[Array, Array]:
        """Return each spike's element, and its time in seconds."""
        if not len(self.sources):
            return np.empty(0, int), np.empty(0)
        cells, times = (self._monitor.variables[name].get_value() for name in "it")
        return self.sources[cells], times

    def unit_of(self, element: int, field: str) -> float:
        return 1.0

    def locate(self, element: int, field: str) -> tuple[Any, str, int] | None:
        kernels = self._plan.kernels
        kernel, row = kernels.kernel(element), int(kernels.row_of[element])
        variable, block = kernel.variables.get(field), self._layout.of_sheet.get(kernel.domain)
        if variable is None or not variable.varies or variable.address is None:
            return None
        if block is not None and block.names.get(variable) in block.arrays:
            return self._steppers.groups[block], block.names[variable], row
        return self.pool, "value", variable.address + row


def share_pools(steppers: Steppers, float_state: Array, int_state: Array) -> None:
    """Give the pools their values, and make every other variable a view of one."""
    values = {steppers.float_state: float_state, steppers.int_state: int_state}
    if standalone.is_active():
        standalone.fill(steppers.float_state, float_state)
        standalone.fill(
            steppers.int_state, int_state[: int_state[intrinsics.FRESH]]
        )  # and not the queues' room
        standalone.fill(
            steppers.int_state,
            int_state[int_state[intrinsics.END] :],
            int(int_state[intrinsics.END]),
        )
    else:
        for pool, own in values.items():
            pool.set_value(own)
    for variable, pool, place in steppers.views():
        if standalone.is_active():
            standalone.make_view(variable, pool, place, values[pool])
        else:
            variable.device.arrays[variable] = pool.get_value()[place : place + variable.size]


def require_room(plan: Plan, copies: int = _COPIES) -> None:
    float_state, int_state = plan.program.float_state.size, plan.program.int_state.size
    _memory.require("build: this model", copies * (8 * float_state + 4 * int_state))
    if max(float_state, int_state) >= 2**31:
        raise GenconnError("build: this model has more than 2^31 values or pending events")
