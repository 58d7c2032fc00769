"""Turns the element tree into a Model: plain arrays, with cells of one structure gathered in types.

An `elements.state.Simulator` goes in, at a ``step`` of the script. What comes out is the cell
types, tables and synapses of a `genconn.model.Model`. `genconn.simulation` calls this package both
for a dry run and for a script-driven run. There are three stages:

1. A `Listing` describes each element in the schedule: its values and tables go into a `Described`
   record, and one that cannot be run gets an obstacle. Of like elements only one is described, and
   the values of the others are read as arrays. All messages are arrays too.
2. A `Snapshot` follows each message to the field that it reads. It refuses the run if a cell or a
   spike depends on an obstacle, and leaves out what is not needed.
3. A `Grouping` finds the cells among the elements that remain, and makes the Model's arrays.

Read `described` and `records` first, and then `snapshot` and `grouping`.

    described        the record of one element, and the names of its values
    records          the records of all elements, of which like ones are kept as batches
    readings         the slots of all messages, as arrays
    listing          lists the stepped elements in their order, and has them described
    describing       fills in the record of an element that the schedule steps
    solver_members   fills in the records of an hsolve and its members
    input_files      reads the file of a disk_in into a table
    batching         makes batches of like elements
    solver_batches   finds the like members of hsolves
    incoming         turns the tree's messages into readings
    routes           decides which field each slot really reads
    leaving_out      decides what is left out, and what is refused
    snapshot         the elements of a run, with their messages resolved
    cell_finding     what a cell is, and which cells are of one type
    tabulating       puts the values and messages of all parts into one table
    grouping         the cell types and the shared look-up tables of a Model
    purposes         all that differs between a dry run and a script-driven run
    structure        tells whether the script has changed more than values since a snapshot
    changes          records the values that a dry run's script sets between its steps
    electrodes       describes the efields that a dry run leaves out, as weighted sums
    advice           warns where GENESIS does something other than what the script seems to ask
"""
