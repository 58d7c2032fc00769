"""Scripts, files and folders. Nothing is started, and nothing is written."""

import io
import os
from pathlib import PurePath

from ...scripting.places import Place
from ..files import decoded
from ..session import UNKNOWN, LensSession, command
from ..words import Halt, LensError, TclWord, operands


@command(".enter")
def enter_file(session: LensSession, words: list[TclWord]) -> str:
    """While a script runs, its folder is the working one."""
    if len(session.places) >= session.limits.depth:
        raise Halt(
            f"source commands go deeper than the limit of {session.limits.depth}; --max-depth "
            "(Limits.depth) raises the limit"
        )
    text, path = session.files.read_text(words[0]), session.files.locate(words[0])
    session.check_limit()
    session.outer_folders.append(session.files.folder)
    session.places.append(Place(path.name, 1))
    session.files.folder = path.parent
    return text


@command(".leave")
def leave_file(session: LensSession, words: list[TclWord]) -> None:
    session.places.pop()
    session.files.folder = session.outer_folders.pop()


@command(".at")
def at_line(session: LensSession, words: list[TclWord]) -> None:
    session.places[-1], session.failed_at = Place(session.where.file, int(words[0])), None


@command(".failed")
def failed(session: LensSession, words: list[TclWord]) -> None:
    session.failed_at = session.failed_at or session.where


@command("pwd")
def working_folder(session: LensSession, words: list[TclWord]) -> object:
    return session.files.folder


@command("cd")
def change_folder(session: LensSession, words: list[TclWord]) -> None:
    if not os.path.isdir(folder := session.files.locate(operands(words, 1)[0])):
        raise LensError(f"there is no folder {words[0][:200]!r}")
    session.files.folder = folder


@command("file")
def file(session: LensSession, words: list[TclWord]) -> object:
    action, name, *more = operands(words, 2, float("inf"))
    pure, path = PurePath(name), session.files.locate(name)
    is_file = path in session.files.written or os.path.isfile(path)
    answers = {
        **dict.fromkeys(("exists", "readable"), int(is_file or os.path.isdir(path))),
        "isfile": int(is_file),
        "isdirectory": int(os.path.isdir(path)),
        "join": PurePath(name, *more),
        "dirname": pure.parent,
        "tail": pure.name,
        "extension": pure.suffix,
        "rootname": name.removesuffix(pure.suffix),
        "normalize": path,
    }
    if found := [answer for known, answer in answers.items() if known.startswith(action)]:
        return found[0]
    return skip(session, [TclWord(f"file {action}")])


@command("open")
def open_file(session: LensSession, words: list[TclWord]) -> str:
    name, mode = operands(words, 1, 3)[0], words[1] if words[1:] else "r"
    handle = f"file{next(session.serials)}"
    if name.startswith("|"):
        skip(session, [TclWord("open |")])
        session.channels[handle] = None
    elif mode in ("r", "RDONLY"):
        session.channels[handle] = io.StringIO(session.files.read_text(name))
        session.check_limit()
    else:
        kept = session.files.read(name) if mode[0] == "a" and session.files.find(name) else b""
        session.channels[handle] = channel = io.StringIO()
        channel.write(decoded(kept))
        session.channel_files[handle] = str(session.files.locate(name))
    return handle


def _channel(session: LensSession, handle: str) -> io.StringIO:
    if handle not in (*session.channels, "stdin"):
        raise LensError(f"there is no channel {handle[:60]!r}")
    if (channel := session.channels.get(handle)) is None:
        raise Halt(
            "the script reads from the keyboard or from a process, which an import cannot do; "
            "put the values into the script"
        )
    return channel


@command("puts")
def put_text(session: LensSession, words: list[TclWord]) -> None:
    *handles, text = operands(words, 1, 3)
    if handles and handles[-1] in session.channel_files:
        _channel(session, handles[-1]).write(text + "\n" * (handles[0] != "-nonewline"))
    session.report.passed_over["output"] += 1


@command("close")
def close_file(session: LensSession, words: list[TclWord]) -> None:
    channel = session.channels.pop(handle := operands(words, 1, 2)[0], None)
    if channel is not None and handle in session.channel_files:
        session.files.write(session.channel_files.pop(handle), channel.getvalue().encode())


@command(".line")
def next_line(session: LensSession, words: list[TclWord]) -> str:
    """Return it with its end, which is missing only at the end of the file."""
    if not (line := _channel(session, words[0]).readline()).endswith("\n"):
        session.ended_channels.add(words[0])
    return line


@command("read")
def read_text(session: LensSession, words: list[TclWord]) -> str:
    strips = words[:1] == ["-nonewline"]
    handle, *count = operands(words[strips:], 1, 2)
    text = _channel(session, handle).read(count[0].whole if count else -1)
    if not count or len(text) < count[0].whole:
        session.ended_channels.add(handle)
    return text.removesuffix("\n" * strips)


@command("eof")
def is_at_end(session: LensSession, words: list[TclWord]) -> int:
    _channel(session, operands(words, 1)[0])
    return int(words[0] in session.ended_channels)


def skip(session: LensSession, words: list[TclWord]) -> str:
    session.note(f"skipped: {words[0][:60]}; genconn starts no process and writes no file")
    return UNKNOWN


for _name in ("exec", "socket", "load", "glob"):
    command(_name)(lambda session, words, name=_name: skip(session, [TclWord(name), *words]))  # type: ignore[misc]
