"""What a port says as it saves its results."""

import pytest

from genconn.port.runtime.result_files import ScriptClock, write_spikes


@pytest.mark.parametrize(("count", "wanted"), [(0, "0 spikes"), (1, "1 spike"), (2, "2 spikes")])
def test_the_count_of_spikes_agrees_with_its_noun(count, wanted, tmp_path, capsys):
    file = str(tmp_path / "spikes.csv")
    write_spikes([(k, "/cell") for k in range(count)], file, ScriptClock(1e-4, []), False)
    assert capsys.readouterr().out == f"wrote {wanted} to {file}\n"
