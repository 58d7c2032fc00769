"""The delays that NEST's kernel will accept."""

import contextlib

from genconn import GenconnError
from genconn._compile import Array

from .nodes import nest


def least_steps() -> int:
    return 1 if _is_allowed(nest.resolution) else round(nest.min_delay / nest.resolution)


def check_longest(delays: Array) -> None:
    if len(delays) and not _is_allowed(delays.max()):
        raise GenconnError(
            f"load: a delay of {delays.max():g} ms is above NEST's max_delay, {nest.max_delay:g} "
            "ms; check that the delays are in seconds, or set a larger max_delay before you "
            "connect or simulate"
        )


def _is_allowed(delay: float) -> bool:
    """NEST does not say if its delay limits are fixed, but it does check a default against them."""
    model = "bernoulli_synapse_lbl"  # one that is hardly ever used
    old = nest.GetDefaults(model, "delay")
    try:
        nest.SetDefaults(model, {"delay": float(delay)})
    except nest.NESTErrors.KernelException:
        return False
    with contextlib.suppress(nest.NESTErrors.KernelException):  # the old one may not be allowed
        nest.SetDefaults(model, {"delay": old})
    return True
