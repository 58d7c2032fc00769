"""The step program: one time step of a model, written as GENESIS's own arithmetic on arrays.

A `Model` goes in (`planning.Plan`), and a `layout.Layout` comes out. The reference engine prints
a layout as machine code, and `genconn.brian.build` prints it as Brian2 objects. Both get GENESIS's
results to the last bit, because every rounding is written out here. Read `program` first.

=================  ===============================================================================
`program`          Program, Operation, Domain, Variable and Gather: the step as mechanisms write it
`assignments`      what the statements of an operation may contain
`library`          the table of intrinsics, which are the functions that statements may call
`primitives`       the few functions that each back end supplies itself, such as ``exp``
`routines`         the subset of Python in which all other intrinsics are defined, once
`intrinsics`       the header of the state arrays, and intrinsics for tables, probes and spikes
`queues`           intrinsics for pending synaptic events
`delivery`         intrinsics that send a large network's spikes on several threads
`rings`            intrinsics for the event buffers of GENESIS's old connection objects
`streams`          intrinsics for random numbers
`quotients`        the intrinsic for the sums of field electrodes
`layout`           Layout and Block: the operations grouped into loops, and placed in memory
`slow_clocks`      operations that take effect only in every so many steps
`engine`           the `Engine` protocol, through which the run loop steps a layout
=================  ===============================================================================

These modules make the program:

=================  ===============================================================================
`planning`         Plan: asks each mechanism for its step, and adds the outputs and the clock
`kernel_builder`   KernelBuilder, with which a mechanism writes its step
`lookups`          look-ups in tables, for mechanisms
`message_loops`    the loop over a list of messages that is too long to write out
`weighted_sums`    the sums of field electrodes, as one matrix for those with the same sources
`merging`          joins the like parts of a large cell, so that they share their code
`events`           synapses: their weights, their delays in steps, and the queues that they lead to
`edits`            follows a user's edits to the arrays of a Model, or refuses them
=================  ===============================================================================
"""
