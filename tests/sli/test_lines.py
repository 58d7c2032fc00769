"""GENESIS command lines, on positions."""

import brian2 as b2
import numpy as np
import pytest
from helpers import CASES, assert_recorded, assert_same, columns_of, pairs

import genconn as gc
import genconn.brian as gb

CELLS = gc.createmap(5, 5)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_recorded_lines(case, quiet):
    rng = gc.GenesisRNG(case["seed"], case["generator"])
    lines = [command["line"] for command in case["commands"]]
    assert_recorded(
        case,
        columns_of(gc.run_commands(lines, case["sources"], case["destinations"], rng=rng)),
        rng,
    )


PASTED = """
setrand -sprng; randseed 5
float reach = 1.2 * SEP
planarconnect /net/cell[]/spike /net/cell[]/syn -rel \\  // as in the script
    -destmask ellipse 0 0 {reach} {reach} -prob 0.5
planarweight /net/cell[]/spike -fixed {sqrt 4} -uniform 0.1
syndelay /net/cell[]/syn 1e-3
"""


def test_pasted_lines_on_lists_and_on_synapses():
    rng = gc.GenesisRNG(5, "sprng")
    c = gc.planarconnect(
        CELLS, CELLS, relative=True, destmask=gc.ellipse(0, 0, 1.2, 1.2), probability=0.5, rng=rng
    )
    gc.planarweight(c, fixed=2, uniform=0.1, rng=rng)
    gc.syndelay(c, 1e-3)
    assert_same(gc.run_commands(PASTED, CELLS, variables={"SEP": 1.0}), c)

    group = b2.NeuronGroup(25, "x : meter\ny : meter", threshold="False", reset="")
    gb.place(group, CELLS)
    synapses = b2.Synapses(group, group, "g : 1", on_pre="g = g")
    with pytest.raises(gc.GenconnError, match="commands:8"):
        gb.run_commands(
            PASTED + "volumedelay -fixd 1", synapses, variables={"SEP": 1.0}, variable="g"
        )
    assert len(synapses) == 0
    gb.run_commands(PASTED, synapses, variables={"SEP": 1 * b2.meter}, variable="g")
    assert_same(gb.read(synapses, variable="g"), c)


def test_keyed_lines_and_ready_lists():
    once = gc.run_commands("volumeconnect -probability 0.3", CELLS, rng=4)
    assert_same(once, gc.volumeconnect(CELLS, CELLS, probability=0.3, rng=4))
    twice = gc.run_commands(["volumeconnect -probability 0.3"] * 2, CELLS, rng=4)
    assert pairs(twice[: len(once)]) == pairs(once) != pairs(twice[len(once) :])
    assert set(gc.run_commands("volumeweight -fixed 3", once).weight) == {3} and set(
        once.weight
    ) == {1}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("volumeweight -fixed 1", "a connect command must come first"),
        ("", "no connect command"),
        ("volumeconect", "unknown command 'volumeconect'"),
        ("volumeconnect3 -p 1", "-p is ambiguous: it could be -probability, -planar, -pbc"),
        ("volumeconnect -probability 0,5", "'0,5' is not a number"),
        ("volumeconnect 0.5", "neither a path nor"),
        ("planarconnect -destmask box 0 0 0 1 1 1", "-destmask takes 5 values, got 7"),
        ("planarconnect -destmask disc 0 0 1 1", "must be box or ellipse"),
        ("volumeconnect -probability {p}", "'p' is undefined"),
        ("volumeconnect /a[] /b[]\nvolumeweight /a[0-3] -fixed 1", "an earlier line named /a"),
        (
            "volumeconnect -probability 0.5\nvolumedelay -radial 0",
            "commands:2: volumedelay: radial must be",
        ),
        ("include other", "only in whole scripts"),
    ],
)
def test_errors_leave_the_stream_alone(text, message):
    rng = gc.GenesisRNG(1)
    with pytest.raises(gc.GenconnError, match=message):
        gc.run_commands(text, CELLS, rng=rng)
    assert rng.random() == gc.GenesisRNG(1).random()


@pytest.mark.parametrize(
    ("paths", "message"),
    [
        ("/a[0-3] /b[]", r"/a\[0-3\] selects at most 4 elements .* applies to 25 sources; pass"),
        ("/a[] /b[7]/syn", r"/b\[7\]/syn selects at most 1 element .* 25 destinations"),
        ("/a[1]/spike,/a[5-6]/spike /b[]", "at most 3 elements"),
        ("/a[0-1]/dend[0-2] /b[]", "at most 6 elements"),
        ("/a[0-3][x>0] /b[]", "at most 4 elements"),
    ],
)
def test_a_path_that_selects_fewer_cells_than_were_passed_is_refused(paths, message):
    with pytest.raises(gc.GenconnError, match=message):
        gc.run_commands(f"volumeconnect {paths} -probability 0.1", CELLS)


@pytest.mark.parametrize(
    "path", ["/a[][x>0]/spike", "/##[TYPE=spikegen]", "/a[0-3]/dend[]", "/a[10-99]", "/a/spike"]
)
def test_a_path_that_may_select_fewer_cells_gives_one_warning(path):
    lines = [f"volumeconnect {path} /b[]", f"volumeweight {path} -fixed 2"]
    with pytest.warns(gc.GenconnWarning, match="applies to 25 sources; pass only") as caught:
        assert len(gc.run_commands(lines, CELLS)) == 625
    assert len(caught) == 1


@pytest.mark.parametrize("path", ["/a[0-3]", "/a[21-24]/spike", "/a[0],/a[2-4]", "/net/a#[]"])
def test_the_cells_that_a_path_selects_may_be_passed(path):
    c = gc.run_commands(f"volumeconnect {path} /b[] -probability 0.5", CELLS[:4], CELLS, rng=1)
    assert_same(c, gc.volumeconnect(CELLS[:4], CELLS, probability=0.5, rng=1))


def test_the_path_of_a_weight_command_is_compared_with_the_list():
    c = gc.volumeconnect(CELLS, CELLS)
    with pytest.warns(gc.GenconnWarning, match="volumeweight: .* at most 4 elements"):
        gc.run_commands("volumeweight /a[0-3] -fixed 2", c)


def test_paths_are_compared_with_the_groups_of_a_synapses():
    group = b2.NeuronGroup(25, "v : 1", threshold="False", reset="")
    whole, part = (b2.Synapses(source, group, "w : 1") for source in (group, group[:4]))
    with pytest.raises(gc.GenconnError, match="at most 4 elements"):
        gb.run_commands("volumeconnect /a[0-3] /b[]", whole)
    gb.run_commands("volumeconnect /a[0-3] /b[]", part)
    assert (len(whole), len(part)) == (0, 100)
    with pytest.raises(gc.GenconnError, match="'varible'"):
        gb.run_commands("connectGroups a b", whole, varible="g")


def test_a_numpy_integer_is_the_same_seed_as_an_int():
    lines = ["volumeconnect -probability 0.3"] * 2
    assert_same(*(gc.run_commands(lines, CELLS, rng=seed) for seed in (4, np.int64(4))))
    lines = [f"connectGroups a b -p RANDOM -s 0.3 -t {name}" for name in "xy"]
    assert_same(*(gc.run_commands(lines, CELLS, rng=seed) for seed in (4, np.int64(4))))


def test_destinations_beside_groups_are_not_ignored():
    with pytest.raises(gc.GenconnError, match="put all the groups into sources"):
        gc.run_commands("connectGroups a b", {"a": 2, "b": 3}, CELLS)


def test_a_pasted_hole_without_a_mask_gives_a_warning():
    regions = "-sourcemask box -9 -9 9 9 -desthole box -0.5 -0.5 0.5 0.5"
    with pytest.warns(gc.GenconnWarning, match="no -destmask, GENESIS makes no synapses"):
        pasted = gc.run_commands(f"planarconnect /a[] /b[] {regions}", CELLS)
    masked = f"planarconnect /a[] /b[] {regions} -destmask box -9 -9 9 9"
    assert_same(pasted, gc.run_commands(masked, CELLS))
    assert_same(pasted, gc.run_commands(f"planarconnect {regions}", CELLS))


def test_keywords_of_brian2s_run_commands_go_to_the_commands():
    group = b2.NeuronGroup(25, "v : 1", threshold="False", reset="")
    synapses = b2.Synapses(group, group, "w : 1")
    with pytest.raises(gc.GenconnError, match="autapse"):
        gb.run_commands("volumeconnect", synapses, autapse=False)
    gb.run_commands("volumeconnect", synapses, autapses=False)
    assert len(synapses) == 25 * 24
