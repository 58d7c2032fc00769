"""Reads one rank's share of a saved model, so that no process of a cluster job holds all of it.

The name of an .npz file goes into `read_share`, and a `genconn.model.share.Share` comes out. Every
rank calls it by itself, and no rank needs to hear from another.

1. `archive` reads pieces of the file's arrays, and `lazy_json` pieces of its description.
2. `saved_model` sums up each cell type, and finds elements.
3. `decomposition` assigns the cells to ranks.
4. `cutting` reads one rank's cells, with the synapses, inputs and changes that belong to them.

Each rank goes once through the paths, the elements and the targets of the synapses, in blocks. Of
the rest, it reads only the stretches that it needs.
"""

from .decomposition import JoinedCellsError
from .reading import checksums, read_share, verify

__all__ = ["JoinedCellsError", "checksums", "read_share", "verify"]
