"""channelC, channelC2 and channelC3: the synaptic channels of GENESIS 1.

Their activation comes from messages and from axons.
"""

from ..step_program.kernel_builder import KernelBuilder
from ._dual_exponential import DualExponentialChannel


class _AxonDrivenChannel(DualExponentialChannel):
    takes_axons = has_visible_init = True
    network_fields = ("gmax", "tau1", "tau2", "Ek")

    def take_events(self, kernel: KernelBuilder) -> None:
        kernel.scratch("activation")
        kernel.field("arrived")  # axons add to it
        kernel.remember(arrived="0")
        kernel.add("activation = arrived")


class ChannelC(_AxonDrivenChannel):
    """It has no voltage and no current (GENESIS: segment/channelc.c, ChannelC)."""

    name = "channelC"
    constant_fields = ("norm", "xconst1", "xconst2", "yconst1", "yconst2")
    voltage_message = ""


class ChannelC2(_AxonDrivenChannel):
    """A channelC with a current (GENESIS: segment/channelc2.c, ChannelC2)."""

    name = "channelC2"
    constant_fields = ("norm", "xconst1", "xconst2", "yconst1", "yconst2")


class ChannelC3(_AxonDrivenChannel):
    """A channelC2 with random events of its own.

    It draws a number in every step, even at a frequency of 0 (GENESIS: segment/channelc3.c).
    """

    name = "channelC3"
    constant_fields = ("norm", "xconst1", "xconst2", "yconst1", "yconst2")
    always_draws = True

    def add_background(self, kernel: KernelBuilder) -> None:
        kernel.draw("drawn", len(kernel.part.inputs))
        kernel.add(
            "activation = choose(drawn <= frequency * h, single(activation + 1), activation)"
        )
