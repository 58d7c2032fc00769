"""What a batch of passes will change, held back until all of it has been computed."""

import itertools
from collections import deque
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...._compile import Array
from ....scripting.outcomes import Place
from ....scripting.running_script import RunningScript
from .columns import ColumnConversions, Unusual

ANYTHING = object()  # the subject of a read that any change might affect


class Access(NamedTuple):
    """What one command of the loop reads or changes, in all passes that reach it."""

    subject: Hashable  # such as the name of a field
    times: Array  # when each pass does so, ascending; see `evaluation.Passes`
    # Whose field it is in each pass, or which entry of a table. A single item holds for all passes.
    items: Sequence[Hashable] = (None,)

    def affects(self, read: "Access", is_earlier_in_pass: bool) -> bool:
        """Return whether this change would be seen by a read."""
        if read.subject != self.subject:
            return read.subject is ANYTHING
        items, times = self.items[::-1], self.times[: len(self.items)][::-1].tolist()
        first_change = dict(zip(items, times, strict=True))
        changed = np.fromiter(map(first_change.get, read.items, itertools.repeat(np.inf)), float)
        return bool((changed < read.times + is_earlier_in_pass).any())


class Change(NamedTuple):
    access: Access
    place: Place
    apply: Callable[[int, int], None]  # makes the changes of ``access.times[start:stop]``
    may_come_last: bool = False  # its order matters only among changes of the same subject
    moves_elements: bool = False


class Batch:
    """Collects the reads and the changes of some passes, and refuses those that conflict.

    All reads take place before any change. That is only right if no read would have seen one of the
    changes, so each command says what it reads and what it changes.

    A read and a change conflict only if they have the same subject and the same item, so every
    command must name a thing in the same way. A new synapse or message, for example, is listed
    under its target and not under its source. A command that is in doubt reads `ANYTHING`.
    """

    def __init__(self, convert: ColumnConversions, draws_per_pass: int, kept: deque[Any]) -> None:
        self.convert = convert
        self.kept = kept  # what commands keep for later batches; see `loop.LoopMemory`
        self.changes: list[Change] = []  # in the order of the statements
        self.found: list[Any] = []  # and what they keep for this one
        self.delay = 0  # the passes of the inner loops that have been computed so far
        self._reads: list[Access] = []
        self._draws_per_pass, self._draws_used = draws_per_pass, 0
        self._use_up_draws: Callable[[], object] = lambda: None

    def note_read(self, read: Access, allows_for_earlier: bool = False) -> None:
        """With ``allows_for_earlier``, the command takes the changes so far into account itself."""
        self._reads.append(read)
        for change in () if allows_for_earlier else self.changes:
            if change.access.affects(read, is_earlier_in_pass=True):
                raise Unusual

    def add(self, change: Change) -> None:
        for read in self._reads:
            if change.access.affects(read, is_earlier_in_pass=False):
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
        groups: dict[Hashable, list[Change]] = {None: []}
        for change in self.changes:
            subject = change.access.subject if change.may_come_last else None
            groups.setdefault(subject, []).append(change)
        for changes in filter(None, groups.values()):
            done = [0] * len(changes)
            for owner, count in _turns([change.access.times for change in changes]):
                script.where = changes[owner].place
                changes[owner].apply(done[owner], done[owner] + count)
                done[owner] += count


def _turns(times: list[Array]) -> Iterable[tuple[int, int]]:
    """Merge some ascending lists. Return whose turn it is, and for how many entries, in order."""
    if len(times) == 1:
        return [(0, len(times[0]))]
    owners = np.repeat(np.arange(len(times)), list(map(len, times)))
    owners = owners[np.argsort(np.concatenate(times), kind="stable")]
    starts = np.flatnonzero(np.diff(owners, prepend=-1))
    return zip(owners[starts].tolist(), np.diff(starts, append=len(owners)).tolist(), strict=True)
