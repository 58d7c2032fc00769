"""How to run a hand-made step program in the reference engine, and compare its results."""

import contextlib

import numpy as np

from genconn import _cache
from genconn.engine import ReferenceEngine
from genconn.step_program.layout import Layout

AWKWARD = [0.0, -0.0, 1.0, 0.1, 5e-324, 1e-310, 1e-40, 1e39, 1e308, np.inf, -np.inf, np.nan]


@contextlib.contextmanager
def engine_of(program, threads=None):
    layout = Layout(program)
    sizes = program.float_state.size, program.int_state.size
    with (
        _cache.opened() as cache,
        contextlib.closing(ReferenceEngine(cache, layout, *sizes, threads)) as engine,
    ):
        program.float_state.fill(engine.float_state)
        program.int_state.fill(engine.int_state)
        yield engine


def bits(values):
    """All NaNs count as one, since neither C nor LLVM promises their sign."""
    return np.where(np.isnan(values), np.nan, values).view(np.uint64).tolist()
