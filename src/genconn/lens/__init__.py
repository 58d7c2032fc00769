"""Runs LENS's scripts, which are Tcl, and returns the `Network` that they build.

Start with `importer`. The commands of LENS are in `commands`, and they change a `LensSession`.
`lines` runs single ``connectGroups`` lines.
"""

from .importer import import_lens, is_lens_script

__all__ = ["import_lens", "is_lens_script"]
