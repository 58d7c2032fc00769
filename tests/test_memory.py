"""What cannot fit under the process's own limits is refused before it is allocated."""

import subprocess
import sys

import pytest

from genconn import _memory

LIMITED = """
import resource, gzip, zipfile, io, json, numpy as np, h5py
import genconn as gc
resource.setrlimit(resource.{limit}, (3 << 30, 3 << 30))
{setup}
try:
    {call}
except gc.GenconnError as error:
    print(error)
"""
HUGE_NPY = """
header = io.BytesIO()
described = {"descr": "<f8", "fortran_order": False, "shape": (10**9, 3)}
np.lib.format.write_array_header_1_0(header, described)
open("p.npy", "wb").write(header.getvalue())
with zipfile.ZipFile("n.npz", "w") as file:
    file.writestr("genconn.npy", header.getvalue())
"""
HUGE_SONATA = """
with h5py.File("n.h5", "w") as file:
    file.create_dataset("nodes/p/node_type_id", (10**9,), "i8", chunks=True)
json.dump({"networks": {"nodes": [{"nodes_file": "n.h5"}]}}, open("c.json", "w"))
"""


@pytest.mark.parametrize(
    ("setup", "call"),
    [
        ("", "gc.connect_groups(gc.Group('a', 10**9), gc.Group('b', 10**9))"),
        ("", "gc.connect_groups(gc.Group('a', 10**9), gc.Group('b', 1), projection='ONE')"),
        ("", "gc.createmap(20000, 20000)"),
        ("cells = gc.createmap(130, 130)", "gc.volumeconnect(cells, cells)"),
        ("", "gc.compare.compare_spikes(([2 * 10**9], [0.1]), ([0], [0.1]))"),
        (HUGE_NPY, "gc.load_positions('p.npy')"),
        (HUGE_NPY, "gc.load('n.npz')"),
        (HUGE_SONATA, "gc.load('c.json')"),
    ],
)
def test_under_ulimit(setup, call, tmp_path):
    limit = "RLIMIT_DATA" if "createmap(2" in call else "RLIMIT_AS"
    code = LIMITED.format(limit=limit, setup=setup, call=call)
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    assert "GB of memory" in done.stdout, done.stdout + done.stderr


def test_the_limits_of_a_jobs_own_control_group(tmp_path):
    (tmp_path / "own").write_text("0::/slurm/job7/step0\n4:cpu,memory:/old\n3:pids:/other\n")
    for name, text in {
        "slurm/job7/step0/memory.max": "max",
        "slurm/job7/memory.max": "2000",
        "slurm/job8/memory.max": "1",
        "memory/old/memory.limit_in_bytes": "3000",
    }.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert set(_memory._cgroup_limits(tmp_path / "own", tmp_path)) == {2000, 3000}
