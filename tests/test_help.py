"""What help(), a notebook and an editor show for the commands."""

import doctest
import inspect
import pydoc
import re
import subprocess
import sys

import pytest
from helpers import ROOT

import genconn as gc
import genconn.brian as gb
from genconn.rules import catalogue

FUNCTIONS = {
    **{f"brian.{n}": f for n in gb.__all__ if inspect.isfunction(f := getattr(gb, n))},
    **{name: getattr(gc, name) for name in (*catalogue.OPTIONS, "connect_groups")},
}
COMMANDS = [name for name in FUNCTIONS if name.removeprefix("brian.") in catalogue.OPTIONS]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_example_runs(name):
    example = doctest.DocTestParser().get_doctest(FUNCTIONS[name].__doc__, {}, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed


@pytest.mark.parametrize("name", COMMANDS)
def test_help_spells_out_every_option(name):
    function = FUNCTIONS[name]
    options = catalogue.OPTIONS[function.__name__]
    parameters = inspect.signature(function).parameters
    shown = pydoc.render_doc(function, renderer=pydoc.plaintext)
    assert options <= parameters.keys() and "**options" not in shown
    for option in parameters:
        assert re.search(rf"^ +(\w+, )?{option}(, \w+)?\n +\S", shown, re.M), option


def test_the_defaults_that_help_shows_are_the_real_ones():
    cells = gc.createmap(3, 3)
    parameters = inspect.signature(gc.volumeconnect3).parameters.values()
    defaults = {p.name: p.default for p in parameters if p.default is not p.empty}
    assert len(gc.volumeconnect3(cells, cells, **defaults)) == 81


def test_a_type_checker_knows_the_options(tmp_path):
    (tmp_path / "user.py").write_text(
        "from typing import Any\n"
        "from genconn.brian import box, volumeconnect3, volumedelay3\n"
        "S: Any\n"
        "volumeconnect3(S, destmask=box(0, 0, 0, 1, 1, 1), decay=(1, 1, 0, 2), variable='g')\n"
        "volumeconnect3(S, probabilty=0.1)\n"
        "volumedelay3(S, radial='fast')\n"
        "volumedelay3(S, variable='w')\n"
    )
    command = [sys.executable, "-m", "mypy", tmp_path / "user.py", "--cache-dir", tmp_path]
    said = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    assert re.findall(r"user.py:(\d+): error", said) == ["5", "6", "7"], said
