"""What the READMEs of an archive say about starting its model."""

import enum
import html
import itertools
import re
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from .contents import ArchiveContents
from .outlines import read_start

_README = re.compile(r"read.?me|^index\.html?$", re.IGNORECASE)
_TAG = re.compile(r"<[^<>]{0,500}>")
# After "genesis", a name can lack its .g, which GENESIS adds.
_SCRIPT_NAME = re.compile(
    r"(?<![\w./+-])[\w./+-]{1,300}\.[gG]\b|(?<=genesis )[\w/+][\w/+-]{0,300}(?![\w/+-]|\.\w)"
)
# genesis, nxgenesis or pgenesis, with its options, just before the name of a script.
# The program's name is in lower case, and a blank line ends a command.
_COMMAND = re.compile(r"genesis[\"'`}]?( +-\w+( +[^-\s]\S*)?)*( +| *\n *)[\"'`]?\Z")
_PROMPT = re.compile(r"[ $%>#`]*\S*")  # and the folder of the program
_ARGUMENT = re.compile(r" +([\w+-][\w.+/-]*(?<!\.))(?![^\s\"'`.,])")
_TYPED_INCLUDE = re.compile(r"\b(?:type|enter)\W{1,9}include\s+([\w./-]+)", re.IGNORECASE)
_MAIN = re.compile(r"\b(main|top[- ]level|master|executable|start|run|launch)\b", re.IGNORECASE)


class Mention(enum.IntEnum):
    """How a README speaks of a script. A higher value speaks more for it as the main one."""

    NONE = 0
    NAMED = 1
    CALLED_MAIN = 2  # on a line that also has a word such as "main" or "run"
    STARTED = 3  # in a command that starts GENESIS


class Evidence(NamedTuple):
    mention: Mention = Mention.NONE
    order: int = 0  # among all mentions; those of the topmost README come first
    arguments: tuple[str, ...] = ()  # the words after the script's name in a command


class Readmes:
    """The READMEs of an archive, in plain text or HTML, with the topmost first."""

    def __init__(self, contents: ArchiveContents) -> None:
        self._contents = contents
        paths = (path for path in contents.files if _README.search(path.name))
        self.paths = sorted(paths, key=lambda path: len(path.parts))

    @cached_property
    def _texts(self) -> dict[Path, str]:
        texts = {path: read_start(path) for path in self.paths}
        for path, text in texts.items():
            plain = html.unescape(_TAG.sub(" ", text)) if ".htm" in path.suffix.lower() else text
            texts[path] = plain.replace("\t", " ").replace("\N{NO-BREAK SPACE}", " ")
        return texts

    def evidence(self) -> dict[Path, Evidence]:
        """Return the strongest mention of each script that a README names."""
        found: dict[Path, Evidence] = {}
        order = 0
        for readme, text in self._texts.items():
            for match in _SCRIPT_NAME.finditer(text):
                order += 1
                before = text[max(match.start() - 100, 0) : match.start()]
                after = text[match.end() : match.end() + 100]
                arguments: tuple[str, ...] = ()
                if command := _COMMAND.search(before):
                    mention = Mention.STARTED
                    arguments = _arguments(before[: command.start()].rpartition("\n")[2], after)
                elif _MAIN.search(before.rpartition("\n")[2] + " " + after.partition("\n")[0]):
                    mention = Mention.CALLED_MAIN
                else:
                    mention = Mention.NAMED
                names = (
                    [match[0]] if match[0].lower().endswith(".g") else [f"{match[0]}.g", match[0]]
                )
                files = (self._contents.search(name, readme.parent) for name in names)
                for script in next(filter(None, files), ()):
                    if mention > found.get(script, Evidence()).mention:
                        found[script] = Evidence(mention, order, arguments)
        return found

    def typed_includes(self) -> list[str]:
        """Return the scripts that a README tells its reader to include at GENESIS's prompt."""
        names = (name for text in self._texts.values() for name in _TYPED_INCLUDE.findall(text))
        return list(dict.fromkeys(names))

    def value_of(self, variable: str) -> tuple[str, Path] | None:
        """Return the value that a README gives an environment variable, and that README."""
        name = re.escape(variable)
        setting = re.compile(
            rf"""(?:\bsetenv +{name} +|\b{name}=)("[^"\n$]*"|'[^'\n]*'|[^\s"'$]+)"""
        )
        for readme, text in self._texts.items():
            if match := setting.search(text):
                return match[1].strip("\"'"), readme
        return None


def _arguments(before_command: str, after_script: str) -> tuple[str, ...]:
    """Return the words that follow a script in a command. Within a sentence, only numbers count."""
    words, end = [], 0
    while match := _ARGUMENT.match(after_script, end):
        words.append(match[1])
        end = match.end()
    if _PROMPT.fullmatch(before_command):
        return tuple(words)
    return tuple(itertools.takewhile(re.compile(r"[-+.]?\d").match, words))
