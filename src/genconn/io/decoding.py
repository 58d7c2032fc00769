"""Open text however it was saved: compressed or not, in any usual encoding, with any line ends."""

import codecs
import contextlib
import gzip
import io
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import IO, Any

from ..errors import GenconnError, warn

LONGEST_LINE = 1 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_listener: ContextVar[Callable[[Path], None] | None] = ContextVar("listener", default=None)


@contextlib.contextmanager
def reporting_reads(listener: Callable[[Path], None]) -> Iterator[None]:
    """Tell a function of each file before it is read, such as those that a script includes."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def note_read(path: Path) -> None:
    if (listener := _listener.get()) is not None:
        listener(path)


def _as_western(error: Any) -> tuple[str, int]:
    """Read bytes that are not UTF-8 as Windows-1252, or Latin-1 where that has a gap."""
    byte = error.object[error.start : error.start + 1]
    return byte.decode("cp1252", "ignore") or byte.decode("latin-1"), error.start + 1


codecs.register_error("genconn.western", _as_western)


def open_text(path: Path) -> IO[str]:
    note_read(path)
    with path.open("rb") as file:
        is_gzip = file.read(2) == b"\x1f\x8b"
    raw: Any = gzip.open(path) if is_gzip else path.open("rb")  # noqa: SIM115
    try:
        start = raw.read(4096)
        raw.seek(0)
        encoding = next((name for mark, name in _MARKS if start.startswith(mark)), None)
        if encoding is None and b"\0" in start:
            even, odd = start[::2].count(0), start[1::2].count(0)
            if max(even, odd) < len(start) / 3 or min(even, odd) > len(start) / 20:
                hint = (
                    "; save the spreadsheet as CSV"
                    if start.startswith((b"PK", b"\xd0\xcf"))
                    else ""
                )
                raise GenconnError(f"it is not a text file{hint}")
            encoding = "utf-16-be" if even > odd else "utf-16-le"
        if encoding:
            return io.TextIOWrapper(raw, encoding)
        return io.TextIOWrapper(raw, "utf-8-sig", "genconn.western")
    except BaseException:
        raw.close()
        raise


def read_line(file: IO[str], longest: int = LONGEST_LINE) -> str:
    line = file.readline(longest + 1)
    if len(line) > longest:
        raise GenconnError(f"it has a line of over {longest:,} characters")
    return line


def lines_of(file: IO[str], longest: int = LONGEST_LINE) -> Iterator[str]:
    return iter(lambda: read_line(file, longest), "")


def read_all(path: Path, longest: int = 256 << 20) -> str:
    with open_text(path) as file:
        text = file.read(longest + 1)
    if len(text) > longest:
        raise GenconnError(f"{path.name} has over {longest:,} characters")
    return text


def warn_if_guessed(path: Path, names: Iterable[str]) -> None:
    """A code page leaves no mark in a file. That matters only for names beyond ASCII."""
    if (name := next((name for name in names if not name.isascii()), None)) is None:
        return
    with open_text(path) as file:
        assert isinstance(file, io.TextIOWrapper)
        file.reconfigure(errors="strict")
        try:
            while file.read(LONGEST_LINE):
                pass
        except UnicodeDecodeError:
            warn(
                f"{path} is not UTF-8, and was read as Windows-1252; if {name!r} is wrong, "
                f"save it as UTF-8"
            )
