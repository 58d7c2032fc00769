"""Find values for the environment variables through which a script takes its parameters."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from .contents import ArchiveContents, shared_steps
from .outlines import read_start
from .readmes import Readmes

# The scripts of the Jaeger lab's parameter searches get one row of a .par file in this variable.
# Such a file begins with a line that has its numbers of rows and columns.
_PARAMETER_ROW = "GENESIS_PAR_ROW"
_PARAMETER_FILE = re.compile(r"\s*\d+[ \t]+\d+[ \t]*\n\s*(\S[^\n]*)")
_OF_GENESIS = ("SIMPATH", "SIMNOTES", "GENESIS_HELP")


class Example(NamedTuple):
    value: str
    origin: str  # a phrase that says where the value is from


def examples(
    contents: ArchiveContents, readmes: Readmes, script: Path, names: Iterable[str]
) -> dict[str, Example]:
    """Return the archive's own example for each variable that is not set, if it has one."""
    found = {}
    for name in names:
        if name in os.environ or name in _OF_GENESIS:
            continue
        if in_readme := readmes.value_of(name):
            value, readme = in_readme
            found[name] = Example(value, f"the example in {contents.shown(readme)}")
        elif name == _PARAMETER_ROW and (example := _first_row(contents, script)):
            found[name] = example
    return {name: each for name, each in found.items() if each.value.isprintable()}


def _first_row(contents: ArchiveContents, script: Path) -> Example | None:
    """Take the .par file that lies nearest to the script, and whose name is most like its own."""

    def words(path: Path) -> set[str]:
        return set(re.findall(r"[a-z]+", path.stem.lower()))

    def fit(path: Path) -> tuple[int, int]:
        return shared_steps(path.parent.parts, script.parent.parts), len(
            words(path) & words(script)
        )

    for path in sorted(contents.with_suffix(".par"), key=fit, reverse=True):
        if match := _PARAMETER_FILE.match(read_start(path)):
            return Example(match[1].strip(), f"the first row of {contents.shown(path)}")
    return None
