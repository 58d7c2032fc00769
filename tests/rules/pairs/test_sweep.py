"""The sweep skips the regions' tests where the distance settles them."""

import warnings
from unittest import mock

import numpy as np
from helpers import pairs
from hypothesis import given
from hypothesis import strategies as st

import genconn as gc
from genconn.rules.pairs.sweep import Sweep


def regions(*sizes):
    lengths = st.tuples(*[st.sampled_from(sizes)] * 3).map(lambda h: np.array(h) * 1e-4)
    return st.builds(lambda low, high: gc.box(*-low, *high), lengths, lengths) | st.builds(
        lambda x, axes: gc.ellipsoid(x, 0, 0, *axes), st.sampled_from([0, 0, 1e-4]), lengths
    )


@given(
    mask=regions(5, 7.3, 10),
    holes=st.lists(regions(0.5, 1, 2), max_size=2),
    height=st.sampled_from([0, 6e-4]),
    period=st.sampled_from([None, 3.3e-3, 2e-3]),
    planar=st.booleans(),
    chance=st.sampled_from([{"probability": 0.5}, {"decay": (500, 1, 0, 2)}]),
)
def test_skipped_tests_change_nothing(mask, holes, height, period, planar, chance):
    cells = gc.createmap(33, 33, delta=(1e-4, 1e-4))
    cells[:, 2] = np.random.default_rng(0).random(len(cells)) * height / 2
    options = {"destmask": mask, "desthole": holes, "pbc": period and (period, period, 1), **chance}

    def build():
        with warnings.catch_warnings(action="ignore"):
            return gc.volumeconnect3(cells, cells, relative=True, planar=planar, rng=1, **options)

    quick, band = build(), Sweep._band
    endless = {"inner": np.float32(0), "outer": np.float32(np.inf)}
    with mock.patch.object(Sweep, "_band", lambda sweep: band(sweep)._replace(**endless)):
        assert pairs(quick) == pairs(build())
