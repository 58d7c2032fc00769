"""Lay out the report's page. All text that comes from a script or from the user is escaped here."""

import base64
import io
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from html import escape
from importlib import resources
from typing import Any

from .._display import counted, html_table, printable
from ..model.description import Description
from ..model.run_summary import RunSummary

Picture = tuple[str, Any]  # a title, and a matplotlib Figure
_DOTS_PER_INCH, _MOST_ROWS = 100, 200
_MOST_PRINTED_LINES, _LONGEST_PRINTED_LINE = 300, 300
# The browser is told to run no script and to fetch nothing, whatever the page should come to hold.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


@dataclass(frozen=True)
class Contents:
    """What a report shows."""

    title: str
    description: Description
    model_pictures: Sequence[Picture]
    summary: RunSummary | None  # None if the model was not run
    remarks: Sequence[str]  # on the results, such as why there are none
    result_pictures: Sequence[Picture]
    printed: str  # by the script
    warnings: Sequence[str]
    command: str
    versions: Mapping[str, str]


def as_html(contents: Contents) -> str:
    sections = {
        "Results": _results(contents),
        "Pictures of the model": _figures(contents.model_pictures),
        "The model": _tables(contents.description),
        "Warnings": _list(contents.warnings) or "<p>There were no warnings.</p>",
        "How this page was made": _provenance(contents),
    }
    anchors = {title: title.lower().replace(" ", "-") for title in sections if sections[title]}
    links = (f'<a href="#{anchor}">{title}</a>' for title, anchor in anchors.items())
    body = [
        f"<h1>{_text(contents.title)}</h1>",
        f"<nav>{''.join(links)}</nav>",
        f"<p>{_text(' '.join(contents.description.summary))}</p>",
    ]
    if count := len(contents.warnings):
        link = f'<a href="#warnings">{counted(count, "warning")}</a>'
        body.append(f'<p class="notice">Read the {link} before you rely on these results.</p>')
    for title, anchor in anchors.items():
        body.append(f'<section id="{anchor}">\n<h2>{title}</h2>\n{sections[title]}\n</section>')
    style = resources.files(__package__).joinpath("style.css").read_text("utf-8")
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{_text(contents.title)}: a report by genconn</title>",
            f"<style>\n{style}</style>\n</head>\n<body>",
            *body,
            "</body>\n</html>\n",
        ]
    )


def _text(text: str) -> str:
    return escape(printable(text))


def _list(items: Iterable[str]) -> str:
    lines = "\n".join(f"<li>{_text(item)}</li>" for item in items)
    return lines and f"<ul>\n{lines}\n</ul>"


def _tables(description: Description) -> str:
    """A page has room for more rows than a terminal, but not for a table of every cell."""
    sections = (
        replace(section, most_rows=_MOST_ROWS).shortened()
        if len(section.rows) > _MOST_ROWS
        else section
        for section in description.sections
    )
    return "\n".join(section.as_html(3) for section in sections)


def _results(contents: Contents) -> str:
    parts = [contents.summary.html()] if contents.summary else []
    parts += (f"<p>{_text(remark)}</p>" for remark in contents.remarks)
    parts.append(_figures(contents.result_pictures))
    if lines := contents.printed.strip("\n").splitlines():
        shown = [line[:_LONGEST_PRINTED_LINE].expandtabs() for line in lines[:_MOST_PRINTED_LINES]]
        if more := len(lines) - len(shown):
            shown.append(f"... and {counted(more, 'more line')}")
        text = "\n".join(map(_text, shown))
        parts.append(
            f"<details><summary>What the script printed</summary><pre>{text}</pre></details>"
        )
    return "\n".join(parts)


def _figures(pictures: Sequence[Picture]) -> str:
    parts = []
    for title, figure in pictures:
        png = io.BytesIO()
        figure.savefig(png, format="png", dpi=_DOTS_PER_INCH)
        source = f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"
        image = f'<img alt="{_text(title)}" src="{source}">'
        parts.append(f"<figure><figcaption>{_text(title)}</figcaption>{image}</figure>")
    return "\n".join(parts)


def _provenance(contents: Contents) -> str:
    versions = html_table("", ("Program", "Version"), contents.versions.items())
    return f"<p>It was made by this command:</p>\n<pre>{_text(contents.command)}</pre>\n{versions}"
