"""Start a model that has no main script, because it is meant for GENESIS's Neurokit.

Neurokit includes the ``userprefs.g`` of its working folder, which makes the channels and names the
cell file. Its user then loads and runs the cell with menus, for which genconn needs script text.
"""

from collections.abc import Iterator
from pathlib import Path

from .contents import ArchiveContents

PREFERENCES = "userprefs.g"
START = "include Neurokit\n"
REMARK = (
    "The model is meant for Neurokit, whose menus genconn lacks. This command only loads the cell "
    "and injects a current, so see the README for what else must be done."
)
_MOST_CELL_FILES = 3
# Neurokit's methods 10 and 11 use an hsolve (GENESIS: Scripts/neurokit/xrun.g, intmethod).
_AFTER_LOADING = (
    "setclock 0 {user_dt}",
    "if (user_intmethod > 9)",
    "create hsolve {user_cell}/solve",
    "setfield ^ path {user_cell}/##[][CLASS=membrane] chanmode 1",
    "setmethod ^ {user_intmethod}",
    "call ^ SETUP",
    "else",
    "setmethod {user_intmethod}",
    "end",
    "setfield {user_cell}/soma inject {user_inject * 1e-9}",
    "reset",
    "step {user_runtime} -time",
)


def experiments(contents: ArchiveContents, preferences: Path) -> Iterator[str]:
    """Yield script text that runs the cell of the preferences, and then other cells beside them."""
    files = [path.name for path in contents.with_suffix(".p") if path.parent == preferences.parent]
    plain = [name for name in files if name.replace(".", "").replace("-", "_").isidentifier()]
    for file in ("{user_pfile}", *plain[:_MOST_CELL_FILES]):
        yield "; ".join((f"readcell {file} {{user_cell}}", *_AFTER_LOADING))
