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
