"""The printed table look-up, against scipy's interpolation."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import RegularGridInterpolator

from genconn.equations import table_lookup

PYTHON = table_lookup.CYTHON._replace(double="{name} = {value}", integer="{name} = int({value})")


@given(
    st.lists(st.tuples(st.integers(2, 5), st.floats(-3, 4)), min_size=1, max_size=2), st.booleans()
)
def test_a_look_up_interpolates_and_keeps_the_values_at_the_ends(sizes_and_points, interpolates):
    shape, point = zip(*sizes_and_points, strict=True)
    values = np.random.default_rng(1).random(shape)
    # A spacing of 1/2 is exact, so that a point on the grid cannot be rounded across it.
    axes = [table_lookup.Axis(-1.0, -1.0 + (size - 1) / 2, size) for size in shape]
    point = np.round(np.array(point) * 64) / 64
    names = ["x", "y"][: len(shape)]
    statements, result = table_lookup.printed("entries", axes, names, interpolates, PYTHON)
    namespace = dict(zip(names, point, strict=True), entries=table_lookup.padded(values).ravel())
    exec("\n".join(statements), namespace)

    inside = np.clip(point if interpolates else np.floor(2 * point) / 2, -1, [a.high for a in axes])
    wanted = RegularGridInterpolator([np.linspace(*axis) for axis in axes], values)(inside)
    assert eval(result, namespace) == pytest.approx(wanted[0])
