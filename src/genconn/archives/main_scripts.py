"""Find the scripts of an archive that could be its main one, from includes and from the README.

A main script is one that no other includes, and that builds a model and resets or steps it, by
itself or through its includes. The README's word can make up for an include or a missing reset.
"""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from . import neurokit
from .contents import ArchiveContents
from .outlines import Outline, outline_of
from .readmes import Evidence, Mention, Readmes

_BUILDING = frozenset(("create", "readcell", "createmap", "simundump"))
_MAKING_CELLS = frozenset(("readcell", "create compartment", "create symcompartment"))
_STARTING, _ENDING = frozenset(("reset", "step")), frozenset(("quit", "exit"))
_Rank = tuple[int, ...]


class Candidate(NamedTuple):
    """A script that could be the main one."""

    path: Path
    comment: str  # its first
    mention: Mention
    environment: list[str]  # the environment variables that it reads
    is_parallel: bool  # a script for PGENESIS
    arguments: tuple[str, ...]  # with which the README starts it


class MainScripts(NamedTuple):
    """The scripts of an archive that GENESIS could be started with."""

    candidates: list[Candidate]  # with the likeliest first
    # Scripts that the README starts, and that quit without a step. They write files for the others.
    preparations: list[Path]


def find(contents: ArchiveContents, readmes: Readmes) -> MainScripts:
    evidence = readmes.evidence()
    graph = _IncludeGraph(contents, dict.fromkeys([*contents.with_suffix(".g"), *evidence]))
    fitting: list[tuple[_Rank, Candidate]] = []
    waiting: list[tuple[_Rank, Candidate]] = []
    preparations = []
    for path, outline in graph.outlines.items():
        mention, order, arguments = evidence.get(path, Evidence())
        if path in graph.included and mention < Mention.CALLED_MAIN:
            continue
        scripts = graph.reached_from(path)
        outlines = [graph.outlines[script] for script in scripts]
        commands = _commands_run(outlines)
        variables = sorted({name for each in outlines for name in each.environment})
        candidate = Candidate(
            path,
            outline.comment,
            mention,
            variables,
            "paron" in commands,
            arguments if outline.reads_arguments else (),
        )
        entry = _rank(candidate, order, commands), candidate
        builds, quits = bool(commands & _BUILDING), bool(commands & _ENDING)
        # What a script gets from GENESIS's own libraries cannot be seen here.
        may_start = not quits if builds else bool(scripts & graph.incomplete)
        if (
            (builds and commands & _STARTING)
            or (mention == Mention.STARTED and may_start)
            or (path.name == neurokit.PREFERENCES and path not in graph.included)
        ):
            fitting.append(entry)
        elif mention == Mention.STARTED:
            preparations.append(path)
        elif builds and not quits and any(map(_has_stepping_function, outlines)):
            waiting.append(entry)
    # A script that never resets its model is most often a library that nothing happens to use.
    return MainScripts([candidate for _, candidate in sorted(fitting or waiting)], preparations)


def _rank(candidate: Candidate, order_in_readme: int, commands: set[str]) -> _Rank:
    """Return what sorts the likeliest script first. The README's word counts most."""
    mention, path = candidate.mention, candidate.path
    return (
        -mention if mention >= Mention.CALLED_MAIN else 0,
        not commands & _MAKING_CELLS,
        len(path.parts),
        -mention,
        order_in_readme,
        "step" not in commands,
        len(path.name),  # since model2.g and model_old.g are variants of model.g
    )


def _has_stepping_function(outline: Outline) -> bool:
    return any("step" in body for body in outline.functions.values())


def obvious(found: list[Candidate]) -> Candidate | None:
    """Return the one script that the README starts GENESIS with, or the only one that fits."""
    started = [candidate for candidate in found if candidate.mention == Mention.STARTED]
    choices = started or found
    return choices[0] if len(choices) == 1 else None


class _IncludeGraph:
    """Which script includes which. A name is taken to mean the nearest file of that name."""

    def __init__(self, contents: ArchiveContents, scripts: Iterable[Path]) -> None:
        self._contents = contents
        self.outlines = {path: outline_of(path) for path in scripts}
        self.incomplete: set[Path] = set()  # those that include a script from outside the archive
        self._includes = {path: self._included_by(path) for path in self.outlines}
        self.included = set().union(*self._includes.values())

    def _included_by(self, path: Path) -> set[Path]:
        outline = self.outlines[path]
        # GENESIS also takes the name of a script as a command.
        names = [*outline.includes, *(word for word in outline.commands if word.endswith(".g"))]
        files = (name if name.lower().endswith(".g") else f"{name}.g" for name in names)
        found = [self._contents.search(file, path.parent) for file in files]
        if not all(found):
            self.incomplete.add(path)
        return {script for scripts in found for script in scripts} - {path}

    def reached_from(self, path: Path) -> set[Path]:
        """Return a script and all that it includes, directly or not."""
        reached, waiting = {path}, [path]
        while waiting:
            new = self._includes.get(waiting.pop(), set()) - reached
            reached |= new
            waiting += new
        return reached


def _commands_run(outlines: Iterable[Outline]) -> set[str]:
    """Return the commands outside functions, and those in the functions that they call."""
    commands: set[str] = set()
    functions: dict[str, list[set[str]]] = {}
    for outline in outlines:
        commands |= outline.commands
        for name, body in outline.functions.items():
            functions.setdefault(name, []).append(body)
    waiting = list(commands)
    while waiting:
        for body in functions.pop(waiting.pop(), ()):
            waiting += body - commands
            commands |= body
    return commands
