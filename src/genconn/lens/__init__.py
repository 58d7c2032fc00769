"""LENS's scripts, which are Tcl: whole ones, and single ``connectGroups`` lines."""

from .importer import import_lens, is_lens_script

__all__ = ["import_lens", "is_lens_script"]
