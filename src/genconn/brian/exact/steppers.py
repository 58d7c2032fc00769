"""The Brian2 groups that take a layout's steps. Their names are genconn's own, never a script's."""

from collections.abc import Iterator
from typing import Any

import brian2
import numpy as np

from ...step_program import assignments
from ...step_program.engine import INTRINSICS
from ...step_program.layout import Assignment, Block
from ...step_program.program import Stage
from .. import standalone
from . import functions

_ROOM_A_STAGE = 100_000


def slot(stage: Stage, rank: int = 0) -> dict[str, Any]:
    """A user's own synapses act after the spikes are known, and before the cells are stepped."""
    when = "groups" if stage <= Stage.SPIKES else "after_synapses"
    return {"when": when, "order": stage * _ROOM_A_STAGE + rank}


class Rows(brian2.NeuronGroup):  # type: ignore[misc]
    """A group whose variables may be links into the pool."""

    def __init__(self, size: int, clock: Any, name: str, **more: Any) -> None:
        super().__init__(size, "", clock=clock, name=name, namespace={}, **more)
        self.state_updater.active = False  # it has no differential equations

    def add_link(self, name: str, pool: Any) -> Any:
        """Return the variable that holds its places."""
        self.variables.add_array(f"{name}_at", len(self), dtype=np.int32, constant=True)
        self.variables.add_reference(name, pool, "value", index=f"{name}_at")
        # Rows may share a place on purpose, but only where they run one after another.
        self.variables[f"{name}_at"].unique = True
        return self.variables[f"{name}_at"]

    def add_alias(self, alias: str, name: str) -> None:
        self.variables.add_reference(alias, self, name, index=self.variables.indices[name])

    def __getattr__(self, name: str) -> Any:
        """``run_args`` goes by the name of a view, so that of an alias is its variable's."""
        found = super().__getattr__(name)
        if (
            isinstance(found, brian2.core.variables.VariableView)
            and found.variable.name in self.variables
        ):
            found.name = found.variable.name
        return found

    def __getitem__(self, item: Any) -> Any:
        """Brian2 slices no group with links, though it can follow an index of an index."""
        indices = self.variables.indices
        links = {name: index for name, index in indices.items() if index not in ("0", "_idx")}
        indices.update(dict.fromkeys(links, "_idx"))
        try:
            part = super().__getitem__(item)
        finally:
            indices.update(links)
        part.variables.indices.update(links)
        return part


class _Settling(brian2.CodeRunner):  # type: ignore[misc]
    """Code that runs once before each run, so that it follows a change of a parameter."""

    def before_run(self, run_namespace: Any) -> None:
        super().before_run(run_namespace)
        if not getattr(device := brian2.get_device(), "run_args_applied", True):
            device.apply_run_args()
        self.codeobj.run()
        self.code_objects[:] = []


class Steppers:
    """``float_state`` and ``int_state`` are the sizes of the pools, of which every variable is a view."""

    def __init__(
        self, blocks: list[Block], clock: Any, prefix: str, float_state: int, int_state: int
    ) -> None:
        self.pool = Rows(float_state, clock, f"{prefix}pool")
        self.pool.variables.add_array("value", float_state, dtype=np.float64)
        self._int_state = Rows(1, clock, f"{prefix}int_state")
        self._int_state.variables.add_array("word", int_state, dtype=np.int32)
        self.float_state, self.int_state = (
            self.pool.variables["value"],
            self._int_state.variables["word"],
        )
        self._functions = {
            functions.PREFIX + name: functions.function(
                name, native, self.float_state, self.int_state
            )
            for name, native in INTRINSICS.items()
        }
        self._views: list[tuple[Any, Any, int]] = []
        self.runners: dict[Block, list[Any]] = {}  # in the order of Block.parts
        self.groups = {
            block: self._group(block, k, Rows(self._size_of(block), clock, f"{prefix}block_{k}"))
            for k, block in enumerate(blocks)
            if self._size_of(block)
        }
        self.all = [self.pool, self._int_state, *self.groups.values()]

    def do_without_network(self) -> None:
        """Or Brian2 warns of each object that it was never run."""
        waiting = list(self.all)
        while waiting:
            each = waiting.pop()
            each._network = "turns"
            waiting += each.contained_objects

    def _size_of(self, block: Block) -> int:
        return block.size

    def _group(self, block: Block, number: int, group: Rows) -> Rows:
        settled = {name for name, _ in block.settling}
        constants = {name for value, name in block.names.items() if not value.varies} - settled
        variables = group.variables
        for name in block.arrays:
            variables.add_array(name, len(group), dtype=np.float64, constant=name in constants)
        for name in block.scalars:
            variables.add_array(name, 1, dtype=np.float64, constant=True, scalar=True)
        for name in block.links:
            group.add_link(name, self.pool)
        group.namespace.update(self._functions)
        self.runners[block] = [
            self._runner(_Settling, group, "settling", lines)
            if stage is None
            else self._runner(brian2.CodeRunner, group, stage.name, lines, **slot(stage, number))
            for stage, lines in block.parts()
        ]
        return group

    def _runner(self, kind: Any, group: Rows, name: str, lines: list[Assignment], **at: Any) -> Any:
        code = []
        for k, (target, expression) in enumerate(lines):
            if brian2.prefs.codegen.target == "cython" and not standalone.is_active():
                expression = assignments.with_division_as_a_call(expression)
            # Brian2 has sympy rearrange what is assigned to an old name, unless it is a name.
            spare = f"{name.lower()}_value{k}"
            for local in {spare, target}.difference(group.variables):
                group.variables.add_auxiliary_variable(local, dtype=np.float64)
            code += [
                f"{spare} = {assignments.with_prefix(expression, functions.PREFIX)}",
                f"{target} = {spare}",
            ]
        options = {
            "clock": group.clock,
            "name": f"{group.name}_{name.lower()}",
            "check_units": False,
        }
        group.contained_objects.append(kind(group, "stateupdate", "\n".join(code), **options, **at))
        return group.contained_objects[-1]

    def add_view(self, group: Rows, name: str, place: int, is_constant: bool) -> None:
        group.variables.add_array(name, len(group), dtype=np.float64, constant=is_constant)
        self._views.append((group.variables[name], self.float_state, place))

    def views(self) -> Iterator[tuple[Any, Any, int]]:
        """Yield each variable with its pool, and its place in that."""
        yield from self._views
        for block, group in self.groups.items():
            for name, place in (block.arrays | block.scalars).items():
                yield group.variables[name], self.float_state, place
            for name, place in block.links.items():
                yield group.variables[f"{name}_at"], self.int_state, place
