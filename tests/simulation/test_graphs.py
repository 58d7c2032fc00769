"""What a run records of a script's XODUS graphs."""

import gzip
import json
import re
import shutil
import warnings

import numpy as np
import pytest
from helpers import DATA
from hypothesis import given
from hypothesis import strategies as st
from oracle.random_protocols import by_genconn, first_difference
from runs import RUNS

import genconn as gc
from genconn.model.graphs import Hidden
from genconn.simulation.graphs import display, points

PROTOCOLS = DATA / "protocols"
RECORDED = json.loads(gzip.decompress((PROTOCOLS / "recorded.json.gz").read_bytes()))
COLUMN = re.compile(r"^addmsg (\S+) /a SAVE (.+)$", re.M)
WITH_COLUMNS = [
    name
    for name in RECORDED
    if "text_file /a" in (text := (PROTOCOLS / f"{name}.g").read_text()) and COLUMN.search(text)
]
WINDOW = """
setclock 0 1e-4
create compartment /c
setfield /c Rm 1e8 Cm 1e-10 Em -0.07 inject 1e-10
create xform /form [0,0,400,300] -title Results
create xgraph /form/g
xshow /form
"""
PLOT = "addmsg /c /form/g PLOT Vm *soma *red\n"
SOLVED = """
create neutral /cell
create compartment /cell/soma
setfield /cell/soma Rm 1e8 Cm 1e-10 Ra 1e6 Em -0.07 inject 1e-10
create hsolve /cell/solve
setfield /cell/solve path /cell/##[][TYPE=compartment] chanmode 4
setmethod /cell/solve 11
addmsg /cell/soma /form/g PLOT inject *early *red
"""


@pytest.fixture
def run(tmp_path):
    def run(text, start=WINDOW, **options):
        (script := tmp_path / "m.g").write_text(f"{start}\n{text}\n")
        return gc.run_script(script, **{"graphs": True, "cwd": tmp_path} | options)

    return run


def curves_of(result):
    (graph,) = result.graphs
    return graph.curves


def outline(result):
    return [(each.name, each.trial, len(each.x), each.hidden) for each in curves_of(result)]


@pytest.mark.slow
@pytest.mark.parametrize("name", WITH_COLUMNS)
def test_a_graph_shows_what_genesis_wrote_to_a_file_and_changes_nothing(name, tmp_path, quiet):
    """Each column of a script's asc_file also goes to a graph, which is stepped next."""
    parts = (PROTOCOLS / "parts.g").read_text()
    graph = "create xgraph {path}_graph; useclock {path}_graph {clock}; useclock {path} {clock}"
    (tmp_path / "parts.g").write_text(parts.replace("useclock {path} {clock}", graph))
    text = (PROTOCOLS / f"{name}.g").read_text()
    numbers = iter(range(1000))
    (script := tmp_path / "m.g").write_text(
        COLUMN.sub(
            lambda m: f"{m[0]}\naddmsg {m[1]} /a_graph PLOT {m[2]} *{next(numbers)} *red", text
        )
    )
    ours, result = by_genconn(script, graphs=True)
    assert not first_difference(ours, RECORDED[name])

    by_name = {}
    for curve in sorted(curves_of(result), key=lambda curve: (int(curve.name), curve.trial)):
        by_name.setdefault(curve.name, []).append(curve)
    rows = [list(map(float, line.split())) for line in RECORDED[name]["a.out"].splitlines()]
    assert rows and len(by_name) == max(map(len, rows)) - 1
    for column, curves in enumerate(by_name.values(), 1):
        theirs = np.array([(row[0], row[column]) for row in rows if len(row) > column])
        plotted = np.concatenate([np.column_stack([each.x, each.y]) for each in curves])
        if not re.search(r"/a append 1", text):  # then a reset has emptied the file
            plotted = plotted[-len(theirs) :]
        np.testing.assert_array_equal(plotted, theirs)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["channels", "inputs", "synapses", "planes"])
def test_every_field_is_plotted_as_genesis_recorded_it(name, tmp_path, quiet):
    recorded = np.load(RUNS / f"{name}.npz")
    lines = [f"addmsg {path} /g PLOT {field} *v *red" for path, field in recorded["columns"]]
    graph = "\n".join(["create xgraph /g", *lines, "reset"])
    shutil.copytree(RUNS / "parts", tmp_path / "parts")
    text = re.sub("^reset$", graph, (RUNS / f"{name}.g").read_text(), count=1, flags=re.M)
    (script := tmp_path / "m.g").write_text(text)
    curves = curves_of(gc.run_script(script, graphs=True))
    for (path, field), theirs in zip(recorded["columns"], recorded["traces"].T, strict=True):
        own = [each.y for each in curves if each.source == f"{path}:{field}".replace("[0]", "")]
        np.testing.assert_array_equal(np.concatenate(own), theirs, f"{path} {field}")


def test_a_graph_has_the_scripts_settings(run):
    (graph,) = run("""
        create xgraph /form/h -title "Vm, $x$" -range [0,-0.1,2,0.05] -bg ivory -XUnits s
        setfield ^ xmax 3 ylabel voltage
        setfield /form/h/y_axis units V
        addmsg /c /form/h PLOT Vm *cell[2] *red
        setfield /form/h/cell fg 12 linewidth 2
        setfield /form/##[ISA=xplot] linestyle LineOnOffDash
        xcolorscale rainbow
        reset; step 3""").graphs
    assert (graph.path, graph.title) == ("/form/h", "Vm, $x$")
    assert (graph.form, graph.form_title, graph.is_form_shown) == ("/form", "Results", True)
    assert (graph.x_range, graph.y_range) == ((0, 3), (-0.1, 0.05))
    assert (graph.x_units, graph.y_label, graph.y_units) == ("s", "voltage", "V")
    assert (graph.background, graph.color_scale) == ("ivory", "rainbow")
    (curve,) = graph.curves
    assert (curve.name, curve.color, curve.source) == ("cell[2]", "12", "/c:Vm")
    assert (curve.line_width, curve.is_dashed) == (2, True)


def test_defaults_and_a_hidden_form(run):
    (graph,) = run(PLOT + "setfield /form/g ymin -1; xhide /form; reset; step").graphs
    assert (graph.title, graph.x_range, graph.y_range) == ("g", None, (-1, 100))
    assert not graph.is_form_shown


def test_scale_slope_phase_and_wave_plots(run):
    result = run(
        """
        create neutral /gain; setfield /gain x 4
        addmsg /c /form/g PLOTSCALE Vm *scaled *red 1000 -0.5
        addmsg /c /form/g PLOT Vm *slope *red
        setfield /form/g/slope do_slope 1
        addmsg /c /form/g PLOT Im *phase *red
        addmsg /c /form/g X Vm *phase
        addmsg /gain /form/g WAVEPLOT x *wave *blue
        addmsg /c /form/g WAVEPLOT Vm *wave *blue
        reset; step 20""",
        record=["/c", "/c:Im"],
    )
    scaled, slope, phase, wave = curves_of(result)
    vm = result.traces["/c"]
    np.testing.assert_allclose(scaled.x, np.arange(20) * 1e-4)
    np.testing.assert_array_equal(scaled.y, vm * 1000 - 0.5)
    np.testing.assert_allclose(slope.y, np.diff(vm, prepend=-0.07) / 1e-4, rtol=1e-3)
    assert (phase.x.tolist(), phase.y.tolist()) == (vm.tolist(), result.traces["/c", "Im"].tolist())
    assert (wave.x.tolist(), wave.y.tolist()) == ([0, 1], [4, vm[-1]])
    assert [each.is_against_time for each in curves_of(result)] == [True, True, False, False]


def test_a_graph_passes_its_clock_to_old_and_new_plots(run):
    result = run(
        f"""setclock 1 5e-4; setclock 2 1e-3
        {PLOT}useclock /form/g 1
        addmsg /c /form/g PLOT Vm *later *red
        addmsg /c /form/g PLOT Vm *slower *red
        reset; step 20
        useclock /form/g/slower 2
        step 20""",
        record=["/c"],
    )
    first, later, slower = curves_of(result)
    vm = result.traces["/c"]
    assert first.y.tolist() == later.y.tolist() == vm[::5].tolist()
    assert slower.y.tolist() == [*vm[:20:5], *vm[20::10]]


ERASED, DELETED = Hidden.ERASED, Hidden.DELETED
OVERLAY = "setfield /form/g overlay 1; "


@pytest.mark.parametrize(
    ("protocol", "expected"),
    [
        ("reset; step 5", [(1, 3, ERASED), (2, 5, None)]),
        (OVERLAY + "reset; reset; step 5", [(1, 3, None), (2, 5, None)]),
        (OVERLAY + "reset; step 5; reset", [(1, 3, None), (2, 5, None)]),
        (
            OVERLAY + "reset; step 5; setfield /form/g overlay 0; reset; step 7",
            [(1, 3, ERASED), (2, 5, ERASED), (3, 7, None)],
        ),
        ("call /form/g RESET; call /form/g CLEAR; step 5", [(1, 8, None)]),
        ("call /form/g/soma RESET; step 5", [(1, 3, ERASED), (1, 5, None)]),
        ("call /form/g/#[TYPE=xplot] RESET; step 5", [(1, 3, ERASED), (1, 5, None)]),
        ("setfield /form/g/soma npts 0; step 5", [(1, 3, ERASED), (1, 5, None)]),
        ("deletemsg /form/g 0 -incoming; step 5", [(1, 3, DELETED)]),
        ("deletemsg /form/g 0 -find /c PLOT; step 5", [(1, 3, DELETED)]),
        ("deletemsg /c 0 -outgoing; step 5", [(1, 3, DELETED)]),
        (OVERLAY + "deletemsg /form/g 0 -incoming; step 5", [(1, 3, None)]),
        ("delete /form/g/soma; step 5", [(1, 3, DELETED)]),
        ("delete /form; step 5", [(1, 3, DELETED)]),
        ("copy /c /d; delete /c; resched; step 5", [(1, 3, DELETED)]),
        ("disable /form; reset; step 5", [(1, 3, None)]),
        ("setfield /form/g/soma pixflags v", [(1, 3, Hidden.INVISIBLE)]),
        ("setfield /form/g/soma pixflags v pixflags ~v", [(1, 3, None)]),
        (PLOT + "step 5", [(1, 8, None), (1, 5, Hidden.NOT_RESET)]),
        (PLOT + "call /form/g/soma[1] RESET; step 5", [(1, 8, None), (1, 5, None)]),
    ],
)
def test_what_stays_in_the_window(run, protocol, expected):
    result = run(f"{PLOT}reset; step 3\n{protocol}")
    assert outline(result) == [("soma", *each) for each in expected]


def test_a_graph_that_is_made_after_the_reset_is_stepped(run):
    result = run(
        """reset; step 3
        create xgraph /form/late; addmsg /c ^ PLOT Vm *v *red; call /form/late/v RESET
        step 2""",
        record=["/c"],
    )
    assert curves_of(result)[0].y.tolist() == result.traces["/c"][3:].tolist()


def test_offsets_grow_with_each_plot_and_each_overlaid_copy(run):
    result = run(f"{PLOT}{PLOT}{OVERLAY}setfield /form/g yoffset 2; reset; step; reset; step")
    offsets = [(each.trial, each.offset[1]) for each in curves_of(result)]
    assert offsets == [(1, 4), (1, 6), (2, 0), (2, 2)]


@pytest.mark.parametrize("canvas", ["xgraph", "xdraw"])
def test_a_message_straight_to_an_xplot(run, canvas):
    result = run(
        f"""create {canvas} /form/h; create xplot ^/own
        addmsg /c /form/h/own PLOT Vm *unused *green
        reset; step 4""",
        record=["/c"],
    )
    (curve,) = curves_of(result)
    assert (curve.name, curve.color) == ("own", "green")
    assert curve.y.tolist() == result.traces["/c"].tolist()


@pytest.mark.parametrize(
    "filling",
    [
        "call ^ ADDPTS 1 10; reset; call /form/g/p ADDPTS 2 20 3 30",
        """int k, n
        for (k = 1; k <= 3; k = k + 1)
            n = {getfield ^ npts}
            setfield ^ xpts->table[{n}] {k} ypts->table[{n}] {10 * k} npts {n + 1}
        end""",
        """create table /t; call /t TABCREATE 2 0 2
        setfield /t table->table[0] 1 table->table[1] 2 table->table[2] 3
        setfield /form/g/p xpts /t/table ypts /t/table ypts =*=10 npts 3""",
    ],
)
def test_points_that_the_script_sets(run, filling):
    (curve,) = curves_of(run("create xplot /form/g/p -fg blue\n" + filling))
    assert (curve.x.tolist(), curve.y.tolist()) == ([1, 2, 3], [10, 20, 30])
    assert (curve.color, curve.hidden, curve.is_against_time) == ("blue", None, False)


@pytest.mark.parametrize(
    "channel",
    [
        """create tabchannel /k; setfield /k Xpower 4
        setupalpha /k X -600 -1e4 -1 0.06 -0.01 125 0 0 0.07 0.08""",
        """create hh_channel /k; setfield /k Xpower 4
        setfield /k X_alpha_FORM 3 X_alpha_A -1e4 X_alpha_B -0.01 X_alpha_V0 -0.06
        setfield /k X_beta_FORM 1 X_beta_A 125 X_beta_B -0.08 X_beta_V0 -0.07""",
    ],
)
def test_the_curves_of_a_gate(run, channel):
    """Both channels have the gate n of Hodgkin and Huxley."""
    curves = curves_of(
        run(f"""{channel}
        str name; float v
        foreach name (ALPHA BETA MINF)
            create xplot /form/g/{{name}}
            for (v = -0.095; v < 0.04; v = v + 0.01)
                call ^ ADDPTS {{v}} {{call /k CALC_{{name}} X {{v}}}}
            end
        end""")
    )
    v = np.arange(-0.095, 0.04, 0.01)
    alpha, beta = -1e4 * (v + 0.06) / np.expm1(-(v + 0.06) / 0.01), 125 * np.exp(-(v + 0.07) / 0.08)
    for curve, expected in zip(curves, (alpha, beta, alpha / (alpha + beta)), strict=True):
        np.testing.assert_allclose(curve.x, v, atol=1e-7)
        np.testing.assert_allclose(curve.y, expected, rtol=1e-4)


def test_a_graph_in_an_extended_object(run):
    """X1compat wraps its graphs in this way."""
    result = run("""
        function made; return 1; end
        create xgraph /wrapped; addaction /wrapped CREATE made; addobject x1graph /wrapped
        create x1graph /form/old -range [0,-1,2,1] -title Old
        addmsg /c /form/old PLOT Vm *v *red
        reset; step 4""")
    assert outline(result) == [("v", 1, 4, None)]
    assert (result.graphs[0].title, result.graphs[0].y_range) == ("Old", (-1, 1))


@pytest.mark.parametrize(("parent", "expected"), [("/output", [1, 2, 3]), ("/form", [0, 1, 2])])
def test_a_graph_sees_what_an_earlier_script_out_has_set(run, parent, expected):
    result = run(f"""
        create neutral /n
        function count; setfield /n x {{{{getfield /n x}} + 1}}; end
        create script_out {parent}/s; setfield ^ command count
        addmsg /n /form/g PLOT x *n *red
        reset; step 3""")
    assert curves_of(result)[0].y.tolist() == expected


def test_fields_under_an_hsolve(run, quiet):
    """Only an element that sent a message out of the solver at its SETUP is kept up to date."""
    plots = """call /cell/solve SETUP
        addmsg /cell/soma /form/g PLOT Vm *own *red
        addmsg /cell/solve /form/g PLOT {findsolvefield /cell/solve soma Vm} *found *red
        reset; step 10"""
    result = run(SOLVED + plots, record=["/cell/soma"])
    _, own, found = curves_of(result)
    assert own.y.tolist() == found.y.tolist() == result.traces["/cell/soma"].tolist()
    assert not own.is_stale and np.ptp(own.y) > 0

    own, found = curves_of(run(SOLVED.partition("addmsg")[0] + plots))
    assert own.is_stale and np.ptp(own.y) == 0
    assert not found.is_stale and found.y.tolist() == result.traces["/cell/soma"].tolist()


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("addmsg /c /form/g PLOT Vmm *bad *red", "/c has no field 'Vmm'"),
        ("addmsg /c /form/g PLOT Vm *bad", "a PLOT takes 3 fields, not 2"),
        ("addmsg /c /form/g X Vm *bad", "precedes its plot"),
        ("create pool /p; addmsg /p /form/g PLOT Co *bad *red", "Kinetikit's pool"),
        ("addmsg /c /form/g PLOTSCALE Vm *bad *red {getstat -memory} 0", "the result of getstat"),
        ("create synchan /s; addmsg /s /form/g PLOT synapse[3].weight *bad *red", "0 synapses"),
        ("addmsg /c /form/g PLOT Vm *bad *red; useclock /form/g/bad 7", "never stepped"),
        ("create xplot /form/g/bad; setfield ^ ypts->table[0] {getstat -memory}", "getstat"),
        ("create xplot /form/g/bad; call ^ ADDPTS 1 {getstat -memory}", "getstat"),
        ("create xplot /form/g/bad; setfield ^ xpts =i=2", "is not supported"),
        ("create xplot /form/g/bad; setfield ^ npts 999999999", "more than 4,000,000 points"),
        ("create xplot /form/g/bad; loadtab ^ ypts 1 1 0 1 5 6", "loadtab into a plot"),
        ("create xplot /form/p; copy /form/p /form/g/bad", "a copied xplot"),
        ("create xplot /form/g/bad; addmsg /c,/c ^ PLOT Vm *v *red", "do not make one curve"),
    ],
)
def test_a_curve_that_cannot_be_computed_is_named_and_the_run_goes_on(run, text, reason):
    script = f"{PLOT}{text}\nreset; step 5"
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result, plain = (run(script, record=["/c"], graphs=flag) for flag in (True, False))
    (warning,) = [str(w.message) for w in caught if "curves are missing" in str(w.message)]
    assert reason in warning and "/form/g/bad" in warning
    assert reason in result.graphs[0].missing["bad"]
    (curve,) = curves_of(result)
    assert curve.y.tolist() == plain.traces["/c"].tolist() and plain.graphs == ()


def test_the_script_sees_the_same_elements_with_and_without_graphs(run, capsys):
    text = PLOT + "setfield /form/g/# fg blue; echo {el /form/##} {exists /form/g/soma} {el ^}"
    printed = []
    for flag in (True, False):
        run(text + "\nreset; step", graphs=flag)
        printed.append(capsys.readouterr().out)
    assert printed == ["/form/g 0 /form/g\n"] * 2


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("int graphics = 0, batch = 1, nplots", "try --set graphics=1 or --set batch=0."),
        ("create xcell /cell", "makes no xgraph. Its displays of the type xcell are not drawn"),
        ("create xgraph /g; create xbutton /b", "nothing is plotted in its 1 xgraph. One of its"),
        ("if ({xgetstat}); create xgraph /g; end", "It checks for a display with xgetstat"),
        (WINDOW + PLOT, "the script takes no step. Give --time"),
    ],
)
def test_a_run_without_curves_says_what_to_try(run, text, advice):
    with pytest.warns(gc.ScriptWarning, match="no graph got a curve.*" + re.escape(advice)):
        assert run(text, start="").graphs == ()


def test_graphs_must_be_a_flag(run):
    with pytest.raises(gc.GenconnError, match="graphs"):
        run("", graphs="windows.png")


def test_a_long_run_is_thinned_and_keeps_every_spike(run, monkeypatch):
    monkeypatch.setattr(points, "MOST_POINTS", 4000)
    result = run("""
        create spikegen /s; setfield /s thresh -1 abs_refract 0.0973 output_amp 1
        addmsg /c /s INPUT Vm
        addmsg /s /form/g PLOT state *spikes *red
        create xplot /form/g/short; call ^ ADDPTS 1 1 2 2 3 3
        reset; step 10 -time""")
    spikes, short = curves_of(result)
    assert spikes.is_thinned and len(spikes.x) <= 4000 and result.spike_count > 100
    np.testing.assert_allclose(spikes.x[spikes.y == 1], result.spikes["/s"], atol=1e-9)
    assert not short.is_thinned and len(short.x) == 3


def test_the_number_of_curves_is_limited(run, monkeypatch):
    monkeypatch.setattr(display, "MOST_CURVES", 5)
    with pytest.warns(gc.ScriptWarning, match="nothing is recorded after the first 5 curves"):
        result = run(PLOT + "int k; for (k = 0; k < 20; k = k + 1); reset; step 2; end")
    assert result.steps == 40 and len(curves_of(result)) < 10


@given(
    st.lists(st.lists(st.integers(-9, 9), min_size=1, max_size=60), min_size=1, max_size=6),
    st.integers(2, 20),
)
def test_thinning_keeps_the_extremes_of_each_stretch(pieces, most):
    kept, y = points.Points(), np.concatenate(pieces).astype(float)
    start = 0
    for piece in pieces:
        kept.add(np.arange(start, start + len(piece), dtype=float), np.array(piece, float))
        kept.thin(most, True)
        start += len(piece)
    places = np.array(kept.x, int)
    assert kept.count <= most + 2 and list(kept.y) == y[places].tolist()
    assert (places[0], places[-1]) == (0, len(y) - 1)
    width = 1 << ((len(y) - 1) // (most // 2)).bit_length()
    for first in range(0, len(y), width):
        own, stretch = y[places[places // width == first // width]], y[first : first + width]
        assert (own.min(), own.max()) == (stretch.min(), stretch.max())
