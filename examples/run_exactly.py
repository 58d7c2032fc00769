"""Run an unmodified GENESIS script in Brian2, and lay its spikes over those that GENESIS wrote."""

from pathlib import Path

import matplotlib.pyplot as plt

import genconn as gc
from genconn.brian import build

HERE = Path(__file__).parent

model = gc.import_model(HERE / "cortex.g")
print(model)

simulation = build(model, target="cpp_standalone")
simulation.record("/E/cell[136]/soma")
simulation.run()

names = "Brian2", "GENESIS"
report = gc.compare.compare_spikes(simulation.spikes, HERE / "cortex.spikes", names=names)
print(report)

figure, (raster, voltage) = plt.subplots(
    2, figsize=(10, 5.5), height_ratios=[3, 1], layout="constrained"
)
report.plot(raster)
traces = simulation.traces
voltage.plot(traces.times * 1e3, traces["/E/cell[136]/soma"] * 1e3, "k", linewidth=0.8)
voltage.set(xlim=raster.get_xlim(), xlabel="time (ms)", ylabel="Vm of a cell (mV)")
figure.savefig("run_exactly.png", dpi=100)
print("wrote run_exactly.png")
