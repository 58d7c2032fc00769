"""The file of a checkpoint: it holds the last commit, or is refused with the cause."""

import contextlib
import tempfile
from pathlib import Path
from unittest import mock

import pytest
from hypothesis import given
from hypothesis import strategies as st

from genconn import GenconnError
from genconn.io.runs import checkpoint_files
from genconn.io.runs.checkpoint_files import CheckpointReader, CheckpointWriter

PIECES = st.lists(st.binary(min_size=1, max_size=300), min_size=1, max_size=3)


def contents(path):
    with contextlib.closing(CheckpointReader(path)) as reader:
        return reader.settings, list(reader.journal()), list(reader.state())


def failing(pieces):
    yield from pieces
    raise KeyboardInterrupt


@given(st.lists(st.tuples(PIECES, PIECES), min_size=1, max_size=6), PIECES)
def test_it_holds_the_last_commit_whatever_comes_after(commits, lost):
    with tempfile.TemporaryDirectory() as name, mock.patch.object(checkpoint_files, "_BLOCK", 64):
        path, journal = Path(name, "run.ckpt"), []
        with contextlib.closing(CheckpointWriter(path, {"a": 1})) as writer:
            for pieces, state in commits:
                for piece in pieces:
                    writer.add(piece)
                journal += pieces
                writer.commit(state, 1.0)
                assert contents(path) == ({"a": 1}, journal, state)
            writer.add(b"lost")
            with pytest.raises(KeyboardInterrupt):
                writer.commit(failing(lost), 1.0)
        assert contents(path) == ({"a": 1}, journal, state)
        assert list(Path(name).iterdir()) == [path]


def test_outdated_states_do_not_pile_up(tmp_path):
    with contextlib.closing(CheckpointWriter(tmp_path / "run.ckpt", {})) as writer:
        for _ in range(20):
            writer.add(b"journal")
            writer.commit([bytes(400_000)], 1.0)
            assert writer.path.stat().st_size < 2_000_000


def test_every_cut_and_every_changed_byte_is_refused(tmp_path):
    path = tmp_path / "run.ckpt"
    with contextlib.closing(CheckpointWriter(path, {"a": 1})) as writer:
        writer.add(b"journal")
        writer.commit([b"state"], 1.0)
    whole = path.read_bytes()
    for place in range(len(whole)):
        path.write_bytes(whole[:place])
        with pytest.raises(GenconnError, match="truncated" if place else "it is empty"):
            CheckpointReader(path)
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 4]) + whole[place + 1 :])
        with pytest.raises(GenconnError, match=r"damaged|not a checkpoint|of format 5"):
            CheckpointReader(path)
