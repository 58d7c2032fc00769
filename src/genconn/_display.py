"""Tables and ranges, as text and for notebooks."""

from collections.abc import Iterable, Sequence
from html import escape

from ._compile import Array


def counted(count: int, noun: str) -> str:
    """Return "1 cell" or "2,000 cells"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], most: int | None = None, joint: str = "and") -> str:
    """Return "a, b and c", or "a, b and 5 more" if only ``most`` are to be named."""
    if most is not None and len(names) > most + 1:
        names = [*names[:most], f"{len(names) - most:,} more"]
    return f" {joint} ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))


def span(values: Array, scale: float = 1.0, unit: str = "") -> str:
    if not len(values):
        return "-"
    low, high = (f"{float(value) * scale:.4g}" for value in (values.min(), values.max()))
    return (low if low == high else f"{low} to {high}") + unit


def html_table(caption: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def line(tag: str, cells: Sequence[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(line("td", row) for row in rows)
    title = f"<caption>{escape(caption)}</caption>" if caption else ""
    return f"<table>{title}{line('th', header)}{body}</table>"


def text_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [[printable(str(cell)) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def printable(text: str) -> str:
    """Escape control characters, so that a name from a file cannot steer a terminal."""
    return (
        text
        if text.isprintable()
        else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
    )
