"""The script language itself: variables, expressions, functions, includes and control flow.

The text of a script goes in, and calls of commands come out. This package knows no command and no
element; it is given a table of `command.Command`. Read `interpreter` first. It takes one statement
at a time through `scanner`, `parser` (to the tree of `syntax`) and `compiler` (to a Python
function). `conversions` has GENESIS's rules for turning text and numbers into one another.
`vector_loops` runs the passes of a long loop side by side, where they are independent.
"""
