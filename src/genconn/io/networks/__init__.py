"""Converts a `Network` to and from .npz, CSV, Matrix Market, data frames and sparse matrices.

Start with `npz`, which is genconn's own format.
"""
