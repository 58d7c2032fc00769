"""Run a page of the manual as a reader would, and check what it shows.

usage: python tests/manual_pages.py PAGE

The page's code blocks run in their order, in the current folder. A block's language says how:

python    runs in one interpreter with the page's other Python blocks. If a ``text`` block follows
          it directly, that must be what it prints.
console   holds commands after ``$ ``, each followed by what it prints. A command whose output is
          not shown only has to succeed.
genesis   is saved as a file, if its first line is a comment with the file's name.

In a shown output, ``...`` stands for any text. Blocks of other languages do not run.
"""

import contextlib
import doctest
import io
import os
import re
import subprocess
import sys
import warnings
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
PAGES = sorted(page for glob in ("*.md", "docs/*.md", "docs/*/*.md") for page in ROOT.glob(glob))

_BLOCK = re.compile(r"^( *)```(\S*)\n(.*?)^\1```$", re.S | re.M)
_COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.M)
_FILE_NAME = re.compile(r"// (\S+\.\w+)\n")
_SAYS_IT_FAILED = re.compile(r"error:|differen|diverge")


class Block(NamedTuple):
    language: str
    text: str
    output: str | None  # the text block that follows it directly


class PageError(AssertionError):
    """A page shows something other than what its code does."""


def blocks(markdown):
    matches = list(_BLOCK.finditer(markdown))
    texts = [re.sub(f"^{match[1]}", "", match[3], flags=re.M) for match in matches]
    found = []
    for index, match in enumerate(matches):
        has_output = markdown[match.end() :].lstrip().startswith("```text\n")
        found.append(Block(match[2], texts[index], texts[index + 1] if has_output else None))
    return found


def is_shown(shown, printed):
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    return doctest.OutputChecker().check_output(shown, printed, flags)


def check_output(code, shown, printed):
    if not is_shown(shown, printed):
        raise PageError(f"{code}\n\nThe page shows:\n{shown}\nBut it printed:\n{printed}")


def run_python(block, names):
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed):
        exec(compile(block.text, "<page>", "exec"), names)
    if block.output is not None:
        check_output(block.text, block.output, printed.getvalue())


def run_command(command, shown):
    if folder := re.fullmatch(r"cd (\S+)", command):
        os.chdir(folder[1])
        return
    done = subprocess.run(
        ["bash", "-c", command],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        env=os.environ | {"PYTHONUNBUFFERED": "1", "COLUMNS": "100"},
    )
    if done.returncode and not _SAYS_IT_FAILED.search(shown):
        raise PageError(f"{command}\n\nIt ended with the status {done.returncode}:\n{done.stdout}")
    if shown:
        check_output(command, shown, done.stdout)


def run_page(page):
    import genconn

    warnings.simplefilter("error", genconn.GenconnWarning)
    sys.path.insert(0, "")
    names = {"__name__": "__main__"}
    for block in blocks(page.read_text(encoding="utf-8")):
        if block.language == "python":
            run_python(block, names)
        elif block.language == "console":
            for command, shown in _COMMAND.findall(block.text):
                run_command(command, shown)
        elif block.language == "genesis" and (name := _FILE_NAME.match(block.text)):
            Path(name[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(name[1]).write_text(block.text, encoding="utf-8")


def link_examples(folder):
    """Let an empty folder serve as the top of a checkout, where the manual's commands start."""
    (folder / "examples").symlink_to(ROOT / "examples")


def run_in(folder, page):
    """Run a page in an empty folder, in a process of its own."""
    link_examples(folder)
    done = subprocess.run(
        [sys.executable, __file__, page], cwd=folder, capture_output=True, text=True
    )
    if done.returncode:
        raise PageError(done.stderr)


def pictures_of(page):
    """Return the PNG files that a page shows. The page's own code must draw each of them."""
    targets = re.findall(r"!\[[^\]]*\]\(([^)]+\.png)\)", page.read_text(encoding="utf-8"))
    return [(page.parent / target).resolve() for target in targets]


def drawn_in(folder, picture):
    """Return the file of a picture's name that a page's code has left in a folder."""
    found = [path for path in folder.rglob(picture.name) if "examples" not in path.parts]
    if len(found) != 1:
        raise PageError(f"the page shows {picture.name}, but drew {len(found)} files of that name")
    return found[0]


if __name__ == "__main__":
    run_page(Path(sys.argv[1]))
