"""A description as plain data, and how it is printed as text and as HTML."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, replace
from html import escape

from ..._display import html_table, printable, text_table

_WIDTH = 100  # of a paragraph of text
_LONGEST_REMARK = 52


@dataclass(frozen=True)
class Section:
    """A section is one part of a `Description`, with a title, sentences and a table.

    ``header`` and ``rows`` are the table, as text. The sentences or the table may be empty.
    """

    title: str
    sentences: Sequence[str] = ()
    header: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    most_rows: int = 12  # in a short description
    rows_left_out: int = 0
    remarks: Sequence[str] = ()  # the columns of free text, which a short description may cut

    @property
    def is_empty(self) -> bool:
        return not (self.rows if self.header else self.sentences)

    def shortened(self) -> "Section":
        """Return it with the first rows only. One or two more are not worth leaving out."""
        count = self.most_rows if len(self.rows) > self.most_rows + 2 else len(self.rows)
        rows = [
            [_cut(cell) if name in self.remarks else cell for name, cell in self._named(row)]
            for row in self.rows[:count]
        ]
        return replace(self, rows=rows, rows_left_out=len(self.rows) - count)

    def _named(self, row: Sequence[str]) -> list[tuple[str, str]]:
        return list(zip(self.header, row, strict=True))

    def _table(self) -> tuple[list[str], list[list[str]]]:
        """Return the header and the rows, without the columns that are empty."""
        used = [k for k in range(len(self.header)) if any(row[k] for row in self.rows)]
        return [self.header[k] for k in used], [[row[k] for k in used] for row in self.rows]

    def _rest(self) -> str:
        return f"... and {self.rows_left_out:,} more, which genconn info --all lists."

    def as_text(self) -> str:
        lines = [_paragraph(self.sentences, "  ")] if self.sentences else []
        if self.rows:
            lines.append(textwrap.indent(text_table(*self._table()), "  "))
        if self.rows_left_out:
            lines.append(f"  {self._rest()}")
        return "\n".join([printable(self.title), *lines])

    def as_html(self, level: int = 3) -> str:
        parts = [f"<h{level}>{escape(self.title)}</h{level}>"]
        if self.sentences:
            parts.append(f"<p>{escape(' '.join(self.sentences))}</p>")
        if self.rows:
            parts.append(html_table("", *self._table()))
        if self.rows_left_out:
            parts.append(f"<p>{escape(self._rest())}</p>")
        return "\n".join(parts)


@dataclass(frozen=True, repr=False)
class Description:
    """A description is what ``genconn info`` prints, and what `Model.info` returns.

    It appears as text when you print it, and as tables in a notebook. ``summary`` has its opening
    sentences, and ``sections`` has each `Section`.
    """

    title: str
    summary: tuple[str, ...]  # sentences
    sections: tuple[Section, ...]

    def as_text(self) -> str:
        """Return the description as plain text."""
        start = f"{printable(self.title)}\n{_paragraph(self.summary, '  ')}"
        return "\n\n".join([start, *(section.as_text() for section in self.sections)])

    def as_html(self, level: int = 3) -> str:
        """Return a fragment of HTML, in which all of the script's text is escaped.

        The title is a heading of the given level, and the sections' titles are one level below.
        """
        start = Section(self.title, self.summary).as_html(level)
        body = "\n".join([start, *(section.as_html(level + 1) for section in self.sections)])
        # The class tells MathJax, in a notebook, not to take a script's $ signs for mathematics.
        return f'<div class="genconn-description tex2jax_ignore mathjax_ignore">\n{body}\n</div>'

    __repr__ = as_text
    _repr_html_ = as_html


def _paragraph(sentences: Sequence[str], indent: str) -> str:
    text = printable(" ".join(sentences))
    lines = textwrap.wrap(
        text, _WIDTH - len(indent), break_long_words=False, break_on_hyphens=False
    )
    return "\n".join(indent + line for line in lines)


def _cut(text: str) -> str:
    return text if len(text) <= _LONGEST_REMARK else f"{text[: _LONGEST_REMARK - 3].rstrip()}..."
