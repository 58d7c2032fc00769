"""Obstacles, which are the reasons why an element cannot be run, and the messages that list them.

An obstacle is a short phrase, such as "a tabchannel that lacks its table X_A". It comes from an
object type or a use of one that genconn does not translate, or from an unknown value in a field.
It is not yet an error, since many scripts have elements on which nothing depends.
`extraction.snapshot` decides: it refuses the run if a cell or a spike depends on the element, and
otherwise leaves the element out.
"""

import re
from collections.abc import Iterable

from .._display import counted
from ..scripting.outcomes import Stop, Unknown

_MOST_CAUSES, _LONGEST = 5, 140
_PARTICULARS = re.compile(r"\S*/\S*|field \w+")
_FROM = "values from "


class Untranslated(Exception):
    """Raised while an element is described. Its text becomes the obstacle of that element."""


def from_unknown(value: Unknown) -> str:
    """Return the obstacle of an element that needs an unknown value."""
    return _FROM + value.origin


def listed(found: Iterable[tuple[str, str]]) -> str:
    """Sum up pairs of an obstacle and a path, naming each kind of obstacle once."""
    alike: dict[str, list[tuple[str, str]]] = {}
    for cause, path in found:
        alike.setdefault(_PARTICULARS.sub("", cause), []).append((cause, path))
    groups = sorted(alike.values(), key=_rank)
    parts = []
    for (cause, path), *others in groups[:_MOST_CAUSES]:
        more = f", and {len(others):,} more" if others else ""
        parts.append(f"{cause[:_LONGEST]} ({path[-_LONGEST:]}{more})")
    if len(groups) > _MOST_CAUSES:
        parts.append(f"and {counted(len(groups) - _MOST_CAUSES, 'more cause')}")
    return "; ".join(parts)


def _rank(group: list[tuple[str, str]]) -> tuple[bool, bool]:
    """Put bare names of types first, and unknown values last, as they often follow from others."""
    cause, _ = group[0]
    return cause.startswith(_FROM), " " in cause


def refusal(found: Iterable[tuple[str, str]]) -> Stop:
    """Return the error that refuses a run, for pairs of an obstacle and a path."""
    text = listed(found)
    hint = ("; you can supply unknown values with --set or --then") if _FROM in text else ""
    return Stop(f"the model depends on things that genconn cannot simulate: {text}{hint}")


def not_for_a_model(what: str) -> Stop:
    """Return the error for something that only a script-driven run can follow."""
    return Stop(
        f"{what} is not supported in a dry run, which ports, NEURON runs and saved models need. "
        "genconn run and run_script support it in an exact run, except for PGENESIS; otherwise, "
        "end the protocol before it with --time (until=)"
    )
