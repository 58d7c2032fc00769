"""``genconn diff``, on files of spikes and of traces."""

import shutil
from pathlib import Path

import pytest
from exported import TRIALS, UNEVEN, run_text, run_trials
from helpers import DATA
from hypothesis import given
from hypothesis import strategies as st

FILES = DATA / "files"
SPIKES = "cell,time,trial\n/a,0.01,1\n/b,0.02,1\n/a,0.005,2\n/a,0.03,2\n"
TRACES = "time,/a,/a:Ik\n0.1,-70,1e-9\n0.2,-69,nan\n0.1,-70,0\n0.2,-68.5,inf\n"


@pytest.fixture
def diff(genconn):
    """Compare two texts. Return the status, and what was printed or said."""

    def compare(first, second, options=""):
        Path("a.csv").write_text(first)
        Path("b.csv").write_text(second)
        status, printed, said = genconn(f"diff a.csv b.csv {options}")
        return status, said if status == 2 else printed

    return compare


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        (
            "0.03,",
            "0.031,",
            "trial 2, time 0.03: spike 2 of /a is at 0.03 in a.csv, and at 0.031 in",
        ),
        ("0.02,", "0.015,", "trial 1, time 0.015: spike 1 of /b is at 0.02 in a.csv, and at 0.015"),
        ("/b,0.02,1\n", "", "time 0.02: spike 1 of /b is at 0.02 in a.csv, and missing in b.csv"),
        ("0.02,1", "0.02,2", "trial 1, time 0.02: spike 1 of /b is at 0.02 in a.csv, and missing"),
        ("/b,", "/c,0.001,1\n/b,", "spike 1 of /c is missing in a.csv, and at 0.001 in b.csv"),
        ("0.03,", "0.0300000001,", "at 0.03 in a.csv, and at 0.0300000001 in b.csv"),
    ],
)
def test_the_first_spike_that_differs_is_named(diff, old, new, said):
    status, printed = diff(SPIKES, SPIKES.replace(old, new))
    assert status == 1 and printed.startswith("first difference: ") and said in printed


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("-68.5", "-68.4", "trial 2, time 0.2: /a is -68.5 in a.csv, and -68.4 in b.csv"),
        ("nan", "0", "trial 1, time 0.2: /a:Ik is nan in a.csv, and 0.0 in b.csv"),
        ("inf", "1e30", "/a:Ik is inf in a.csv"),
        ("0.2,-69", "0.3,-69", "row 2: the time is 0.2 in a.csv, and 0.3 in b.csv"),
        ("0.2,-68.5,inf\n", "", "continues to trial 2, time 0.2: 4 rows in a.csv, and 3 in b.csv"),
        ("/a:Ik", "/a:Gk", "only a.csv has the column /a:Ik\nonly b.csv has the column /a:Gk"),
    ],
)
def test_the_first_value_that_differs_is_named(diff, old, new, said):
    status, printed = diff(TRACES, TRACES.replace(old, new))
    assert status == 1 and said in printed


def test_tolerances(diff):
    later = SPIKES.replace("0.03,", "0.031,")
    assert [diff(SPIKES, later, f"--time-tolerance {x}")[0] for x in (0.0009, 0.0011)] == [1, 0]
    higher = TRACES.replace("-68.5", "-68.4")
    assert [diff(TRACES, higher, f"--value-tolerance {x}")[0] for x in (0.09, 0.11)] == [1, 0]


def test_tables_as_people_save_them(diff):
    spikes = "My run\nTrial;Time (ms);Cell\n1;20;/b[0]\n1;10;/a\n2;5,0;/a\n2;30;/a\n"
    assert diff(SPIKES, spikes)[0] == 0
    traces = ";/a:Ik;Time;/a[0]:Vm\n0;1E-09;0,1;-70\n1;NaN;0,2;-69\n2;0;0,1;-70\n3;inf;0,2;-68,5\n"
    assert diff(TRACES, traces) == (0, "identical: 4 rows of 2 columns\n")
    assert diff("time,/a\n1,2\n", "time,/a,Remarks\n1,2,checked\n")[0] == 0


@pytest.mark.parametrize(
    ("first", "second", "options", "said"),
    [
        (SPIKES, TRACES, "", "a.csv contains spikes, but b.csv contains traces"),
        (
            "source,destination\n0,1\n",
            SPIKES,
            "",
            "a.csv contains a network, but b.csv contains spikes",
        ),
        ("0,1,0.5,0.001\n", TRACES, "", "a.csv contains a network, but b.csv contains traces"),
        ("cell,time\n", "cell,time\n", "", "nothing was compared"),
        ("cell,time\n", "", "", "nothing was compared"),
        ("time,/a\n", "time,/a\n", "", "nothing was compared"),
        ("time,/a\n1,nan\n", "time,/a\n1,nan\n", "", "nothing was compared"),
        (TRACES, "time,/b\n0.1,2\n", "", "no column in common"),
        (TRACES, "0 -70 \n0.1 -70 \n0.2 -70 \n", "", "cannot be paired"),
        (TRACES, TRACES.replace("-69", "high"), "", "line 3: /a must be a number, got 'high'"),
        (TRACES, TRACES.replace("/a:Ik", "/a:Vm"), "", "two columns are named"),
        (SPIKES, SPIKES, "--weight-tolerance 1", "does not apply to files that contain spikes"),
        (SPIKES, SPIKES, "--time-tolerance nan", "must be a number, 0 or more"),
        (SPIKES, "     1     0.010000\n", "", "choose one with --cells"),
    ],
)
def test_what_cannot_be_compared_is_refused(diff, first, second, options, said):
    status, message = diff(first, second, options)
    assert status == 2 and said in message


@pytest.mark.parametrize(
    "table",
    [
        "source,destination,weight,time\n0,1,0.5,3\n",
        "0,1\n1,2\n",
        "0 1 0.5 0.001\n1 2 0.25 0.001\n",
        "0;1;0,5\n1;2;0,25\n",
        "0.000000000000000000e+00 1.000000000000000000e+00 5.0e-01\n",
        "/a/spike,/b/syn,0.5,0.001\n",
    ],
)
def test_networks_are_still_compared_by_synapse(diff, table):
    status, printed = diff(table, table)
    assert status == 0 and "synapse" in printed


spike_lists = st.lists(st.tuples(st.integers(1, 2), st.integers(0, 3), st.sampled_from("ab")))


@given(first=spike_lists, second=spike_lists)
def test_against_brute_force(diff, first, second):
    first, second = ({(1, 9, "a"), (2, 9, "a"), *spikes} for spikes in (first, second))
    texts = (
        "cell,time,trial\n" + "".join(f"/{c},{t},{k}\n" for k, t, c in spikes)
        for spikes in (first, second)
    )
    status, printed = diff(*texts)
    assert status == (first != second)
    if status:
        trial, time, _ = min(first ^ second)
        assert printed.startswith(f"first difference: trial {trial}, time {time}:")


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("spikehistory.txt", ""),
        ("spikehistory_paths.txt", ""),
        ("asc_file_states.txt", ""),
        ("event_tofile.txt", "--cells /net/c[0]/spike"),
    ],
)
def test_genesiss_files_of_spikes(genconn, name, options):
    genconn(f"run {FILES}/spikes.g -o a.csv")
    assert genconn(f"diff a.csv {FILES / name} {options}")[0] == 0
    Path("b.csv").write_text(Path("a.csv").read_text().replace("0.008", "0.009"))
    status, printed, _ = genconn(f"diff {FILES / name} b.csv {options}")
    assert status == 1 and "spike 2 of /net/c/spike is at 0.008 in" in printed


@pytest.mark.parametrize("name", ["two_trials_vm.txt", "two_trials_vm.bin"])
def test_genesiss_files_of_voltages(genconn, name):
    """They have a slower clock, fewer digits, and only the second of two trials."""
    run = f"run {FILES}/two_trials.g --record /c --traces a.csv"
    genconn(run)
    status, printed, _ = genconn(f"diff a.csv {FILES / name}")
    assert status == 0 and "identical: 60 rows" in printed and "the first trial of" in printed
    assert genconn(f"diff {FILES}/two_trials_vm.txt {FILES / name}")[0] == 0
    genconn(f"{run} --set current=1.001e-10")
    assert genconn(f"diff {FILES / name} a.csv")[0] == 1


def test_the_last_digit_counts_between_files_of_genesiss(diff):
    text = (FILES / "two_trials_vm.txt").read_text()
    assert diff(text, text.replace("-0.0688353", "-0.0688354"))[0] == 1


def test_a_column_without_times(diff):
    status, printed = diff("-0.07 \n-0.06 \n", "-0.07 \n-0.05 \n")
    assert status == 1 and "row 2: " in printed
    assert diff("-0.07 \n-0.06 \n", "time,/a\n1,-0.07\n2,-0.06\n")[0] == 2


def test_the_list_of_trials_is_used(genconn):
    genconn(f"run {TRIALS} -o a.csv")
    genconn(f"run {TRIALS} -o b.csv --trial-column")
    assert genconn("diff a.csv.trials b.csv")[0] == 0
    Path("b.csv").write_text(Path("b.csv").read_text().replace(",3\n", ",4\n"))
    assert "trial 3" in genconn("diff a.csv b.csv")[1]

    shutil.copy("a.csv", "c.csv")
    status, printed, _ = genconn("diff a.csv c.csv")
    assert status == 0 and "c.csv does not tell its trials apart" in printed
    Path("c.csv.trials").write_text(Path("a.csv.trials").read_text().replace(",0.2\n", ",0.25\n"))
    status, printed, _ = genconn("diff a.csv c.csv")
    assert status == 1 and "trial 2 lasts 0.2 in a.csv, and 0.25 in c.csv" in printed


@pytest.mark.parametrize("ms", [0, 1])
def test_nwb_against_the_tables_of_the_same_run(genconn, ms):
    pytest.importorskip("pynwb")
    genconn(f"run {TRIALS} --set ms={ms} -o s.csv --record /net/cell[] --traces v.csv")
    run_trials(ms, record=["/net/cell[]"]).to_nwb("a.nwb")
    for other, said in ("s.csv", "41 spikes"), ("v.csv", "11,000 rows"), ("a.nwb", "2 columns"):
        status, printed, _ = genconn(f"diff a.nwb {other}")
        assert status == 0 and said in printed
    assert genconn(f"run {TRIALS} --set ms={ms} --against a.nwb")[0] == 0
    run_trials(ms, record=["/net/cell[]"], until=1000**ms).to_nwb("b.nwb")
    status, printed, _ = genconn("diff a.nwb b.nwb")
    assert status == 1 and "trial 3 lasts" in printed and "11,000 rows in a.nwb" in printed


def test_nwb_with_uneven_steps(genconn, tmp_path):
    pytest.importorskip("pynwb")
    run_text(tmp_path, UNEVEN, record=["/c"]).to_nwb("a.nwb")
    genconn("run model.g -o s.csv --record /c --traces v.csv")
    assert [genconn(f"diff {name} a.nwb")[0] for name in ("s.csv", "v.csv")] == [0, 0]


def test_an_nwb_file_of_another_tools_is_refused(genconn):
    pynwb = pytest.importorskip("pynwb")
    with pynwb.NWBHDF5IO("a.nwb", "w") as writer:
        writer.write(pytest.importorskip("pynwb.testing.mock.file").mock_NWBFile())
    status, _, said = genconn("diff a.nwb a.nwb")
    assert status == 2 and "genconn did not write" in said
