"""Numbers that are formatted in bulk, against Python's own formatting of each."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from genconn.io.runs import bulk_text

DIGITS = range(1, bulk_text.MOST_DIGITS + 1)


def one_by_one(rows, digits):
    lines = ("".join(f"{value:.{digits}g} " for value in row) + "\n" for row in rows.tolist())
    return "".join(lines).encode()


@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1), st.sampled_from(DIGITS)
)
def test_any_finite_number(values, digits):
    rows = np.array([values])
    assert bulk_text.rows_as_g(rows, digits) == one_by_one(rows, digits)


@pytest.mark.parametrize("digits", DIGITS)
def test_ties_powers_of_ten_and_their_neighbours(digits):
    rng = np.random.default_rng(digits)
    wholes = [*rng.integers(10 ** (digits - 1), 10**digits, 6), 10**digits - 1, 10 ** (digits - 1)]
    texts = [*(f"{n}{end}" for n in wholes for end in ("", ".5")), "1", "12", "105", "1000.5", "0"]
    values = np.array([float(f"{text}e{power}") for text in texts for power in range(-115, 105)])
    values = np.concatenate(
        [values, np.nextafter(values, 0), -np.nextafter(values, np.inf), -values]
    )
    rows = values.reshape(-1, 11)
    assert bulk_text.rows_as_g(rows, digits) == one_by_one(rows, digits)


@pytest.mark.parametrize(("digits", "width"), [(3, 1), (6, 7), (10, 20_001)])
def test_lines_end_in_the_right_places_across_blocks(digits, width):
    rng = np.random.default_rng(width)
    rows = rng.normal(size=(41_000 // width, width)) * 10.0 ** rng.integers(-12, 12, width)
    assert bulk_text.rows_as_g(rows, digits) == one_by_one(rows, digits)


@given(st.lists(st.tuples(st.binary(), st.sampled_from([0.0, 0.1, 2.5]))))
def test_lines_of_spikes(spikes):
    labels, times = np.array([s[0] for s in spikes], object), np.array([s[1] for s in spikes])
    expected = b"".join(label + b" %g\n" % time for label, time in spikes)
    assert bulk_text.spike_lines(labels, times, " {:g}\n".format) == expected


def assert_as_repr(values, width=1):
    rows = np.array(values, float).reshape(-1, width)
    times = np.arange(len(rows)) * 5e-5
    expected = [
        ",".join([f"{time:.12g}", *map(repr, row)])
        for time, row in zip(times.tolist(), rows.tolist(), strict=True)
    ]
    assert bulk_text.rows_as_csv(times, rows).decode().split("\n") == [*expected, ""]


@given(st.lists(st.floats() | st.floats(width=32) | st.integers(-(10**18), 10**18), min_size=1))
def test_any_number_as_repr(values):
    assert_as_repr(values)


def test_short_numbers_powers_of_two_and_their_neighbours_as_repr():
    rng = np.random.default_rng(1)
    wholes = [
        1,
        5,
        *(rng.integers(10**k) for k in range(1, 19)),
        *(10**k - 1 for k in (15, 16, 17)),
    ]
    values = [float(f"{n}e{power}") for n in wholes for power in range(-120, 105)]
    values = np.concatenate([values, 2.0 ** np.arange(-340, 340), [0, np.nan, np.inf]])
    assert_as_repr([values, np.nextafter(values, 0), -np.nextafter(values, np.inf), -values], 4)


def test_random_bits_as_repr():
    rng = np.random.default_rng(2)
    values = rng.normal(size=60_000) * 10.0 ** rng.integers(-20, 20, 60_000)
    assert_as_repr([values, values.astype(np.float32)], 20_000)
