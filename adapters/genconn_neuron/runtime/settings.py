"""Keeps a simulation apart from what else a program does with the one global model of NEURON."""

import contextlib
import os
from collections.abc import Iterator

from . import ranks
from .errors import warn


@contextlib.contextmanager
def applied(dt: float, time: float, is_trapezoid: bool) -> Iterator[None]:
    """Give NEURON a simulation's settings, and afterwards the program's own again. Times are ms."""
    from neuron import coreneuron

    h, context = ranks.simulator()
    variable_step = h.CVode()
    saved = h.dt, h.t, h.secondorder, coreneuron.enable, coreneuron.verbose
    was_variable, core_library = variable_step.active(), os.environ.get("CORENEURONLIB")
    # NEURON would end the job, with status 0, when one rank keeps the others waiting for 20 s.
    timeout = context.timeout(0)
    try:
        if was_variable:
            variable_step.active(0)
        h.dt, h.t, h.secondorder = dt, time, 2 if is_trapezoid else 0
        coreneuron.enable, coreneuron.verbose = False, 0
        yield
    finally:
        h.dt, h.t, h.secondorder, coreneuron.enable, coreneuron.verbose = saved
        context.timeout(timeout)
        os.environ.pop("CORENEURONLIB", None)
        if core_library is not None:
            os.environ["CORENEURONLIB"] = core_library
        if was_variable:
            variable_step.active(1)


def warn_of_other_objects(own_sections: int, own_connections: int) -> None:
    """Warn of objects that are not the model's, since NEURON initialises and steps all it has."""
    h = ranks.simulator()[0]
    sections = sum(1 for _ in h.allsec()) - own_sections
    connections = int(h.List("NetCon").count()) - own_connections
    if sections > 0 or connections > 0:
        warn(
            f"NEURON contains {sections:,} section{'' if sections == 1 else 's'} and "
            f"{connections:,} NetCon{'' if connections == 1 else 's'} that are not this model's. "
            "It has one global model, so this simulation also initialises and advances them, "
            "overwrites their recordings and clears their gids. To keep them as they are, run it "
            "in a separate process"
        )
