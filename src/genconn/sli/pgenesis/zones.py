"""How nodes are divided into zones, and which nodes an address such as ``@1,others.0`` names."""

import re
from collections.abc import Sequence
from typing import TypeVar

from ..._display import counted
from ...scripting.outcomes import Declined
from ...scripting.scalars import atoi

_ALL, _OTHERS = -2, -1
_Item = TypeVar("_Item")


class Zones:
    """The division of the nodes into zones.

    Here a node is known by its number among all, while a script counts within a zone.
    """

    def __init__(self, total: int, mixed: Sequence[int] = ()) -> None:
        """``mixed`` has pairs of a size and a number of zones. Nodes left over are each a zone."""
        sizes: list[int] = []
        for size, count in zip(mixed[::2], mixed[1::2], strict=True):
            left = total - sum(sizes)
            if size < 1:
                count = max(count, 1)
                size = left // count
            count = count if count > 0 else left // max(size, 1)
            if size < 1 or size * count > left:
                raise Declined(f"the zones of -mixed do not fit into {counted(total, 'node')}")
            sizes += [size] * count
        self.members: list[range] = []
        self.places: list[tuple[int, int]] = []  # each node's number in its zone, and that zone
        for zone, size in enumerate(sizes + [1] * (total - sum(sizes))):
            self.members.append(range(len(self.places), len(self.places) + size))
            self.places += ((k, zone) for k in range(size))
        self._named: dict[tuple[int, str], list[int]] = {}

    def label(self, node: int) -> str:
        number, zone = self.places[node]
        return f"{number}.{zone}" if len(self.members) > 1 else str(number)

    def named(self, asker: int, address: str) -> list[int]:
        """The asker comes first. PGENESIS reads a list only as far as it makes sense."""
        if (asker, address) not in self._named:
            found: set[int] = set()
            for entry in address.split(","):
                if (nodes := self._entry(asker, entry)) is None:
                    break
                found.update(nodes)
            self._named[asker, address] = sorted(found, key=lambda node: (node != asker, node))
        return self._named[asker, address]

    def _entry(self, asker: int, entry: str) -> list[int] | None:
        (own_number, own_zone), (first, _, second) = self.places[asker], entry.partition(".")
        number, zone = _read(first, own_number), _read(second, own_zone) if second else own_zone
        if number is None or zone is None or zone >= len(self.members):
            return None
        if number >= len(self.members[zone] if zone >= 0 else self.places):
            return None
        nodes = []
        for members in _chosen(self.members, zone, own_zone):
            if (own_number if number == _OTHERS else number) >= len(members):
                raise Declined(f"@{entry} names a node that one of its zones does not have")
            nodes += _chosen(members, number, own_number)
        return nodes


def _read(text: str, own: int) -> int | None:
    if text.startswith(("all", "other")):
        return _ALL if text.startswith("all") else _OTHERS
    if text.startswith("+"):  # only if it is the asker's own
        return own if len(text) > 1 and atoi(text) == own else None
    return atoi(text) if re.match("[-0-9]", text) and atoi(text) >= _ALL else None


def _chosen(items: Sequence[_Item], which: int, own: int) -> list[_Item]:
    if which >= 0:
        return [items[which]]
    return [item for k, item in enumerate(items) if which == _ALL or k != own]
