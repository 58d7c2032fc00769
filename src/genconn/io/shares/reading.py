"""The calls that each rank makes to get its share of a saved model."""

import contextlib
import os
from collections.abc import Iterator

from ...model.share import Share
from .. import failures
from .archive import Archive
from .cutting import ShareReader
from .decomposition import Decomposition, JoinedCellsError
from .saved_model import SavedModel


@contextlib.contextmanager
def _opened(path: str | os.PathLike[str]) -> Iterator[Archive]:
    with failures.about(path, "read") as file, contextlib.ExitStack() as stack:
        yield Archive(file, stack)


def checksums(path: str | os.PathLike[str]) -> list[tuple[str, int]]:
    """Return what tells a file from another, so that ranks can make sure that they see the same."""
    with _opened(path) as file:
        return file.checksums()


def verify(path: str | os.PathLike[str], rank: int, ranks: int) -> None:
    """Refuse a file whose bytes have been damaged. Each rank checks a part, so all must call it."""
    with _opened(path) as file:
        file.verify(rank, ranks)


def read_share(path: str | os.PathLike[str], rank: int, ranks: int) -> Share:
    """Return the share of one rank among so many.

    Raises `JoinedCellsError`, on every rank alike, if whole cells cannot be dealt out evenly.
    """
    with _opened(path) as file:
        saved = SavedModel(file)
        try:
            decomposition = Decomposition(saved, ranks)
        except JoinedCellsError as error:
            refusal = error  # it is no fault of the file's, as `failures.about` would say
        else:
            return ShareReader(saved, decomposition, rank).read()
    raise refusal
