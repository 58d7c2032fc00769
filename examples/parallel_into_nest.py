"""From an unmodified PGENESIS script, with no MPI, to a wave in NEST."""

from pathlib import Path

import nest
import numpy as np

import genconn as gc

network = gc.import_script(Path(__file__).with_name("slices.g"))
channels = network.populations["/net/cell[]/ampa"]
nodes = channels.fields["node"]
print(f"{channels.cell_group}: {len(channels)} cells from {len(set(nodes))} nodes")

# Only the wiring is imported: here each cell becomes an integrate-and-fire point.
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
