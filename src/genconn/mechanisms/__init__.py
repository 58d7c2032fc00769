"""One module for each of GENESIS's object types, with all that genconn knows about it.

Each type is a subclass of `genconn.object_types.mechanism.Mechanism`, which says what can be
defined. Read that first, and then `rc`, which is a short and complete example. A mechanism
describes its type three times, for three purposes:

- ``reset`` works on one element of the tree, in Python, when the script says ``reset``.
- ``step`` writes GENESIS's own update, with each of its roundings, into the step program.
- ``equations`` writes differential equations with units, for ports and for NEURON.

Nothing outside this package imports these modules. `genconn.object_types.registry` finds them all,
so a new module needs no entry anywhere. Those whose names start with an underscore hold base
classes and shared code.
"""
