"""PID: the proportional, integral and derivative controller of a voltage clamp."""

from typing import ClassVar

from ..elements.state import ResetView, Simulator
from ..equations.builder import EquationBuilder
from ..extraction.described import Described
from ..object_types.mechanism import Mechanism
from ..step_program.kernel_builder import KernelBuilder


class Controller(Mechanism):
    """It drives the sensed value SNS towards the command CMD.

    Its integral rests while the output is saturated (GENESIS: user/PID.c, PIDcontroller).
    """

    name = "PID"
    structural_fields = ("has_init",)
    hidden_fields = ("e", "e_deriv")
    overwritten_by: ClassVar = {"GAIN": ("gain",)}
    is_device = True
    units: ClassVar = dict.fromkeys(
        ["output", "error", "e_previous", "free", "gain", "saturation", "cmd", "sns"], "1"
    )
    units |= dict.fromkeys(("e_integral", "tau_i", "tau_d", "h"), "second")
    is_signal = counts_steps = has_visible_init = True
    runs_in_pgenesis = False

    def reset(self, view: ResetView) -> None:
        view.set(output=0.0, e_previous=0.0, e_integral=0.0)

    def describe(self, described: Described, simulator: Simulator) -> None:
        described.values["has_init"] = float(described.element not in simulator.without_init)

    def step(self, kernel: KernelBuilder) -> None:
        if kernel.common("has_init"):  # many a schedule of a script's own leaves it out
            kernel.remember(e_previous="e")
        kernel.take_over(gain="GAIN")
        kernel.add(
            """
            e = wanted - sensed
            e_deriv = (e - e_previous) / h
            added = 0.5 * (e + e_previous) * h
            e_integral += added
            free = gain * (e + tau_d * e_deriv + single(1 / tau_i) * e_integral)
            floored = choose(free < -saturation, -saturation, free)
            output = choose(free > saturation, saturation, floored)
            undone = e_integral - added
            e_integral = choose(free > saturation or free < -saturation, undone, e_integral)
            """,
            wanted=kernel.last_message("CMD", kernel.field("cmd")),
            sensed=kernel.last_message("SNS", kernel.field("sns")),
        )

    def equations(self, builder: EquationBuilder) -> None:
        """Its derivative is taken over GENESIS's step h. Without an INIT, the last error is 0."""
        if has_init := builder.common("has_init"):
            builder.add("de_previous/dt = (error - e_previous)/h")
        before = "e_previous" if has_init else "0"
        builder.add(
            f"""
            error = wanted - sensed
            de_integral/dt = (error + {before})/2*int(abs(free) <= saturation)
            free = factor*(error + tau_d*(error - {before})/h + e_integral/tau_i)
            output = clip(free, -saturation, saturation)
            """,
            wanted=builder.last_message("CMD", "1", "cmd"),
            sensed=builder.last_message("SNS", "1", "sns"),
            factor=builder.last_message("GAIN", "1", "gain"),
        )
