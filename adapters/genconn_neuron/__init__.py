"""This package runs whole GENESIS models in NEURON, in one process or on many MPI ranks.

A `Model` or its file goes into `build`, and a `Simulation` comes out, which gives spikes and
traces. Read `simulation` first, and then `distribution`, which gives each rank its part. From a
file, `loading` reads only a share of the model on each rank; otherwise rank 0 has all of it. A
`local_model` makes the `EquationSystem` of either, and then goes through these stages:

1. `translation` has the package `nmodl` write a mechanism for each kind of channel, and describes
   the rest as a `plan`. For that, `morphology` gives the cells their sections, `placing` puts the
   mechanisms into those, and `values` converts the numbers to NEURON's units. `sums` finds
   the variables that field potentials and membrane currents are made of.
2. `compiling` compiles the mechanisms, and `libraries` loads them. `decomposition` assigns the
   cells of a whole model to ranks.
3. `building` makes NEURON's objects from the plan, with the package `runtime`, which then steps
   them. `inputs` draws the input spikes for it.

`outputs` writes the script's own files from a simulation's samples and spikes. The package `port`
prints a plan as Python, in place of stages 2 and 3.
"""

from typing import Any

from .loading import load
from .outputs import run_with_outputs
from .outputs import with_outputs as with_outputs
from .runtime.ranks import by_first, is_first
from .simulation import Simulation, build

__all__ = ["Simulation", "build", "by_first", "is_first", "load", "port_writer", "run_with_outputs"]


def port_writer() -> Any:
    """Return the object with which `genconn.port.write` writes a NEURON port.

    You need not call this yourself: pass ``simulator="neuron"`` to that function.
    """
    from .port import WRITER  # which imports Brian2, and so is slow

    return WRITER
