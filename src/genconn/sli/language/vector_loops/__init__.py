"""Runs many passes of a loop at once, on numpy arrays.

Scripts wire networks and fill tables in loops of millions of passes, which Python cannot take one
by one in a reasonable time. A *batch* of passes is computed first, without changing anything. Only
then are its messages added and its fields set, in the order of the passes. If anything unusual
turns up, such as an error or an unknown value, the batch is dropped and the loop's ordinary code
takes over. So no error is ever reported here, and the results are always those of that code.

Read `loop` first. `analysis` decides whether the passes of a loop are independent, once `inlining`
has expanded the calls of functions. `evaluation` computes the statements, `columns` has the values
and their conversions, and `batch` holds back the changes. A command takes part through the
``on_arrays`` of its `command.Shortcut`.
"""
