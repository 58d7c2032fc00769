"""A model as differential equations in Brian2, for ``build(method=...)`` and for ports.

An `EquationSystem` goes in. `printing` turns it into Brian2's notation, which ``genconn port``
writes to files and `integrator` makes into objects; read `integrator` first. `cables`,
`random_inputs` and `stepping` hold what a port imports when it runs.
"""
