"""The files that a script writes. Whatever it calls them, they lie under one folder."""

import contextlib
import copy
import os
import shutil
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO

from ..elements.obstacles import listed
from ..errors import GenconnError, ScriptWarning, warn
from ..io import atomic, unfinished
from ..io.runs.checkpoint_files import CannotResume
from ..scripting.outcomes import Failed, Stop, Unknown
from .script_files import ScriptFiles

_MOST_OPEN = 200
_BLOCK = 1 << 20


class Handle:
    """An open file. As a script may hold thousands, the folder closes and reopens them at will."""

    def __init__(self, folder: "OutputFolder", place: Path | None, position: int | None) -> None:
        self._folder, self.place, self._position = folder, place, position
        self._file: BinaryIO | None = None

    def write(self, data: bytes) -> None:
        if self.place is None or not data:
            return
        self._folder.on_write(data)
        if self._file is None:
            self._folder.make_room_for(self)
            self._file = self.place.open("ab" if self._position is None else "r+b")
            if self._position is not None:
                self._file.seek(self._position)
        self._file.write(data)

    def rest(self) -> None:
        if (file := self._file) is not None:
            self._file = None
            with file:
                self._position = None if self._position is None else file.tell()


@dataclass(frozen=True)
class EarlierFiles:
    """How a run treats the files that are there before it starts."""

    batch: atomic.Batch = field(default_factory=atomic.Batch)  # the caller ends it
    may_replace: bool = False
    reference: Path | None = None  # the run is compared with it, and so must not append to a copy
    # New files too are written under temporary names. A run that is stopped then leaves none, and
    # so the run that resumes it finds the folder as the first did.
    stages_new: bool = False


class OutputFolder(ScriptFiles):
    """The files that a running script sees, and the places of those that it writes.

    A "path" is where the script believes a file to be, and a "place" is where the file lies under
    ``root``. A script sees its own files in place of any of the same name that it could read. A
    file that replaces an earlier one is written under a temporary name until the run has ended
    well, and a file that the run reads is never replaced.
    """

    root: Path
    tell: Callable[[str], None]

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.made: dict[Path, Path] = {}  # where each of the script's files and folders really is
        self.removed: set[Path] = set()
        self.handles: dict[str, Handle] = {}  # of openfile
        self.given_up: list[tuple[str, str]] = []  # why, and the element that should have written
        self._own: dict[Path, Path] = {}  # the place of each file that was written, by its path
        self._taken: set[Path] = set()  # the same places
        self._busy: list[Handle] = []
        self._earlier, self._home = EarlierFiles(), self.folder
        # These are told of each file that is read and was there before the run, and of each write.
        self.on_input: Callable[[Path], None] = lambda path: None
        self.on_write: Callable[[bytes], None] = lambda data: None

    def begin(self, earlier: EarlierFiles) -> None:
        """Call this before the script's first line, while PWD is where GENESIS would start."""
        self._earlier, self._home = earlier, Path(self.environment["PWD"])

    def share_with(self, first: ScriptFiles) -> None:
        assert isinstance(first, OutputFolder)
        super().share_with(first)
        self.root, self.tell = first.root, first.tell
        self.made, self.removed, self.given_up = first.made, first.removed, first.given_up
        self._own, self._taken, self._busy = first._own, first._taken, first._busy
        self._earlier, self._home = first._earlier, first._home

    def for_peer(self) -> "OutputFolder":
        """Return the same files for another node of PGENESIS, which may then change its folder."""
        return copy.copy(self)

    def make_room_for(self, handle: Handle) -> None:
        """What several handles write to one file must reach it in the order of the writes."""
        if len(self._busy) >= _MOST_OPEN or any(e.place == handle.place for e in self._busy):
            self.flush()
        self._busy.append(handle)

    def flush(self) -> None:
        while self._busy:
            self._busy.pop().rest()

    def close(self) -> None:
        self.flush()

    def path_to_write(self, name: str) -> Path:
        """A file is looked for in two folders, but is written only where GENESIS would write it."""
        paths = self._places(name)
        return paths[-1] if self._home == self._working else paths[0]

    def locate(self, name: str) -> Path:
        if (own := self.path_to_write(name)) in self.made:
            return own
        found = super().locate(name)
        return found if found in self.written or os.path.exists(found) else own

    def is_removed(self, path: Path) -> bool:
        return bool(self.removed) and not self.removed.isdisjoint((path, *path.parents))

    def real(self, path: Path) -> Path:
        """Return the file to read for a path."""
        if path in self.made:
            self.flush()
            return self.made[path]
        with _failing(f"read {path}"):
            self._earlier.batch.protect(path, "a file that the script reads")
            self.on_input(path)
        return path

    def exists(self, path: Path) -> bool:
        if path in self.made:
            return self.made[path].is_file()
        return not self.is_removed(path) and super().exists(path)

    def is_folder(self, path: Path) -> bool:
        if path in self.made:
            return self.made[path].is_dir()
        return not self.is_removed(path) and super().is_folder(path)

    def read(self, path: Path) -> str | Unknown:
        return super().read(path if path in self.written else self.real(path))

    def read_bytes(self, path: Path) -> bytes:
        return super().read_bytes(self.real(path))

    def _inside(self, path: Path, name: str) -> Path:
        """Return a path's place. Two paths never share a file, and no link leads outside."""
        is_at_home = path.is_relative_to(self._home)
        if os.path.isabs(name) and not is_at_home:
            parts = ["_root", *path.parts[1:]]
        else:
            relative = Path(os.path.relpath(path, self._home))
            parts = ["_up" if part == ".." else part for part in relative.parts]
        place, is_moved = self.root, not is_at_home or os.path.isabs(name)
        for part in parts:
            place /= part
            while place.is_symlink():
                place, is_moved = place.with_name(f"_link_{place.name}"), True
        while place in self._taken or place.is_symlink():
            place, is_moved = place.with_name(f"_other_{place.name}"), True
        if is_moved:
            self._tell_of_move(name, place.relative_to(self.root))
        return place

    def _tell_of_move(self, name: str, place: Path) -> None:
        self.tell(f"{name} is written as {place}, inside the output folder")

    def place_of(self, name: str) -> Path | None:
        """Return the place that a file has, or would get if it were written now."""
        path = self.path_to_write(name)
        return None if name == os.devnull else self._own.get(path) or self._inside(path, name)

    def _place_for(self, path: Path, name: str) -> Path:
        place = self.made.get(path) or self._inside(path, name)
        place.parent.mkdir(parents=True, exist_ok=True)
        for above, real in zip(path.parents, place.parents, strict=False):
            if real == self.root or above.name != real.name:
                break
            self.made.setdefault(above, real)
        return place

    def make_folder(self, name: str) -> None:
        with _failing(f"write {name}"):
            place = self._place_for(path := self.locate(name), name)
            place.mkdir(exist_ok=True)
        self.made[path] = place

    def open_to_write(self, name: str, appends: bool = False) -> Handle:
        if name == os.devnull:
            return Handle(self, None, None)
        path = self.path_to_write(name)
        if appends and path in self._own:
            return Handle(self, self.made[path], None)
        if self.is_folder(path):
            raise Failed(f"{name!r} is a folder")
        self.flush()
        with _failing(f"write {name}"):
            if path in self._own:
                self.made[path].write_bytes(b"")
            else:
                self._create(path, name, self._continued(name) if appends else None)
        if not appends:
            self.written.pop(path, None)
        return Handle(self, self.made[path], None if appends else 0)

    def _continued(self, name: str) -> Path | None:
        """Return the file that was there before the run, and to which the script appends."""
        found, reference = self.locate(name), self._earlier.reference
        if found in self.written:
            self.written[self.path_to_write(name)] = self.written[found]
            return None
        if found in self.made or not self.exists(found):
            return None
        return None if reference is not None and found.samefile(reference) else found

    def keep(self, name: str, data: bytes) -> bool:
        self.open_to_write(name).write(data)
        return True

    def copy(self, path: Path, name: str) -> bool:
        """Copy a file. Return False if its content is unknown, as that of the copy then is."""
        if isinstance(unknown := self.written.get(path), Unknown):
            self.written[self.locate(name)] = unknown
            return False
        with self.real(path).open("rb") as file:
            handle = self.open_to_write(name)
            while data := file.read(_BLOCK):
                handle.write(data)
        return True

    def require_free(self, place: Path) -> None:
        if place.exists() and not (self._earlier.may_replace and place.is_file()):
            raise Stop(
                f"{place} already exists; give another folder, or --overwrite (overwrite=True) to "
                "replace it"
            )

    def _create(self, path: Path, name: str, continued: Path | None) -> None:
        file = place = self._place_for(path, name)
        self._earlier.batch.claim(place, "a file that the script writes")
        self.require_free(place)
        if continued is not None:
            self.on_input(continued)
        if place.exists() or self._earlier.stages_new:
            file = self._earlier.batch.stage(place)
        with file.open("xb") as new:
            if continued is not None:
                with continued.open("rb") as old:
                    shutil.copyfileobj(old, new)
        self.made[path], self._own[path] = file, place
        self._taken.add(place)

    def keep_after_error(self) -> None:
        """Let the files that replace nothing remain if the run fails, as far as they have come."""
        if self._earlier.stages_new:
            for place in self._taken:
                self._earlier.batch.keep_after_error(place)

    def remove(self, path: Path) -> None:
        """Only what this run has written is deleted. Anything else is merely hidden from it."""
        self.flush()
        for own in sorted((p for p in self.made if p.is_relative_to(path)), reverse=True):
            file = self.made.pop(own)
            if (place := self._own.pop(own, None)) is not None:
                self._taken.remove(place)
                self._earlier.batch.withdraw(place)
                file.unlink(missing_ok=True)
            elif file != self.root:
                with contextlib.suppress(OSError):
                    file.rmdir()
        self.written.pop(path, None)
        self.removed.add(path)

    def remove_own(self) -> None:
        """Take back every file that the run has written."""
        for path in list(self._own):
            self.remove(path)

    def names_in(self, folder: Path) -> list[str]:
        names = {path.name for path in (*self.made, *self.written) if path.parent == folder}
        with contextlib.suppress(OSError):
            names.update(
                path.name
                for path in folder.iterdir()
                if not (self.is_removed(path) or path == self.root)
                and not unfinished.is_unfinished(path)
            )
        return sorted(names)

    def has_files_in_place(self) -> bool:
        """Return whether some file is being written under its own name, and so outlasts a stop."""
        return any(self.made[path] == place for path, place in self._own.items())

    def written_names(self) -> list[str]:
        return sorted(str(place.relative_to(self.root)) for place in self._taken)

    def warn_of_given_up(self) -> None:
        if self.given_up:
            warn(f"some files are missing or end early: {listed(self.given_up)}", ScriptWarning)


def made_root(folder: Path) -> Path:
    """Make the folder of outputs, and return its real path."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise GenconnError(f"cannot make the folder {folder}: {error.strerror}") from None
    return Path(os.path.realpath(folder))


@contextlib.contextmanager
def _failing(action: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise Stop(f"cannot {action[:200]}: {error.strerror}") from None
    except CannotResume:
        raise
    except GenconnError as error:
        raise Stop(f"cannot {action[:200]}: {error}") from None


def encoded(text: str) -> bytes:
    return text.encode("utf-8", "replace")
