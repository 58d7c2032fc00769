"""Runs whole GENESIS models in NEURON, on one process or on the ranks of an MPI job.

A `Model` goes into `build`, and a `Simulation` comes out, which gives spikes and traces. Read
`simulation` first. It makes the model's `EquationSystem`, in which a *row* is one compartment or
one device, and then goes through these stages:

1. On rank 0, `translation` turns each group of rows into an NMODL mechanism (`nmodl`, with
   `blocks`, `expressions` and `tables`), and `compiling` compiles those. `decomposition` assigns
   the cells to ranks, and each rank is sent its `partition`.
2. On every rank, `libraries` loads the mechanisms, and `building` creates NEURON's objects.
3. `stepping` advances them by one run segment at a time, with the input spikes that `inputs` has
   drawn on rank 0, and under the `settings` that the model needs.

`ranks` holds all communication between the ranks, other than NEURON's own.
"""

from .ranks import by_first, is_first
from .simulation import Simulation, build

__all__ = ["Simulation", "build", "by_first", "is_first"]
