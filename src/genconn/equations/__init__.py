"""Turns a `Model` into differential equations with units, for any simulator that integrates those.

A `Model` goes in, and an `EquationSystem` comes out: groups of cells that share their equations,
and the synapses and links between the groups. `genconn.port` prints it as Brian2 source code,
`genconn.brian.equations` builds Brian2 objects from it, and `genconn_neuron` prints it as NMODL.
The results converge to GENESIS's as the step shrinks. For GENESIS's own arithmetic, to the bit,
see `genconn.step_program`.

To write the equations of a mechanism, read `builder`. To follow a model through the package, read
`system`, which runs these stages:

1. `simplification` removes what only serves GENESIS's way of stepping, such as hsolves and axons.
2. `layout` decides what a row of each group is. It uses `cables` to find the trees of compartments,
   `regrouping` to join like cells, and `compartment_rows` to give each compartment a row.
3. Each mechanism writes its equations with a `builder.EquationBuilder`, helped by `rates`.
   The results are the records in `groups`, with names from `naming`.
4. `connecting` turns the messages and synapses between groups into links and projections.
5. `protocols` turns what the script sets between its steps into timed changes of variables.

For a traced script, `script_parameters` knows the variables that a port follows, `dimensions` gives
them units, and `formula_text` and `table_text` print the formulas that use them. `random_messages`
handles the messages that set the rate of random events.

Field potentials and membrane currents are recorded as weighted sums of variables, which `fields`
and `membrane_currents` describe.

A back end then calls `review`, which refuses what the equations would get wrong. The back ends also
share `generators` (input spikes), `advancing` (one time step), `table_lookup` and `quantities`.
"""
