"""Fixtures that make small models take the paths of large ones."""

import pytest

from genconn.engine import loop_forms, machine_code, schedule, stepping
from genconn.hsolve import hines
from genconn.step_program import events

HOST = machine_code.processor()


def narrowed(width):
    """Return this processor without the instructions for vectors wider than ``width``."""
    if width > HOST.vector_width:
        pytest.skip(f"this processor has no vectors of {width} doubles")
    if width == HOST.vector_width:
        return HOST
    dropped = ("+avx512", "+avx10", "+evex") if width == 4 else ("+avx", "+evex", "+va", "+vp")
    features = [
        "-" + feature[1:] if feature.startswith(dropped) else feature
        for feature in HOST.features.split(",")
    ]
    return HOST._replace(name="x86-64", features=",".join(features))


@pytest.fixture
def use_vectors(monkeypatch):
    """Return a function that has every kernel become vector code of some width, if it can."""

    def use(width=HOST.vector_width, wherever_possible=True):
        processor = narrowed(width)
        assert processor.vector_width == width
        monkeypatch.setattr(machine_code, "processor", lambda: processor)
        if not wherever_possible:
            return
        monkeypatch.setattr(loop_forms, "FEWEST_FOR_VECTORS", 1)
        monkeypatch.setattr(loop_forms, "GATHER", 0)
        monkeypatch.setattr(loop_forms, "SCATTER", 0)

    return use


@pytest.fixture
def shared_segments(monkeypatch):
    """Have threads share all that they can, however little. List each segment's thread count."""
    monkeypatch.setattr(schedule, "LEAST_FOR_A_THREAD", 1e-3)
    monkeypatch.setattr(stepping, "SHORTEST_SHARED_SEGMENT", 0)
    monkeypatch.setattr(hines, "FEWEST_ROWS_A_GROUP", 2)
    monkeypatch.setattr(events, "FEWEST_SYNAPSES_FOR_GROUPS", 1)
    counts, start = [], stepping.ReferenceEngine.start

    def counted(engine, steps, settles):
        start(engine, steps, settles)
        if steps > 1:
            counts.append(engine.threads)

    monkeypatch.setattr(stepping.ReferenceEngine, "start", counted)
    return counts
