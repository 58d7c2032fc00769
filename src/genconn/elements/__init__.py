"""GENESIS's own data structure: the tree of elements, with their fields, messages and synapses.

The commands of `genconn.sli` build and change the tree, and `genconn.extraction` reads it to make
a Model. This package knows no script syntax and takes no time step. What is particular to one
object type is asked of ``element.mechanism`` (see `genconn.object_types`).

Read `element` and `tree` first, and then `fields`, which explains unknown values.

The tree:
    element             one element, and one message
    tree                finding, attaching, copying, deleting and linking elements
    wildcards           paths with ``#`` and conditions
    fields              fields as a script reads and sets them
    reading             fields and messages as GENESIS's C code reads them, for mechanisms
    message_store       all messages, as columns
    mailboxes           which of them each element receives and sends
    slots               the fields and constants that a message carries
    copies              copies of a tree, and what they share
    synapses            all synapses, as columns
    stand_ins           elements of a type that GENESIS 2.4 does not have

The simulator:
    state               `Simulator`: the time, the methods of integration and the present schedule
    schedule            the phases of a step, the tasks and the clocks
    resets              the actions RESET and RECALC, worked out once for like elements
    events, stream      pending synaptic events, and the random numbers
    obstacles           the reasons why an element cannot be run

Tables:
    tables              `InterpolationTable`
    table_filling       the arithmetic of ``setupalpha``, TABFILL and their kin
    table_arithmetic    ``setfield`` on all entries of a table at once

Cells:
    dendrites           trees of compartments, and their rotation
    shapes, membranes   areas and volumes, and how ``readcell`` scales densities by them
    shells              how ``readcell`` scales calcium shells

The wiring:
    families            which elements make a population
    couplings           gap junctions and graded synapses
    provenance          which commands made each projection
"""
