"""Where GENESIS's own scripts may be found: in its folder, or on a .simrc's SIMPATH."""

import os
import re
from pathlib import Path

from ..errors import GenconnError

SETTING = "GENCONN_GENESIS_HOME"
ADVICE = f"if it comes with GENESIS, set {SETTING} to a copy of github.com/genesis-sim/genesis-2.4"
_LIBRARIES = "startup src/startup Scripts/neurokit Scripts/neurokit/prototypes Scripts/X1compat"
_COMMENT = re.compile(r"//[^\n]*|/\*.*?(\*/|\Z)", re.DOTALL)
_SIMPATH = re.compile(r"^[ \t]*setenv[ \t]+SIMPATH[ \t]+(.*)", re.MULTILINE)
_VARIABLE = re.compile(r"\{\s*getenv\s+(\w+)\s*\}")
_MOST_BYTES = 2**16


def _of_genesis() -> list[Path]:
    if not (named := os.environ.get(SETTING)):
        return []
    top = Path(named).expanduser().absolute()
    places = (home / name for home in (top, top / "genesis") for name in _LIBRARIES.split())
    if not (found := list(filter(os.path.isdir, places))):
        raise GenconnError(
            f"{SETTING} is {named!r}, which has no folder startup or Scripts; set it to the top "
            "folder of GENESIS's source"
        )
    return found


def _of_simrc(path: Path) -> list[Path]:
    """Only its settings of SIMPATH are read. Nothing in it is run."""
    try:
        with path.open("rb") as file:
            text = file.read(_MOST_BYTES).decode("utf-8-sig", "replace")
    except OSError:
        return []
    text = _COMMENT.sub("", re.sub(r"\r\n?", "\n", text)).replace("\\\n", " ")
    known = {**os.environ, "SIMPATH": ""}
    for line in _SIMPATH.findall(text):
        known["SIMPATH"] = _VARIABLE.sub(lambda m: known.get(m[1], ""), line)[:_MOST_BYTES]
    names = known["SIMPATH"].replace('"', "").replace("\0", "?").replace(os.pathsep, " ").split()
    return [Path(os.path.abspath(path.parent / os.path.expanduser(name))) for name in names]


def folders(*starts: Path | None) -> list[Path]:
    """As in GENESIS, the first .simrc counts: where the script starts, or else at home."""
    files = (each / ".simrc" for each in (*starts, Path(os.path.expanduser("~"))) if each)
    first = next(filter(os.path.isfile, files), None)
    return [*filter(os.path.isdir, _of_simrc(first) if first else ()), *_of_genesis()]
