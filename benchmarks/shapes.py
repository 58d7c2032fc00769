"""Rules away from the plain lattice, and patterns with fixed degrees."""

import numpy as np
from workloads import empty_synapses, fresh_nest

import genconn as gc

_LATTICE = gc.createmap(200, 200)
_DISC = gc.ellipsoid(0, 0, 0, 10.2, 10.2, 0.4)
_HUGE = gc.box(*[-1e10] * 3, *[1e10] * 3)
_RANDOM = np.random.default_rng(1)


def _clusters():
    centres = _RANDOM.uniform(0, 1e4, (40, 3)).repeat(1000, axis=0)
    return centres + _RANDOM.normal(0, 1, (40_000, 3)) * _RANDOM.choice(
        [1] * 99 + [1e6], (40_000, 1)
    )


_SPOTS = [
    gc.ellipsoid(x, y, 0, 1.1, 1.1, 0.4) for x in range(-28, 29, 8) for y in range(-28, 29, 8)
]
SHAPES = {
    "lattice, a disc (for comparison)": (_LATTICE, {"destmask": _DISC}),
    "the same cells, numbered at random": (_RANDOM.permutation(_LATTICE), {"destmask": _DISC}),
    "scattered in 3-D": (
        _RANDOM.uniform(0, 34, (40_000, 3)),
        {"destmask": gc.ellipsoid(0, 0, 0, 4.5, 4.5, 4.5)},
    ),
    "tight clusters, far outliers": (_clusters(), {"destmask": gc.ellipsoid(0, 0, 0, 2, 2, 2)}),
    "a thin mask": (_LATTICE, {"destmask": gc.box(-0.5, -150.5, -1, 0.5, 150.5, 1)}),
    "a thin mask, rotated": (_LATTICE, {"destmask": gc.box(-1, -150, -1, 1, 150, 1, angle=0.7)}),
    "an off-centre mask": (_LATTICE, {"destmask": gc.ellipsoid(40, 30, 0, 12.2, 12.2, 0.4)}),
    "64 masks": (_LATTICE, {"destmask": _SPOTS}),
    "a mask of ±1e10, p = 0.003": (_LATTICE, {"destmask": _HUGE, "probability": 0.003}),
    "an absolute mask": (_LATTICE, {"destmask": _DISC, "relative": False, "probability": 0.9}),
    "a period smaller than the mask": (
        _RANDOM.uniform(0, 8, (3500, 3)),
        {"destmask": gc.ellipsoid(0, 0, 0, 10, 10, 10), "pbc": (8, 8, 8)},
    ),
    "a fast decay in a mask of ±1e10": (_LATTICE, {"destmask": _HUGE, "decay": (1 / 4, 1, 0, 1)}),
    "p = 0.001 in a disc of 30,000 cells": (
        gc.createmap(400, 400),
        {"destmask": gc.ellipsoid(0, 0, 0, 98.3, 98.3, 0.4), "probability": 0.001},
    ),
}


def shape(name):
    cells, options = SHAPES[name]
    options = {"relative": True, "probability": 1 / 3, "rng": 1, **options}
    return lambda: len(gc.volumeconnect3(cells, cells, **options))


def small_calls(command, calls):
    cells, rng = gc.createmap(10, 10), gc.GenesisRNG(1)
    rule = {"relative": True, "destmask": gc.ellipsoid(0, 0, 0, 2.5, 2.5, 0.4), "probability": 0.5}
    c = gc.volumeconnect3(cells, cells, rng=1, **rule)
    call = {
        "keyed connect": lambda: gc.volumeconnect3(cells, cells, rng=1, **rule),
        "replayed connect": lambda: gc.volumeconnect3(cells, cells, rng=rng, **rule),
        "weights with noise": lambda: gc.volumeweight3(c, decay=(1, 1, 0, 1), uniform=0.1, rng=1),
    }[command]
    return lambda: len([call() for _ in range(calls)])


def lens(pattern, size):
    groups = gc.Group("a", size), gc.Group("b", size)
    options = {"projection": pattern, "strength": 100 / size, "rng": 1}
    return lambda: gc.connect_groups(*groups, **options).synapse_count


def nest_fixed_indegree(size):
    nest = fresh_nest()
    a, b = nest.Create("iaf_psc_exp", size), nest.Create("iaf_psc_exp", size)
    spec = {"rule": "fixed_indegree", "indegree": 100, "allow_multapses": False}

    def build():
        nest.Connect(a, b, spec, {"weight": nest.random.uniform(-1, 1)})
        return nest.num_connections

    return build


def brian_sample(size):
    synapses = empty_synapses(round(size**0.5))

    def build():
        synapses.connect(i="k for k in sample(N_pre, size=100)")
        synapses.w = "2 * rand() - 1"
        return len(synapses)

    return build
