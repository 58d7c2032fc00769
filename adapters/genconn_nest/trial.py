"""NEST's side of a comparison."""

import numpy as np

from genconn.compare.trial import Outcome, Trial

from .nodes import nest
from .synapses import load, read


def simulate(trial: Trial) -> Outcome:
    """Simulate the test network of `genconn.compare.compare_simulators` in NEST.

    This resets NEST's kernel. The result has the synapses as NEST stored them, and the spikes.
    """
    cell = trial.cell
    nest.ResetKernel()
    nest.resolution = round(trial.dt * 1e3, 9)
    parameters = {
        "C_m": cell.capacitance * 1e12,
        "tau_m": cell.tau_m * 1e3,
        "tau_syn_ex": cell.tau_syn * 1e3,
        "tau_syn_in": cell.tau_syn * 1e3,
        "t_ref": round(cell.refractory / trial.dt) * nest.resolution,
        "E_L": cell.rest * 1e3,
        "V_th": cell.threshold * 1e3,
        "V_reset": cell.reset * 1e3,
    }
    neurons = nest.Create("iaf_psc_exp", trial.size, parameters)
    states = zip((trial.initial * 1e3).tolist(), (trial.drive * 1e12).tolist(), strict=True)
    neurons.set([{"V_m": v, "I_e": drive} for v, drive in states])
    loaded = load(trial.wiring, neurons, neurons, weight_scale=trial.weight_scale * 1e12)
    assert loaded
    held = read(loaded)
    recorder = nest.Create("spike_recorder")
    nest.Connect(neurons, recorder, syn_spec={"delay": nest.resolution})
    nest.Simulate(round(trial.duration / trial.dt) * nest.resolution)
    events = recorder.events
    return Outcome(
        held, np.asarray(events["senders"], np.int64) - 1, np.asarray(events["times"]) * 1e-3
    )
