"""Commands that create, copy, place, connect and inspect elements.

They take a command's words, and read or change the element tree. Start with `building`, and then
`field_access` and `messages`. `shortcuts` has faster paths for three of their commands, and
`array_shortcuts` runs those for many passes of a loop at once. `skipping` decides what happens to a
command that depends on an unknown value. `gate_values` has the results of the actions that evaluate
a gate.
"""
