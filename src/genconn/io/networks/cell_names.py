"""Make populations from the names that a table gives its cells."""

import itertools
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ... import paths
from ..._compile import Array
from ...network import Population
from ..tables.quoting import NEEDS_GUARD

_INDEXED = re.compile(r"(.+)\[(\d{1,9})\]")


def unguarded(name: str) -> str:
    return name[1:] if name.startswith("'") and NEEDS_GUARD.match(name) else name


def _is_on_node(name: str) -> bool:
    path, node = paths.split_node(name)
    return bool(node) and "@" not in path


def _of_nodes(names: list[str]) -> Iterator[tuple[Population, list[tuple[str, int]]]]:
    """The parts of a layer on PGENESIS's nodes are one population, in the order of the nodes."""
    families: dict[tuple[str, ...], dict[str, tuple[paths.Indices, paths.Indices]]] = {}
    for name in names:
        path, at = paths.split_node(name)
        steps, indices = paths.split(path)
        families.setdefault(steps, {})[name] = tuple(map(int, at.split(".")[::-1])), indices
    arrays = {}
    for steps, family in families.items():
        levels = paths.array_levels(indices for _, indices in family.values())
        if sum(levels) == 1:
            arrays[steps] = paths.pattern(steps[: levels.index(True) + 1], levels)
    sizes: dict[str, dict[paths.Indices, int]] = {}  # of each array of cells, on each node
    for steps, array in arrays.items():
        for node, indices in families[steps].values():
            own = sizes.setdefault(array, {})
            own[node] = max(own.get(node, 0), max(indices) + 1)
    for steps, family in families.items():
        keys = sorted(set(family.values()))
        by_cell: dict[str, Any] = {}
        if steps in arrays:
            nodes, counts = zip(*sorted(sizes[arrays[steps]].items()), strict=True)
            firsts = dict(zip(nodes, itertools.accumulate(counts, initial=0), strict=False))
            by_cell = {"cells": [firsts[n] + max(k) for n, k in keys], "cell_group": arrays[steps]}
        spelled = [f"{_spelled(steps, k)}@{'.'.join(map(str, n[::-1]))}" for n, k in keys]
        name = paths.pattern(steps, paths.array_levels(indices for _, indices in keys))
        turns = {key: k for k, key in enumerate(keys)}
        yield Population(name, paths=spelled, **by_cell), [(p, turns[k]) for p, k in family.items()]


def _spelled(steps: tuple[str, ...], indices: paths.Indices) -> str:
    return "/".join(step + f"[{k}]" * (k > 0) for step, k in zip(steps, indices, strict=True))


def populations_of(names: list[str]) -> tuple[list[Population], Array, Array]:
    """Return the populations, and for each name its population and its index in that."""
    names = list(map(unguarded, names))
    places: dict[str, tuple[int, int]] = {}
    populations: list[Population] = []

    def add(population: Population, members: Sequence[tuple[str, int]]) -> None:
        places.update((name, (len(populations), k)) for name, k in members)
        populations.append(population)

    indexed: dict[str, list[tuple[str, int]]] = {}
    loose, elements = [], []
    for name in names:
        if name.startswith("/") and "[]" not in name:
            elements.append(name)
        elif match := _INDEXED.fullmatch(name):
            indexed.setdefault(match[1], []).append((name, int(match[2])))
        else:
            loose.append(name)
    for group, members in indexed.items():
        add(Population(group, max(k for _, k in members) + 1), members)
    if loose:
        name = next(n for n in ("cells" + "'" * k for k in itertools.count()) if n not in indexed)
        add(Population(name, paths=sorted(loose)), [(n, k) for k, n in enumerate(sorted(loose))])
    if all(map(_is_on_node, elements)):
        for population, members in _of_nodes(elements):
            add(population, members)
    elements = [name for name in elements if name not in places]
    for steps, family in paths.families(elements).items():
        turns = {indices: k for k, indices in enumerate(dict(family))}
        levels = paths.array_levels(turns)
        by_cell: dict[str, Any] = {}
        if sum(levels) == 1:
            depth = levels.index(True)
            by_cell = {
                "cells": [key[depth] for key in turns],
                "cell_group": paths.pattern(steps[: depth + 1], levels),
            }
        spelled = [_spelled(steps, key) for key in turns]
        add(
            Population(paths.pattern(steps, levels), paths=spelled, **by_cell),
            [(p, turns[key]) for key, p in family],
        )
    family_of, member = np.array([places[name] for name in names], np.int32).T
    return populations, family_of, member
