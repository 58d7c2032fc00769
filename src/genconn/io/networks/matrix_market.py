"""Read a MatrixMarket file of weights, with a row for each source."""

import inspect
import io
import itertools
from pathlib import Path

from ... import _memory
from ...errors import GenconnError
from ...network import Network, as_network
from ..decoding import lines_of, open_text
from .containers import from_sparse

_BANNER = "%%matrixmarket"
_MOST_OTHER_LINES = 100_000


def is_one(path: Path) -> bool:
    with open_text(path) as file:
        return _BANNER in file.readline(100).lower()


def read(path: Path) -> Network:
    from scipy.io import mmread  # slow to import

    with open_text(path) as file:
        lines = lines_of(file)
        if "complex" in next(lines).lower():
            raise GenconnError("its entries are complex numbers, which cannot be weights")
        sizes = [int(x) for x in next((x for x in lines if x.strip() and x[0] != "%"), "").split()]
        count = sizes[2] if len(sizes) > 2 else sizes[0] * sizes[1]
        _memory.require(f"its {count:,} entries", 96 * count)
        file.seek(0)
        text = io.BytesIO()  # scipy itself knows neither encodings nor a limit to a line
        for line in itertools.islice(lines_of(file), count + _MOST_OTHER_LINES):
            text.write(line.encode())
    text.seek(0)
    has_choice = "spmatrix" in inspect.signature(mmread).parameters  # from scipy 1.15
    matrix = mmread(text, **({"spmatrix": False} if has_choice else {}))
    return as_network("load", from_sparse(matrix))
