"""The base of the rules of plasticity, which change the weights of other elements' synapses."""

import numpy as np

from .._compile import Array
from ..elements import wildcards
from ..elements.element import Element
from ..elements.obstacles import Untranslated
from ..elements.state import ResetView, Simulator
from ..extraction.described import Described
from ..object_types.mechanism import Mechanism, Names, SolverRole
from ..step_program.events import Events
from ..step_program.kernel_builder import KernelBuilder
from ..step_program.program import Stage, Variable
from ..step_program.program import Value as Operand
from ._plasticity import on_synapses


class WeightRules(Mechanism):
    """It acts on one synchan, ``synpath``, in each of the cells that ``cellpath`` lists.

    The cells are looked up at a reset. Its inputs in a Model are PLASTIC messages, one for each
    cell.
    """

    is_plasticity_rule = changes_weights = True
    path_fields: Names = ("synpath",)  # that lead from a cell to its synchan, and to its spikegen
    statements = ""  # for each synapse

    def reset(self, view: ResetView) -> None:
        simulator, path = view.simulator, view.element.fields.get("cellpath")
        if type(path) is str:
            simulator.plastic_cells[view.element] = wildcards.expand(view.tree, path, True)
        else:
            simulator.plastic_cells[view.element] = simulator.script.unknown("")

    def describe(self, described: Described, simulator: Simulator) -> None:
        cells = simulator.plastic_cells.get(described.element)
        paths = [described.element.fields.get(name) for name in self.path_fields]
        if not isinstance(cells, list) or not all(type(path) is str for path in paths):
            raise Untranslated(f"{self.name} whose paths were not set before a reset")
        wanted = [SolverRole.SYNAPTIC_CHANNEL, SolverRole.SPIKE_GENERATOR][: len(paths)]
        described.links = []
        for cell in cells:
            ends = [end for path in paths if (end := simulator.tree.find(f"{cell.path}/{path}"))]
            if [end.mechanism.solver_role for end in ends] != wanted:
                raise Untranslated(
                    f"{self.name} on a cell that lacks the synchan or spikegen that they name"
                )
            self.check_channel(ends[0], simulator)
            described.links.append(("PLASTIC", tuple(zip(ends, ("Gk", "lastevent"), strict=False))))

    def check_channel(self, channel: Element, simulator: Simulator) -> None:
        """Raise `Untranslated` if the rules cannot act on a channel."""

    def step_synapses(self, kernel: KernelBuilder, events: Events) -> None:
        kernels, model = kernel.kernels, kernel.kernels.model
        for k, owner in enumerate(kernel.part.elements.tolist()):
            last_end = np.full(len(model.paths), -1)  # for each channel
            for _, slots in kernel.part.inputs:
                last_end[slots[0].elements[k]] = slots[-1].elements[k]  # type: ignore[index]
            rows = np.flatnonzero(last_end[model.synapses.targets] >= 0)
            operands: dict[str, Operand] = {
                "fired_at": kernels.gather(model.synapses.sources[rows], "fired_at"),
                "dt": Variable("dt", np.full(len(rows), model.protocol.dt)),
                "delay": Variable("delay", model.synapses.delays[rows].astype(float)),
            }
            operands |= self.operands(kernel, last_end[model.synapses.targets[rows]])
            owners = np.full(len(rows), owner)
            on_synapses(kernel, events, Stage.LEARNING, self.statements, rows, owners, **operands)

    def operands(self, kernel: KernelBuilder, ends: Array) -> dict[str, Operand]:
        """Return more names for its statements. ``ends`` has each synapse's spikegen."""
        raise NotImplementedError
