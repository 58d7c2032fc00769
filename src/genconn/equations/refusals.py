"""Collects the reasons why a model has no equations, so that one error can list them all."""

import contextlib
from collections.abc import Iterator, Sequence

from ..errors import GenconnError
from ..model import Model, Part
from .builder import NotPorted

# The way of running that uses each layout of the groups.
_BACK_ENDS = {
    "flat": "a run with a method (--method)",
    "spatial": "a Brian2 port",
    "by_channels": "the translation to NEURON",
}


class Refusals:
    """Keeps each cause once, with the first element that has it."""

    def __init__(self, paths: Sequence[str], layout: str) -> None:
        self._paths, self._back_end = paths, _BACK_ENDS[layout]
        self._causes: dict[str, int | None] = {}

    def add(self, cause: str, element: int | None = None) -> None:
        self._causes.setdefault(cause, element)

    @contextlib.contextmanager
    def catching(self, part: Part) -> Iterator[None]:
        """Note a `NotPorted` that is raised for a part, and go on after the block."""
        try:
            yield
        except NotPorted as cause:
            self.add(str(cause), part.elements.max() if cause.element is None else cause.element)

    def raise_if_any(self) -> None:
        if self._causes:
            listed = "; ".join(
                cause if element is None else f"{cause} ({self._paths[element]})"
                for cause, element in self._causes.items()
            )
            raise GenconnError(
                f"{self._back_end} does not support these features, though the exact run (genconn "
                f"run) does: {listed}"
            )


def not_recordable(field: str, has_elements: bool, is_current: bool = False) -> str:
    """Return why a path has nothing to record, in words that follow "nothing at PATH"."""
    if not has_elements:
        return "is simulated; check the path (genconn info lists the cells)"
    if is_current:
        return f"is a compartment, and only compartments have {field}"
    return f"has a variable {field} in its equations"


def too_many_messages(model: Model) -> GenconnError:
    """Return the error for equations on which Brian2 has met a RecursionError.

    Its parsers recurse once for each term of a sum, and each message adds a term. The number at
    which they fail depends on the terms and on Python's stack, so it is not checked beforehand.
    """
    part = max(model.parts(), key=lambda part: len(part.inputs))
    return GenconnError(
        "an equation is too long for Brian2, whose parser fails on sums of about 200 terms; "
        f"{model.paths[part.elements.max()]} receives the most messages ({len(part.inputs):,}). "
        "Combine its channels or inputs, or use the exact run (genconn run) or --simulator neuron"
    )


def require_one_seed(model: Model, back_end: str) -> None:
    """Refuse a script that seeds again during its run. ``back_end`` begins the message.

    Random inputs are drawn beforehand, from the stream as it is before the first step.
    """
    if model.protocol.reseeds:
        raise GenconnError(
            f"{back_end} does not support a randseed after the first step; the exact run (genconn "
            "run) does"
        )
