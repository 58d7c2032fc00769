"""The warnings and the progress line that a user sees while a script runs."""

import re
from collections import Counter
from dataclasses import dataclass, field

from .._display import printable
from ..errors import EdgeWarning, GenconnWarning, ScriptWarning, warn
from .places import Place
from .stops import Dropped, Stop

_MOST_CAUSES = 100
_PARTICULARS = re.compile(r"'[^']*'|\(.*\)|\S*[/\d]\S*")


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
            raise Dropped(f"GENESIS gives up after {self.most} {self.what}")


@dataclass
class _Cause:
    category: type[GenconnWarning]
    may_matter: bool
    texts: list[str] = field(default_factory=list)
    others: int = 0


class Report:
    """Gathers the warnings about a script, grouped by their cause, until `emit` gives them.

    It also counts the commands that were passed over, and the errors after which GENESIS gives up.
    If it is ``strict``, an error that GENESIS would survive stops the script.
    """

    def __init__(self, strict: bool, examples: int = 3) -> None:
        """It gives so many ``examples`` of each cause."""
        self.strict, self._examples = strict, examples
        self.passed_over: Counter[str] = Counter()
        self.errors, self.cautions = Tally("errors", 10), Tally("warnings", 20)
        self.first_error = ""  # of those that GENESIS survives
        self._causes: dict[str, _Cause] = {}

    def for_peer(self) -> "Report":
        """Return another node's report, which shares all but the tallies."""
        peer = Report(self.strict)
        peer.passed_over, peer._causes = self.passed_over, self._causes
        return peer

    def note_once(self, place: Place, message: str, may_matter: bool = True) -> None:
        if message not in self._causes:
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
    ) -> None:
        """Messages that differ only in names and numbers have one cause, unless one is given."""
        is_edge = category is EdgeWarning  # here it only repeats what GENESIS did
        key = "edge" if is_edge else cause or _PARTICULARS.sub("", message[:300])
        if key not in self._causes and len(self._causes) > 100 * _MOST_CAUSES:
            key = "others"
        group = self._causes.setdefault(key, _Cause(category, may_matter and not is_edge))
        text = printable(f"{place}: {message}")
        if text not in group.texts:
            if len(group.texts) < (1 if is_edge else self._examples):
                group.texts.append(text)
            else:
                group.others += 1

    def complain(self, place: Place, message: str, counts: bool = True, cause: str = "") -> None:
        """Report what GENESIS would survive."""
        if self.strict:
            raise Stop(message)
        self.note(place, message, cause=cause)
        self.first_error = self.first_error or printable(f"{place}: {message}")
        if counts:
            self.errors.add()

    def emit(self) -> list[str]:
        """Give the warnings, with those that may matter first, and return their texts."""
        groups = sorted(self._causes.values(), key=lambda group: not group.may_matter)
        lines = []
        for group in groups[:_MOST_CAUSES]:
            last = group.texts[-1]
            if group.others:
                last += f" (and {group.others:,} more like it)"
            lines += [(text, group.category) for text in (*group.texts[:-1], last)]
        if left_out := len(groups[_MOST_CAUSES:]):
            lines.append((f"warnings of {left_out:,} more causes were left out", ScriptWarning))
        for text, category in lines:
            warn(text, category)
        return [text for text, _ in lines]

    def summary(self) -> str:
        counts = (+self.passed_over).most_common()  # without the kinds that count 0
        return ", ".join(f"{count:,} for {kind}" for kind, count in counts)
