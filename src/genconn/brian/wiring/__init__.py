"""The wiring commands on Brian2's ``Synapses``, and the adapter that loads ready lists.

Start with `commands`. They take positions from the groups, let `genconn.rules` compute the list,
and write it into the ``Synapses`` through `access`.
"""
