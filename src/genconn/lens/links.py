"""The links onto one unit, in LENS's order, which decides who gets which weight.

They lie in blocks: runs of neighbouring senders, of one type. A sender is its group's serial
number, in the upper 32 bits, and its index.
"""

import numpy as np

from .._compile import Array

LINK = np.dtype(
    [
        ("sender", np.int64),
        ("weight", np.float32),
        ("mean", np.float32),  # of its block; NaN leaves it to the group
        ("range", np.float32),
        ("type", np.uint8),
        ("is_frozen", bool),
        ("starts_block", bool),
    ],
    align=True,
)
NONE = np.zeros(0, LINK)
ANY_TYPE = 0


class Repeated(Exception):
    """The unit of this name has that link already."""


def of_type(links: Array, link_type: int) -> Array:
    return links["type"] == link_type if link_type != ANY_TYPE else np.ones(len(links), bool)


def from_group(links: Array, serial: int) -> Array:
    return links["sender"] >> 32 == serial


def blocks(links: Array) -> tuple[Array, Array]:
    """Return where each block starts, and where it stops."""
    starts = np.flatnonzero(links["starts_block"])
    return starts, np.append(starts[1:], len(links))[: len(starts)]


def joined(*parts: Array) -> Array:
    """Far quicker than numpy's own, which compares the fields of each part."""
    return np.concatenate([part.view(np.uint8) for part in parts]).view(LINK)


def without(links: Array, gone: Array) -> Array:
    if not gone.any():
        return links
    links["starts_block"][1:] |= gone[:-1]
    return links[~gone]


def with_one(links: Array, new: Array, owner: str) -> tuple[Array, bool]:
    """Sort one link in among those of its type. Also tell whether that compared two groups.

    LENS compares addresses there. They are taken to rise with the groups' serial numbers.
    """
    (starts, stops), sender = blocks(links), new["sender"][0]
    firsts, types = links["sender"][starts], links["type"][starts]
    is_same, ends = types == new["type"][0], firsts + stops - starts
    ends_run = np.append(~is_same[1:], False)
    found = np.flatnonzero(is_same & ((sender <= ends) | ends_run[: len(starts)]))
    is_guess = bool((firsts[is_same] >> 32 != sender >> 32).any())
    if not len(found):
        return joined(links, new), is_guess
    b = found[0]
    if firsts[b] <= sender < ends[b]:
        raise Repeated(owner)
    place = stops[b] if sender > firsts[b] else starts[b]
    links = joined(links[:place], new, links[place:])
    if sender in (firsts[b] - 1, ends[b]):
        bridges = sender == ends[b] and b + 1 < len(starts) and firsts[b + 1] == sender + 1
        block = links[starts[b] : stops[b + bridges] + 1]
        for name in ("mean", "range", "type"):
            block[name] = new[name]
        block["starts_block"] = np.arange(len(block)) == 0
    return links, is_guess
