"""The ``genconn`` command with a stopwatch on its steps, which it writes to a file as JSON.

usage: python instrumented.py REPORT run MODEL ...
"""

import json
import sys
import time
import weakref
from pathlib import Path

spent = {"stepping": 0.0, "compiling": 0.0}


def time_calls(kind, owner, name):
    """Add the time of every call of a function to ``spent``."""
    usual = getattr(owner, name)

    def timed(*arguments, **keywords):
        began = time.perf_counter()
        result = usual(*arguments, **keywords)
        spent[kind] += time.perf_counter() - began
        return result

    setattr(owner, name, timed)


def time_segments(engine_class):
    """Add the time from each `start` of an engine to the end of its `wait` to ``spent``."""
    usual_start, usual_wait = engine_class.start, engine_class.wait
    has_started, began = weakref.WeakSet(), []

    def start(engine, *arguments, **keywords):
        began[:] = [time.perf_counter()]
        usual_start(engine, *arguments, **keywords)
        if engine not in has_started:  # the first call compiles, and returns as the steps begin
            has_started.add(engine)
            began[:] = [time.perf_counter()]

    def wait(engine):
        usual_wait(engine)
        if began:
            spent["stepping"] += time.perf_counter() - began.pop()

    engine_class.start, engine_class.wait = start, wait


def _main(report, *words):
    from genconn.cli import main

    is_first_rank = True
    if "--simulator" in words:
        import genconn_neuron
        from genconn_neuron import compiling
        from genconn_neuron.runtime import stepping

        # Only NEURON's own psolve counts, and not the adapter's queueing of inputs before it.
        time_calls("stepping", stepping.Stepper, "_solve")
        time_calls("compiling", compiling, "library")
        status = main(list(words))
        is_first_rank = genconn_neuron.is_first()
    else:
        from genconn.engine import ReferenceEngine

        time_segments(ReferenceEngine)
        status = main(list(words))
    if is_first_rank:
        Path(report).write_text(json.dumps(spent))
    return status


if __name__ == "__main__":
    sys.exit(_main(*sys.argv[1:]))
