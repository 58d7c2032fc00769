import shlex
import warnings

import pytest

from genconn import GenconnWarning
from genconn.cli import main


@pytest.fixture
def genconn(tmp_path, monkeypatch, capfd, quiet):
    """Run a command line in an empty folder. Return its status, and what it printed and said."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        try:
            status = main(shlex.split(line))
        except SystemExit as stop:
            status = stop.code
        return status, *capfd.readouterr()

    return run


@pytest.fixture
def warned(genconn):
    """Let that command line say its warnings, as it does for a user."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", GenconnWarning)
        yield


@pytest.fixture
def files(tmp_path):
    """Return the content of every file in that folder."""
    return lambda: {
        str(path.relative_to(tmp_path)): path.read_bytes()
        for path in tmp_path.rglob("*")
        if path.is_file()
    }
