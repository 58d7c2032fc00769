"""readcell, against what GENESIS made of random cell files."""

import gzip
import json

import pytest
from helpers import DATA
from hypothesis import given
from hypothesis import strategies as st
from oracle.random_cells import lay_out, printed_by_genconn

from genconn.scripting.scalars import scan
from genconn.sli.commands.cells import cell_lines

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


WORDS = st.sampled_from(["soma", "a[2]", ".", "1", "-2.5", ".5e-3", "1E60", "3.", "1e", "2x", "//"])


@given(WORDS, st.lists(WORDS, max_size=6), st.sampled_from([" ", "\t "]))
def test_a_tidy_line_is_read_as_any_other(parent, last, gap):
    line = gap.join(["dend", parent, "1", "-0", "0.1", "7e-1", *last]) + "\n"
    items = cell_lines.tidy_items(line, 4, 2)
    assert items is None or repr(items) == repr(scan(line, "ssffffsfsf"))


def test_a_usual_line_is_tidy():
    items = cell_lines.tidy_items("d[1] . 1 2 3 0.5 Na 4\n", 4, 30)
    assert items == ["d[1]", ".", 1, 2, 3, 0.5, "Na", 4]
