"""From an unmodified GENESIS script to a picture and a Brian2 simulation."""

from pathlib import Path

import brian2 as b2
import matplotlib.pyplot as plt
from brian2 import Hz, ms, mV, second, siemens, volt

import genconn as gc
from genconn.brian import load_network

network = gc.import_script(Path(__file__).with_name("sheet.g"))
print(network)

# Only the wiring is imported: here each cell becomes an integrate-and-fire neuron.
b2.prefs.codegen.target = "numpy"
b2.seed(1)
MODEL = """
dv/dt = (10*nS * (-65*mV - v) + synaptic + drive) / (200*pF) : volt (unless refractory)
synaptic = g_ampa * (E_ampa - v) + g_gaba * (E_gaba - v) : amp
dg_ampa/dt = -g_ampa / tau_ampa : siemens
dg_gaba/dt = -g_gaba / tau_gaba : siemens
drive : amp (constant)
"""
constants = {}
for channel, path in (("ampa", "/E/cell[]/dend/ampa"), ("gaba", "/E/cell[]/soma/gaba")):
    fields = network.populations[path].fields
    constants[f"E_{channel}"] = float(fields["Ek"][0]) * volt
    constants[f"tau_{channel}"] = float(fields["tau1"][0]) * second
    constants[f"gmax_{channel}"] = float(fields["gmax"][0]) * siemens

groups = {}
for name, size in network.cell_groups().items():
    groups[name] = b2.NeuronGroup(
        size,
        MODEL,
        threshold="v > -50*mV",
        reset="v = -65*mV",
        refractory=2 * ms,
        method="exponential_euler",
    )
    groups[name].v = -65 * mV
    groups[name].drive = "(120 + 130 * rand()) * pA"


def make_synapses(projection, source, target):
    channel = projection.target.rsplit("/", 1)[1]
    return b2.Synapses(source, target, "w : 1", on_pre=f"g_{channel} += w * gmax_{channel}")


synapses = load_network(network, groups, make_synapses)
monitors = {name: b2.SpikeMonitor(group) for name, group in groups.items()}
b2.Network(*groups.values(), synapses, *monitors.values()).run(300 * ms, namespace=constants)

figure, axes = plt.subplots(1, 3, figsize=(13, 3.9), layout="constrained")
excitatory = network.projections[0]
gc.plot.targets_of(excitatory, 300, axes[0])
gc.plot.probability(excitatory, axes[1]).set_title("E to E")
for name, monitor in monitors.items():
    print(f"{name}: {monitor.num_spikes / len(groups[name]) / (300 * ms) / Hz:.1f} Hz")
spikes = monitors["/E/cell[]"]
axes[2].plot(spikes.t / ms, spikes.i, "k.", markersize=1)
axes[2].set(xlabel="time (ms)", ylabel="excitatory cell", title="In Brian2")
figure.savefig("import_and_run.png", dpi=100)
