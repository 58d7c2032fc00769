import importlib.util
import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from helpers import ROOT

import genconn as gc

TOY = """
from genconn.adapters import Loaded
def positions(cells, *, length_unit): return cells
def load(connections, source, target, **options): return Loaded(connections, source, target)
def read(loaded): return loaded.native
"""

needs_mpi = pytest.mark.skipif(
    not (shutil.which("mpirun") and importlib.util.find_spec("mpi4py")),
    reason="needs mpirun and mpi4py",
)


def run_alone_and_on_two_ranks(script, folder):
    """Return what each run printed. The script gets "serial" or "parallel" as its argument."""
    # Open MPI wants to be told that root, or more ranks than cores, is meant.
    allow = (
        "OMPI_ALLOW_RUN_AS_ROOT",
        "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM",
        "OMPI_MCA_rmaps_base_oversubscribe",
    )
    env = {**os.environ, **dict.fromkeys(allow, "1"), "OMPI_MCA_btl": "self,vader"}
    printed = {}
    for name, launcher in (("serial", []), ("parallel", ["mpirun", "-n", "2"])):
        command = [*launcher, sys.executable, script, name]
        done = subprocess.run(
            command, cwd=folder, env=env, capture_output=True, text=True, timeout=600
        )
        assert done.returncode == 0, done.stderr
        printed[name] = done.stdout
    return printed


@needs_mpi
def test_two_ranks_give_the_serial_synapses_and_spikes(tmp_path):
    printed = run_alone_and_on_two_ranks(ROOT / "examples" / "many_ranks.py", tmp_path)
    built = {
        name: [int(count) for count in re.findall(r"built (\d+)", text)]
        for name, text in printed.items()
    }
    assert len(built["parallel"]) == 2 and sum(built["parallel"]) == built["serial"][0]
    assert max(built["parallel"]) < 0.6 * built["serial"][0]
    with np.load(tmp_path / "serial.npz") as serial, np.load(tmp_path / "parallel.npz") as parallel:
        for name in ("synapses", "spikes"):
            assert len(serial[name]) > 500
            np.testing.assert_array_equal(serial[name], parallel[name])


def test_a_third_party_adapter_is_found(tmp_path, monkeypatch):
    (tmp_path / "toy_adapter.py").write_text(TOY)
    record = tmp_path / "toy_adapter-1.0.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: toy-adapter\nVersion: 1.0\n")
    (record / "entry_points.txt").write_text("[genconn.adapters]\ntoy = toy_adapter\n")
    assert gc.adapters.available() == ["brian2", "nest", "pynn"]
    with pytest.raises(gc.GenconnError, match="no adapter 'toy'"):
        gc.adapters.get("toy")
    monkeypatch.syspath_prepend(tmp_path)
    c = gc.Connections([0, 1], [1, 0], 1, 1e-3)
    (loaded,) = gc.adapters.load_network("toy", c, {"cells": "ab"})
    assert gc.adapters.get("toy").read(loaded).j.tolist() == [1, 0]
    with pytest.raises(gc.GenconnError, match=r"toy failed: .* no simulate\(\)"):
        gc.compare.compare_simulators(c, ["toy"])


RULES_ON_RANKS = """
import sys
from mpi4py import MPI
import numpy as np
import pyNN.neuron as sim
from pyNN.space import Grid2D
import genconn as gc
from genconn_pynn import RuleConnector

sim.setup(timestep=0.1, min_delay=0.2)
cells = sim.Population(36, sim.IF_cond_exp(), structure=Grid2D(dx=40.0, dy=40.0))
results = {}
for name, rng in (("keyed", 1), ("replayed", gc.GenesisRNG(1))):
    connector = RuleConnector(gc.volumeconnect3, decay=(1e4, 1, 0, 1), rng=rng)
    connector.then(gc.volumeweight3, fixed=0.01, uniform=0.5, rng=rng)
    connector.then(gc.volumedelay3, radial=0.1).then(gc.syndelay, delay=1e-3, add=True)
    projection = sim.Projection(cells[:30], cells, connector)
    results[name] = sorted(projection.get(["weight", "delay"], "list", gather=True))
    results[f"{name}_built"] = len(connector.connections)
if sim.rank() == 0:
    np.savez(sys.argv[1], **results)
sim.end()
"""


@pytest.mark.slow
@needs_mpi
def test_a_rule_connector_gives_the_serial_synapses_on_two_ranks(tmp_path):
    (tmp_path / "rules.py").write_text(RULES_ON_RANKS)
    run_alone_and_on_two_ranks(tmp_path / "rules.py", tmp_path)
    with np.load(tmp_path / "serial.npz") as serial, np.load(tmp_path / "parallel.npz") as parallel:
        for name in ("keyed", "replayed"):
            assert len(serial[name]) > 200
            np.testing.assert_array_equal(serial[name], parallel[name])
        assert parallel["keyed_built"] < 0.6 * serial["keyed_built"]
