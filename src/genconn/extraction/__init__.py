"""Turns the element tree into a Model: plain arrays, with cells of one structure gathered in types.

An `elements.state.Simulator` goes in, at a ``step`` of the script. What comes out is the cell
types, tables and synapses of a `genconn.model.Model`. `genconn.simulation` calls this package both
for a dry run and for a script-driven run. There are three stages:

1. Each element in the schedule is described: its values, tables and messages go into a `Described`
   record. One that cannot be run gets an obstacle.
2. A `Snapshot` follows each message to the field that it reads. It refuses the run if a cell or a
   spike depends on an obstacle, and leaves out what is not needed.
3. A `Grouping` finds the cells among the elements that remain, and makes the arrays.

Read `described` first, and then `snapshot` and `grouping`.

    described        the record of one element, and the names of its values
    describing       fills in the record of an element that the schedule steps
    solver_members   fills in the records of an hsolve and its members
    input_files      reads the file of a disk_in into a table
    snapshot         the elements of a run, and what is left out
    grouping         cells, cell types and shared tables
    purposes         all that differs between a dry run and a script-driven run
    structure        tells whether the script has changed more than values since a snapshot
    changes          records the values that a dry run's script sets between its steps
    advice           warns where GENESIS does something other than what the script seems to ask
"""
