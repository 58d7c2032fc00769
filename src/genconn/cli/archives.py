"""Let a subcommand that takes a script take a .zip or a folder, and find the main script in it."""

import argparse
import contextlib
import copy
import os
import tempfile
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

from .._display import counted, printable
from ..archives import main_scripts, neurokit, unpacking
from ..archives.contents import ArchiveContents, top_of
from ..archives.main_scripts import Candidate
from ..archives.outlines import read_start
from ..archives.readmes import Mention, Readmes
from ..errors import GenconnError
from .arguments import files_named

_MOST_LISTED, _MOST_NAMED = 20, 3
_OTHER_KINDS = {
    ".hoc": "NEURON",
    ".mod": "NEURON",
    ".m": "MATLAB",
    ".py": "Python",
    ".ode": "XPP",
    ".p": "GENESIS's cell reader",
}


class Archive:
    """The .zip or the folder that a user has given in place of a script."""

    def __init__(self, name: str, top: Path, scratch: Path) -> None:
        self.name, self.contents, self.scratch = name, ArchiveContents(top), scratch

    @cached_property
    def readmes(self) -> Readmes:
        return Readmes(self.contents)

    @cached_property
    def scripts(self) -> main_scripts.MainScripts:
        return main_scripts.find(self.contents, self.readmes)

    @property
    def candidates(self) -> list[Candidate]:
        return self.scripts.candidates

    def find(self, name: str) -> Path:
        """Return the script that ``--script`` names, by its path or by the end of that."""
        top = self.contents.top
        if (path := Path(os.path.abspath(top / name))) in self.contents.files:
            return path
        ending = "/" + (name if name.lower().endswith(".g") else f"{name}.g").casefold()
        found = [
            file for file in self.contents.files if file.as_posix().casefold().endswith(ending)
        ]
        if len(found) == 1:
            return found[0]
        others = found or [candidate.path for candidate in self.candidates]
        problem = f"{len(found)} scripts named" if found else "no script"
        choices = f"; try {self._some(others)}" if others else ""
        raise GenconnError(f"--script: {self.name} has {problem} {name!r}{choices}")

    def options_for(self, given: argparse.Namespace, script: Path) -> argparse.Namespace:
        """Return the user's options for one script, with real paths for the archive's folders."""
        inside = copy.copy(given)
        inside.script, inside.archive = str(script), self.contents.top
        inside.cwd = given.cwd and self._folder("--cwd", given.cwd)
        inside.include = [self._folder("-I", name) for name in given.include]
        inside.remap = [
            (old, self._folder("--remap", new or self.name)) for old, new in given.remap
        ]
        if script.name == neurokit.PREFERENCES:
            if given.cwd:
                raise GenconnError(
                    "--cwd cannot be used here, as Neurokit always starts in the folder of "
                    "userprefs.g"
                )
            start = self.scratch / "start_Neurokit.g"
            start.write_text(neurokit.START)
            inside.script, inside.cwd = str(start), str(script.parent)
        return inside

    def _folder(self, option: str, name: str) -> str:
        """Return a folder of the user's or of the archive. A name that fits both is refused."""
        path, top = Path(name), self.contents.top
        if path == Path(self.name) or (
            path.is_relative_to(self.name) and os.path.isfile(self.name)
        ):
            return str(top / path.relative_to(self.name))
        if path.is_absolute() or name.partition("/")[0] in (".", "..") or not (top / name).exists():
            return name
        if path.exists() and not path.samefile(top / name):
            inside = (
                Path(self.name, name) if os.path.isfile(self.name) else os.path.relpath(top / name)
            )
            raise GenconnError(
                f"{option}: there is a {name} both here and in {self.name}; give ./{name} or "
                f"{inside}"
            )
        return str(top / name)

    def reason_for(self, chosen: Candidate) -> str:
        """Return a sentence that says which script is taken, and why."""
        name = self.contents.shown(chosen.path)
        others = [candidate.path for candidate in self.candidates if candidate is not chosen]
        if chosen.mention < Mention.STARTED:
            return f"the main script is {name}, the only candidate"
        choice = f"; --script picks another: {self._some(others)}" if others else ""
        return f"the main script is {name}, as the README says{choice}"

    def _some(self, paths: list[Path]) -> str:
        more = len(paths) - _MOST_NAMED
        names = ", ".join(map(self.contents.shown, paths[:_MOST_NAMED]))
        return f"{names} and {more:,} more" if more > 0 else names

    def list_candidates(self, is_complete: bool) -> None:
        shown = self.candidates if is_complete else self.candidates[:_MOST_LISTED]
        print(printable(f"These scripts of {self.name} could be the main one:"))
        for candidate in shown:
            print(printable(f"  {self.contents.shown(candidate.path)}"))
            if candidate.comment:
                print(printable(f"      {candidate.comment}"))
        if more := len(self.candidates) - len(shown):
            print(f"  and {more:,} more, which --list-scripts shows")

    def why_no_main_script(self) -> str:
        if scripts := self.contents.with_suffix(".g"):
            return (
                f"{self.name} has {counted(len(scripts), 'GENESIS script')}, but none that builds "
                f"a model and resets it; name one with --script, such as {self._some(scripts)}"
            )
        message = f"{self.name} contains no GENESIS script (.g file)"
        if packed := [file for file in self.contents.files if unpacking.is_packed(file)]:
            return f"{message}; unpack it, and give the archive inside it: {self._some(packed)}"
        kinds = [kind for end, kind in _OTHER_KINDS.items() if self.contents.with_suffix(end)]
        if kinds:
            return f"{message}; it has files for {' and '.join(dict.fromkeys(kinds))}"
        if self.readmes.paths:
            return f"{message}; {self._some(self.readmes.paths[:1])} may say where the model is"
        return message


def is_archive(name: str, may_be_circuit: bool) -> bool:
    """Return whether a name is that of a packed archive, or of a folder that is no SONATA one."""
    path = Path(name)
    if not path.is_dir():
        return unpacking.is_packed(path)
    if not may_be_circuit:
        return True
    is_circuit = any('"networks"' in read_start(file) for file in path.glob("*.json"))
    return not is_circuit and bool(ArchiveContents(path).with_suffix(".g"))


@contextlib.contextmanager
def opened(given: argparse.Namespace) -> Iterator[Archive]:
    """Open the archive that stands for a script. A packed one goes into a temporary folder."""
    path = Path(given.script)
    for output in files_named(given):
        if path.is_file() and os.path.exists(output) and path.samefile(output):
            raise GenconnError(f"cannot write {output}: it is the archive that is being read")
    with tempfile.TemporaryDirectory(prefix="genconn-") as name:
        scratch = Path(name).resolve()
        if path.is_dir():
            yield Archive(given.script, top_of(Path(os.path.abspath(path))), scratch)
            return
        # A script that reaches out with "../" must not find the temporary files of others.
        (folder := scratch / "unpacked" / "archive").mkdir(parents=True)
        unpacking.unpack(path, folder)
        top = top_of(folder)
        try:
            yield Archive(given.script, top, scratch)
        except GenconnError as error:  # the temporary folder means nothing to the user
            error.args = (str(error).replace(str(top), given.script),)
            raise
