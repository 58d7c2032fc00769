"""LENS's `connectGroups in {hid1 hid2} out -projection FAIR -strength 0.5 -bidirectional`."""

import brian2 as b2
import matplotlib.pyplot as plt
from brian2 import Hz, ms

from genconn.brian import connect_groups

b2.prefs.codegen.target = "numpy"
b2.seed(1)


def layer(name, size):
    model = "dv/dt = (drive - v) / (10*ms) : 1\ndrive : 1 (constant)"
    return b2.NeuronGroup(size, model, threshold="v > 1", reset="v = 0", method="exact", name=name)


layers = inputs, hid1, hid2, out = (
    layer("in", 20),
    layer("hid1", 10),
    layer("hid2", 10),
    layer("out", 6),
)
inputs.drive = "1.2 + rand()"
projections = connect_groups(
    inputs,
    [hid1, hid2],
    out,
    projection="FAIR",
    strength=0.5,
    bidirectional=True,
    mean=0.08,
    range=0.06,
    on_pre="v_post += w",
)
for synapses in projections:
    print(f"{synapses.source.name} -> {synapses.target.name}: {len(synapses)} links")

monitors = [b2.SpikeMonitor(group, name=f"spikes_of_{group.name}") for group in layers]
b2.Network(layers, projections, monitors).run(300 * ms)
for group, monitor in zip(layers, monitors, strict=True):
    print(f"{group.name}: {monitor.num_spikes / len(group) / (300 * ms) / Hz:.0f} Hz")

figure, axes = plt.subplots(figsize=(6, 4.5), layout="constrained")
first_unit = {"in": (0, 0), "hid1": (1, -1), "hid2": (1, 11), "out": (2, 7)}  # column and row
for synapses in projections:
    (x0, y0), (x1, y1) = first_unit[synapses.source.name], first_unit[synapses.target.name]
    if x0 < x1:
        axes.plot([x0, x1], [y0 + synapses.i[:], y1 + synapses.j[:]], "C0", linewidth=0.3)
for group in layers:
    x, y = first_unit[group.name]
    axes.plot([x] * len(group), y + group.i[:], "ko")
    axes.text(x, y + len(group) - 0.3, group.name, ha="center")
axes.set_title("The forward links of the pattern FAIR", pad=20)
axes.set_axis_off()
figure.savefig("lens_chain.png", dpi=90)
