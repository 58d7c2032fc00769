"""Make Brian2 objects of a `Model`.

Each file in ``mechanisms`` writes one object type's step as statements (`program`). `layout` lays
all the statements out on groups, and `natives` has the few functions that Brian2 lacks.
"""
