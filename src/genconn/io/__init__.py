"""Reads and writes networks, models and results, as files or as containers in memory.

Start with `formats`, whose `load` and `save` choose a format by a file's name. The formats are in
`networks`, `sonata` and `runs`; `tables` reads text for all of them. `shares` reads only one MPI
rank's share of a saved model. `atomic` makes sure that a file takes its name only once it is
complete. `unfinished` names it until then, and uses `locks` to tell the files of a killed process
from those of a running one.
"""

from .formats import load, load_model, save
from .networks.containers import from_sparse, to_frame, to_sparse
from .tables.positions import load_positions

__all__ = ["from_sparse", "load", "load_model", "load_positions", "save", "to_frame", "to_sparse"]
