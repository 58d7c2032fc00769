"""GENESIS's own update rule as Brian2 objects: what `genconn.brian.build` makes by default.

A `Layout` of the step program goes in, the same kind that the reference engine steps. Groups and
code runners come out, for which Brian2 generates code on any of its targets. Read `objects` first.

================  ================================================================================
`objects`         ExactObjects: all objects of a model, with its protocol and groups for the user
`block_groups`    a group for each block, whose variables are views of the state arrays
`functions`       the intrinsics as Brian2 functions
`cpp`             prints the routines that define the intrinsics as C++
`checking`        tries out the compiler's arithmetic before each run
================  ================================================================================
"""
