"""The engine against what GENESIS 2.4 did."""

import hashlib
import pickle

import numpy as np
import pytest
from helpers import CASES, assert_recorded, columns_of, keywords

import genconn as gc


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_recorded_case(case, quiet):
    rng, c = gc.GenesisRNG(case["seed"], generator=case["generator"]), None
    for command in case["commands"]:
        run, options = getattr(gc, command["name"]), keywords(command)
        if "connect" in command["name"]:
            made = run(case["sources"], case["destinations"], rng=rng, **options)
            c = made if c is None else gc.concatenate([c, made])
        else:
            run(c, rng=rng, **options)
    assert_recorded(case, columns_of(c), rng)


def test_every_command_is_recorded():
    assert len(CASES) == 150
    assert len({command["name"] for case in CASES for command in case["commands"]}) == 15


def test_vanet2_has_the_pairs_that_genesis_made():
    e = gc.createmap(64, 50, delta=(40e-6, 40e-6))
    i = gc.createmap(32, 25, delta=(80e-6, 80e-6), origin=(20e-6, 20e-6))
    rng, sheet = gc.GenesisRNG(1404706052, "sprng"), gc.box(-1, -1, 1, 1)
    counts, digest = [], hashlib.sha256()
    for source, target, half in ((e, e, 20e-6), (e, i, 0), (i, i, 40e-6), (i, e, 0)):
        hole = gc.box(-half, -half, half, half) if half else None
        c = gc.planarconnect(
            source, target, relative=True, destmask=sheet, desthole=hole, probability=0.02, rng=rng
        )
        counts.append(len(c))
        digest.update(np.column_stack([c.i, c.j]).astype("<i4").tobytes())
    assert counts == [204832, 50934, 12717, 51024]
    # Of the pairs that GENESIS held, sorted by source and destination.
    assert digest.hexdigest() == "7ce3f48c4539f414cac24da1fb8a6b0d44533575dc596c74ed2710bdd72121bd"


def draws(rng, count):
    return [rng.random() for _ in range(count)]


def singles(*values):
    return np.array(values, np.float32).tolist()


def test_first_draws():
    assert draws(gc.GenesisRNG(5), 3) == singles(0.82954735, 0.695962, 0.66618925)
    assert draws(gc.GenesisRNG(5, "sprng"), 3) == singles(0.047895443, 0.9365188, 0.19015577)


def test_streams_that_were_never_seeded():
    rng = gc.GenesisRNG()
    assert draws(rng, 3) == singles(0.2742720246, 0.5690608621, 0.3253029287)
    rng.setrand("sprng")
    assert draws(rng, 3) == singles(0.01426654216, 0.7493918538, 0.007316101808)


def test_negative_seeds_and_reseeding():
    rng = gc.GenesisRNG(-7)
    assert draws(rng, 2) == singles(0.1562495679, 0.3018878102)
    rng.randseed(3000000000 - 2**32)
    assert draws(rng, 2) == singles(0.2504807413, 0.2432112694)
    rng.setrand("sprng")
    assert draws(rng, 2) == singles(0.6225509048, 0.05984641984)
    rng.randseed(-7)
    got = [*draws(rng, 2), rng.rand(0.1, 0.7), rng.gaussian(1, 0.3)]
    assert got == singles(0.01413807739, 0.6069874763, 0.2751102746, 0.9009929299)


@pytest.mark.parametrize("generator", ["nr", "sprng"])
def test_a_pickled_stream_goes_on_where_it_was(generator):
    rng = gc.GenesisRNG(3, generator)
    draws(rng, 1500)
    assert draws(pickle.loads(pickle.dumps(rng)), 3000) == draws(rng, 3000)
