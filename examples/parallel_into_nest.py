"""From an unmodified PGENESIS script, with no MPI, to a wave in NEST."""

from pathlib import Path

import matplotlib.pyplot as plt
import nest
import numpy as np

import genconn as gc

network = gc.import_script(Path(__file__).with_name("slices.g"))
channels = network.populations["/net/cell[]/ampa"]
nodes = channels.fields["node"]
print(f"{channels.cell_group}: {len(channels)} cells from {len(set(nodes))} nodes")

# Only the wiring is imported: here each cell becomes an integrate-and-fire neuron.
cells = nest.Create("iaf_cond_alpha", len(channels), {"tau_syn_ex": 2.0, "t_ref": 50.0})
cells[0].I_e = cells[1].I_e = cells[20].I_e = 500.0
gmax = float(channels.fields["gmax"][0])
gc.adapters.load_network("nest", network, {channels.cell_group: cells}, weight_scale=gmax * 1e9)

recorder = nest.Create("spike_recorder")
nest.Connect(cells, recorder)
nest.Simulate(50.0)
fired, times = recorder.events["senders"] - cells[0].global_id, recorder.events["times"]
for node in np.unique(nodes[fired]):
    print(f"the wave reaches node {node} at {times[nodes[fired] == node].min():.1f} ms")
print(len(set(fired)), "cells fired")

figure, axes = plt.subplots(figsize=(5.5, 4.5), layout="constrained")
x, y, _ = channels.positions.T * 1e6
dots = axes.scatter(x[fired], y[fired], c=times, marker="s", s=90)
for node in np.unique(nodes)[1:]:
    axes.axhline(y[nodes == node].min() - 20, color="black", linewidth=1)
axes.set(xlabel="x (µm)", ylabel="y (µm)", aspect="equal", title="Each band was on one node")
figure.colorbar(dots, label="time of the spike (ms)")
figure.savefig("parallel_into_nest.png", dpi=100)
