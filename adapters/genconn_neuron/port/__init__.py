"""Writes a model as NEURON code that its owner keeps: Python and NMODL files that need no genconn.

`genconn.port.write` does the work that is the same for any simulator, and gets the rest from
`WRITER`. Read `draft` first. It makes the same `plan` as a run does, and has it printed as calls of
the runtime: `cells` writes a class for each population, `network` the synapses and other messages,
`inputs` the input spikes, `script` the parameters, and `run` the main program. `literals` writes
their values, and `defaults` decides which stand in the .mod files instead. `support` is the part of
the runtime that only ports have.
"""

from genconn.port.drafting import PortWriter

from . import readme
from .draft import NeuronDraft

WRITER = PortWriter(NeuronDraft, readme.text, readme.requirements)
