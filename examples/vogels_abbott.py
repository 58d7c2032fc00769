"""The Vogels-Abbott network, wired exactly as GENESIS's VAnet2 wires it, and run in Brian2.

The cells and synapses are those of benchmark 3 in Brette et al. (2007), J. Comput. Neurosci.
23:349-398. As in VAnet2, 50 ms of random input starts the activity, which then sustains itself.

usage: python vogels_abbott.py [SECONDS]
"""

import sys

import brian2 as b2
import matplotlib.pyplot as plt
from brian2 import Hz, ms, mV, nS, pF, second, um, uS

from genconn.brian import GenesisRNG, box, createmap, planarconnect, planarweight

DURATION = float(sys.argv[1] if len(sys.argv) > 1 else 1) * second
KICK = 50 * ms

MODEL = """
dv/dt = (leak + sodium + potassium + synaptic) / capacitance : volt
leak = g_leak * (-60*mV - v) : amp
sodium = g_sodium * m**3 * h * (50*mV - v) : amp
potassium = g_potassium * n**4 * (-90*mV - v) : amp
synaptic = g_e * (0*mV - v) + g_i * (-80*mV - v) : amp
dg_e/dt = -g_e / (5*ms) : siemens
dg_i/dt = -g_i / (10*ms) : siemens

u = v/mV + 63 : 1
dm/dt = (1.28 / exprel((13 - u) / 4) * (1 - m) - 1.4 / exprel((u - 40) / 5) * m) / ms : 1
dh/dt = (0.128 * exp((17 - u) / 18) * (1 - h) - 4 / (1 + exp((40 - u) / 5)) * h) / ms : 1
dn/dt = (0.16 / exprel((15 - u) / 5) * (1 - n) - 0.5 * exp((10 - u) / 40) * n) / ms : 1

x : meter (constant)
y : meter (constant)
"""
MEMBRANE = {"capacitance": 200 * pF, "g_leak": 10 * nS, "g_sodium": 20 * uS, "g_potassium": 6 * uS}

b2.prefs.codegen.target = "numpy"  # for one short run, quicker than compiling
b2.seed(1)
cells = b2.NeuronGroup(
    4000,
    MODEL,
    threshold="v > -20*mV",
    refractory=3 * ms,
    method="exponential_euler",
    namespace=MEMBRANE,
)
cells.v, cells.h = -65 * mV, 1
layers = {"E": cells[:3200], "I": cells[3200:]}
spacing = {"E": 40 * um, "I": 80 * um}
effect = {"E": "g_e += w * 6*nS", "I": "g_i += w * 67*nS"}
createmap(layers["E"], 64, 50, delta=(40 * um, 40 * um))
createmap(layers["I"], 32, 25, delta=(80 * um, 80 * um), origin=(20 * um, 20 * um))

# With one stream, and the commands in the script's order, the pairs are those of GENESIS.
rng = GenesisRNG(1404706052, generator="sprng")
sheet = box(-1, -1, 1, 1)
projections = []
for source, target in ("EE", "EI", "II", "IE"):
    half = spacing[source] / 2
    synapses = b2.Synapses(layers[source], layers[target], "w : 1", on_pre=effect[source])
    planarconnect(
        synapses,
        relative=True,
        sourcemask=sheet,
        destmask=sheet,
        desthole=box(-half, -half, half, half) if source == target else None,
        probability=0.02,
        rng=rng,
    )
    planarweight(synapses, fixed=1.0)
    projections.append(synapses)
    print(f"{source} -> {target}: {len(synapses):7,} synapses")
print(f"In all: {sum(map(len, projections)):,} synapses")

kick = b2.PoissonInput(layers["E"], "g_e", 1, 70 * Hz, weight=60 * nS)
spikes = b2.SpikeMonitor(cells)
network = b2.Network(cells, projections, kick, spikes)
network.run(KICK)
kick.active = False
network.run(DURATION - KICK)

figure, axes = plt.subplots(figsize=(9, 5), layout="constrained")
for name, layer in layers.items():
    own = (spikes.i >= layer.start) & (spikes.i < layer.stop)
    rate = (own & (spikes.t >= KICK)).sum() / len(layer) / (DURATION - KICK)
    print(f"{name} rate after the input ends: {rate / Hz:.1f} Hz")
    shown = own & (spikes.i[:] % 20 == 0)
    axes.plot(spikes.t[shown] / ms, spikes.i[shown], "|", markersize=2, label=name)
axes.set(xlabel="time (ms)", ylabel="cell (every 20th)", title="VAnet2's wiring in Brian2")
figure.legend(loc="outside right upper", markerscale=4)
figure.savefig("vogels_abbott.png", dpi=130)
print("Saved vogels_abbott.png")
