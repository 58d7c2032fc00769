"""Collects the warnings about a script, groups them by cause, and summarises the harmless ones.

A warning is harmless only if what it reports can change neither the result nor its agreement with
GENESIS. The kinds are listed in `Harmless`. Every other warning is given by itself.
"""

import enum
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Self

from .._display import counted, printable
from ..errors import EdgeWarning, GenconnWarning, ScriptWarning, warn
from .places import Place
from .stops import Dropped, Stop

_MOST_CAUSES = 100
# Beyond these, warnings are only counted, so that a script's loop cannot fill the memory.
_MOST_TEXTS_OF_A_CAUSE, _MOST_TEXTS = 1_000, 20_000
_PARTICULARS = re.compile(r"'[^']*'|\(.*\)|\S*[/\d]\S*")


class Harmless(enum.Enum):
    """The kinds of warning that are summarised in one line. A value is the kind's name there."""

    EDGE = "rounding at a region's edge"  # genconn rounds as GENESIS does
    UNWRITTEN = "files that are not written"  # where the user has asked for no files
    ECHO = "unknown values in printed text"
    COUPLING = "couplings without spikes"  # in a whole model, which simulates them


class Abridged(str):
    """The text of a warning or a summary, with the full list that ``--all-warnings`` prints.

    It is a string so that it passes unchanged through `warnings` and `holding_warnings`.
    """

    in_full: tuple[str, ...]

    def __new__(cls, text: str, in_full: Iterable[str] = ()) -> Self:
        self = super().__new__(cls, text)
        self.in_full = tuple(in_full)
        return self


class HarmlessSummary(Abridged):
    """The one warning that replaces all the harmless ones. ``counts`` has them by kind."""

    counts: str


class ScriptAndEdgeWarning(ScriptWarning, EdgeWarning):
    """A summary of warnings of both categories, which a filter for either one matches."""


@dataclass
class Tally:
    """GENESIS drops whatever is running when it has printed too many errors, or warnings."""

    what: str
    most: int
    count: int = 0

    def add(self) -> None:
        self.count += 1
        if self.count > self.most:
            self.count = 0
            raise Dropped(f"GENESIS gives up after {counted(self.most, self.what)}")


@dataclass
class _Cause:
    category: type[GenconnWarning]
    may_matter: bool
    harmless: Harmless | None
    texts: dict[str, None] = field(default_factory=dict)  # a set that keeps its order
    not_kept: int = 0

    def __len__(self) -> int:
        return len(self.texts) + self.not_kept

    def first(self, most: int | None = None) -> list[str]:
        """Return the first texts. The last of them says how many more there are."""
        texts = list(self.texts)[:most]
        if more := len(self) - len(texts):
            texts[-1] += f" (and {counted(more, 'similar warning')})"
        return texts


@dataclass
class _Collected:
    """What the nodes of a PGENESIS script share."""

    causes: dict[str, _Cause] = field(default_factory=dict)
    text_count: int = 0
    ignored: dict[str, Counter[str]] = field(default_factory=dict)  # by purpose, then by name


class Report:
    """Collects the warnings about a script, grouped by their cause, until `emit` gives them.

    It also counts the commands that were ignored, and the errors after which GENESIS gives up.
    If it is ``strict``, an error that GENESIS would survive stops the script.
    """

    def __init__(self, strict: bool, examples: int = 3) -> None:
        """``examples`` is the number of warnings that `emit` gives for each cause."""
        self.strict, self._examples = strict, examples
        self.passed_over: Counter[str] = Counter()  # ignored commands, by their purpose
        self.errors, self.cautions = Tally("error", 10), Tally("warning", 20)
        self.first_error = ""  # of those that GENESIS survives
        self._collected = _Collected()

    def for_peer(self) -> "Report":
        """Return another node's report, which shares all but the tallies."""
        peer = Report(self.strict)
        peer.passed_over, peer._collected = self.passed_over, self._collected
        return peer

    def ignore(self, purpose: str, name: str) -> None:
        """Count a command that is ignored, under a purpose such as "graphics"."""
        self.passed_over[purpose] += 1
        self._collected.ignored.setdefault(purpose, Counter())[name] += 1

    def note_once(self, place: Place, message: str, may_matter: bool = True) -> None:
        if message not in self._collected.causes:
            self.note(place, message, may_matter=may_matter, cause=message)

    def clear_tallies(self) -> None:
        self.errors.count = self.cautions.count = 0

    def note(
        self,
        place: Place,
        message: str,
        category: type[GenconnWarning] = ScriptWarning,
        *,
        may_matter: bool = True,
        cause: str = "",
        harmless: Harmless | None = None,
    ) -> None:
        """Collect a warning.

        Messages that differ only in names and numbers have one cause, unless one is given.
        ``may_matter=False`` only moves a warning behind the others; ``harmless`` summarises it.
        """
        collected = self._collected
        if category is EdgeWarning:
            harmless = Harmless.EDGE
        key = str(harmless or cause or _PARTICULARS.sub("", message[:300]))
        if key not in collected.causes:
            if len(collected.causes) > 100 * _MOST_CAUSES and not harmless:
                key = "others"
            collected.causes.setdefault(key, _Cause(category, may_matter, harmless))
        group, text = collected.causes[key], printable(f"{place}: {message}")
        if text in group.texts:
            return
        most = _MOST_TEXTS_OF_A_CAUSE if collected.text_count < _MOST_TEXTS else self._examples
        if len(group.texts) < most:
            group.texts[text] = None
            collected.text_count += 1
        else:
            group.not_kept += 1

    def complain(self, place: Place, message: str, counts: bool = True, cause: str = "") -> None:
        """Report what GENESIS would survive."""
        if self.strict:
            raise Stop(message)
        self.note(place, message, cause=cause)
        self.first_error = self.first_error or printable(f"{place}: {message}")
        if counts:
            self.errors.add()

    def emit(self) -> list[str]:
        """Give the warnings, and return their texts for ``notes["warnings"]``.

        Those that may matter come first. The harmless ones come last: they are given as a single
        warning, but each of their texts is returned.
        """
        causes = self._collected.causes.values()
        harmless = [group for group in causes if group.harmless]
        groups = sorted((g for g in causes if not g.harmless), key=lambda g: not g.may_matter)
        lines: list[tuple[str, type[GenconnWarning]]] = []
        for group in groups[:_MOST_CAUSES]:
            *examples, last = group.first(self._examples)
            examples.append(Abridged(last, group.first()[len(examples) :]))
            lines += [(text, group.category) for text in examples]
        if left_out := groups[_MOST_CAUSES:]:
            text = f"the warnings of {counted(len(left_out), 'more cause')} are not shown"
            lines.append((Abridged(text, _in_full(left_out)), ScriptWarning))
        for text, category in lines:
            warn(text, category)
        if harmless:
            _warn_of_harmless(harmless)
        return [str(text) for text, _ in lines] + _in_full(harmless)

    def notes_on_ignored(self) -> dict[str, Any]:
        """Return the entries of a result's ``notes`` about the ignored commands.

        "passed_over" counts them, as in "33 for graphics, 5 for output". "ignored_commands" has a
        line of names for each purpose, if any are known.
        """
        counts = (+self.passed_over).most_common()  # without the kinds that count 0
        lines = []
        for purpose, count in counts:
            if named := self._collected.ignored.get(purpose):
                names = [f"{name} ({times:,})" for name, times in named.most_common()]
                names += [f"others ({count - named.total():,})"] if count > named.total() else []
                lines.append(f"ignored for {purpose}: {', '.join(names)}")
        notes = {"passed_over": ", ".join(f"{count:,} for {purpose}" for purpose, count in counts)}
        return {**notes, "ignored_commands": lines} if lines else notes


def _in_full(groups: list[_Cause]) -> list[str]:
    return [text for group in groups for text in group.first()]


def _warn_of_harmless(groups: list[_Cause]) -> None:
    counts = ", ".join(
        f"{len(group):,} for {group.harmless.value}"
        for group in sorted(groups, key=len, reverse=True)
        if group.harmless
    )
    summary = HarmlessSummary(
        f'harmless warnings: {counts}; the result\'s notes["warnings"] lists them', _in_full(groups)
    )
    summary.counts = counts
    category, *others = {group.category for group in groups}
    warn(summary, ScriptAndEdgeWarning if others else category)
