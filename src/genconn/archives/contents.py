"""The files of an unpacked archive, and the search for one that is not where a script says."""

import filecmp
import os
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path, PurePath, PureWindowsPath

from ..errors import GenconnError

MOST_FILES = 100_000


def is_litter(name: str) -> bool:
    """Return whether a file or a folder is one that macOS or git has left behind."""
    return name in ("__MACOSX", ".git", ".svn", ".DS_Store") or name.startswith("._")


def top_of(folder: Path) -> Path:
    """Return the folder in which a model begins, since archives often wrap it in another."""
    while True:
        entries = [entry for entry in folder.iterdir() if not is_litter(entry.name)]
        if len(entries) != 1 or not entries[0].is_dir() or entries[0].is_symlink():
            return folder
        folder = entries[0]


class ArchiveContents:
    """The files under the top folder of an archive, which are listed when they are first needed."""

    def __init__(self, top: Path) -> None:
        self.top = top

    @cached_property
    def files(self) -> list[Path]:
        found: list[Path] = []
        count = 0
        for folder, subfolders, names in os.walk(self.top):
            subfolders[:] = sorted(name for name in subfolders if not is_litter(name))
            paths = (Path(folder, name) for name in sorted(names) if not is_litter(name))
            found += filter(os.path.isfile, paths)
            if (count := count + len(names) + len(subfolders)) > MOST_FILES:
                raise GenconnError(
                    f"{self.top} contains more than the limit of {MOST_FILES:,} files; give the "
                    "model's own folder, or its main script"
                )
        return found

    @cached_property
    def _by_name(self) -> dict[str, list[Path]]:
        by_name: dict[str, list[Path]] = {}
        for path in self.files:
            by_name.setdefault(path.name.casefold(), []).append(path)
        return by_name

    def shown(self, path: Path) -> str:
        """Return a file's name as the user knows it, from the top of the archive."""
        return path.relative_to(self.top).as_posix()

    def with_suffix(self, suffix: str) -> list[Path]:
        return [path for path in self.files if path.suffix.lower() == suffix]

    def in_any_case(self, path: Path) -> Path | None:
        """Return the one file whose path is the given one, but for its letter case."""
        alike = self._by_name.get(path.name.casefold(), ())
        same = [file for file in alike if str(file).casefold() == str(path).casefold()]
        same = [path] if path in same else same
        return same[0] if len(same) == 1 else None

    def search(self, name: str, start: Path) -> list[Path]:
        """Return the files that a script in the folder ``start`` most likely means by a name.

        Letter case is ignored. The best files share most of the name's folders, then lie nearest to
        the script, and then have the name's own case. Copies with the same bytes count as one.
        """
        wanted = PureWindowsPath(name)  # which takes both kinds of slash

        def fit(path: Path) -> tuple[int, int, int, bool]:
            shared = shared_steps(path.parent.parts, start.parts)
            distance = len(path.parts) - shared
            return shared_ending(path, wanted), shared, -distance, path.name == wanted.name

        alike = self._by_name.get(wanted.name.casefold(), [])
        best_fit = max(map(fit, alike), default=None)
        best = [path for path in alike if fit(path) == best_fit]
        return best[:1] if _are_equal(best) else best

    def has_other_versions(self, path: Path) -> bool:
        """Return whether a file of the same name has other contents."""
        return not _are_equal(self._by_name[path.name.casefold()])


def _are_equal(files: list[Path]) -> bool:
    return all(filecmp.cmp(files[0], other, shallow=False) for other in files[1:])


def shared_steps(first: Iterable[str], second: Iterable[str]) -> int:
    """Return how many steps two paths share from their start, whatever their letter case."""
    count = 0
    for one, other in zip(first, second, strict=False):
        if one.casefold() != other.casefold():
            break
        count += 1
    return count


def shared_ending(first: PurePath, second: PurePath) -> int:
    return shared_steps(reversed(first.parts), reversed(second.parts))
