"""Finds the comment that a script's author wrote about one of its lines."""

import re

from ...scripting.outcomes import Place

_COMMENT = re.compile(r"//+(.*)|/\*+(.*?)(?:\*+/|$)")
_NOT_ABOUT_A_LINE = re.compile(r"[={}]|^[^a-z]*$")  # disabled code, a rule, or a heading


class Comments:
    """Keeps the text of the files that a script has read."""

    def __init__(self) -> None:
        self._lines: dict[str, list[str]] = {}

    def note_file(self, name: str, text: str) -> None:
        if name not in self._lines:
            self._lines[name] = text.split("\n")

    def line(self, place: Place) -> str:
        return "".join(self._lines.get(place.file, ())[place.line - 1 : place.line])

    def at(self, place: Place) -> str:
        """Return the comment at the end of a line, or else one that stands alone just above it."""
        lines = ["", "", *self._lines.get(place.file, ())][place.line - 1 : place.line + 2]
        if len(lines) < 3:
            return ""
        second_above, above, own = lines
        match = _COMMENT.search(own)
        if match is None and place.line > 2 and not _COMMENT.match(second_above.strip()):
            match = _COMMENT.fullmatch(above.strip())
            if match and _NOT_ABOUT_A_LINE.search(match[1] or match[2] or ""):
                return ""
        return " ".join((match[1] or match[2] or "").split()) if match else ""
