"""Commands that make, edit and look up synapses.

Start with `wiring`, which passes the elements' positions to `genconn.rules` and stores the result
in the tree's table of synapses. `axons` and `axon_values` have the older commands of GENESIS 1.
"""
