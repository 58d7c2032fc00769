"""Gathers a `Trace` from the interpreter and the dry run of a traced script."""

from collections.abc import Callable, Mapping
from typing import Any

from ...extraction.grouping import Grouping
from ...extraction.snapshot import Snapshot
from ...formulas.expressions import Formula, number
from ...formulas.traced import TracedFloat
from ...model import Model
from ...model.trace import Alteration, Trace
from ...network import Network
from ...simulation.dry_run import DryRun, ProtocolRecorder
from ..genesis import Genesis
from .interpreter import TracingInterpreter


class TracedDryRun(DryRun):
    """A dry run that keeps the formulas which the fields have at the first step."""

    def __init__(self, *parts: Any) -> None:
        super().__init__(*parts)
        self._fields: dict[tuple[int, str], Formula] = {}

    def start(
        self, network: Network, snapshot: Snapshot, grouping: Grouping | None = None
    ) -> ProtocolRecorder:
        for described in snapshot.all:
            element = snapshot.number_of(described)
            sizes = {name: described.element.fields.get(name) for name in ("len", "dia")}
            for name, value in (sizes | described.values).items():
                if type(value) is TracedFloat:
                    self._fields[element, name] = value.formula
        return super().start(network, snapshot, grouping)

    def trace(
        self, genesis: Genesis, model: Model, again: Callable[[Mapping[str, Alteration]], Model]
    ) -> Trace:
        """Return the trace, once the script has ended. ``again`` imports the script once more."""
        interpreter, recorder = genesis.interpreter, self._started()
        assert isinstance(interpreter, TracingInterpreter)
        follower, variables = interpreter.follower, interpreter.variables.by_name
        if genesis.is_node:  # the other nodes have variables of their own
            for variable in variables.values():
                variable.refusal = "the script runs on several nodes of PGENESIS"
            return Trace(
                variables, recorder.grouping.table_formulas, again, number(model.protocol.dt)
            )
        rows = recorder.watcher.rows.tolist()
        synapses = {
            column: {k: formulas[row] for k, row in enumerate(rows) if row in formulas}
            for column, formulas in follower.synapses.items()
            if formulas
        }
        steps = follower.steps
        return Trace(
            variables,
            recorder.grouping.table_formulas,
            again,
            steps[0].dt if steps else follower.clocks.get(0, number(model.protocol.dt)),
            self._fields,
            recorder.watcher.formulas,
            synapses,
            steps,
            follower.seeds,
            follower.maps,
            interpreter.conditions,
        )
