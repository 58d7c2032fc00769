"""The files that a LENS script sees. It reads real ones; what it writes stays in memory."""

import bz2
import gzip
import os
import zlib
from pathlib import Path

from ..errors import GenconnError
from ..io.decoding import note_read
from .words import Halt, LensError

_OPENERS = {".gz": gzip.open, ".bz2": bz2.open, ".bz": bz2.open}


class LensFiles:
    """Reads files from the script's folder, and keeps those that the script writes in memory."""

    def __init__(self, folder: Path, most_bytes: int) -> None:
        self.folder, self._most_bytes = folder, most_bytes
        self.written: dict[Path, bytes] = {}
        self._largest = 0

    @property
    def held_bytes(self) -> int:
        return 4 * self._largest + sum(map(len, self.written.values()))

    def locate(self, name: str) -> Path:
        return Path(os.path.abspath(self.folder / name.replace("\0", "?")))

    def find(self, name: str) -> Path | None:
        """As in LENS, the ending of a compressed file may be left out."""
        paths = (self.locate(name + ending) for ending in ("", *_OPENERS))
        return next((path for path in paths if path in self.written or os.path.isfile(path)), None)

    def write(self, name: str, content: bytes) -> None:
        self.written[self.locate(name)] = content
        if sum(map(len, self.written.values())) > 8 * self._most_bytes:
            raise Halt(
                f"the script writes more than {8 * self._most_bytes:,} bytes, which is 8 times "
                "the limit on a file (Limits.file_size)"
            )

    def read(self, name: str) -> bytes:
        if name.startswith(("|", "-")):
            raise Halt(
                f"{name[:60]!r} is a pipe or a channel, but genconn starts no process; save the "
                "data in a file, and read that"
            )
        if (path := self.find(name)) is None:
            raise LensError(f"there is no file {name[:200]!r}")
        if path in self.written:
            return self.written[path]
        try:
            note_read(path)
            with _OPENERS.get(path.suffix, open)(path, "rb") as file:  # type: ignore[operator]
                content: bytes = file.read(self._most_bytes + 1)
        except (GenconnError, OSError, EOFError, zlib.error) as error:
            raise Halt(f"cannot read {name}: {error}") from None
        if len(content) > self._most_bytes:
            raise Halt(
                f"{name} is larger than the limit of {self._most_bytes:,} bytes (Limits.file_size)"
            )
        self._largest = max(self._largest, len(content))
        return content

    def read_text(self, name: str) -> str:
        return decoded(self.read(name))


def decoded(content: bytes) -> str:
    is_wide = content[:2] in (b"\xff\xfe", b"\xfe\xff")
    try:
        text = content.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("latin-1")
    return text.replace("\r\n", "\n").replace("\r", "\n")
