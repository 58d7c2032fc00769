"""Builds and runs cells in NEURON. It needs only NEURON and numpy, and contains no model.

Read `cells` first, whose `Cell` makes sections and inserts mechanisms. A `network.Network` holds
the cells of one MPI rank and connects them. `stepping` runs it as GENESIS would, with the spikes of
`inputs`, and with the variables that `recording` samples and `sums` adds up.
`compiling` turns NMODL into a library,
`ranks` starts NEURON and communicates between ranks, and `settings` keeps a run apart from the rest
of the program.

Times are in ms, and all other values are in NEURON's units too.
"""
