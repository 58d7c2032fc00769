"""Read GENESIS's element paths, and group them into populations that a modeller recognises."""

import re
from collections.abc import Iterable, Sequence

_NODE = re.compile(r"\d{1,9}(\.\d{1,9})?", re.ASCII)
_INDEX_ABOVE_0 = re.compile(r"\[[1-9]\d{0,8}\](?=[/@]|$)", re.ASCII)
_LEVEL = re.compile(r"([^\[\]]*)(?:\[(\d{1,9})\](@[\d.#]+)?)?")

Indices = tuple[int, ...]


def split_address(word: str) -> tuple[str, str | None]:
    """Split a script's path or command from the nodes that it addresses, as in ``echo@1,2``.

    The address begins at the first ``@``, and is None if there is none (PGENESIS: par/rpath.c,
    GetRemoteNodes).
    """
    name, sign, address = word.partition("@")
    return name, address if sign else None


def split_node(path: str) -> tuple[str, str]:
    """Split an imported element's path from the one node that it is on, or else from "".

    genconn ends the paths of a PGENESIS model in ``@node``, or ``@node.zone`` if it has zones.
    """
    local_path, sign, node = path.rpartition("@")
    return (local_path, node) if sign and _NODE.fullmatch(node) else (path, "")


def split_level(level: str) -> tuple[str, int]:
    """Read one level of a path. GENESIS leaves out an index of 0. A node stays with the name."""
    match = _LEVEL.fullmatch(level)
    if match is None:
        return level, 0
    return match[1] + (match[3] or ""), int(match[2] or 0)


def split(path: str) -> tuple[tuple[str, ...], Indices]:
    """Return the names and the indices along a path."""
    names, indices = zip(*map(split_level, path.split("/")), strict=True)
    return names, indices


def pattern(names: tuple[str, ...], arrays: Iterable[bool]) -> str:
    """Join names to a path, with ``[]`` at the levels that are arrays."""
    levels = zip(names, arrays, strict=False)
    return "/".join(f"{name}[]" if is_array else name for name, is_array in levels)


def families(paths: Iterable[str]) -> dict[tuple[str, ...], list[tuple[Indices, str]]]:
    """Group paths that differ only in their indices, each group in the order of those."""
    groups: dict[tuple[str, ...], list[tuple[Indices, str]]] = {}
    for path in paths:
        names, indices = split(path)
        groups.setdefault(names, []).append((indices, path))
    return {names: sorted(members) for names, members in groups.items()}


def array_levels(members: Iterable[Indices]) -> list[bool]:
    """Return for each level of a family whether some member has an index other than 0 there."""
    return [any(level) for level in zip(*members, strict=True)]


def summary(paths: Sequence[str]) -> str:
    """Return a short name for some paths, such as /net/cell[]."""
    if len(paths) == 1:
        return paths[0]
    # It only matters whether an index is 0, so most paths of an array need not be split.
    examples = dict.fromkeys([_INDEX_ABOVE_0.sub("[1]", path) for path in paths])
    names = [
        pattern(steps, array_levels(indices for indices, _ in members))
        for steps, members in families(examples).items()
    ]
    return ",".join([*names[:3], "..."] if len(names) > 3 else names)


def whole_number(name: str) -> int | None:
    """Read a cell's number, also as numpy, R or a spreadsheet writes it: 7.0, 7,00 or 1e+05."""
    match = re.fullmatch(
        r"\+?(\d{1,10})(?:[.,](?:0{0,2}|0{4,}))?|(\d{1,10}(?:\.\d*)?[eE]\+?\d\d?)", name, re.ASCII
    )
    if match is None or not (value := float(match[1] or match[2])).is_integer():
        return None
    return int(value) if value < 2**31 - 1 else None
