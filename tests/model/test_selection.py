"""Wildcards on a model's paths, against a matcher that tries one path at a time."""

import re

import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

from genconn import GenconnError
from genconn.model.selection import PathIndex
from genconn.paths import split_address, split_node

KINDS = ("compartment", "synchan")
NODES = ("", "@0", "@1", "@1.0")
ELEMENT = st.lists(
    st.tuples(st.sampled_from(["a", "ab", "ba", "a-b"]), st.integers(0, 2)), min_size=1, max_size=3
).map(tuple)
LEVEL = st.tuples(
    st.sampled_from(["a", "ab", "a-b", "#", "#", "##", "##", "a#", "#a", "a#b", "?b", "??"]),
    st.lists(st.sampled_from(["", "", "0", "1", "1-2", *(f"TYPE={k}" for k in KINDS)]), max_size=2),
)
ENTRY = st.tuples(st.lists(LEVEL, min_size=1, max_size=3), st.sampled_from(("", "", *NODES)))


def passes(bracket, index, kind):
    if bracket.startswith("TYPE="):
        return bracket == f"TYPE={kind}"
    bounds = bracket.split("-")
    return not bracket or int(bounds[0]) <= index <= int(bounds[-1])


def matches(levels, element, node, kinds):
    """Match from the end of the path. ``##`` stands for one level or more."""
    if not levels or not element:
        return not levels and not element
    (pattern, brackets), (name, index) = levels[-1], element[-1]
    kind = kinds.get((element, node))
    if not re.fullmatch(pattern.replace("?", ".").replace("#", ".*"), name):
        return False
    if not all(passes(bracket, index, kind) for bracket in brackets or ["0"]):
        return False
    ends = range(len(element)) if pattern == "##" else [len(element) - 1]
    return any(matches(levels[:-1], element[:end], node, kinds) for end in ends)


@seed(1)
@settings(max_examples=400, deadline=None, database=None)
@given(
    st.dictionaries(st.tuples(ELEMENT, st.sampled_from(NODES)), st.sampled_from(KINDS), min_size=8),
    st.lists(ENTRY, min_size=1, max_size=3),
)
def test_wildcards_select_what_brute_force_does(kinds, entries):
    paths = [
        "".join(f"/{name}[{k}]" if k else f"/{name}" for name, k in element) + node
        for element, node in kinds
    ]
    patterns, expected = [], []
    for levels, wanted in entries:
        spelled = (name + "".join(f"[{b}]" for b in brackets) for name, brackets in levels)
        patterns.append("/" + "/".join(spelled) + wanted)
        for place, (element, node) in enumerate(kinds):
            if wanted in ("", node) and matches(levels, element, node, kinds):
                expected.append(place)
    found = PathIndex(paths, list(kinds.values())).find(",".join(patterns))
    assert found == list(dict.fromkeys(expected))


@pytest.mark.parametrize("bracket", ["[x>0]", "[CLASS=channel]", "[TYPE!=a]", "[TYPE=]", "[soma]"])
def test_a_condition_that_a_model_cannot_answer_is_refused(bracket):
    with pytest.raises(
        GenconnError,
        match=re.escape(f"{bracket}: in a model's paths, the brackets can contain only an index"),
    ):
        PathIndex(["/a"], ["compartment"]).find(f"/missing/#{bracket}")


def test_a_script_addresses_from_the_first_sign_and_a_path_ends_in_its_node():
    assert split_address("echo@1,others.0") == ("echo", "1,others.0")
    assert split_address("echo@") == ("echo", "")
    assert split_address("echo") == ("echo", None)
    assert split_node("/a@b/soma@2.1") == ("/a@b/soma", "2.1")
    assert split_node("/a@b") == ("/a@b", "")
