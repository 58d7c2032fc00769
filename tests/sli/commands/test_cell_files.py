"""readcell, against what GENESIS made of random cell files."""

import gzip
import json

import pytest
from helpers import DATA
from oracle.random_cells import lay_out, printed_by_genconn

RECORDED = json.loads(gzip.decompress((DATA / "cells" / "recorded.json.gz").read_bytes()))
PASSIVE = [f"*set_compt_param {name} 1\n" for name in ("RM", "RA", "CM")]


@pytest.mark.parametrize("case", RECORDED, ids=lambda case: str(case["seed"]))
def test_the_cell_is_genesiss(tmp_path, case):
    assert printed_by_genconn(lay_out(tmp_path, case["options"], case["lines"])) == case["printed"]


@pytest.mark.parametrize("comment", ["// 25", "//25", "// note"])
def test_a_comment_adds_nothing(tmp_path, comment):
    plain, noted = (
        printed_by_genconn(lay_out(tmp_path, "", [*PASSIVE, f"soma none 10 0 0 10 {end}\n"]))
        for end in ("", comment)
    )
    assert noted == plain and sum("/cell/" in line for line in noted) == 1


def test_a_diameter_of_0_is_refused(tmp_path):
    assert "diameter of 0" in printed_by_genconn(lay_out(tmp_path, "", ["a none 1 2 3 0\n"]))
