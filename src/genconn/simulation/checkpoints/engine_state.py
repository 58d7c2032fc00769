"""Put an engine's state arrays into the journal as far as the script reads them, and back."""

import hashlib
import struct
import zlib
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ... import _memory
from ..._compile import Array
from ...step_program.engine import Engine
from ...step_program.layout import Layout
from ..stepped_tree import WatchedSpans
from .journal import Entry, Journal

_BLOCK = 1 << 17  # values that are compared at a time
_Span = tuple[int, int, int]  # the number of a state array, and a start and a stop in it
_HEAD = struct.Struct("<BII")  # of a span's changes: its array, its start, and how many there are


def _spans(number: int, start: int, stop: int) -> Iterator[_Span]:
    return ((number, first, min(first + _BLOCK, stop)) for first in range(start, stop, _BLOCK))


def _spans_around(number: int, length: int, gaps: list[slice]) -> Iterator[_Span]:
    start = 0
    for gap in sorted(gaps, key=lambda gap: gap.start):
        yield from _spans(number, start, gap.start)
        start = gap.stop
    yield from _spans(number, start, length)


def _apply(changes: bytes, arrays: Sequence[Array]) -> None:
    number, start, count = _HEAD.unpack_from(changes)
    places = np.frombuffer(changes, np.int32, count, _HEAD.size)
    array = arrays[number][start:]
    array[places] = np.frombuffer(changes, array.dtype, count, _HEAD.size + 4 * count)


class JournaledEngine:
    """An `Engine` that takes no step while the journal is being replayed.

    Its arrays are then out of date, so `before_read` renews each value just before the script reads
    it. Large parts of the arrays go into the journal as changes from a *baseline*. That is a copy
    of the arrays, which the first run and the resumed one update at the same moments. Tables and
    parameters thus take no room in a checkpoint.
    """

    def __init__(self, engine: Engine, layout: Layout, journal: Journal) -> None:
        self._engine, self._layout, self._journal = engine, layout, journal
        self.float_state, self.int_state = engine.float_state, engine.int_state
        # Values are compared by their bits, since a NaN differs from itself and a zero has a sign.
        self._bits = self.float_state.view(np.int64), self.int_state
        self._baseline = [np.zeros(len(bits), bits.dtype) for bits in self._bits]
        self._all = [span for k, bits in enumerate(self._bits) for span in _spans(k, 0, len(bits))]
        self._always_read: list[_Span] = []
        self._readable: list[_Span] = []
        self._is_all_current = True

    def begin(self, watched: WatchedSpans) -> bytes:
        """Take the filled arrays as the baseline. Return a digest of them and of their layout."""
        for each in watched.always_read:
            self._always_read += _spans(0, each.start, each.stop)
        for number, bits in enumerate(self._bits):
            gaps = [spans[number] for spans in watched.streams]
            self._readable += _spans_around(number, len(bits), gaps)
        digest = hashlib.sha256(repr(list(map(len, self._bits))).encode())
        for block in self._layout.blocks:
            digest.update(repr((block.text(), block.size, block.addresses())).encode())
        # Room that is still unused is not copied, and so takes no memory.
        used = {(k, start, stop): self._bits[k][start:stop] for k, start, stop in self._all}
        used = {span: bits for span, bits in used.items() if bits.any()}
        _memory.require("a checkpoint of this model", sum(bits.nbytes for bits in used.values()))
        for (number, start, stop), bits in used.items():
            self._baseline[number][start:stop] = bits
            digest.update(repr((number, start)).encode())
            digest.update(bits.data)
        return digest.digest()

    def start(self, steps: int, settles: bool) -> None:
        if not self._journal.is_replaying:
            self._engine.start(steps, settles)

    def wait(self) -> None:
        self._engine.wait()
        self._is_all_current = False
        if self._journal.is_in_use:
            self._exchange_changes(self._always_read)

    def close(self) -> None:
        self._engine.close()

    def before_read(self, addresses: list[int] | Array | None) -> None:
        """Renew some values of float_state, or with None both arrays but for the random stream."""
        journal = self._journal
        if self._is_all_current or not journal.is_in_use:
            return
        if addresses is None:
            self._exchange_changes(self._readable)
            self._is_all_current = True
            return
        # The entry begins with a checksum of the addresses, so that no value goes to a wrong one.
        places, is_replaying = np.ravel(np.asarray(addresses, np.int64)), journal.is_replaying
        checksum = zlib.crc32(places.data).to_bytes(4, "little")
        entry = journal.exchange(Entry.VALUES, checksum + self.float_state[places].tobytes())
        if is_replaying:
            if not entry.startswith(checksum):
                journal.refuse_other_course()
            self.float_state[places] = np.frombuffer(entry, offset=len(checksum))

    def _exchange_changes(self, spans: list[_Span]) -> None:
        """The entries are the changes of each span that has some, and then an empty one."""
        journal = self._journal
        if journal.is_replaying:
            while changes := journal.exchange(Entry.CHANGES, b""):
                _apply(changes, self._baseline)
            self._copy_baseline(spans)
            return
        for changes in self._changes(spans):
            _apply(journal.exchange(Entry.CHANGES, changes), self._baseline)
        journal.exchange(Entry.CHANGES, b"")

    def _changes(self, spans: list[_Span]) -> Iterator[bytes]:
        """Yield each span that differs from the baseline, with the places and values that do."""
        for number, start, stop in spans:
            bits = self._bits[number][start:stop]
            if len(places := (bits != self._baseline[number][start:stop]).nonzero()[0]):
                head = _HEAD.pack(number, start, len(places))
                yield b"".join((head, places.astype(np.int32).data, bits[places].data))

    def _copy_baseline(self, spans: list[_Span]) -> None:
        for number, start, stop in spans:
            bits, baseline = self._bits[number][start:stop], self._baseline[number][start:stop]
            np.copyto(bits, baseline, where=bits != baseline)  # this leaves unused room alone

    def saved(self) -> Iterator[bytes]:
        """Yield the present state in pieces, for `restore`."""
        return self._changes(self._all)

    def restore(self, pieces: Iterable[bytes]) -> None:
        self._copy_baseline(self._all)
        for changes in pieces:
            _apply(changes, self._bits)
