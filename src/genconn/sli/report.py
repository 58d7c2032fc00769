"""What the importer tells its user along the way."""

from collections import Counter

from .._display import printable
from ..errors import GenconnWarning, ScriptWarning, warn
from .outcomes import Place, Stop

_MOST_WARNINGS = 100
_MOST_FOR_A_LINE = 3
_ERRORS_THAT_GENESIS_BEARS = 10


class Report:
    def __init__(self, strict: bool) -> None:
        self.strict = strict
        self.warnings: dict[str, type[GenconnWarning]] = {}
        self.passed_over: Counter[str] = Counter()
        self.errors = 0  # since the last reset, as GENESIS counts them
        self.most_errors = _ERRORS_THAT_GENESIS_BEARS
        self._by_place: Counter[Place] = Counter()
        self._left_out = 0

    def note(
        self, place: Place, message: str, category: type[GenconnWarning] = ScriptWarning
    ) -> None:
        text = printable(f"{place}: {message}")
        if text in self.warnings:
            return
        self._by_place[place] += 1
        if self._by_place[place] > _MOST_FOR_A_LINE or len(self.warnings) >= _MOST_WARNINGS:
            self._left_out += 1
        else:
            self.warnings[text] = category

    def complain(self, place: Place, message: str, counts: bool = True) -> None:
        """Report what GENESIS would survive."""
        if self.strict:
            raise Stop(message)
        self.note(place, message)
        self.errors += counts
        if counts and self.errors == self.most_errors + 1:
            text = f"{place}: GENESIS gives up after {self.most_errors} errors; genconn went on"
            self.warnings[printable(text)] = ScriptWarning

    def emit(self) -> list[str]:
        if self._left_out:
            self.warnings[f"{self._left_out:,} more warnings were left out"] = ScriptWarning
        for text, category in self.warnings.items():
            warn(text, category)
        return list(self.warnings)

    def summary(self) -> str:
        return ", ".join(f"{count:,} for {kind}" for kind, count in self.passed_over.most_common())
