"""Make populations from the names that a table gives its cells."""

import itertools
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import paths
from .._compile import Array
from ..network import Population

# A leading apostrophe keeps these from being a formula to a spreadsheet, or a comment to us.
NEEDS_GUARD = re.compile(r"'*([-=+@#%\"\s]|//)")
_INDEXED = re.compile(r"(.+)\[(\d{1,9})\]")


def unguarded(name: str) -> str:
    return name[1:] if name.startswith("'") and NEEDS_GUARD.match(name) else name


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
        spelled = [
            "/".join(s + f"[{k}]" * (k > 0) for s, k in zip(steps, key, strict=True))
            for key in turns
        ]
        add(
            Population(paths.pattern(steps, levels), paths=spelled, **by_cell),
            [(p, turns[key]) for key, p in family],
        )
    family_of, member = np.array([places[name] for name in names], np.int32).T
    return populations, family_of, member
