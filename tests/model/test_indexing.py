"""The operations on arrays of indices agree with plain loops."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from genconn.model import indexing

NODES = 12
EDGES = st.lists(st.tuples(*[st.integers(0, NODES - 1)] * 2), max_size=20)


def columns_of(rows, count):
    return np.array(rows, np.int64).reshape(-1, count).T


@given(st.lists(st.tuples(*[st.sampled_from([0, 1, 2, 1000, 2**31 - 1])] * 3)))
def test_distinct_rows_are_numbered_as_they_first_appear(rows):
    firsts, kinds = indexing.distinct(*columns_of(rows, 3))
    expected = list(dict.fromkeys(rows))
    assert firsts.tolist() == list(map(rows.index, expected))
    assert kinds.tolist() == list(map(expected.index, rows))


@given(st.lists(st.tuples(*[st.sampled_from([0.0, -0.0, 1.0, np.nan])] * 2), min_size=1))
def test_rows_with_the_same_bits_get_the_same_number(rows):
    texts = list(map(repr, rows))
    numbers = indexing.same_bits(np.array(rows).T, len(rows))
    assert numbers.tolist() == list(map(list(dict.fromkeys(texts)).index, texts))


@given(st.lists(st.integers(0, 5)))
def test_groups_list_the_indices_of_each_value(values):
    expected = [
        [k for k, own in enumerate(values) if own == value] for value in sorted(set(values))
    ]
    assert [own.tolist() for own in indexing.groups(np.array(values))] == expected


@given(st.lists(st.tuples(st.integers(0, 50), st.integers(0, 4))))
def test_ranges_follow_each_other(stretches):
    expected = [k for first, count in stretches for k in range(first, first + count)]
    assert indexing.ranges(*columns_of(stretches, 2)).tolist() == expected


def closure(starts, edges):
    found = set(starts)
    while more := {end for start, end in edges if start in found} - found:
        found |= more
    return found


@given(EDGES, st.sets(st.integers(0, NODES - 1)))
def test_reached_follows_every_path(edges, starts):
    tails, heads = columns_of(sorted(edges), 2)
    is_start = np.isin(np.arange(NODES), list(starts))
    found = indexing.reached(is_start, np.bincount(tails, minlength=NODES), heads)
    assert set(np.flatnonzero(found).tolist()) == closure(starts, edges)


@given(EDGES)
def test_joined_sets_are_known_by_their_lowest_members(edges):
    both_ways = [*edges, *((end, start) for start, end in edges)]
    roots = indexing.joined_sets(np.arange(NODES), *columns_of(edges, 2))
    assert roots.tolist() == [min(closure([node], both_ways)) for node in range(NODES)]


@given(st.sets(st.integers(0, 20)), st.lists(st.integers(-1, 21)))
def test_places_in_finds_each_number_or_gives_minus_one(members, wanted):
    listed = sorted(members)
    places = indexing.places_in(np.array(listed, int), np.array(wanted, int))
    assert places.tolist() == [listed.index(k) if k in members else -1 for k in wanted]
