"""Reading GENESIS's files of values, and the trial column of spike files."""

import numpy as np
import pytest
from helpers import DATA

import genconn as gc
from genconn.compare import read_spikes
from genconn.io.runs import voltage_files

FILES = DATA / "files"
BINARY = (FILES / "two_trials_vm.bin").read_bytes()


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (tmp_path / "f").write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / "f"

    return save


def test_genesiss_text_and_binary_files_hold_the_same_values():
    text, binary = (voltage_files.read(FILES / f"two_trials_vm.{end}") for end in ("txt", "bin"))
    assert text.rows.shape == (60, 2) and text.rows[1].tolist() == [0.0005, -0.0688353]
    assert (text.relative, text.absolute) == (pytest.approx(5e-6), 0)
    np.testing.assert_allclose(binary.rows, text.rows, rtol=text.relative)


@pytest.mark.parametrize(
    ("text", "relative", "absolute"),
    [
        ("0.000 -0.070 \n0.001 -0.069 \n", 0, 5e-4),
        ("0 -0.07 \n0.0001 -0.0699123456 \n", 5e-9, 0),
        ("0.00e+00 -7.00e-02 \n1.00e-04 -6.99e-02 \n", 5e-3, 0),
        ("0 -70 \n1 -70 \n", 5e-6, 0),
    ],
)
def test_the_precision_follows_from_the_digits(saved, text, relative, absolute):
    assert voltage_files.read(saved(text))[1:] == pytest.approx((relative, absolute))


@pytest.mark.parametrize(
    ("name", "has_values"),
    [
        ("two_trials_vm.txt", True),
        ("two_trials_vm.bin", True),
        ("asc_file_voltages.txt", True),
        ("asc_file_states.txt", False),
        ("event_tofile.txt", False),
        ("spikehistory.txt", False),
        ("spikehistory_paths.txt", False),
    ],
)
def test_values_are_told_from_spikes(name, has_values):
    assert voltage_files.holds_voltages(FILES / name) == has_values


def test_a_constant_is_no_spike_train(saved):
    assert voltage_files.holds_voltages(saved("0 0.5 \n0.1 0.5 \n0.2 0.5 \n"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (BINARY[:50], "header is not that of a disk_out"),
        (BINARY[:108], "no values"),
        ("0 -0.07 \n0.1 \n", "line 2 has 1 column, not 2"),
        ("0 -0.07 \n0.1 x \n", "line 2: 'x' is not a number"),
        ("", "no numbers"),
    ],
)
def test_damaged_files(saved, content, message):
    with pytest.raises(gc.GenconnError, match=message):
        voltage_files.read(saved(content))


def test_a_binary_file_that_ends_within_a_row_keeps_its_whole_rows(saved):
    assert len(voltage_files.read(saved(BINARY[:-2])).rows) == 59


@pytest.mark.parametrize(
    "text",
    [
        "cell,time,trial\n/a[1],0.2,1\n/a,0.1,3\n",
        "Trial;Time (ms);Neuron\r\n1;200;1\r\n3;100;0\r\n",
        ",cell,time,trial\n0,1,0.2,1.0\n1,0,0.1,3.0\n",
    ],
)
def test_the_trial_column(saved, text):
    spikes = read_spikes(saved(text))
    assert [x.tolist() for x in (spikes.cells, spikes.times, spikes.trials)] == [
        [0, 1],
        [0.1, 0.2],
        [3, 1],
    ]


def test_trials_that_are_no_numbers_are_pooled_with_a_warning(saved):
    with pytest.warns(gc.GenconnWarning, match="pooled"):
        assert read_spikes(saved("cell,time,trial\n0,0.1,early\n")).trials is None


def test_a_row_without_a_path_is_the_one_that_is_blamed(saved):
    with pytest.raises(gc.GenconnError, match="line 3: the cell must be a path"):
        read_spikes(saved("cell,time\n/a,0.1\nTotal,0.1\n"))
