"""Makes all the Brian2 objects for an exact run of a model."""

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
from ...step_program import edits
from ...step_program.kernel_builder import KernelBuilder
from ...step_program.layout import Block, Layout
from ...step_program.planning import Plan
from ...step_program.program import Stage
from ..internals import ArrayGroup
from ..timed import timed_changes
from .block_groups import BlockGroups, place_in_schedule
from .checking import ArithmeticCheck

_COPIES = 3  # of each array, while it is handed to Brian2


class ExactObjects:
    """The Brian2 objects with which `build` runs a model by GENESIS's own update rule.

    `BlockGroups` does the stepping. This class adds the protocol's timed changes, a monitor of the
    spikes, and groups through which a user reaches the model's fields by their GENESIS names.

    Attributes
    ----------
    all
        The objects for the network.
    groups
        What the user sees as ``Simulation.groups``.
    """

    def __init__(self, plan: Plan, layout: Layout, prefix: str) -> None:
        model, program = plan.model, plan.program
        self._plan, self._layout, self._prefix, self.sources = plan, layout, prefix, plan.sources
        self.time_unit = model.units.time
        step = model.protocol.dt * self.time_unit * brian2.second
        self.clock = brian2.Clock(step, name=f"{prefix}clock")

        # Asking for addresses may enlarge float_state, so it comes first.
        large_types = [cell_type for cell_type in model.cell_types if cell_type not in plan.wide]
        voltages = {cell_type: self._voltage_addresses(cell_type) for cell_type in large_types}
        fired = program.addresses(plan.kernels.gather(plan.sources, "fired"))
        sizes = program.float_state.size, program.int_state.size
        self._blocks = BlockGroups(layout.blocks, self.clock, prefix, *sizes)
        self.all: list[Any] = [*self._blocks.all, ArithmeticCheck(self.clock, prefix)]
        self.groups: dict[str, Any] = {}
        long_kernels = [kernel for kernel in plan.kernels.all if not kernel.domain.is_wide]
        for number, kernel in enumerate(long_kernels):
            self._add_component_group(number, kernel)
        float_values, int_values = np.zeros(sizes[0]), np.zeros(sizes[1], np.int32)
        plan.fill(float_values, int_values)
        self._blocks.fill(float_values, int_values)

        for number, cell_type in enumerate((*model.cell_types, *model.inputs)):
            if cell_type in voltages:
                group = self._linked(f"view_{number}", "Vm", voltages[cell_type])
                self.groups[cell_type.name] = group
                continue
            domain = plan.kernels.kernel(cell_type.root.elements[0]).domain
            if block := layout.wide_blocks.get(domain):
                group = self.groups[cell_type.name] = self._blocks.groups[block]
                self._add_aliases(group, block, cell_type)
        if len(fired):
            self._add_spike_monitor(fired)
        if plan.writes:
            steps, addresses, values = map(np.concatenate, zip(*plan.writes, strict=True))
            times = steps * self.clock.dt
            self.all += timed_changes(self._blocks.state_group, "value", times, addresses, values)

    def _add_spike_monitor(self, fired: Array) -> None:
        spikes = self._linked("spikes", "fired", fired, threshold="fired > 0", reset="")
        self.groups["spikes"] = spikes
        if any("in_its_turn" in part.fields for part in self._plan.model.parts()):
            thresholder = spikes.thresholder["spike"]
            thresholder.when, thresholder.order = place_in_schedule(Stage.OUTPUT)
        self._monitor = brian2.SpikeMonitor(spikes, name=f"{self._prefix}spike_monitor")
        self.all.append(self._monitor)

    def _add_component_group(self, number: int, kernel: KernelBuilder) -> None:
        """Add a group for like elements of large cells, with a neuron for each element."""
        addresses = {}
        for field, variable in kernel.variables.items():
            if variable.address is None or field not in kernel.part.fields:
                continue
            if not any(edits.entanglement(cell, place, field) for cell, place in kernel.members):
                addresses[field] = variable.address
        if not addresses or kernel.part.kind == "static":
            return
        paths = [self._plan.model.paths[k] for k in kernel.part.elements.tolist()]
        group = ArrayGroup(len(paths), self.clock, f"{self._prefix}part_{number}")
        group.add_attribute("paths")
        group.paths = paths
        for field, address in addresses.items():
            self._blocks.add_view(group, field, address, not kernel.variables[field].varies)
        self.all.append(group)

        names = Counter(path.rpartition("/")[2].partition("[")[0] for path in paths)
        key = name = names.most_common(1)[0][0]
        for count in itertools.count(2):
            if key not in self.groups:
                break
            key = f"{name} ({count})"
        self.groups[key] = group

    def _linked(self, name: str, field: str, addresses: Array, **options: Any) -> Any:
        """Add a group whose one variable is a link to the given addresses."""
        group = ArrayGroup(len(addresses), self.clock, self._prefix + name, **options)
        group.add_link(field, self._blocks.state_group).set_value(addresses)
        self.all.append(group)
        return group

    def _voltage_addresses(self, cell_type: CellType) -> Array:
        """Return the address of Vm for each compartment of each cell. The roots come first."""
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
            steps = paths[part.elements[0]].split("/")
            label = "_".join(steps[len(top) :] if steps[: len(top)] == top else steps[-1:])
            label = re.sub(r"[^A-Za-z0-9]+", "_", label).strip("_")
            for field, variable in self._plan.kernels.kernel(part.elements[0]).variables.items():
                name = block.names.get(variable)
                if name not in block.arrays and name not in block.links:
                    continue
                if edits.entanglement(cell_type.parts, place, field):
                    continue
                aliases = [f"{label}_{field}", field] if part is root else [f"{label}_{field}"]
                for alias in aliases:
                    if alias.isidentifier() and alias not in group.variables:
                        group.add_alias(alias, name)

    def forget_values(self) -> None:
        self._blocks.forget_values()

    def header(self, place: int) -> float:
        return float(self._blocks.float_state.get_value()[place])

    def spikes(self) -> tuple[Array, Array]:
        """Return each spike's element, and its time in seconds."""
        if not len(self.sources):
            return np.empty(0, int), np.empty(0)
        cells, times = (self._monitor.variables[name].get_value() for name in "it")
        return self.sources[cells], times

    def unit_of(self, element: int, field: str) -> float:
        return 1.0

    def locate(self, element: int, field: str) -> tuple[Any, str, int] | None:
        """Return the group, variable and index that hold a field, or None if it never changes."""
        kernels = self._plan.kernels
        kernel, row = kernels.kernel(element), int(kernels.row_of[element])
        variable, block = kernel.variables.get(field), self._layout.wide_blocks.get(kernel.domain)
        if variable is None or not variable.varies or variable.address is None:
            return None
        if block is not None and block.names.get(variable) in block.arrays:
            return self._blocks.groups[block], block.names[variable], row
        return self._blocks.state_group, "value", variable.address + row


def require_room(plan: Plan) -> None:
    """Refuse a model whose state arrays would not fit in memory, or in 32-bit addresses."""
    float_count, int_count = plan.program.float_state.size, plan.program.int_state.size
    _memory.require("build: this model", _COPIES * (8 * float_count + 4 * int_count))
    if max(float_count, int_count) >= 2**31:
        raise GenconnError(
            "build: this model has more than 2^31 values or pending events, which is more than "
            "Brian2 can index"
        )
