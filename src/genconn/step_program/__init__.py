"""GENESIS's step as operations on arrays, which any back end can print."""
