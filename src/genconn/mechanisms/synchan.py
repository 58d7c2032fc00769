"""synchan and synchan2: the usual synaptic channel, which receives spikes."""

from collections.abc import Sequence

from ..elements.element import Element
from ..elements.state import ResetView
from ..hsolve.solver import Solver
from ..model.cells import Part
from ..object_types.mechanism import Names, SolverRole
from ..scripting.scalars import f32
from ..step_program.kernel_builder import KernelBuilder
from ._channel import GIVEN_BY_SOLVER
from ._dual_exponential import DualExponentialChannel, add_with_constants


class SpikeDrivenChannel(DualExponentialChannel):
    """A channel with synapses. Each SPIKE message makes one, with a weight and a delay.

    A spike waits in the channel's queue (`step_program.queues`) for its delay, which is rounded to
    whole steps by `model.timing.delay_steps`.
    """

    takes_spikes = True
    constant_fields: Names = ("xconst1", "xconst2", "yconst1", "yconst2", "norm")
    hidden_fields: Names = (*constant_fields, "X", "Y", "Gk", "Ik")
    network_fields = ("gmax", "tau1", "tau2", "Ek", "frequency")
    synapse_fields: Names = (
        "mi",
        "weight",
        "delay",
        "last_spike_time",
        "Aplus",
        "Aminus",
        "lastupdate",
    )


class SynapticChannel(SpikeDrivenChannel):
    """The channel whose weights only others change (GENESIS: newconn/synchan.c, Synchan)."""

    name = "synchan"
    idle_fields = ("nodes_per_synapse", "normalize_weights")
    has_background = steps_x_first = is_updated_by_solver = True
    solver_role = SolverRole.SYNAPTIC_CHANNEL
    solver_fields = ("X", "Y")
    solver_scale = "norm"

    def recalculate(self, view: ResetView) -> None:
        super().recalculate(view)
        if view.receives_spikes and view["normalize_weights"]:
            view.set(norm=f32(view["norm"] / len(view.element.received)))

    def step_in_solver(self, kernel: KernelBuilder) -> None:
        """The solver adds events after the decay, and random ones and messages before it.

        (GENESIS: hines/hines_chip.c, and hines/hines_conn.c, h_dosynchan)
        """
        self.take_events(kernel)
        activate = "X = choose({0} > 1e-10, X + {0} * kick * h, X)"
        sent = {}
        if kernel.has_long_list("ACTIVATION") and kernel.may_change("kick"):
            kernel.for_each_message(ACTIVATION=activate.format("m0"))
        else:
            sent = {f"sent{k}": m.values[0] for k, m in enumerate(kernel.messages("ACTIVATION"))}
        lines = list(map(activate.format, sent))
        if kernel.common("has_frequency"):
            kernel.draw("drawn", 0)
            lines.append("X = choose(drawn <= frequency * h, X + kick, X)")
        lines += "X = X * xconst2 + h * activation * kick", "Y = X * yconst1 + Y * yconst2"
        lines += "Gk = norm * Y", "Ik = Gk * (potential - v)"
        add_with_constants(
            kernel,
            "; ".join(lines),
            potential=kernel.last_message("EK"),
            v=kernel.last_message("VOLTAGE"),
            **sent,
        )

    def obstacle_to_editing(self, part: Part, field: str) -> str:
        if field == "frequency" and part.chanmode >= 2 and not part.common("has_frequency"):
            return "a reset or a SETUP has already fixed its effect"
        return ""

    def solver_outputs(self, chanmode: int, gates: Sequence[str]) -> dict[str, str]:
        given = GIVEN_BY_SOLVER if chanmode >= 4 else dict.fromkeys(GIVEN_BY_SOLVER, "0")
        return {"X": "X", "Y": "Y"} | given

    def copied_in(self, solver: Solver, element: Element, is_reset: bool) -> None:
        if not is_reset:
            solver.simulator.stall_events(element)


class SynapticChannel2(SynapticChannel):
    """GENESIS steps it with the same function as a synchan. Scripts cannot set its states."""

    name = "synchan2"
