"""Tell from a connection list's history whether it is only some of the chunks of a network.

The record is in the history because that survives joining, saving and loading into Brian2.
"""

import json
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from ...connections import Connections, Step


def recorded(step: Step, number: int, is_last: bool, by_source: bool, size: int) -> Step:
    """Return the step of a connect command, marked as that of one chunk."""
    by = "source" if by_source else "destination"
    chunk = {"number": number, "last": is_last, "by": by, "size": size}
    return step._replace(options={**step.options, "chunk": chunk})


def _series(c: Connections) -> Iterator[list[dict[str, Any]]]:
    """Yield the records of each call of `chunks`, in the order in which the list has them."""
    series: dict[str, list[dict[str, Any]]] = defaultdict(list)
    for step in c.history:
        match step.options.get("chunk"):
            case {"number": int(number), "last": bool(last), "by": by, "size": size}:
                rule = step.command, {**step.options, "chunk": [by, size]}, step.rng
                chunk = {"number": number, "last": last, "by": by}
                series[json.dumps(rule, sort_keys=True)].append(chunk)
    yield from series.values()


def _is_complete(series: list[dict[str, Any]], in_order: bool) -> bool:
    count = next((chunk["number"] + 1 for chunk in series if chunk["last"]), 0)
    if not 0 < count <= len(series):
        return False
    numbers = [chunk["number"] for chunk in series]
    # Calls with the same rule and seed cannot be told apart, so a series may repeat.
    wanted = list(range(count)) * (len(series) // count)
    return numbers == wanted if in_order else sorted(numbers) == sorted(wanted)


def lacks_chunks(c: Connections, by: str | None = None, in_order: bool = False) -> bool:
    """Return whether chunks are missing, of any kind or of those that are cut ``by`` one end."""
    return any(
        by in (None, series[0]["by"]) and not _is_complete(series, in_order)
        for series in _series(c)
    )


def is_rejoined(c: Connections) -> bool:
    """Return whether a partial list is in fact a whole network: all its chunks, in order."""
    return (
        any("chunk" in step.options for step in c.history)
        and not any("targets" in step.options for step in c.history)
        and not lacks_chunks(c, in_order=True)
    )
