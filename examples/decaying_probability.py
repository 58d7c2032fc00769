"""A connection probability that falls with distance, measured and compared with the rule."""

import matplotlib.pyplot as plt
import numpy as np

import genconn as gc

cells = gc.createmap(40, 40, delta=(40e-6, 40e-6))
reach = {
    "relative": True,
    "destmask": gc.ellipsoid(0, 0, 0, 250e-6, 250e-6, 0.5),
    "autapses": False,
}
candidates = gc.volumeconnect3(cells, cells, **reach)
made = gc.volumeconnect3(cells, cells, decay=(1 / 100e-6, 1.0, 0.0, 1), rng=1, **reach)
print(made)


def count_by_distance(c):
    microns = np.linalg.norm(cells[c.j] - cells[c.i], axis=1) * 1e6
    return np.bincount(np.round(microns).astype(int), minlength=251)


possible, connected = count_by_distance(candidates), count_by_distance(made)
print("distance  measured  exp(-r / 100 um)")
for r in (40, 80, 120, 160, 200, 240):
    print(f"{r:5} um  {connected[r] / possible[r]:8.3f}  {np.exp(-r / 100):8.3f}")

figure, axes = plt.subplots(figsize=(6, 3.5), layout="constrained")
distances = np.flatnonzero(possible)
axes.plot(np.arange(251), np.exp(-np.arange(251) / 100), "k", linewidth=1, label="exp(-r / 100 µm)")
axes.plot(distances, connected[distances] / possible[distances], "o", label="measured")
axes.set(xlabel="distance r (µm)", ylabel="connection probability", ylim=(0, 1))
axes.legend()
figure.savefig("decaying_probability.png", dpi=100)
