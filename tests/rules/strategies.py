"""Random positions, regions and curves for the property tests of the wiring commands."""

import numpy as np
from hypothesis import strategies as st

import genconn as gc

seeds = st.integers(0, 2**31 - 1)
lengths = st.sampled_from([0.0, 0.1, 0.2, 0.3, 0.5, 1.0, 1e10]) | st.floats(0.01, 1.5)
offsets = st.sampled_from([0.0, 0.1, -0.3]) | st.floats(-1, 1)
triples = lambda values: st.tuples(values, values, values)  # noqa: E731
decays = st.tuples(
    st.sampled_from([0.0, 1.0, 5.0, 300.0]),
    st.floats(0, 2),
    st.floats(-0.2, 1.2),
    st.sampled_from([1, 2, 0.5, 3, 0]),
)


@st.composite
def layouts(draw, most=130):
    random, n = np.random.default_rng(draw(seeds)), draw(st.sampled_from([0, 1, 7, 60, most]))
    kind = draw(st.sampled_from(["lattice", "cloud", "clusters", "heap"]))
    if kind == "lattice":
        return gc.createmap(max(1, n // 10), min(n, 10), delta=(0.1, 0.1))
    if kind == "cloud":
        return random.uniform(0, 1, (n, 3))
    if kind == "heap":
        return random.integers(0, 2, (n, 3)) * 0.3
    return random.normal(0, 0.01, (n, 3)) * random.choice([1, 1, 1, 1e4], (n, 1))


@st.composite
def regions(draw):
    centre, size = draw(triples(offsets)), draw(triples(lengths))
    if draw(st.booleans()):
        return gc.ellipsoid(*centre, *size)
    flip = draw(st.sampled_from([1, 1, 1, 1, 1, -1]))
    return gc.box(*np.subtract(centre, np.multiply(size, flip)), *np.add(centre, size))


geometry = st.fixed_dictionaries(
    {"relative": st.booleans(), "destmask": st.lists(regions(), min_size=1, max_size=4)},
    optional={
        "desthole": st.lists(regions(), max_size=2),
        "sourcemask": st.lists(regions(), min_size=1, max_size=10),
        "sourcehole": st.lists(regions(), max_size=1),
        "pbc": triples(st.sampled_from([0.25, 1.0, 1.3])),
    },
)
