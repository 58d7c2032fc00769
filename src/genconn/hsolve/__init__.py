"""GENESIS's ``hsolve``: the implicit solver that takes over a cell and steps it as a whole.

In chanmodes 0 and 1 it solves only for the voltages. In chanmodes 2 to 5 it also steps the channels
and pools, from its own copies of their fields. That is faster, and has many quirks, which this
package repeats. Read `solver` first, or `hines` for the numerics.

==================  ==============================================================================
`actions`           the actions that a script calls, such as SETUP and HPUT
`setup`             SETUP and DUPLICATE, which decide what the solver holds
`solver`            Solver: its members, and its copies of their fields
`ordering`          the Hines order, and the constant terms of the matrix
`children`          the order of a compartment's channels, and the values that the solver gives
                    each, which need not be those that its messages name
`calcium`           the same for pools, shells, buffers and pumps
`members`           Child, the record that those two fill in
`like_compartments` plans once for all compartments that were copied from one prototype
`notes`             warnings where a solver ignores what the script does
`hines`             the Hines algorithm, as operations of the step program
`diffusion`         the same for radial diffusion
`outputs`           the fields that a solver writes back as it steps
`tables`, `totals`  its scaled tables, and its array ``itotal``
`findsolvefield`    the command of that name
`saving`            what ``save`` stores for a solver
==================  ==============================================================================

What differs from one type of member to the next is in that type's `Mechanism`.
"""
