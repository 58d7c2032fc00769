"""Writes a port's files into a folder, and never over a user's edits."""

import hashlib
import json
import os
from collections.abc import Collection, Mapping
from pathlib import Path

from ..errors import GenconnError
from ..io import atomic, failures

_RECORD = ".genconn-port.json"  # what each file held when it was written


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _written(folder: Path) -> dict[str, str]:
    """Return the digest that each remaining file of an earlier port had when it was written."""
    try:
        record = dict(json.loads((folder / _RECORD).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}
    found = (path.relative_to(folder).as_posix() for x in ("*", "*/*") for path in folder.glob(x))
    return {name: record[name] for name in found if name in record}


def _is_as_written(file: Path, digest: str | None) -> bool:
    return file.is_file() and not file.is_symlink() and _digest(file.read_bytes()) == digest


def _refuse(names: list[str], cause: str) -> None:
    if names:
        raise GenconnError(f"{', '.join(sorted(names))}: {cause}; port into a new folder")


def check(path: str | os.PathLike[str], names: Collection[str] = ()) -> None:
    """Check that a port can be written into a folder without replacing anyone's work.

    `write` makes the same check. Call this first to learn of a problem before a slow import.

    Parameters
    ----------
    path
        The folder. It need not exist yet, but its parent must.
    names
        The names of the files that will be written, if they are known.

    Raises
    ------
    GenconnError
        If the folder contains a port that was edited, or a file under one of ``names`` that
        genconn did not write.
    """
    with failures.about(path, "write") as folder:
        folder.absolute().parent.stat()
        if folder.exists() and not folder.is_dir():
            raise GenconnError("it is a file, but a port needs a folder")
        digests = _written(folder)
        _refuse(
            [n for n in digests if not _is_as_written(folder / n, digests[n])],
            "edited since genconn wrote the port",
        )
        foreign = [n for n in names if n not in digests and os.path.lexists(folder / n)]
        inner = {name.partition("/")[0] for name in names if "/" in name}
        foreign += (x for x in inner if (folder / x).is_symlink() or (folder / x).is_file())
        _refuse(foreign, "not written by genconn")


def write(path: str | os.PathLike[str], files: Mapping[str, bytes]) -> None:
    """Write all files or none, and remove those of an earlier port that are no longer needed."""
    check(path, files)
    with failures.about(path, "write") as folder:
        earlier = _written(folder)
        for holder in sorted({folder, *((folder / name).parent for name in files)}):
            holder.mkdir(exist_ok=True)
        record = json.dumps({name: _digest(content) for name, content in files.items()}, indent=1)
        with atomic.Batch() as batch:
            for name, content in {**files, _RECORD: record.encode()}.items():
                batch.stage(folder / name).write_bytes(content)
            for name in earlier.keys() - files.keys():
                batch.remove(folder / name)
