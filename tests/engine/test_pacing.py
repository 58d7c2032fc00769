"""The choice between one thread and several, on machines that are made up of two speeds."""

import pytest

from genconn.engine import schedule
from genconn.engine.pacing import Pacer


def seconds_for(pacer, segments, alone, shared, steps=1000):
    total = 0
    for _ in range(segments):
        is_shared = pacer.should_share(steps)
        pacer.note(is_shared, steps, seconds := shared if is_shared else alone)
        total += seconds
    return total


@pytest.mark.parametrize(("alone", "shared"), [(0.1, 0.06), (0.1, 0.15), (0.01, 0.1), (0.2, 0.02)])
def test_a_run_takes_hardly_longer_than_in_the_faster_way(alone, shared):
    assert seconds_for(Pacer(), 1000, alone, shared) < 1.04 * 1000 * min(alone, shared)


@pytest.mark.parametrize(("before", "after"), [(0.15, 0.06), (0.06, 0.15)])
def test_it_follows_a_machine_that_changes(before, after):
    pacer = Pacer()
    seconds_for(pacer, 100, 0.1, before)
    assert seconds_for(pacer, 1000, 0.1, after) < 1.05 * 1000 * min(0.1, after)


@pytest.mark.parametrize("name", ["OMP_NUM_THREADS", "NUMBA_NUM_THREADS"])
def test_the_environment_limits_the_cores(name, monkeypatch):
    for each in ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS"):
        monkeypatch.delenv(each, raising=False)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: {0, 2, 4, 6}, raising=False)
    for text, expected in (("", 4), ("2", 2), ("64", 4), ("0", 4), ("two", 4)):
        monkeypatch.setenv(name, text)
        assert schedule.available_cores() == expected
