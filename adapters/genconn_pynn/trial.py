"""PyNN's side of a comparison."""

from typing import Any

import numpy as np

from genconn import GenconnError, concatenate
from genconn.compare.trial import Outcome, Trial
from genconn.errors import did_you_mean, import_extra

from .connector import load, read

_EXTRAS = {"neuron": "neuron", "nest": "nest", "brian2": "pynn"}


def simulate(trial: Trial) -> Outcome:
    """Simulate the test network of `genconn.compare.compare_simulators` in PyNN.

    The back end is ``trial.variant``, by default neuron. The result has the synapses as the back
    end stored them, and the spikes.
    """
    name, cell = trial.variant or "neuron", trial.cell
    if name not in _EXTRAS:
        raise GenconnError(f"there is no PyNN back end {name!r}; {did_you_mean(name, _EXTRAS)}")
    if name == "brian2":
        cell.require_distinct_time_constants()
    import_extra(name, _EXTRAS[name])
    sim: Any = import_extra(f"pyNN.{name}", "pynn")
    on_grid = {"spike_precision": "on_grid"} if name == "nest" else {}
    sim.setup(timestep=round(trial.dt * 1e3, 9), **on_grid)
    model = sim.IF_curr_exp(
        cm=cell.capacitance * 1e9,
        tau_m=cell.tau_m * 1e3,
        tau_syn_E=cell.tau_syn * 1e3,
        tau_syn_I=cell.tau_syn * 1e3,
        tau_refrac=cell.refractory * 1e3,
        v_rest=cell.rest * 1e3,
        v_thresh=cell.threshold * 1e3,
        v_reset=cell.reset * 1e3,
        i_offset=trial.drive * 1e9,
    )
    neurons = sim.Population(trial.size, model, initial_values={"v": trial.initial * 1e3})
    neurons.record("spikes")
    held, inhibits = [], trial.wiring.weight < 0
    for rows, receptor in ((~inhibits, "excitatory"), (inhibits, "inhibitory")):
        scale = trial.weight_scale * 1e9
        loaded = load(
            trial.wiring[rows], neurons, neurons, weight_scale=scale, receptor_type=receptor
        )
        held.append(read(loaded))
    sim.run(trial.duration * 1e3)
    ids, times = neurons.get_data().segments[0].spiketrains.multiplexed
    cells = neurons.id_to_index(np.asarray(ids, int)) if len(ids) else np.empty(0, int)
    return Outcome(concatenate(held), cells, np.asarray(times) * 1e-3)
