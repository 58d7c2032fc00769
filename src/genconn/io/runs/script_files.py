"""Tell a GENESIS script from what users give in its place: a folder, an archive or a cell file."""

import itertools
import os
import re
import shlex
from pathlib import Path

from ...errors import GenconnError
from ..decoding import open_text

_MOST_LISTED, _LINES_LOOKED_AT, _LONGEST_LINE = 8, 500, 4096
_ARCHIVES = (".zip", ".tar", ".tgz", ".tar.gz", ".tar.bz2", ".tar.xz", ".tar.z", ".7z", ".rar")
# A cell file starts with an option of readcell's, or with the compartment that has no parent.
_CELL_FILE = re.compile(
    r"\s*(\*(relative|absolute|cartesian|polar|a?symmetric|set_global|set_compt_param|start_cell)\b"
    r"|\S+\s+none(\s+[-+.\d]\S*){4})"
)
_COMMENTS = re.compile(r"/\*.*?\*/|//[^\n]*", re.DOTALL)
_OF_OTHER_TOOLS = {
    ".hoc": "a program for NEURON",
    ".mod": "a mechanism for NEURON",
    ".swc": "an SWC morphology",
    ".nml": "a NeuroML model",
}


def require_script(name: str | os.PathLike[str]) -> None:
    """Raise an error that says what the thing is, and what to do, if it is plainly no script."""
    path = Path(name)
    if os.path.isdir(path):
        raise GenconnError(f"{name} is a folder, not a script; {_scripts_in(path)}")
    if not os.path.isfile(path):
        return  # the importer says so
    if _is_archive(path):
        raise GenconnError(
            f"{name} is an archive, not a script; unpack it, and give the model's main .g file"
        )
    if kind := _OF_OTHER_TOOLS.get(path.suffix.lower()):
        raise GenconnError(f"{name} is {kind}, not a GENESIS script; give a .g file")
    if _is_cell_file(path):
        raise GenconnError(
            f"{name} is a cell file, not a script; give the .g file that loads it with readcell"
        )


def _scripts_under(folder: Path) -> list[Path]:
    """Return the scripts in a folder, or else those in the folders just below it."""
    return sorted(folder.glob("*.g")) or sorted(folder.glob("*/*.g"))


def _scripts_in(folder: Path) -> str:
    if not (scripts := _scripts_under(folder)):
        return "give the model's main .g file"
    listed = ", ".join(shlex.quote(str(script)) for script in scripts[:_MOST_LISTED])
    more = f" and {len(scripts) - _MOST_LISTED:,} more" if len(scripts) > _MOST_LISTED else ""
    return f"give the model's main .g file. The folder has {listed}{more}"


def _is_archive(path: Path) -> bool:
    if path.suffix == ".npz":  # a zip file too, which holds a network or a model
        return False
    with path.open("rb") as file:
        start = file.read(262)
    is_zip, is_tar = start.startswith(b"PK\x03\x04"), start[257:] == b"ustar"
    return is_zip or is_tar or path.name.lower().endswith(_ARCHIVES)


def _is_cell_file(path: Path) -> bool:
    try:
        with open_text(path) as file:
            lines = iter(lambda: file.readline(_LONGEST_LINE), "")
            start = "".join(itertools.islice(lines, _LINES_LOOKED_AT))
    except (GenconnError, OSError, ValueError, EOFError):
        return False  # the importer says what is wrong with it
    return _CELL_FILE.match(_COMMENTS.sub("", start)) is not None
