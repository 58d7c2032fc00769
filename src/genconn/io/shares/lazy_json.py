"""Parses JSON that is too large to hold. A long list stays in the file until it is iterated.

The description of a model lists the path of every element, so it grows with the model.
"""

import bisect
import itertools
import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from .archive import StoredArray

WINDOW = 1 << 18  # a list of up to so many characters is parsed whole
_decode = json.JSONDecoder().raw_decode
_BLANKS = re.compile(r"[ \t\n\r]*")


class LongList:
    """A JSON list that is parsed, a block of items at a time, whenever it is read."""

    def __init__(self, text: StoredArray, offsets: list[int], firsts: list[int]) -> None:
        self._text = text
        self._offsets = offsets  # where each block begins in the text
        self._firsts = firsts  # the index of each block's first item, and then the length

    def __len__(self) -> int:
        return self._firsts[-1]

    def _block(self, number: int) -> list[Any]:
        return _Parser(self._text, self._offsets[number]).block()

    def __iter__(self) -> Iterator[Any]:
        return itertools.chain.from_iterable(map(self._block, range(len(self._offsets))))

    def take(self, indices: Iterable[int]) -> Iterator[Any]:
        first = 0
        block: list[Any] = []
        for index in indices:
            if not first <= index < first + len(block):
                number = bisect.bisect(self._firsts, index) - 1
                first, block = self._firsts[number], self._block(number)
            yield block[index - first]


def parse(text: StoredArray) -> Any:
    """Return the value of some JSON in ASCII, with a `LongList` in place of each long list."""
    return _Parser(text, 0).value()


def take(items: list[Any] | LongList, indices: Iterable[int]) -> Iterator[Any]:
    """Yield some items of a list. It is quickest if their indices rise."""
    return items.take(indices) if isinstance(items, LongList) else (items[k] for k in indices)


def loaded(value: Any) -> Any:
    """Return a value with all its long lists in memory."""
    if isinstance(value, LongList | list):
        return list(map(loaded, value))
    if isinstance(value, dict):
        return {key: loaded(member) for key, member in value.items()}
    return value


class _Parser:
    """Moves a window through the text, and leaves all that fits into it to the `json` module."""

    def __init__(self, text: StoredArray, offset: int) -> None:
        self._text, self._start = text, offset
        self._window, self._position = "", 0

    @property
    def _offset(self) -> int:
        return self._start + self._position

    def _look_ahead(self, count: int) -> bool:
        """Have ``count`` more characters in the window. Return whether the text ends within it."""
        has_end = self._start + len(self._window) >= len(self._text)
        if has_end or len(self._window) - self._position >= count:
            return has_end
        self._start, self._position = self._offset, 0
        characters = self._text.read(self._start, self._start + 2 * count)
        self._window = characters.tobytes().decode("ascii")
        return self._start + len(self._window) >= len(self._text)

    def _peek(self) -> str:
        """Go to the next character that is not blank, and return it."""
        while True:
            has_end = self._look_ahead(WINDOW)
            blanks: Any = _BLANKS.match(self._window, self._position)
            self._position = blanks.end()
            if self._position < len(self._window):
                self._look_ahead(WINDOW)  # so that a block always ends at the same item
                return self._window[self._position]
            if has_end:
                raise ValueError("its description ends too early")

    def _accept(self, character: str) -> bool:
        if is_there := self._peek() == character:
            self._position += 1
        return is_there

    def _expect(self, character: str) -> None:
        if not self._accept(character):
            raise ValueError(f"its description lacks a {character!r} at {self._offset}")

    def value(self) -> Any:
        opening, count = self._peek(), WINDOW
        while True:
            has_end = self._look_ahead(count)
            try:
                value, end = _decode(self._window, self._position)
                # A number that the window cuts off, even after its "e-", looks like a shorter one.
                if has_end or end + 2 < len(self._window):
                    self._position = end
                    return value
            except json.JSONDecodeError:
                if has_end:
                    raise
            if opening == "[":
                return self._long_list()
            if opening == "{":
                return self._long_object()
            count *= 2

    def _long_object(self) -> dict[str, Any]:
        self._expect("{")
        members: dict[str, Any] = {}
        while not self._accept("}"):
            if members:
                self._expect(",")
            key = self.value()
            self._expect(":")
            members[key] = self.value()
        return members

    def _long_list(self) -> LongList:
        self._expect("[")
        offsets: list[int] = []
        firsts = [0]
        while not self._accept("]"):
            if offsets:
                self._expect(",")
            offsets.append(self._offset)
            firsts.append(firsts[-1] + len(self.block()))
        return LongList(self._text, offsets, firsts)

    def block(self) -> list[Any]:
        """Return the next items of a list, and stop before the comma or the bracket after them."""
        start = self._offset
        if self._peek() == '"' and (strings := self._strings()):
            return strings
        items = [self.value()]
        while self._offset - start < WINDOW and self._accept(","):
            items.append(self.value())
        return items

    def _strings(self) -> list[Any]:
        """Parse many items with one call, unless the window's last comma lies within an item."""
        cut = self._window.rfind('",', self._position, self._position + WINDOW) + 1
        try:
            items, end = _decode(f"[{self._window[self._position : cut]}]")
        except json.JSONDecodeError:
            return []
        self._position += end - 2
        return items  # type: ignore[no-any-return]
