"""What a batch of passes will change, held back until all of it has been computed."""

from collections import deque
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import numpy as np

from ...._compile import Array
from ....scripting.outcomes import Place
from ....scripting.running_script import RunningScript
from .columns import ColumnConversions, Unusual

ANYTHING = object()  # the subject of a read that any change might affect


class Change(NamedTuple):
    """What one command of the loop changes, in all passes that reach it."""

    subject: Hashable  # what it changes, such as the name of a field
    place: Place
    passes: Array  # their numbers within the batch, ascending
    apply: Callable[[int, int], None]  # makes the changes of ``passes[start:stop]``
    may_come_first: bool = False  # its order matters only among changes of the same subject
    moves_elements: bool = False
    detail: Any = None  # for later commands that allow for it


class Batch:
    """Collects the reads and the changes of some passes, and refuses those that conflict.

    All reads take place before any change. That is only right if the batch changes nothing that it
    reads, so a command names the *subject* of each read and of each change.
    """

    def __init__(self, convert: ColumnConversions, draws_per_pass: int, kept: deque[Any]) -> None:
        self.convert = convert
        self.kept = kept  # what commands keep for later batches; see `loop.LoopMemory`
        self.changes: list[Change] = []  # in the order of the statements
        self._read: set[Hashable] = set()
        self._draws_per_pass, self._draws_used = draws_per_pass, 0
        self._use_up_draws: Callable[[], object] = lambda: None

    def note_read(self, subject: Hashable, allows_for_earlier: bool = False) -> None:
        """With ``allows_for_earlier``, the command takes the changes so far into account itself."""
        self._read.add(subject)
        if not allows_for_earlier:
            for change in self.changes:
                if subject is ANYTHING or subject == change.subject:
                    raise Unusual

    def add(self, change: Change) -> None:
        if change.subject in self._read or ANYTHING in self._read:
            raise Unusual
        self.changes.append(change)

    def draws(
        self, count: int, peek: Callable[[int], Array], use_up: Callable[[int], object]
    ) -> Array:
        """Return the next random number of each of the ``count`` passes that draw."""
        total, first = count * self._draws_per_pass, self._draws_used
        self._draws_used += 1
        self._use_up_draws = lambda: use_up(total)
        return peek(total)[first :: self._draws_per_pass]

    def apply(self, script: RunningScript) -> None:
        """Make the changes, in the order in which the passes would have made them."""
        self._use_up_draws()
        groups: dict[Hashable, list[Change]] = {}
        for change in self.changes:
            groups.setdefault(change.subject if change.may_come_first else None, []).append(change)
        for changes in groups.values():
            if len(changes) == 1:
                script.where = changes[0].place
                changes[0].apply(0, len(changes[0].passes))
                continue
            owners = np.repeat(np.arange(len(changes)), [len(c.passes) for c in changes])
            order = np.argsort(np.concatenate([c.passes for c in changes]), kind="stable")
            done = [0] * len(changes)
            for owner in owners[order].tolist():
                script.where = changes[owner].place
                changes[owner].apply(done[owner], done[owner] + 1)
                done[owner] += 1
