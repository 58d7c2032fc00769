"""The real simulators behind one face, for the contract suite. The step is 0.1 ms."""

import importlib

import numpy as np

import genconn as gc


def decaying_current(ms, capacitance, tau_m, tau_syn):
    """Return a leaky cell's response to a current that starts at 1 and decays."""
    shape = np.exp(-ms / tau_m) - np.exp(-ms / tau_syn)
    return shape / capacitance * tau_m * tau_syn / (tau_m - tau_syn)


class Brian:
    least_delay = 0.0
    first_sample = 0.0  # ms

    def potential(self, ms):
        """Return the response to a weight of 1, so long after the spike has arrived."""
        return 1.0 * (ms > 0.05)

    def __init__(self):
        self.b2 = importlib.import_module("brian2")
        self.b2.prefs.codegen.target = "numpy"
        self.b2.defaultclock.dt = 0.1 * self.b2.ms
        self.adapter = gc.adapters.get("brian2")
        self.options = {"weight_scale": 0.01, "on_pre": "v += w"}

    def cells(self, count, points=None):
        group = self.b2.NeuronGroup(count, "v : 1\nx : 1\ny : 1", threshold="False", reset="")
        if points is not None:
            group.x, group.y = np.transpose(points)
        return group

    def count(self):
        return sum(len(s()) for s in self.b2.Synapses.__instances__())

    def response(self, load):
        source, target = self.b2.SpikeGeneratorGroup(1, [0], [1] * self.b2.ms), self.cells(2)
        monitor = self.b2.StateMonitor(target, "v", True)
        self.b2.Network(source, target, load(source, target).native, monitor).run(8 * self.b2.ms)
        return np.array(monitor.v)


class Nest:
    least_delay = 1e-4
    first_sample = 0.1

    def potential(self, ms):
        return decaying_current(ms, 250.0, 10.0, 2.0)

    def __init__(self):
        self.nest = importlib.import_module("nest")
        self.nest.ResetKernel()
        self.adapter, self.options = gc.adapters.get("nest"), {"weight_scale": 10}

    def cells(self, count, points=None):
        if points is None:
            return self.nest.Create("iaf_psc_exp", count)
        return self.nest.Create(
            "iaf_psc_exp", positions=self.nest.spatial.free(points, extent=[99.0] * 2)
        )

    def count(self):
        return self.nest.num_connections

    def response(self, load):
        source, target = (
            self.nest.Create("spike_generator", 1, {"spike_times": [1.0]}),
            self.cells(2),
        )
        load(source, target)
        meter = self.nest.Create("voltmeter", {"interval": 0.1})
        self.nest.Connect(meter, target)
        self.nest.Simulate(12)
        return np.array(
            [meter.events["V_m"][meter.events["senders"] == k] for k in target.tolist()]
        )


class PyNN:
    least_delay = 1e-4

    @property
    def first_sample(self):
        # Brian2 lets a spike act from the step after the one in which it arrives.
        return -0.1 if self.back_end == "brian2" else 0.0

    def potential(self, ms):
        return decaying_current(ms, 1.0, 20.0, 5.0)

    def __init__(self, back_end, **setup):
        self.sim = importlib.import_module(f"pyNN.{back_end}")
        if back_end == "brian2":  # cython would compile for minutes
            importlib.import_module("brian2").prefs.codegen.target = "numpy"
        self.sim.setup(
            timestep=0.1, **setup, **({"spike_precision": "on_grid"} if back_end == "nest" else {})
        )
        self.adapter, self.options = gc.adapters.get("pynn"), {"weight_scale": 0.01}
        self.back_end = back_end

    def cells(self, count, points=None, model="IF_curr_exp"):
        population = self.sim.Population(count, getattr(self.sim, model)())
        if points is not None:
            population.positions = np.array([*np.transpose(points), np.zeros(count)])
        return population

    def count(self):
        if self.back_end == "nest":
            return importlib.import_module("nest").num_connections
        if self.back_end == "neuron":
            return int(self.sim.h.List("NetCon").count())
        return Brian.count(Brian())

    def response(self, load, model="IF_curr_exp"):
        source = self.sim.Population(1, self.sim.SpikeSourceArray(spike_times=[1.0]))
        target = self.cells(2, model=model)
        self.kept = load(source, target)
        target.record("v")
        self.sim.run(12)
        return np.array(target.get_data().segments[0].analogsignals[0]).T


PYNN = ("nest", "neuron", "brian2")
RIGS = {"brian2": Brian, "nest": Nest} | {
    f"pynn:{name}": lambda name=name: PyNN(name) for name in PYNN
}
