"""What stands in the way of a run."""

from collections.abc import Iterable

from ..outcomes import Stop

_MOST_CAUSES = 30


class Untranslated(Exception):
    """Why an element cannot be run."""


def listed(found: Iterable[tuple[str, str]]) -> str:
    """Name each cause once, with the first of its paths."""
    paths: dict[str, list[str]] = {}
    for cause, path in found:
        paths.setdefault(cause, []).append(path)
    parts = [
        f"{cause} ({own[0]}{f', and {len(own) - 1:,} more' * (len(own) > 1)})"
        for cause, own in list(paths.items())[:_MOST_CAUSES]
    ]
    return "; ".join(parts) + "; and more" * (len(paths) > _MOST_CAUSES)


def refusal(found: Iterable[tuple[str, str]]) -> Stop:
    return Stop(f"these bear on the dynamics, and are not translated: {listed(found)}")
