"""Converts a `Network` to and from a SONATA circuit: HDF5 files of nodes and edges, and a config.

Start with `circuit_out`, which writes one. `circuit_in` also reads those of other tools.
"""
