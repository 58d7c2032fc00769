"""Runs whole GENESIS models in NEURON, on one process or on the ranks of an MPI job.

A `Model` goes into `build`, and a `Simulation` comes out, which gives spikes and traces. Read
`simulation` first. It makes the model's `EquationSystem`, and then goes through these stages:

1. `translation` has the package `nmodl` write a mechanism for each kind of channel, and describes
   the rest as a `plan`. For that, `morphology` gives the cells their sections, `placing` puts the
   mechanisms into those, and `values` converts the numbers to NEURON's units. `sums` finds
   the variables that field potentials and membrane currents are made of.
2. `compiling` compiles the mechanisms, and `libraries` loads them. `decomposition` assigns the
   cells to ranks.
3. `building` makes NEURON's objects from the plan, with the package `runtime`, which then steps
   them. `inputs` draws the input spikes for it.

`outputs` writes the script's own files from a simulation's samples and spikes. The package `port`
prints a plan as Python, in place of stages 2 and 3.
"""

from typing import Any

from .outputs import run_with_outputs
from .outputs import with_outputs as with_outputs
from .runtime.ranks import by_first, is_first
from .simulation import Simulation, build

__all__ = ["Simulation", "build", "by_first", "is_first", "port_writer", "run_with_outputs"]


def port_writer() -> Any:
    """Return what `genconn.port.write` needs to write a NEURON port."""
    from .port import WRITER  # which imports Brian2, and so is slow

    return WRITER
