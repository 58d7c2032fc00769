"""The sections on what a user can ask of a run: variables to set, and fields to record."""

import os
import shlex
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from ... import paths as _paths
from ..._compile import Array
from ...object_types import catalogue
from ..selection import PathIndex
from ..survey import Group, Survey
from .sections import Section

# The states that a user would want, among the many that a run keeps for its own use.
_OF_POOLS = ("Ca", "C", "Bfree", "Bbound", "Ik")
_OF_OTHERS = ("Vm", "u", "Gk", "Ik", "m", "E", "output")


def parameters(survey: Survey) -> Section:
    rows = [
        (each["name"], _value(each["value"]), each["place"], each["comment"])
        for each in survey.notes.get("parameters", ())
    ]
    sentences = [
        "You can change any of these global variables with --set NAME=VALUE, in the script's own "
        "units. Each is shown with its value at the first step."
    ]
    header = "Name", "Value", "Where", "Comment"
    return Section("Parameters", sentences, header, rows, most_rows=20, remarks=["Comment"])


def _value(value: str | float | None) -> str:
    if value is None:
        return "unknown"
    return f'"{value}"' if isinstance(value, str) else f"{value:.7g}"


def recordable(survey: Survey) -> Section:
    rows = []
    for population in survey.populations:
        [group, *_] = survey.groups_among(population.members)
        if not population.is_input and len(population.members) < len(group.elements):
            rows += _rows(survey, group, population.members)  # the somata alone
    # So that a short list has some of everything, a name's repeats in other populations come last.
    seen: Counter[tuple[str, str]] = Counter()
    ranked = []
    for group in survey.groups:
        key = group.name, group.first.part.kind
        ranked.append(((seen[key], not group.first.mechanism.is_membrane), group))
        seen[key] += 1
    for _, group in sorted(ranked, key=lambda pair: pair[0]):
        rows += _rows(survey, group, group.elements)
    sentences = [
        "genconn run --record PATTERN --traces FILE.csv saves a field of every element that a "
        "pattern matches. You can name another field after the colon, or put an index in the "
        "brackets."
    ]
    header = "Pattern", "Matches", "Other fields"
    return Section(
        "What can be recorded", sentences, header, list(dict.fromkeys(rows)), most_rows=10
    )


def _rows(survey: Survey, group: Group, elements: Array) -> list[tuple[str, str, str]]:
    if not (fields := _fields(group)):
        return []
    paths = [survey.paths[k] for k in elements.tolist()]
    return [
        (shlex.quote(f"{pattern}:{fields[0]}"), f"{count:,}", " ".join(fields[1:]))
        for pattern, count in _patterns(survey.path_index, survey.paths, paths, group)
    ]


def _fields(group: Group) -> list[str]:
    first = group.first
    wanted = _OF_POOLS if first.mechanism.handles_ions else _OF_OTHERS
    states = catalogue.states_of(first.part.kind)
    with np.errstate(all="ignore"):
        gates = [gate.name for gate in first.mechanism.gates(first)]
    names = dict.fromkeys((*wanted, *gates))
    return [name for name in names if name in states and name in first.part.fields]


def _patterns(
    index: PathIndex, every_path: Sequence[str], paths: list[str], group: Group
) -> Iterator[tuple[str, int]]:
    """Yield patterns that together match exactly these paths, each with its number of matches.

    Where a pattern would match others too, one of the paths serves as an example in its place.
    """
    by_depth: dict[int, list[str]] = {}
    for path in paths:
        by_depth.setdefault(path.count("/"), []).append(path)
    for own in by_depth.values():
        pattern = _generalised(own)
        for candidate in (pattern, f"{pattern}[TYPE={group.first.part.kind}]"):
            if {every_path[k] for k in index.find(candidate)} == set(own):
                yield candidate, len(own)
                break
        else:
            yield own[0], len(index.find(own[0]))


def _generalised(paths: list[str]) -> str:
    """Return the narrowest pattern with wildcards that covers some paths of one depth."""
    levels = []
    local_paths = {_paths.split_node(path)[0] for path in paths}
    for words in zip(*(path.split("/") for path in local_paths), strict=True):
        names, indices = map(set, zip(*map(_paths.split_level, set(words)), strict=True))
        name = min(names)
        if len(names) > 1:
            name = os.path.commonprefix(list(names)) + "#"  # noqa: RUF071 (of names, by the letter)
        index = min(indices)
        levels.append(name + ("[]" if len(indices) > 1 else f"[{index}]" if index else ""))
    return "/".join(levels)
