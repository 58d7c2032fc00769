"""LENS's scripts, against what the LENS binary built."""

import gzip
import json
import os
import struct
import subprocess
import sys
import warnings

import pytest
from helpers import DATA

import genconn as gc
from genconn.cli import main

PROJECTIONS, COMMANDS = (
    json.loads(gzip.decompress((DATA / f"{name}.json.gz").read_bytes()))
    for name in ("lens", "lens_commands")
)
SMALL = "seed 1\naddNet n 2 3\n"


@pytest.fixture
def imported(tmp_path):
    def run(text, **options):
        (tmp_path / "net.in").write_bytes(text if isinstance(text, bytes) else text.encode())
        with warnings.catch_warnings(action="ignore", category=gc.ScriptWarning):
            return gc.import_lens(tmp_path / "net.in", **options)

    return run


def links(network):
    return sorted(
        (p.source, i, p.target, j, p.type, p.frozen, weight)
        for p in network.projections
        for i, j, weight in zip(p.connections.i, p.connections.j, p.connections.weight, strict=True)
    )


def warned(network, text):
    return any(text in line for line in network.notes["warnings"])


@pytest.mark.parametrize("case", PROJECTIONS, ids=range(len(PROJECTIONS)))
def test_recorded_projections(imported, case):
    ours = [[f"{a}:{i}", f"{b}:{j}", w] for a, i, b, j, _, _, w in links(imported(case["script"]))]
    assert sorted(ours) == sorted(case["links"])


@pytest.mark.parametrize("case", COMMANDS, ids=range(len(COMMANDS)))
def test_recorded_commands_with_types_and_frozen_links(imported, case):
    assert links(imported(case["script"])) == sorted(map(tuple, case["links"]))


@pytest.mark.parametrize("ending", ["npz", "sonata"])
def test_kinds_types_and_frozen_links_are_kept(imported, tmp_path, ending):
    network = imported("seed 1; addNet n 2 3 ELMAN 3; connectGroups hidden output -p O -t copy")
    assert network.notes["elman"] == [["hidden", "context"]]
    gc.save(network, tmp_path / "saved", format=ending)
    loaded = gc.load(tmp_path / "saved", format=ending)
    kinds = {name: p.fields["kind"][0] for name, p in loaded.populations.items()}
    assert kinds == {
        "bias": "BIAS",
        "input": "INPUT",
        "context": "ELMAN",
        "hidden": "HIDDEN",
        "output": "OUTPUT",
    }
    assert links(loaded) == links(network)
    assert [p.type for p in loaded.projections if p.frozen] == ["copy"]


def test_a_seed_is_as_if_the_script_began_with_it(imported):
    assert links(imported("addNet n 2 3", seed=1)) == links(imported(SMALL))
    assert warned(imported(SMALL, seed=2), "not used")
    unseeded = imported("addNet n 2 3")
    seed = unseeded.projections[0].connections.history[0].rng["seed"]
    assert warned(unseeded, f"--seed {seed}")
    assert links(imported("addNet n 2 3", seed=seed)) == links(unseeded)


WEIGHTS = [0.5 * k for k in range(9)]
PAIRS = [value for weight in WEIGHTS for value in (weight, 7)]


@pytest.mark.parametrize(
    "name, content",
    [
        ("w", struct.pack(">4i9f", 0x55555556, 9, 1, 200, *WEIGHTS)),
        ("w.gz", gzip.compress(struct.pack(">4i18f", 0x55555556, 9, 2, 0, *PAIRS))),
        ("w", struct.pack(">3i18f", 0x55555555, 9, 8, *PAIRS)),
        ("w", "\n".join(map(str, [0x55555556, 9, 2, 0, *PAIRS])).encode()),
        ("w", "\r\n".join(map(str, ["# trained", 9, *WEIGHTS])).encode()),
        ("w", " ".join(map(str, [-2, 9, *PAIRS])).encode()),
    ],
    ids=["binary", "gzip", "old", "text", "old text", "old text of pairs"],
)
def test_trained_weights_are_loaded_unit_by_unit(imported, tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    bias, rest = (p.connections for p in imported(SMALL + "loadWeights w").projections)
    assert bias.weight.tolist() == WEIGHTS[::3]
    assert rest.weight.tolist() == [0.5, 1, 2, 2.5, 3.5, 4]


def test_moving_examples_draws_from_the_stream(imported, tmp_path):
    examples = "# a; comment\ndefT: 0 ;\n" + "name: {a;b} I: 1 0 T: 1;\n" * 20
    (tmp_path / "set.ex.gz").write_bytes(gzip.compress(examples.encode()))
    moves = "loadExamples set.ex; moveExamples set test 0.25\n"
    report = "setObj output:0.incoming(0).weight [getObj set.numExamples]"
    bias = imported(f"{SMALL}{moves}resetNet\n{report}").projections[0].connections
    assert bias.weight.tolist() == [15.0, 0.5018451809883118, -0.14684025943279266]  # as in LENS
    with pytest.raises(gc.GenconnError, match="random stream after moveExamples"):
        imported(f"{SMALL}loadExamples {{|make}} -s set; moveExamples set test 0.25; resetNet")


def test_the_import_ends_at_training(imported):
    network = imported(f"{SMALL}momentum -s\nviewUnits\naddGroup a 1\ntrain 5\naddGroup b 1\n")
    assert list(network.populations)[-1] == "a"
    assert warned(network, "net.in:6: the import ends at this training command, so the addGroup")
    assert "1 for displays" in network.notes["passed_over"]


def test_tcl_itself_runs_the_script(imported, tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "sizes.txt").write_text("2\n5\n")
    (tmp_path / "parts" / "layers.tcl").write_text(
        "set f [open sizes.txt]\nwhile {[gets $f line] >= 0} {lappend sizes $line}\nclose $f"
    )
    script = "source parts/layers.tcl\nalias mk addGroup\naddNet a; addNet b\n"
    script += "repeat k [llength $sizes] {mk é$k [expr {[lindex $sizes $k] * $scale}]}"
    for content in (script.encode("latin-1"), script.replace("\n", "\r\n").encode("utf-8-sig")):
        network = imported(content, variables={"scale": 2}, seed=1)
        assert [(p.name, p.size) for p in network.populations.values()][1:] == [
            ("é0", 4),
            ("é1", 10),
        ]
    assert list(imported(script, variables={"scale": 1}, net="a").populations) == ["bias"]


def test_nothing_is_started_or_written(imported, tmp_path):
    lines = ["exec touch a", "touch b", "set f [open c w]; puts $f x; close $f", "saveWeights d"]
    lines += ["open {|touch e}", "file mkdir f", "catch {interp create g}", "file delete net.in"]
    network = imported(f"{SMALL}cd {{{tmp_path}}}\n" + "\n".join(lines))
    assert os.listdir(tmp_path) == ["net.in"]
    assert warned(network, "unknown command 'touch' was skipped; if it is an extension of LENS")
    assert warned(network, "skipped: exec")


@pytest.mark.parametrize(
    "lines, options, message",
    [
        ("connectGroups input output", {}, "net.in:3: connectGroups: output:0 already has a link"),
        ("connectGroups output input -s 0", {}, "above 0"),
        ("connectGroups output input -p UNLESIONED", {}, "no projection 'UNLESIONED'"),
        ("connectGroups output nowhere", {}, "no group 'nowhere'"),
        ("\nif {1} {\n", {}, "net.in:4: missing close-brace"),
        ("catch {lesionLinks output}", {}, "lesionLinks: .* could change the links"),
        ("addGroup a [getObj error]", {}, "'<unknown>' is not a whole number"),
        ("test; resetNet", {}, "random stream after test"),
        ("proc .initUnit u {setObj $u.name x}", {}, "LENS calls .initUnit"),
        ("loadWeights net.in", {}, "not a LENS weight file"),
        ("myConnect a b", {"strict": True}, "unknown command 'myConnect'"),
        ("deleteNets", {}, "no current network"),
        ("while 1 {catch {while 1 {}}}", {"limits": gc.Limits(seconds=0.3)}, "limit of 0.3 s"),
        ("proc f {} {f}; f", {}, "too many nested"),
        ("source net.in", {"limits": gc.Limits(depth=5)}, "limit of 5"),
        ("addGroup a 2000000000", {}, "limit of 5,000,000 units"),
        ("connectGroups output output", {"limits": gc.Limits(synapses=12)}, "limit of 12 links"),
        ("string repeat abc 2000000000", {}, "file_size"),
        ("set s x; while 1 {append s $s}", {}, "file_size"),
    ],
)
def test_stops(imported, lines, options, message):
    with pytest.raises(gc.GenconnError, match=message):
        imported(SMALL + lines, **options)


def test_the_command_line_knows_a_lens_script(tmp_path, capsys):
    for name in ("net.in", "net.txt"):
        (tmp_path / name).write_text("addNet n 2 3\n")
        out = tmp_path / f"{name}.csv"
        assert main(["import", str(tmp_path / name), "--seed", "1", "-o", str(out)]) == 0
        assert gc.load(out).synapse_count == 9
    (tmp_path / "empty.in").write_text("set size 3\n")
    assert main(["import", str(tmp_path / "empty.in"), "-o", str(tmp_path / "empty.npz")]) == 2
    assert "LENS script empty.in leaves no current network" in capsys.readouterr().err


def test_without_tcl_the_error_says_how_to_get_it(tmp_path):
    (tmp_path / "net.in").write_text(SMALL)
    code = (
        "import sys; sys.modules['_tkinter'] = None; import genconn; genconn.import_lens('net.in')"
    )
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    assert "apt install python3-tk" in done.stderr


def test_continue_goes_on_to_the_next_turn_of_a_repeat(imported):
    network = imported(SMALL + "repeat k 3 {\nif {$k == 1} continue\naddGroup h$k 2\n}")
    assert [name for name in network.populations if name[0] == "h"] == ["h0", "h2"]
