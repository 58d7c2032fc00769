"""This package describes a whole GENESIS model as plain data, independent of any simulator.

`genconn.import_model` makes a `Model` from a script. The step program, the equations, ports and
NEURON all start from it. Read `whole` first, then `cells` and `protocol`.

- A `Model` lists its elements in ``paths``, in the order in which GENESIS updates them. Everywhere
  else an element is an index into that list.
- A `CellType` has all cells that have the same elements and messages. Their parameters may
  differ. Spike sources and devices that belong to no cell are grouped likewise, in ``inputs``.
- A `Part` is one element across all cells of a type, with an array for each of its fields.
- An `Input` is a message that a part receives, and each `Slot` is one value that it carries.
- A `Table` stores the values of a gate or another look-up table. Parts refer to it by its index.
- `Synapses` lists the connections that carry spikes, with their weights and delays.
- An `Electrode` is an efield, as a weighted sum of other elements' fields. It only measures.
- The `Protocol` is what the script does from its first step on: changes of fields, resets, seeds.

For example, this script makes two cells, each of a compartment and a spikegen::

    create compartment /cell
    create spikegen /cell/spike
    addmsg /cell /cell/spike INPUT Vm
    setfield /cell Rm 1e8 Cm 1e-10
    copy /cell /cell[1]
    setclock 0 1e-4
    reset
    step 10
    setfield /cell[1] inject 1e-9
    step 10

Its model has one cell type of two parts. GENESIS updates spikegens before compartments:

>>> model.paths
('/cell/spike', '/cell[1]/spike', '/cell', '/cell[1]')
>>> spike, soma = model.cell_types[0].parts
>>> soma.kind, soma.elements.tolist(), soma.fields["Rm"].tolist()
('compartment', [2, 3], [100000000.0, 100000000.0])
>>> spike.inputs  # the Vm of part 1, in the same cell
(Input(message='INPUT', slots=(Slot(field='Vm', part=1, elements=None),)),)
>>> change = model.protocol.changes["inject"]
>>> change.steps.tolist(), change.targets.tolist()
([10], [3])

A part with very many messages keeps them as arrays (`input_lists`), and `part_table` stores all
parts in a few long arrays, for work on large cells. `indexing` has the array operations for both.
On a cluster, each rank has only a `share` of a model, whose `context` describes the rest.

`anatomy`, `units` and `survey` derive a modeller's view from these data, and `description` puts
that into words. `selection` finds elements by wildcards, and `timing` rounds delays to steps.
`results`, `trials` and `trains` store the results of a run. `field_units` gives their units, and
`activity` and `run_summary` summarise them.
"""

from .anatomy import Anatomy, Cells, ChannelKind
from .cells import CellType, Input, Part, Slot, Synapses, Table
from .description import Description, Section
from .electrodes import Electrode
from .gates import Gate
from .morphology import CellFile, Morphology
from .protocol import Changes, Protocol, Stream
from .results import Spikes, Traces
from .units import Units
from .whole import Model

__all__ = [
    "Anatomy",
    "CellFile",
    "CellType",
    "Cells",
    "Changes",
    "ChannelKind",
    "Description",
    "Electrode",
    "Gate",
    "Input",
    "Model",
    "Morphology",
    "Part",
    "Protocol",
    "Section",
    "Slot",
    "Spikes",
    "Stream",
    "Synapses",
    "Table",
    "Traces",
    "Units",
]
