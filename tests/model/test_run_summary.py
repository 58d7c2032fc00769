"""The summary of a run, and the units of recorded fields."""

import re

import pytest
from exported import AMBIGUOUS, CELL, TRIALS, run_text, run_trials

import genconn as gc
from genconn.model.field_units import field_unit
from genconn.simulation.engines import engines
from genconn.simulation.run_results import Destinations
from genconn.sli.running import RunRequest, run_as_requested

# Hodgkin and Huxley's axon, at a rest of -65 mV. A current of 10 uA/cm^2 makes it fire every 14.6
# ms, for the first time after 2 ms.
SQUID = """
setclock 0 0.01
create compartment /soma
setfield /soma Rm 3.333 Cm 1 Em -54.4 initVm -65 inject 10
create hh_channel /soma/Na
setfield /soma/Na Ek 50 Gbar 120 Xpower 3 Ypower 1 \\
    X_alpha_FORM 3 X_alpha_A -0.1 X_alpha_B -10 X_alpha_V0 -40 \\
    X_beta_FORM 1 X_beta_A 4 X_beta_B -18 X_beta_V0 -65 \\
    Y_alpha_FORM 1 Y_alpha_A 0.07 Y_alpha_B -20 Y_alpha_V0 -65 \\
    Y_beta_FORM 2 Y_beta_A 1 Y_beta_B -10 Y_beta_V0 -35
create hh_channel /soma/K
setfield /soma/K Ek -77 Gbar 36 Xpower 4 \\
    X_alpha_FORM 3 X_alpha_A -0.01 X_alpha_B -10 X_alpha_V0 -55 \\
    X_beta_FORM 1 X_beta_A 0.125 X_beta_B -80 X_beta_V0 -65
addmsg /soma /soma/Na VOLTAGE Vm; addmsg /soma/Na /soma CHANNEL Gk Ek
addmsg /soma /soma/K VOLTAGE Vm; addmsg /soma/K /soma CHANNEL Gk Ek
"""


def rows(text):
    return [re.split(r"  +", line) for line in text.splitlines()]


@pytest.mark.parametrize(("ms", "unit", "scale"), [(0, "s", 1), (1, "ms", 1000)])
def test_rates_by_population_and_by_trial(ms, unit, scale):
    found = rows(repr(run_trials(ms)))
    headline = f"trials.g ran for {1.1 * scale:g} {unit} (3 trials, 11,000 steps)"
    assert found[0] == [f"{headline} and gave 41 spikes."]
    assert ["/net/cell[]/spike", "cell", "2", "1", "30", "13.64"] in found
    assert ["/input", "input", "1", "0", "11", "10"] in found
    assert found[-3:] == [
        ["1", f"{0.5 * scale:g}", "10", "10"],
        ["2", f"{0.2 * scale:g}", "0", "10"],
        ["3", f"{0.4 * scale:g}", "25", "10"],
    ]


def test_spikes_are_counted_without_being_kept():
    with engines("test", "numpy", "genesis", None, None) as options:
        request = RunRequest(options, destinations=Destinations(keeps_spikes=False))
        result = run_as_requested(TRIALS, (), request)
    assert not len(result.spikes.times)
    assert repr(result) == repr(run_trials())
    pytest.importorskip("neo")
    with pytest.raises(gc.GenconnError, match="has not kept them"):
        result.to_neo()


@pytest.mark.parametrize(
    ("protocol", "count"),
    [
        ("reset; step 5000", "4"),
        ("reset; step 2500; reset; step 1000", "3"),
        ("setfield /soma inject -30; reset; step 3000; reset; step 10", "0"),
        # A large leak clamps the voltage, first at rest and then at 0 mV.
        ("setfield /soma Rm 1e-4 Em -65; reset; step 100; setfield /soma Em 0; step 900", "0"),
    ],
)
def test_a_cell_without_a_spikegen_shows_its_action_potentials(tmp_path, protocol, count):
    text = repr(run_text(tmp_path, SQUID + protocol, record=["/soma"]))
    (row,) = (row for row in rows(text) if row[0] == "/soma")
    assert (row[1], row[-1]) == ("Vm (mV)", count)
    assert "No spikegen receives input from a cell" in text


def test_a_passive_cell_has_no_action_potentials(tmp_path):
    text = repr(run_text(tmp_path, f"{CELL}reset; step 1000", record=["/c"]))
    assert rows(text)[-1] == ["/c", "Vm (V)", "-0.069", "0.03"]


def test_no_rate_is_in_hertz_unless_the_unit_of_time_is_known(tmp_path):
    text = repr(run_text(tmp_path, AMBIGUOUS))
    assert "Hz" not in text and "0.1 units of time" in text and "--time-unit" in text


def test_spikes_are_called_input_spikes_if_no_cell_is_a_source(tmp_path):
    # At this rate, the source fires at each of the ten steps.
    script = "setclock 0 1e-4; create randomspike /r; setfield /r rate 1e9; reset; step 10"
    assert "(10 steps) and gave 10 input spikes." in repr(run_text(tmp_path, script))


def test_a_source_that_is_created_later_has_no_known_role(tmp_path):
    text = repr(run_text(tmp_path, f"{CELL}reset; step 5; create randomspike /r; reset; step 5"))
    assert ["/r", "unknown", "1", "1", "0", "0"] in rows(text)


def test_names_stay_text_in_html(tmp_path):
    script = 'setclock 0 1e-4; create randomspike "/<i>&"; reset; step 5'
    html = run_text(tmp_path, script)._repr_html_()
    assert "<td>/&lt;i&gt;&amp;</td>" in html and "<i>" not in html


def test_a_script_that_takes_no_step(tmp_path):
    assert repr(run_text(tmp_path, CELL)) == "model.g took no step."


DEVICES = """
create synchan /c/syn; setfield /c/syn tau1 1e-3 tau2 2e-3 gmax 1e-9
addmsg /c /c/syn VOLTAGE Vm; addmsg /c/syn /c CHANNEL Gk Ek
create Ca_concen /c/Ca; setfield /c/Ca tau 0.01
create RC /filter; setfield /filter R 1 C 1
create synchan /c/p; setfield /c/p tau1 1e-3 tau2 2e-3; addmsg /c /c/p VOLTAGE Vm
create ghk /c/ghk; setfield /c/ghk valency 2 T 20 Cin 1e-4 Cout 2
addmsg /c /c/ghk VOLTAGE Vm; addmsg /c/p /c/ghk PERMEABILITY Gk
"""


@pytest.mark.parametrize(
    ("script", "labels"),
    [
        (
            CELL + DEVICES,
            {
                "/c[0]": ["Vm (V)", "Im (A)", "Rm (ohm)"],
                "/c/syn": ["Gk (S)", "Ik (A)", "tau1 (s)", "X (script's unit)"],
                "/c/Ca": ["Ca (script's unit)"],
                "/c/p": ["Gk (script's unit)"],
                "/filter": ["state (script's unit)"],
                "/missing": ["Vm (script's unit)"],
            },
        ),
        (SQUID, {"/soma": ["Vm (mV)"], "/soma/K": ["X", "Ek (mV)", "Ik (script's unit)"]}),
        # Nothing shows volts or mV; and in seconds and volts, the rest may be in nF and nA.
        (f"{CELL}setfield /c Em 0\n", {"/c": ["Vm (script's unit)", "inject (script's unit)"]}),
        (f"{CELL}setfield /c Rm 100 Cm 1e-4\n", {"/c": ["Vm (V)", "inject (script's unit)"]}),
    ],
)
def test_the_units_of_fields(tmp_path, script, labels):
    model = run_text(tmp_path, f"{script}reset; step").model
    for path, expected in labels.items():
        fields = [label.split()[0] for label in expected]
        assert [field_unit(model, path, name).label(name) for name in fields] == expected


@pytest.mark.parametrize(("dead_time", "missed"), [(4, None), (20, "3 of the 7")])
def test_a_detector_that_misses_action_potentials_is_named(dead_time, missed, tmp_path):
    (tmp_path / "cell.g").write_text(
        f"{SQUID}create spikegen /soma/spike; addmsg /soma /soma/spike INPUT Vm\n"
        f"setfield /soma/spike thresh 0 abs_refract {dead_time}; reset; step 10000"
    )
    text = str(gc.run_script(tmp_path / "cell.g", record=["/soma"]))
    assert re.findall(r"/soma/spike missed (.*) action potentials in /soma;", text) == (
        [missed] if missed else []
    )
