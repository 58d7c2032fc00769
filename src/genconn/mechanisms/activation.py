"""A synaptic channel's ``activation``: the sum of what has reached it in this step.

A channel's own rule needs it only while the channel is stepped. It is kept beyond that where a
message or the script reads it.
"""

from ..step_program.kernel_builder import KernelBuilder
from . import synchan

FIELD = "activation"
KINDS = frozenset(synchan.KINDS)


def keep(kernel: KernelBuilder) -> None:
    """Make it a state, if the elements have it as a field. Call this after their rule is written.

    The action INIT clears it (Synchan in GENESIS's newconn/synchan.c), so an element that is
    stepped before the channel reads 0.
    """
    if kernel.part.kind in KINDS and FIELD in kernel.part.fields:
        kernel.field(FIELD).is_scratch = False
        kernel.remember(**{FIELD: "0"})
