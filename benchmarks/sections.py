"""What a section of the benchmarks gives back, and how it lays out a table."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Section:
    """The results of one section."""

    text: str  # for its place in docs/reference/performance.md
    figures: dict[str, float] = field(default_factory=dict)  # by the names that goals.py uses


class Unavailable(Exception):
    """A section needs something that this machine lacks, and is skipped."""


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def table_of_first_runs(header, rows):
    """Lay out a table whose last two columns measure the two before them with numba's cache empty.

    They are left out if they only repeat those, as they do when no script needs numba.
    """
    if all(row[-2:] == row[-4:-2] for row in rows):
        return table(header[:-2], [row[:-2] for row in rows])
    return table(header, rows)


def in_seconds(seconds):
    return f"{seconds:.2f} s" if seconds < 1 else f"{seconds:.1f} s"


def in_megabytes(count):
    return f"{count / 1e6:,.0f} MB"
