"""The wiring commands: positions and a rule go in, and a list of `Connections` comes out.

Start with `commands`. Each is a thin front on one of three operations: select pairs (`pairs`), set
weights, or set delays (both in `values`). LENS's patterns are in `groups`.
"""
