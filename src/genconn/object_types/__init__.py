"""What genconn knows about GENESIS's object types, and the interface through which it asks.

A type's name goes in. Out come its `kinds.ObjectType`, which has the fields and messages that a
script can use, and its `mechanism.Mechanism`, which says what they mean. The mechanisms themselves
are plug-ins in `genconn.mechanisms`, so no other package needs to test for a type by name.

Read `mechanism` first, and then `registry`.

    objects.toml   the classes, fields, defaults and messages of each built-in type
    kinds          reads objects.toml, and names the outputs and widgets that it leaves out
    mechanism      the base class of mechanisms: every question that can be asked about a type
    registry       finds the mechanism of a type, and the types that have some property
    catalogue      which fields of a type a run needs, and which of them a step changes
    constants      physical constants, with GENESIS's digits
"""
