"""Run a Model on the reference engine, without its script. Ports are held against this run."""

import contextlib
from collections.abc import Sequence

import numpy as np

from ..model import Model, Spikes, Traces
from ..model.trials import TrialSpikes
from ..step_program import edits, intrinsics
from ..step_program.planning import Probe
from .engines import LoadedModel, engines


def run_exactly(
    model: Model, steps: int, columns: Sequence[tuple[int, str]], every: int = 1
) -> tuple[Spikes, Traces]:
    """Follow the model's protocol for some steps, and return its spikes and traces.

    ``columns`` are places in the model's paths, each with a field. They are sampled at the end of
    each ``every`` steps.
    """
    model = edits.applied(model)
    edits.require_random_stream(model)
    samples, spike_steps, spike_sources = [], [], []
    with engines("the exact run", "cpp_standalone", "genesis", None, None) as options:
        loaded = LoadedModel(model, [Probe(1, columns)], options)
        plan, float_state = loaded.plan, loaded.engine.float_state
        with contextlib.closing(loaded.engine):
            # The protocol, as writes to the state array in the order of their steps.
            writes = [(np.empty(0, int),) * 3, *plan.writes]
            moments, places, values = map(np.concatenate, zip(*writes, strict=True))
            order = np.argsort(moments, kind="stable")
            moments, places, values = moments[order], places[order], values[order]
            step = 0
            while step < steps:
                first, end = np.searchsorted(moments, [step, step + 1])
                float_state[places[first:end]] = values[first:end]
                last_reset = step - int(float_state[intrinsics.STEP])
                stop = min(steps, step + plan.most_steps, *moments[end : end + 1].tolist())
                loaded.start(stop - step, settles=bool(end > first or not step))
                output = loaded.finish()
                samples.append(output.samples[0][(every - 1 - step) % every :: every].copy())
                spike_steps.append(output.spike_steps + last_reset)
                spike_sources.append(output.spike_sources)
                step = stop
            loaded.require_no_overflow()
    protocol, rows = model.protocol, np.concatenate(samples).T
    paths = [model.paths[k] for k in plan.sources.tolist()]
    cells = np.searchsorted(plan.sources, np.concatenate(spike_sources))
    spikes = TrialSpikes.at_steps(paths, cells, np.concatenate(spike_steps), protocol, steps)
    traces = {(model.paths[k], name): row for (k, name), row in zip(columns, rows[1:], strict=True)}
    return spikes, Traces(protocol.times(np.arange(every - 1, steps, every)) + protocol.dt, traces)
