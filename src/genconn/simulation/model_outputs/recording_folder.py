"""Notes in a journal what a script's commands do to files, in a dry run."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ...scripting.outcomes import Unknown
from ..output_folder import Handle, OutputFolder
from ..script_files import ScriptFiles
from .journal import Entry, Folders, Journal, Verb

_SEVERAL = -1  # in place of the node that writes a file
_LONGEST_ENTRY = 1 << 16  # of those that more text is joined to


class _RecordingHandle(Handle):
    def __init__(self, folder: "RecordingFolder", real: Handle, number: int) -> None:
        super().__init__(folder, real.place, None)
        self._recording, self._real, self._number = folder, real, number

    def write(self, data: bytes) -> None:
        self._real.write(data)
        if data:
            self._recording.note_write(self._number, data.decode("latin-1"))


class RecordingFolder(OutputFolder):
    """The files of one node of a dry run. Its ``root`` is a temporary folder.

    The commands really write there, so that the script can read its files back. Those of output
    elements have no content yet, and are unknown to the script.
    """

    journal: Journal
    node: int
    now: Callable[[], int]  # gives the present moment

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._awaited: dict[Path, int] = {}  # the files that the run will write, and their nodes
        self._last_opened = -1, "", False  # the handle's number, the name, and whether it appends

    def share_with(self, first: ScriptFiles) -> None:
        assert isinstance(first, RecordingFolder)
        super().share_with(first)
        self._awaited = first._awaited

    def starting_folders(self) -> Folders:
        remap = {str(old): str(new) for old, new in self.relocation.remap.items()}
        working = str(self._working) if self._working else None
        return Folders(str(self.folder), working, self.environment["PWD"], remap)

    def _tell_of_move(self, name: str, place: Path) -> None:
        """The run tells of it, when it writes the file."""

    def _note(self, verb: Verb, *arguments: Any) -> None:
        self.journal.entries.append(Entry(self.now(), verb, self.node, list(arguments)))

    def _is_last(self, handle: int) -> bool:
        """Return whether the journal ends with a write to a handle, at this moment."""
        entries = self.journal.entries
        is_write = bool(entries) and entries[-1][:2] == (self.now(), Verb.WRITE)
        return is_write and entries[-1].arguments[0] == handle

    def note_write(self, handle: int, text: str) -> None:
        if self._is_last(handle) and len(self.journal.entries[-1].arguments[1]) < _LONGEST_ENTRY:
            self.journal.entries[-1].arguments[1] += text
        else:
            self._note(Verb.WRITE, handle, text)

    def _note_place(self, name: str, culprit: str) -> None:
        if (place := self.place_of(name)) is not None:
            self.journal.places.setdefault(str(place.relative_to(self.root)), (self.now(), culprit))

    def expect(self, name: str, unknown: Unknown, culprit: str) -> None:
        """Take note of a file that the run will write."""
        path = self.path_to_write(name)
        if path not in self._awaited:
            self._awaited[path] = self.node
            self._note_place(name, culprit)
        elif self._awaited[path] not in (self.node, _SEVERAL) and name != os.devnull:
            self._awaited[path] = _SEVERAL
            self.tell(
                f"several nodes write {name}. In PGENESIS they do so in any order, and may "
                "overwrite one another; genconn writes in the order of the nodes' numbers"
            )
        self.written[path] = unknown

    def change_folder(self, folder: Path) -> None:
        super().change_folder(folder)
        self._note(Verb.ENTER, str(folder))

    def make_folder(self, name: str) -> None:
        super().make_folder(name)
        self._note(Verb.MAKE_FOLDER, name)

    def open_to_write(self, name: str, appends: bool = False) -> Handle:
        real, (number, *how) = super().open_to_write(name, appends), self._last_opened
        # A script that appends line by line opens its file for each. One handle serves them all.
        if not (appends and how == [name, True] and self._is_last(number)):
            number = len(self.journal.entries)
            self._last_opened = number, name, appends
            self._note(Verb.OPEN, number, name, appends)
            self._note_place(name, name)
        return _RecordingHandle(self, real, number)

    def copy(self, path: Path, name: str) -> bool:
        unknown = self.written.get(path)
        if path not in self._awaited or not isinstance(unknown, Unknown):
            return super().copy(path, name)
        self._note(Verb.COPY, str(path), name)
        self.expect(name, unknown, name)
        return True

    def remove(self, path: Path) -> None:
        super().remove(path)
        self._note(Verb.REMOVE, str(path))
