"""The unfinished files of a killed command are removed, and those of a running one never are."""

import errno
import shutil

import pytest

from genconn.io import atomic, unfinished

fcntl = pytest.importorskip("fcntl")
LONG = "x" * 240


def write(*paths):
    with atomic.Batch(tidies_up=True) as batch:
        for path in paths:
            batch.stage(path).write_text(path.name)


def names_in(folder):
    return sorted(path.name for path in folder.iterdir())


@pytest.mark.parametrize(("first", "second"), [("a", "a.b"), (LONG + "1", LONG + "2")])
def test_only_abandoned_files_of_the_same_name_are_removed(tmp_path, first, second):
    running, killed = tmp_path / "running", tmp_path / "killed"
    running.mkdir()
    with atomic.Batch(tidies_up=True) as batch:
        for name in (first, second):
            batch.stage(running / name).write_text("slow")
        shutil.copytree(running, killed)  # the copies have no lock
        write(running / first, killed / first)
    assert [(running / name).read_text() for name in names_in(running)] == ["slow", "slow"]
    assert [path.read_text() for path in killed.glob("*.genconn-*")] == ["slow"]
    write(killed / second)
    assert names_in(killed) == [first, second]


def test_nothing_is_removed_where_locks_do_not_work(tmp_path, monkeypatch):
    def refuse(*arguments):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", refuse)
    with atomic.Batch(tidies_up=True) as batch:
        batch.stage(tmp_path / "a").write_text("slow")
        write(tmp_path / "a")
    assert names_in(tmp_path) == ["a"] and (tmp_path / "a").read_text() == "slow"


def test_a_folder_is_empty_once_its_files_are_withdrawn(tmp_path):
    with atomic.Batch(tidies_up=True) as batch:
        batch.stage(tmp_path / "a").touch()
        assert all(map(unfinished.is_unfinished, tmp_path.iterdir()))
        batch.withdraw(tmp_path / "a")
        assert names_in(tmp_path) == []
