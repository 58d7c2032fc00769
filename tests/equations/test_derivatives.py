"""The slopes by which equations are stepped, against differences."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from genconn.equations.derivatives import slope

EXPRESSIONS = st.recursive(
    st.sampled_from(["x", "a", "2.5", "named"]),
    lambda inner: st.one_of(
        st.tuples(inner, st.sampled_from("+-*"), inner).map(lambda own: f"({' '.join(own)})"),
        st.tuples(inner, inner).map(lambda own: f"({own[0]}/(1 + {own[1]}**2))"),
        inner.map(lambda own: f"(-{own})"),
    ),
    max_leaves=6,
)


@settings(derandomize=True, max_examples=200)
@given(EXPRESSIONS, st.floats(-1, 1))
def test_a_slope_is_the_derivative(expression, x):
    def at(text, x):
        return eval(text, {"x": x, "a": 0.7, "named": 0.7 * (1 - x)})

    wanted = (at(expression, x + 1e-6) - at(expression, x - 1e-6)) / 2e-6
    found = slope(expression, "x", {"named": "a*(1 - x)"}) or "0"
    assert at(found, x) == pytest.approx(wanted, rel=1e-4, abs=1e-5)
