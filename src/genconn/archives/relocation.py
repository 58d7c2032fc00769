"""Find the files of a script that was written on another machine, where they lay elsewhere."""

import os
import shlex
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import Any

from .. import _check
from ..errors import GenconnError
from ..scripting.outcomes import Stop
from .contents import ArchiveContents, shared_ending

_MOST_LISTED = 4


@dataclass(frozen=True)
class Relocation:
    """Where to look for a file that is not where a script says.

    The user's ``remap`` is followed in silence. A file that is found by searching the ``archive``
    is a guess, so the user is told of it, and a name that could mean several files is refused.
    """

    archive: ArchiveContents | None = None
    remap: Mapping[PurePosixPath, Path] = field(default_factory=dict)  # the longest comes first
    note: Callable[[str], None] = lambda text: None  # which may sum up warnings of one kind
    note_each: Callable[[str], None] = lambda text: None

    @classmethod
    def checked(cls, archive: Any, remap: Any) -> "Relocation":
        """Make one from the options ``archive`` and ``remap`` of `genconn.import_script`."""
        if not isinstance(remap, Mapping | None):
            raise _check.fail("import_script: remap", "a dict from old folders to new ones", remap)
        if archive is not None and not os.path.isdir(archive):
            raise GenconnError(f"import_script: the archive {archive} is not a folder")
        folders = {}
        for old, new in sorted((remap or {}).items(), key=lambda pair: -len(str(pair[0]))):
            if not str(old).startswith(("/", "~")):
                raise GenconnError(f"remap: {old} must be an absolute path, as the script has it")
            if not new:
                raise GenconnError(f"remap: give the folder that replaces {old}, as {old}=FOLDER")
            if not os.path.exists(new):
                raise GenconnError(f"remap: {new}, which should replace {old}, does not exist")
            folders[PurePosixPath(old)] = Path(os.path.abspath(new))
        contents = None if archive is None else ArchiveContents(Path(os.path.abspath(archive)))
        return cls(contents, folders)

    def holds(self, path: Path) -> bool:
        return self.archive is not None and path.is_relative_to(self.archive.top)

    def remapped(self, name: str) -> str:
        for old, new in self.remap.items():
            if PurePosixPath(name).is_relative_to(old):
                return str(new / PurePosixPath(name).relative_to(old))
        return name

    def data_file(self, name: str, places: list[Path]) -> Path | None:
        """Return a file of data whose name has another letter case, or starts at the archive's top.

        It is not looked for elsewhere, since a script may only be testing for it, or may mean an
        output of its own.
        """
        if self.archive is None:
            return None
        if name.startswith(("/", "~")) and name == self.remapped(name):
            self._advise_remapping(self.archive, PurePosixPath(name))
        from_top = Path(os.path.abspath(self.archive.top / name.replace("\0", "?")))
        if found := next(filter(None, map(self.archive.in_any_case, [*places, from_top])), None):
            self.note(
                f"{name!r} is not where the script says, so {self.archive.shown(found)!r} is read"
            )
        return found

    def _advise_remapping(self, archive: ArchiveContents, old: PurePosixPath) -> None:
        for file in archive.search(str(old), archive.top)[:1]:
            inside = PurePosixPath(archive.shown(file))
            if (shared := shared_ending(inside, old)) < len(old.parts):
                old_folder, new_folder = old.parents[shared - 1], inside.parents[shared - 1]
                option = shlex.quote(f"{old_folder}={new_folder}".removesuffix("=."))
                self.note_each(
                    f"the script names a file under {old_folder} that the archive seems to "
                    f"contain; --remap {option} reads it from there"
                )

    def anywhere(self, name: str, start: Path) -> Path | None:
        """Return the script or the cell file of this name, wherever it is in the archive."""
        if self.archive is None or not (found := self.archive.search(name, start)):
            return None
        shown = [self.archive.shown(path) for path in found]
        if len(found) > 1:
            raise Stop(
                f"{name!r} is not where the script says, and the archive has {len(found)} "
                f"different files that could be meant: {', '.join(shown[:_MOST_LISTED])}; name the "
                "right folder with -I, with --cwd or with --remap"
            )
        message = f"{name!r} is not where the script says, so {shown[0]!r} is read"
        if self.archive.has_other_versions(found[0]):
            self.note_each(f"{message}; the archive has other versions of it, and -I picks one")
        else:
            self.note(message)
        return found[0]
