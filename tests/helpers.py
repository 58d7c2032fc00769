"""Recorded cases, and comparisons that many tests share."""

import gzip
import json
from pathlib import Path

import manual_pages
import numpy as np
from scipy import stats

import genconn as gc

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
CASES = json.loads(gzip.decompress((DATA / "conformance.json.gz").read_bytes()))
COLUMNS = ("i", "j", "weight", "delay")
# Every statistical test is seeded, so this is the chance that a new seed needs a second look.
ALPHA = 1e-4


def keywords(command):
    return {
        name: [getattr(gc, shape)(*numbers) for shape, *numbers in value]
        if name.endswith(("mask", "hole"))
        else value
        for name, value in command["options"].items()
    }


def assert_recorded(case, columns, rng=None):
    order = np.argsort(columns["j"], kind="stable")
    for name in COLUMNS:
        expected = np.array(case["expected"][name], np.int32 if name in "ij" else np.float32)
        assert np.asarray(columns[name])[order].tolist() == expected.tolist(), name
    if rng:
        assert rng.random() == float(np.float32(case["expected"]["next_random"]))


def columns_of(c):
    return {name: getattr(c, name) for name in COLUMNS}


def rows(c):
    return list(zip(*(getattr(c, name).tolist() for name in COLUMNS), strict=True))


def pairs(c):
    return list(zip(c.i.tolist(), c.j.tolist(), strict=True))


def assert_same(a, b):
    for name in COLUMNS:
        np.testing.assert_array_equal(getattr(a, name), getattr(b, name), name)


def by_destination(c):
    return c[np.argsort(c.j, kind="stable")]


def assert_binomial(observed, expected, variance):
    """Test counts in bins against sums of independent Bernoulli trials."""
    observed, expected, variance = (np.ravel(a) for a in (observed, expected, variance))
    certain = variance < 1e-9
    np.testing.assert_allclose(observed[certain], expected[certain], atol=1e-6)
    large = variance > 5
    rest = ~large & ~certain
    squares = list((observed[large] - expected[large]) ** 2 / variance[large])
    if variance[rest].sum() > 5:
        squares.append((observed[rest].sum() - expected[rest].sum()) ** 2 / variance[rest].sum())
    assert len(squares) > 1
    assert stats.chi2.sf(sum(squares), len(squares)) > ALPHA


def python_blocks(page):
    found = manual_pages.blocks(page.read_text(encoding="utf-8"))
    return [block.text for block in found if block.language == "python"]
