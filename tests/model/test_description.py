"""What ``genconn info`` says of a model."""

import math
import shlex
from html.parser import HTMLParser

import pytest
from helpers import DATA, ROOT
from runs import NAMES, RUNS, model_of

import genconn as gc
from genconn.simulation import dry_run

EXAMPLES = ROOT / "examples"
CELL = "setclock 0 1e-4\ncreate compartment /soma\nsetfield /soma Rm 1e8 Cm 1e-10 Em -0.07\n"


@pytest.fixture
def outline(tmp_path, quiet):
    def load(text, **options):
        (script := tmp_path / "main.g").write_text(text)
        return gc.import_model(script, until="outline", as_far_as_known=True, **options)

    return load


@pytest.fixture(scope="module")
def cortex():
    return gc.import_model(EXAMPLES / "cortex.g", variables={"side": 8})


def section(model, title):
    [found] = [each for each in model.info(everything=True).sections if each.title == title]
    return found


def table(model, title):
    found = section(model, title)
    return [dict(zip(found.header, row, strict=True)) for row in found.rows]


def test_cells_and_channels_have_the_numbers_of_the_cell_file(cortex):
    area = math.pi * (30 * 30 + 100 * 2)
    assert [list(row.values())[:6] for row in table(cortex, "Cell types")] == [
        [name, count, "2", "130 µm", f"{area:.0f} µm²", f"{area / 100:.2f} pF"]
        for name, count in (("/E/cell[]", "64"), ("/I/cell[]", "16"))
    ]
    channels = {row["Name"]: row for row in table(cortex, "Channels")}
    assert list(channels["Na"].values())[1:6] == [
        *("tabchannel", "80", "45 mV", "1200 S/m²", "X(V)^3 Y(V)")
    ]
    assert channels["ampa"]["Density"] == f"{3e-9 / (math.pi * 200e-12):.4g} S/m²"
    assert channels["gaba"]["Kinetics"] == "tau 2 ms and 8 ms"


def test_projections_are_those_of_the_network(cortex):
    expected = {
        (p.source[:9], f"{p.target[:9]} {p.target[-4:]}"): f"{len(p.connections):,}"
        for p in cortex.network.projections
    }
    rows = table(cortex, "Projections")
    assert {(row["From"], row["To"]): row["Synapses"] for row in rows} == expected
    for column in ("Synapses in", "Synapses out"):
        counts = (int(row[column].replace(",", "")) for row in table(cortex, "Populations"))
        assert sum(counts) == cortex.network.synapse_count


def test_inputs_say_what_they_drive(cortex):
    assert [
        (row["Acts on"], row["Settings at the first step"]) for row in table(cortex, "Inputs")
    ] == [
        ("/E/cell[]/dend/ampa", "20 Hz"),
        ("/E/cell[36]/soma", "level1 300 pA, width1 20 ms, delay1 10 ms, delay2 1 s"),
    ]


def test_a_script_in_millivolts_has_densities_by_capacitance(outline):
    model = outline("""
        setclock 0 0.01
        create compartment /axon
        setfield /axon Rm 400 Cm 0.008 Em -65 inject 0.1
        create hh_channel /axon/K
        setfield /axon/K Gbar 0.288 Ek -77
        addmsg /axon /axon/K VOLTAGE Vm
        addmsg /axon/K /axon CHANNEL Gk Ek
        reset
        step 100
    """)
    [row] = table(model, "Channels")
    assert (row["Reversal"], row["Density"]) == ("-77 mV", "36 nS/pF")
    assert table(model, "Inputs")[0]["Settings at the first step"] == "0.1"
    assert "100 steps (1 ms)" in section(model, "Protocol").sentences[1]


def test_prototypes_are_not_counted_as_cells_or_inputs(outline):
    library = "create neutral /library\ncreate compartment /library/dend\n"
    sources = "create randomspike /library/noise\ncreate randomspike /noise\n"
    model = outline(f"{library}{sources}{CELL}reset")
    assert repr(model).startswith("Model: 1 cell, 1 input, 0 synapses")
    assert "simulates 2 prototypes in /library, which is not disabled" in repr(model)
    assert repr(model).endswith("the script takes no step of its own")
    assert "1 cell, 1 compartment," in model.info().summary[0]
    assert model.info().summary[-1].endswith("not counted here: dend and noise.")
    assert [row["Name"] for row in table(model, "Inputs")] == ["/noise"]


def test_parameters_leave_out_counters_and_put_the_main_script_first(outline, tmp_path):
    (tmp_path / "other.g").write_text("float unused = 1\nfloat used = 2\nfloat g = 3 // the size\n")
    (tmp_path / "cell.p").write_text("*set_global RM 2\n*set_global RA {RA}\nsoma none 9 0 0 9\n")
    model = outline(
        "include other\n"
        "// how long\n"
        "float duration = used * 0.001\n"
        'str label = "a b", word\n'
        "int k, count\n"
        "float RM = 1, RA = 1\n"
        "g = 4\n"
        "function tally\ncount = count + 1\nend\n"
        "for (k = 0; k < 2; k = k + 1)\ntally\nend\n"
        "foreach word (a b)\nend\n"
        "create neutral /library\ncreate compartment /library/compartment\ndisable /library\n"
        "readcell cell.p /cell\nsetclock 0 1e-4\nreset\nstep 1\ng = 5\n",
        variables={"label": "mine"},
    )
    assert section(model, "Parameters").rows == [
        ("g", "4", "main.g:7", "the size"),
        ("duration", "0.002", "main.g:3", "how long"),
        ("label", '"mine"', "main.g:4", ""),
        ("RM", "2", "main.g:6", "(cell.p:1 overrides it for that cell)"),
        ("RA", "1", "main.g:6", ""),
        ("used", "2", "other.g:2", ""),
        ("unused", "1", "other.g:1", ""),
    ]


def test_the_protocol_has_its_trials_and_changes(outline):
    model = outline(
        f"{CELL}int k\nfor (k = 1; k <= 3; k = k + 1)\nreset\nstep 100\n"
        "setfield /soma inject {k * 1e-10}\nstep 200\nend"
    )
    protocol = section(model, "Protocol")
    assert "900 steps (90 ms). Resets divide the run into 3 trials of 30 ms." in " ".join(
        protocol.sentences
    )
    assert protocol.rows == [("inject", "/soma", "3", "10 ms", "100 to 300 pA")]


@pytest.mark.parametrize("rest", ["while (1)\nstep 10\nend", "step 1e6 -time"])
def test_a_long_protocol_is_followed_only_briefly(outline, monkeypatch, rest):
    monkeypatch.setattr(dry_run, "_OUTLINE_SECONDS", 0.05)
    model = outline(f"{CELL}reset\n{rest}")
    assert model.protocol.known_steps == model.protocol.steps > 0
    assert "stopped reading the script there" in section(model, "Protocol").sentences[1]


def test_a_script_that_acts_on_its_results_is_described_up_to_there(quiet):
    model = gc.import_model(EXAMPLES / "fi_curve.g", until="outline", as_far_as_known=True)
    assert "shown for only 2,501 steps (50.02 ms)" in section(model, "Protocol").sentences[1]
    assert table(model, "Cell types")[0]["Name"] == "/cell"


def test_a_script_that_only_builds_a_window_is_shown_as_after_a_reset(outline):
    model = outline(
        f"{CELL}function go\nreset\nstep 7\nend\n"
        "function drive\nsetfield /soma inject 1e-9\nend\n"
        "create script_out /driver\nsetfield /driver command drive\n"
        "create xform /f\ncreate xbutton /f/RUN -script go\ncreate xbutton /f/QUIT -script quit"
    )
    text = " ".join(section(model, "Protocol").sentences)
    assert "has no reset" in text and text.endswith(
        "start it with one of its buttons or functions, give --then go."
    )
    assert table(model, "Cell types")[0]["Name"] == "/soma"


def test_numbered_names_make_one_population(outline):
    model = outline("""
        setclock 0 1e-4
        create neutral /net
        int k
        for (k = 0; k < 12; k = k + 1)
            create compartment /net/cell{k}
            create synchan /net/cell{k}/syn
            addmsg /net/cell{k} /net/cell{k}/syn VOLTAGE Vm
            create randomspike /net/cell{k}/noise
            addmsg /net/cell{k}/noise /net/cell{k}/syn SPIKE
        end
        reset
    """)
    [row] = table(model, "Projections")
    assert (row["From"], row["To"], row["Per cell"]) == ("/net/cell#/noise", "/net/cell# syn", "1")


def patterns_of(model):
    """Return what to give --record for each field that is offered, and its number of matches."""
    found = {}
    for pattern, count, others in section(model, "What can be recorded").rows:
        path, field = shlex.split(pattern)[0].rsplit(":", 1)
        found |= {
            f"{path}:{name}": int(count.replace(",", "")) for name in (field, *others.split())
        }
    return found


@pytest.mark.parametrize(
    "name", [n if n == "cells" else pytest.param(n, marks=pytest.mark.slow) for n in NAMES]
)
def test_every_pattern_can_be_recorded(name, quiet):
    model = model_of(name)
    patterns = patterns_of(model)
    result = gc.run_script(RUNS / f"{name}.g", until=2 * model.protocol.dt, record=list(patterns))
    expected = set()
    for entry, count in patterns.items():
        path, field = entry.rsplit(":", 1)
        places = model.find(path)
        assert len(places) == count
        expected |= {(model.paths[k], field) for k in places}
    assert expected == result.traces.columns.keys()
    assert all(math.isfinite(values[0]) for values in result.traces.columns.values())


def test_the_nodes_of_pgenesis_make_one_description(quiet):
    whole = gc.import_model(EXAMPLES / "slices.g", until="outline", as_far_as_known=True)
    [cells] = table(whole, "Cell types")
    assert (cells["Name"], cells["Cells"]) == ("/net/cell[]", "400")
    [projection] = table(whole, "Projections")
    assert projection["Synapses"] == f"{len(whole.synapses.sources):,}"
    assert all(
        len(whole.find(entry.rsplit(":", 1)[0])) == n for entry, n in patterns_of(whole).items()
    )


@pytest.mark.parametrize(
    "rest, steps",
    [
        ("while (1)\nstep 3000\nend", 20_000),
        ("step 5\nif ({getfield /soma Vm} > 0)\nstep 5\nend", 1),
    ],
)
def test_the_nodes_of_pgenesis_end_an_outline_together(outline, rest, steps):
    model = outline(f"paron -parallel -nodes 2\n{CELL}reset\nbarrier\n{rest}\n")
    assert model.protocol.steps == steps
    assert table(model, "Cell types")[0]["Cells"] == "2"


def test_an_array_of_somata_on_a_node_is_one_population(outline):
    model = outline(
        "paron -parallel -nodes 2\nsetclock 0 1e-4\ncreate neutral /net\n"
        "create compartment /net/soma\ncreate compartment /net/soma[1]\nreset\nbarrier\nstep 1\n"
    )
    assert [(row["Name"], row["Cells"]) for row in table(model, "Cell types")] == [
        ("/net/soma[]", "4")
    ]
    assert patterns_of(model) == {"/net/soma[]:Vm": 4}


def test_long_tables_are_cut_short_unless_everything_is_wanted(outline):
    model = outline("".join(f"float p{k} = {k}\n" for k in range(50)) + CELL)
    assert "p19 " in (short := str(model.info())) and "p20" not in short
    assert "... and 30 more, which genconn info --all lists." in short
    assert "p49 " in str(model.info(everything=True))


def test_text_from_the_script_stays_text(outline):
    model = outline(f'str s = "<img src=x>\x1b[2J" // <script>alert(1)</script> &amp;\n{CELL}')
    tags, texts = set(), []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.add(tag)
    parser.handle_data = texts.append
    parser.feed(model._repr_html_())
    assert tags == {"div", "h3", "h4", "p", "table", "tr", "th", "td"}
    assert "<script>alert(1)</script> &amp;" in texts
    assert "\x1b" not in str(model.info())


def test_a_saved_model_has_the_same_description(cortex, tmp_path):
    gc.save(cortex, tmp_path / "model.npz")
    assert gc.load_model(tmp_path / "model.npz").info() == cortex.info()


def test_a_model_of_the_first_format_has_no_sizes():
    rows = table(gc.load_model(DATA / "model1.npz"), "Cell types")
    assert rows and not any(row["Area"] for row in rows)
