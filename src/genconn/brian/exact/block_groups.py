"""Makes a Brian2 group of each block of a layout, and a code runner of each of its kernels.

All names in the code are genconn's own, and never a script's.
"""

from typing import Any, NamedTuple

import brian2
import numpy as np

from ..._compile import Array
from ...step_program import intrinsics
from ...step_program.layout import Block, Kernel
from ...step_program.program import Stage
from .. import internals, standalone
from ..internals import ArrayGroup
from . import functions

_ORDERS_A_STAGE = 100_000


def place_in_schedule(stage: Stage, rank: int = 0) -> tuple[str, int]:
    """Return Brian2's ``when`` and ``order`` for a stage.

    A user's own synapses then act after the spikes are known, and before the cells are stepped.
    """
    when = "groups" if stage <= Stage.SPIKES else "after_synapses"
    return when, stage * _ORDERS_A_STAGE + rank


class _StateArrayView(NamedTuple):
    """A Brian2 variable that is a stretch of a state array."""

    variable: Any
    state_array: Any
    address: int


class BlockGroups:
    """The Brian2 groups that hold the state arrays and step a layout's blocks.

    Each state array is a Brian2 variable. The variables of the blocks become views of those in
    `fill`, so that intrinsics and links can reach any value by its address.

    Attributes
    ----------
    state_group
        The group whose variable ``value`` is float_state.
    groups
        The group of each block that is not empty.
    all
        All of these, for the network.
    """

    def __init__(
        self, blocks: list[Block], clock: Any, prefix: str, float_count: int, int_count: int
    ) -> None:
        self.state_group = ArrayGroup(float_count, clock, f"{prefix}float_state")
        self.float_state = self.state_group.add_array("value")
        int_group = ArrayGroup(1, clock, f"{prefix}int_state")
        self.int_state = int_group.add_array("entry", size=int_count, dtype=np.int32)
        self._functions = functions.namespace(self.float_state, self.int_state)
        self._views: list[_StateArrayView] = []
        self.groups: dict[Block, ArrayGroup] = {}
        for number, block in enumerate(blocks):
            if block.size:
                group = self.groups[block] = ArrayGroup(
                    block.size, clock, f"{prefix}block_{number}"
                )
                self._add_variables(group, block)
                for kernel in block.kernels():
                    group.contained_objects.append(_runner(group, kernel, number))
        self.all = [self.state_group, int_group, *self.groups.values()]

    def _add_variables(self, group: ArrayGroup, block: Block) -> None:
        settled = {name for name, _ in block.settling}
        constants = {name for value, name in block.names.items() if not value.varies} - settled
        for name, address in block.arrays.items():
            self.add_view(group, name, address, name in constants)
        for name, address in block.scalars.items():
            scalar = group.add_array(name, size=1, constant=True, scalar=True)
            self._views.append(_StateArrayView(scalar, self.float_state, address))
        for name, address in block.links.items():
            indices = group.add_link(name, self.state_group)
            self._views.append(_StateArrayView(indices, self.int_state, address))
        group.namespace.update(self._functions)

    def add_view(self, group: ArrayGroup, name: str, address: int, is_constant: bool) -> None:
        """Give a group a variable that is the stretch of float_state from ``address`` on."""
        variable = group.add_array(name, constant=is_constant)
        self._views.append(_StateArrayView(variable, self.float_state, address))

    def fill(self, float_values: Array, int_values: Array) -> None:
        """Give the state arrays their first values, and make the other variables views of them."""
        if standalone.is_active():
            internals.fill(self.float_state, float_values)
            # The unused event nodes are zeros, and may be many, so they stay out of the files.
            first_unused, end = map(int, int_values[[intrinsics.FRESH, intrinsics.END]])
            internals.fill(self.int_state, int_values[:first_unused])
            internals.fill(self.int_state, int_values[end:], end)
        else:
            self.float_state.set_value(float_values)
            self.int_state.set_value(int_values)
        for variable, state_array, address in self._views:
            values = float_values if state_array is self.float_state else int_values
            internals.make_view(variable, state_array, address, values)

    def forget_values(self) -> None:
        """Have the standalone device read all that varies from the results of its run.

        It cannot know that a change of a view changes the state array, or the reverse.
        """
        variables = [self.float_state, *(view.variable for view in self._views)]
        internals.forget(variable for variable in variables if not variable.constant)


def _runner(group: ArrayGroup, kernel: Kernel, rank: int) -> Any:
    label = "settling" if kernel.stage is None else kernel.stage.name.lower()
    lines = []
    for number, (target, expression) in enumerate(kernel.assignments):
        # Brian2 has sympy rearrange what is assigned to an old name, unless that is just a name.
        fresh = f"{label}_value{number}"
        for local in (fresh, target):
            if local not in group.variables:
                group.add_local(local)
        lines += [f"{fresh} = {functions.for_brian2(expression)}", f"{target} = {fresh}"]
    code = "\n".join(lines)
    options = {"clock": group.clock, "name": f"{group.name}_{label}", "check_units": False}
    if kernel.stage is None:
        return internals.RunOnce(group, "stateupdate", code, **options)
    when, order = place_in_schedule(kernel.stage, rank)
    return brian2.CodeRunner(group, "stateupdate", code, when=when, order=order, **options)
