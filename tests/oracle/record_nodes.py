"""Record the synapses that PGENESIS holds after the scripts in tests/data/nodes.

usage: python tests/oracle/record_nodes.py NXPGENESIS [NAME ...]

PGENESIS names the postmaster as the source of every remote synapse. So, after the weights and
delays are read, each source in turn marks its own synapses with a weight.
"""

import json
import os
import re
import sys
import tempfile
from pathlib import Path

from record_runs import run_in_batch

NODES = Path(__file__).parents[1] / "data" / "nodes"
LIST = """
function list_synapses(file)
    str file, element
    int k, count
    floatformat %.9g
    file = file @ {mytotalnode}
    openfile {file} w
    foreach element ({el /##[][ISA=synchan]})
        count = {getfield {element} nsynapses}
        for (k = 0; k < count; k = k + 1)
            writefile {file} {element} {getfield {element} synapse[{k}].weight} \\
                {getfield {element} synapse[{k}].delay}
        end
    end
    closefile {file}
end
function mark_sources
    str element, file = "sources" @ {mytotalnode}
    int k = 0
    openfile {file} w
    foreach element ({el /##[][CLASS=spiking]})
        rvolumeweight {element} -fixed {k * {ntotalnodes} + {mytotalnode}}
        writefile {file} {element}
        k = k + 1
    end
    closefile {file}
end
barrierall 24
list_synapses values
barrierall 24
mark_sources
barrierall 24
list_synapses marks
paroff
quit
"""


def run_pgenesis(binary, folder, script, count, timeout=120, search=()):
    start = ["mpirun", "--oversubscribe", "--mca", "mpi_yield_when_idle", "1", "-np", str(count)]
    # Two nodes that send each other a long message would both block.
    for limit in ("eager_limit", "max_send_size"):
        start += ["--mca", f"btl_vader_{limit}", "262144"]
    start += ["--allow-run-as-root"] * (os.getuid() == 0)
    tasks = ["Simulate /##[CLASS=postmaster] -action PROCESS"]
    return run_in_batch([*start, binary], folder, script, tasks, timeout, search)


def listed(folder, count):
    """Return [source, its node, target, its node, weight, delay], by the numbers among all."""
    values, marks, sources = (
        [
            [line.split() for line in (folder / f"{name}{k}").read_text().splitlines()]
            for k in range(count)
        ]
        for name in ("values", "marks", "sources")
    )
    rows = []
    for node in range(count):
        for (target, weight, delay), (_, mark, _) in zip(values[node], marks[node], strict=True):
            k, home = divmod(int(float(mark)), count)
            rows.append([sources[home][k][0], home, target, node, float(weight), float(delay)])
    return sorted(rows)


def record(binary, text):
    count = int(re.search(r"-nodes (\d+)", text)[1])
    with tempfile.TemporaryDirectory() as name:
        Path(name, "case.g").write_text(text + LIST)
        printed = run_pgenesis(binary, Path(name), "case.g", count)
        if "Error" in printed:
            sys.exit(printed)
        return listed(Path(name), count)


if __name__ == "__main__":
    for name in sys.argv[2:] or sorted(path.stem for path in NODES.glob("*.g")):
        text = (NODES / f"{name}.g").read_text()
        first, *others = (record(Path(sys.argv[1]).resolve(), text) for _ in range(3))
        if any(other != first for other in others):
            sys.exit(f"{name} differs from run to run")
        (NODES / f"{name}.json").write_text(json.dumps(first).replace("], [", "],\n[") + "\n")
