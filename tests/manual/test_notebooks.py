"""Execute the tutorials, and check that the outputs which they store are still true."""

import re

import pytest
from manual_notebooks import NOTEBOOKS, executed, read, says_the_same, shown_by

each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


@pytest.mark.slow
@each_notebook
def test_a_tutorial_prints_and_draws_what_it_stores(path, tmp_path):
    for stored, fresh in zip(read(path).cells, executed(path, tmp_path).cells, strict=True):
        (text, pictures), (fresh_text, fresh_pictures) = shown_by(stored), shown_by(fresh)
        assert says_the_same(text, fresh_text), f"{text}\nIt now prints:\n{fresh_text}"
        assert pictures == fresh_pictures


@each_notebook
def test_a_tutorial_stores_pictures_and_no_warning_or_local_path(path):
    texts, pictures = zip(*map(shown_by, read(path).cells), strict=True)
    assert sum(pictures) >= 2
    assert not re.search(r"Warning|WARNING|site-packages|/tmp/|/home/|/Users/", "".join(texts))


@pytest.mark.parametrize(
    ("fresh", "is_same"),
    [
        ("790 spikes,  3.7e-06 mV", True),
        ("793 spikes, 1e-05 mV", True),
        ("725 spikes, 3.7e-06 mV", False),
        ("790 spikes, 27 mV", False),
        ("790 cells, 3.7e-06 mV", False),
    ],
)
def test_only_small_changes_of_figures_are_let_through(fresh, is_same):
    assert says_the_same("790 spikes, 3.7e-06 mV", fresh) == is_same
