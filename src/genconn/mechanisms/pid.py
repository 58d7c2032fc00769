"""PID: a controller, as a voltage clamp has. Its integral rests while the output is saturated.

Parameters: gain, tau_i, tau_d, saturation, cmd, sns. States: e, e_integral. It gives output.
"""

from ..equations.builder import EquationBuilder
from ..model.cells import Fields
from ..step_program.kernel_builder import KernelBuilder

KINDS = {"PID": Fields("has_init", hidden="e e_deriv", replaced="GAIN:gain", is_device=True)}
UNITS = dict.fromkeys(
    ["output", "error", "e_previous", "free", "gain", "saturation", "cmd", "sns"], "1"
)
UNITS |= dict.fromkeys(("e_integral", "tau_i", "tau_d", "h"), "second")


def step(kernel: KernelBuilder) -> None:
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
        e_integral = choose(free > saturation or free < -saturation, e_integral - added, e_integral)
        """,
        wanted=kernel.last("CMD", kernel.field("cmd")),
        sensed=kernel.last("SNS", kernel.field("sns")),
    )


def equations(builder: EquationBuilder) -> None:
    """Its derivative is taken over h, GENESIS's step. Without an INIT, it looks back to 0."""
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
        wanted=builder.last("CMD", "1", "cmd"),
        sensed=builder.last("SNS", "1", "sns"),
        factor=builder.last("GAIN", "1", "gain"),
    )
