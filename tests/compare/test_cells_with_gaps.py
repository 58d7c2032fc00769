"""A script's cells need not be numbered from 0, nor without gaps."""

import itertools

import numpy as np
import pytest

import genconn as gc
from genconn.compare import compare_simulators
from genconn.compare.trial import Numbering, flattened
from genconn.network import matched


def chain(folder, indices):
    lines = []
    for k in indices:
        lines += [f"create neutral /c[{k}]", f"create spikegen /c[{k}]/spike"]
        lines += [f"create synchan /c[{k}]/syn"]
    lines += [f"addmsg /c[{a}]/spike /c[{b}]/syn SPIKE" for a, b in itertools.pairwise(indices)]
    (folder / "chain.g").write_text("\n".join(lines) + "\n")
    network = gc.import_script(folder / "chain.g")
    network.projections[0].connections.delay = 1e-3
    return network


def test_only_the_cells_that_exist_are_simulated(tmp_path):
    gapped, plain = chain(tmp_path, [1, 2, 5, 9]), chain(tmp_path, [0, 1, 2, 3])
    changed = chain(tmp_path, [1, 2, 5, 9])
    changed.projections[0].connections.weight[1] = 4
    report = compare_simulators(gapped, ["brian2", "brian"], instead={"brian": changed})
    wanted = compare_simulators(plain, "brian2").spikes["brian2"]
    assert len(wanted) > 10 and report.spikes["brian2"].size == 4
    np.testing.assert_array_equal(report.spikes["brian2"].cells, wanted.cells)
    np.testing.assert_array_equal(report.spikes["brian2"].times, wanted.times)
    assert "cells compared: 4," in repr(report) and "cell 2 is '/c[5]'" in repr(report)
    assert report.to_json()["against_first"]["brian"]["first_divergence"]["name"] == "/c[5]"
    assert gapped.cell_groups() == {"/c[]": 10}


def test_later_groups_follow_the_cells_that_exist():
    network = gc.Network(
        [
            gc.Population("a/out", cells=[3, 1], cell_group="a"),
            gc.Population("a/in", cells=[6], cell_group="a"),
            gc.Population("b", 2),
        ]
    )
    network.connect("a/out", "b", gc.Connections([0, 1], [0, 1]))
    network.connect("b", "a/in", gc.Connections([1], [0]))
    numbering = Numbering.of(network)
    c = flattened(network, numbering, None)
    assert numbering.first_cells() == {"a": 0, "b": 3}
    assert (c.shape, c.i.tolist(), c.j.tolist()) == ((5, 5), [1, 0, 4], [3, 4, 2])


def test_a_ported_synapse_onto_a_missing_cell_is_not_moved_to_another(tmp_path):
    network, ported = chain(tmp_path, [1, 2]), gc.Network({"/c[]": 3})
    ported.connect("/c[]", "/c[]", gc.Connections([0], [2]))
    numbering = Numbering.of(network, [ported])
    assert [flattened(each, numbering, None).i.tolist() for each in (network, ported)] == [[1], [0]]


def test_a_group_that_is_too_small_is_explained(tmp_path):
    why = "got one of 3: each cell keeps its index from the script, and the highest is 3, though"
    with pytest.raises(gc.GenconnError, match=why + r" only 3 .*cell_groups\(\)"):
        matched("load_network", chain(tmp_path, [1, 2, 3]), {"/c[]": range(3)})
    with pytest.raises(gc.GenconnError, match=r"at least 3 cells, got one of 2$"):
        matched("load_network", chain(tmp_path, [0, 1, 2]), {"/c[]": range(2)})
