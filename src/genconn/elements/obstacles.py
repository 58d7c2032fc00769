"""What stands in the way of a run."""

import re
from collections.abc import Iterable

from ..scripting.outcomes import Stop, Unknown

_MOST_CAUSES, _LONGEST = 5, 140
_PARTICULARS = re.compile(r"\S*/\S*|field \w+")
_FROM = "values from "


class Untranslated(Exception):
    """Why an element cannot be run."""


def from_unknown(value: Unknown) -> str:
    return _FROM + value.origin


def listed(found: Iterable[tuple[str, str]]) -> str:
    """Name each cause once, with the first of its paths. What follows from others comes last."""
    alike: dict[str, list[tuple[str, str]]] = {}
    for cause, path in found:
        alike.setdefault(_PARTICULARS.sub("", cause), []).append((cause, path))
    groups = sorted(alike.values(), key=lambda own: (own[0][0].startswith(_FROM), " " in own[0][0]))
    parts = []
    for (cause, path), *others in groups[:_MOST_CAUSES]:
        more = f", and {len(others):,} more" * bool(others)
        parts.append(f"{cause[:_LONGEST]} ({path[-_LONGEST:]}{more})")
    left_out = len(groups[_MOST_CAUSES:])
    return "; ".join(parts) + f"; and {left_out} more causes" * bool(left_out)


def refusal(found: Iterable[tuple[str, str]]) -> Stop:
    text = listed(found)
    hint = "; --set or --then can give such values" * (_FROM in text)
    return Stop(f"these bear on the dynamics, and are not translated: {text}{hint}")


def not_for_a_model(what: str) -> Stop:
    return Stop(
        f"{what} is not translated for a Model. genconn run and run_script follow any protocol; "
        "--time (until=) ends this one earlier"
    )
