"""How the benchmarks lay out the tables of the manual."""

import runpy

from helpers import ROOT


def test_columns_for_an_empty_numba_cache_appear_only_if_they_say_something():
    lay_out = runpy.run_path(str(ROOT / "benchmarks" / "sections.py"))["table_of_first_runs"]
    header = ["Model", "First", "Ratio", "Empty cache", "Ratio"]
    same, slower = ["a", "1 s", "0.5", "1 s", "0.5"], ["b", "1 s", "0.5", "4 s", "2.0"]
    assert lay_out(header, [same]).splitlines()[::2] == [
        "| Model | First | Ratio |",
        "| a | 1 s | 0.5 |",
    ]
    assert lay_out(header, [same, slower]).endswith("| b | 1 s | 0.5 | 4 s | 2.0 |")
