"""The files that a script sees. It reads real ones; what it writes stays in memory."""

import io
import os
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

from ..archives.relocation import Relocation
from ..errors import GenconnError
from ..io.decoding import note_read, open_text
from ..scripting import libraries
from ..scripting.outcomes import Stop, Unknown


class ScriptFiles:
    """Finds and reads the files that a script names, and keeps in memory those that it writes.

    A relative name is looked for beside the script, and then in the working folder. An included
    script is also looked for on SIMPATH. The ``relocation`` finds files that have moved since the
    script was written. `output_folder.OutputFolder` really writes.
    """

    def __init__(
        self, folder: Path, search: Sequence[str], most_bytes: int, working: Path | None = None
    ) -> None:
        self.folder = self._start = folder
        self._first_working = working
        self._working = working  # where a name leads if the script's folder does not have it
        self.environment = {**os.environ, "PWD": str(folder)}  # as if started beside the script
        self.written: dict[Path, io.StringIO | Unknown] = {}
        self.open: dict[str, io.StringIO | Unknown] = {}
        self.ended: set[str] = set()
        self.last_lines: dict[str, tuple[str, ...]] = {}  # the two that readfile gave last
        self.changed_outside: Unknown | None = None  # a skipped shell command could have made files
        self.relocation = Relocation()
        self._most_bytes = most_bytes
        # These stay on the path whatever the script sets SIMPATH to.
        self._given = [Path(os.path.abspath(entry)) for entry in search]
        self.environment.setdefault("SIMPATH", ".")

    def share_with(self, first: "ScriptFiles") -> None:
        """Let a node of PGENESIS see the files that the first one sees."""
        self.written = first.written

    def close(self) -> None:
        """Close what is open for writing. Here that is nothing."""

    def locate(self, name: str) -> Path:
        places = self._places(name)
        found = next((p for p in places if p in self.written or os.path.exists(p)), None)
        return found or self.relocation.data_file(name, places) or places[0]

    def find_cell_file(self, name: str) -> Path | None:
        if any(map(self.exists, self._places(name))):
            return self.locate(name)
        given = filter(self.exists, (self._path(folder, name) for folder in self._given))
        return next(given, None) or self.relocation.anywhere(name, self.folder)

    def _places(self, name: str) -> list[Path]:
        folders = filter(None, (self.folder, self._working))
        return [self._path(folder, name) for folder in folders]

    def _path(self, folder: Path, name: str) -> Path:
        return Path(os.path.abspath(folder / self.relocation.remapped(name.replace("\0", "?"))))

    def change_folder(self, folder: Path) -> None:
        self.folder, self._working = folder, None

    def exists(self, path: Path) -> bool:
        return path in self.written or os.path.isfile(path)

    def keep(self, name: str, data: bytes) -> bool:
        """Write a binary file, if files are written at all. Return whether they are."""
        return False

    def is_folder(self, path: Path) -> bool:
        return os.path.isdir(path)

    @cached_property
    def _libraries(self) -> list[Path]:
        top = self.relocation.archive.top if self.relocation.archive else None
        return libraries.folders(self._start, self._first_working, top)

    def _folders(self, name: str) -> list[Path]:
        listed = self.environment["SIMPATH"].replace(os.pathsep, " ").split()
        entries = ["."] if "/" in name else [".", *listed]
        by_start = list(zip(*map(self._places, entries), strict=True))
        folders = [*self._places("."), *by_start[0], *self._given]
        folders += (place for rest in by_start[1:] for place in rest)
        return list(dict.fromkeys(folders))

    def find_script(self, name: str, is_include: bool = True) -> Path | None:
        """Find a script. Only an ``include``, and not an unknown command, searches the archive.

        The archive comes before GENESIS's libraries, since authors often alter a copy of a library.
        """
        file = name if name.endswith(".g") else name + ".g"

        def first_in(folders: list[Path]) -> Path | None:
            return next(filter(self.exists, (self._path(folder, file) for folder in folders)), None)

        found = first_in([*self._folders(file), *self._in_archive(self._libraries)])
        if found is None and is_include:
            found = self.relocation.anywhere(name if name.endswith(".G") else file, self.folder)
        return found or first_in(self._libraries)

    def _in_archive(self, folders: list[Path]) -> list[Path]:
        return list(filter(self.relocation.holds, folders))

    def not_found(self, name: str) -> str:
        folders = dict.fromkeys([*self._folders(name), *self._libraries])
        tried = ", ".join(
            str(each) for each in folders if each != self._working or each == self.folder
        )
        if Path(name).stem == "kkit":
            return "this is a model for Kinetikit, which is not supported; MOOSE reads such models"
        file = name if name.endswith(".g") else name + ".g"
        advice = "add its folder with -I, with --cwd or to SIMPATH; " + libraries.ADVICE
        if os.path.isabs(name):
            advice = f"give its folder's new location with --remap {os.path.dirname(name)}=FOLDER"
        elif self.relocation.archive:
            tried, advice = "the archive", libraries.ADVICE
        return f"cannot find the script {file!r} in {tried}; {advice}"

    def shown(self, path: Path) -> str:
        return str(path.relative_to(self._start)) if path.is_relative_to(self._start) else path.name

    def read(self, path: Path) -> str | Unknown:
        if path in self.written:
            written = self.written[path]
            return written if isinstance(written, Unknown) else written.getvalue()
        try:
            with open_text(path) as file:
                text = file.read(self._most_bytes + 1)
        except (GenconnError, OSError, ValueError, EOFError) as error:
            raise Stop(f"cannot read {path}: {error}") from None
        if len(text) > self._most_bytes:
            raise Stop(f"{path} is over the limit of {self._most_bytes:,} bytes (Limits.file_size)")
        return text

    def read_bytes(self, path: Path) -> bytes:
        try:
            note_read(path)
            with path.open("rb") as file:
                data = file.read(self._most_bytes + 1)
        except (GenconnError, OSError) as error:
            raise Stop(f"cannot read {path}: {error}") from None
        if len(data) > self._most_bytes:
            raise Stop(f"{path} is over the limit of {self._most_bytes:,} bytes (Limits.file_size)")
        return data

    def read_known(self, path: Path) -> str:
        text = self.read(path)
        if isinstance(text, Unknown):
            raise text.reaches(f"the file {path.name}")
        return text
