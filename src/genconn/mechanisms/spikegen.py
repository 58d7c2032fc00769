"""spikegen: the detector that turns a voltage into spikes."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from .._compile import Array
from ..elements.element import Element
from ..elements.reading import View
from ..elements.state import ResetView
from ..equations.builder import EquationBuilder, Event, last_time_of
from ..hsolve.solver import Solver
from ..model import timing
from ..object_types.mechanism import Mechanism, SolverRole
from ..scripting.scalars import f32
from ..step_program.kernel_builder import KernelBuilder
from ..step_program.program import Stage


class SpikeGenerator(Mechanism):
    """It fires whenever its input is at ``thresh`` or above, unless it is within ``abs_refract``.

    So it fires on a level and not on a crossing, and a long spike fires it again (GENESIS:
    newconn/spikegen.c, Spikegen). An hsolve counts the refractory period in whole steps, and needs
    a voltage above the threshold (GENESIS: hines/hines_chip.c).
    """

    name = "spikegen"
    hidden_fields = ("state",)
    units: ClassVar = {"thresh": "volt", "state": "1", "output_amp": "1"}
    units |= dict.fromkeys(("abs_refract", "lastevent", "h"), "second")
    network_fields = ("thresh", "abs_refract", "output_amp")
    is_spike_source = has_threshold_in_cell_files = True
    voltage_message = "INPUT"
    saved_fields = ("lastevent",)
    solver_role = SolverRole.SPIKE_GENERATOR

    def reset(self, view: ResetView) -> None:
        view.set(lastevent=-view["abs_refract"])

    def saved_numbers(self, view: View, time: float) -> list[float]:
        return [view["lastevent"] - time]

    def restore(self, view: View, numbers: Sequence[float], time: float) -> None:
        view.store("lastevent", time + f32(numbers[0]))

    def step(self, kernel: KernelBuilder) -> None:
        kernel.field("fired")
        if kernel.uses_solver_copies:
            kernel.for_each_message(THRESH="thresh = m0")
            kernel.add(
                f"""
                pause = trunc(abs_refract / h + {timing.SOLVED_PAUSE_ROUNDING})
                fired = choose(v > thresh and countdown <= 1, 1, 0)
                countdown = choose(fired > 0, pause, countdown - 1)
                """,
                v=kernel.last_message("INPUT"),
            )
        else:
            kernel.add(
                """
                is_ready = choose(single(lastevent + abs_refract) <= now + dt / 2, 1, 0)
                fired = choose(level >= least, is_ready, 0)
                state = choose(fired > 0, output_amp, 0)
                """,
                level=kernel.last_message("INPUT", -1e30),
                least=kernel.last_message("THRESH", kernel.field("thresh")),
                dt=np.array([kernel.kernels.model.protocol.dt]),
            )
        kernel.add("lastevent = choose(fired > 0, single(now), lastevent)")
        if kernel.kernels.is_learning:
            kernel.field("fired_at").values[:] = -1e30
            kernel.add("fired_at = choose(fired > 0, now, fired_at)")
        kernel.end(None if "in_its_turn" in kernel.part.fields else Stage.SPIKES)

    def equations(self, builder: EquationBuilder) -> None:
        threshold_equations(builder)

    def copied_in(self, solver: Solver, element: Element, is_reset: bool) -> None:
        solver.copies[element]["countdown"] = 0.0


def threshold_equations(builder: EquationBuilder) -> None:
    """Write a threshold, whose refractory period is the whole steps that GENESIS makes of it."""
    h, uses_solver_copies = builder.values["h"], builder.common("chanmode") >= 2

    def in_whole_steps(rows: Array, pauses: Array) -> Array:
        return h[rows] * timing.refractory_steps(pauses, h[rows], uses_solver_copies)

    builder.values["abs_refract"] = in_whole_steps(np.arange(len(h)), builder.values["abs_refract"])
    builder.changes.convert("abs_refract", "abs_refract", in_whole_steps)
    builder.added_steps["abs_refract"] = int(uses_solver_copies)
    sources = [builder.source(message) for message in builder.messages("INPUT")[-1:]]
    is_voltage = all(s is not None and s.part.mechanism.is_membrane for s in sources)
    unit = "volt" if is_voltage else "1"
    least = builder.parameter("thresh", unit, builder.values["thresh"])
    if builder.messages("THRESH"):
        least = builder.last_message("THRESH", unit)
    condition = (
        f"{builder.last_message('INPUT', unit)} {'>' if uses_solver_copies else '>='} {least}"
        if sources
        else "False"
    )
    if "is_there" in builder.values:
        condition += f" and {builder.parameter('is_there', '1', builder.values['is_there'])} > 0"
    builder.event = "spike" if "spike" not in builder.cell.events else f"{builder.label}_fired"
    builder.cell.events[builder.event] = Event(condition, "", builder.variable("abs_refract"))
    builder.add("state = output_amp*int(t - last < h + dt/2)", last=last_time_of(builder.event))
    if uses_solver_copies:
        builder.changes.refuse("countdown")
    elif "lastevent" in builder.values:
        _follow_last_spike(builder)


def _follow_last_spike(builder: EquationBuilder) -> None:
    """Start from ``lastevent``, if that can keep it from firing.

    A reset puts the last spike one refractory period before 0, and a longer one may be set later.
    """
    fields, last = builder.part.fields, last_time_of(builder.event)
    is_ready = fields["lastevent"] + fields["abs_refract"] <= fields["h"] / 2
    if is_ready.all() and not (
        builder.is_changed("abs_refract") or builder.is_changed("lastevent")
    ):
        return

    def as_judged(rows: Array, times: Array) -> Array:
        h = fields["h"][rows]
        # NEURON judges a spike at the end of the step before. A time before 0 was no spike.
        judged = times - h if builder.cell.is_for_neuron else times
        return np.where(times > 0, judged, np.minimum(judged, -2 * h))

    builder.used[last] = "lastevent"
    builder.values["lastevent"] = as_judged(np.arange(builder.cell.size), fields["lastevent"])
    builder.cell.states[last] = builder.setting("lastevent")
    builder.changes.convert("lastevent", "lastevent", as_judged)
