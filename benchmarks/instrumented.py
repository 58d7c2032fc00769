"""The ``genconn`` command with a stopwatch on its steps, which it writes to a file as JSON.

usage: python instrumented.py REPORT run MODEL ...
"""

import json
import sys
import time
from pathlib import Path

spent = {"stepping": 0.0, "compiling": 0.0}


def count_time(kind, owner, first, last):
    """Add to ``spent`` the time from each call of one function to the next return of another."""
    began = []
    begin = getattr(owner, first)

    def timed_begin(*arguments, **keywords):
        began[:] = [time.perf_counter()]
        return begin(*arguments, **keywords)

    setattr(owner, first, timed_begin)
    end = getattr(owner, last)

    def timed_end(*arguments, **keywords):
        result = end(*arguments, **keywords)
        if began:
            spent[kind] += time.perf_counter() - began.pop()
        return result

    setattr(owner, last, timed_end)


def _main(report, *words):
    from genconn.cli import main

    is_first_rank = True
    if "--simulator" in words:
        import genconn_neuron
        from genconn_neuron import compiling, stepping

        # Only NEURON's own psolve counts, and not the adapter's queueing of inputs before it.
        count_time("stepping", stepping.RankStepper, "_solve", "_solve")
        count_time("compiling", compiling, "library", "library")
        status = main(list(words))
        is_first_rank = genconn_neuron.is_first()
    else:
        from genconn.engine import ReferenceEngine

        count_time("stepping", ReferenceEngine, "start", "wait")
        status = main(list(words))
    if is_first_rank:
        Path(report).write_text(json.dumps(spent))
    return status


if __name__ == "__main__":
    sys.exit(_main(*sys.argv[1:]))
