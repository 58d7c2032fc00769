"""An array that grows at its end, and that can move to disk when it becomes large."""

import contextlib
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import numpy as np

from .._compile import Array
from ..errors import GenconnError
from ..io import failures
from ..model.blocks import SharedMapping

_MOST_IN_MEMORY = 1 << 22  # bytes


class Spool:
    """Gathers numbers of one type. With a ``folder``, all but the latest go to a file there.

    That file has no name. The system frees it when the arrays that map it are gone, or when the
    process ends in whatever way.
    """

    def __init__(self, dtype: type, folder: Path | None) -> None:
        self._dtype, self._folder = dtype, folder
        self._latest = bytearray()
        self._file: IO[bytes] | None = None

    @property
    def is_on_disk(self) -> bool:
        return self._file is not None

    def append(self, values: Array) -> None:
        self._latest += np.ascontiguousarray(values, self._dtype).data
        if self._folder is not None and len(self._latest) > _MOST_IN_MEMORY:
            with self._naming_the_folder():
                self._write()

    def _write(self) -> IO[bytes]:
        if self._file is None:
            self._file = tempfile.TemporaryFile(prefix="genconn-", dir=self._folder)  # noqa: SIM115
        self._file.write(self._latest)
        self._file.flush()
        self._latest.clear()
        return self._file

    def array(self) -> Array:
        """Return all the numbers. No more may be appended."""
        if self._file is None:
            return np.frombuffer(self._latest, self._dtype)
        with self._naming_the_folder():
            return np.frombuffer(SharedMapping(self._write().fileno(), 0), self._dtype)

    def close(self) -> None:
        """The result of `array` remains valid."""
        if self._file is not None:
            with contextlib.suppress(OSError):
                self._file.close()

    @contextlib.contextmanager
    def _naming_the_folder(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            remedy = failures.advice(
                "give another folder as spill_to", "set TMPDIR to another folder"
            )
            raise GenconnError(
                f"cannot keep the recordings in the folder {self._folder}: {error.strerror}; "
                f"{remedy}"
            ) from None
