"""What a run warns of, what it does not, and how it names what it lacks."""

import warnings

import brian2  # noqa: F401  (later, it would take over the warnings that are being recorded)
import pytest
from helpers import DATA

import genconn as gc
from genconn.brian import build, run_script

CELL = "include parts.g\ncreate neutral /c\nmembrane /c/soma compartment\npotassium /c/soma\n"
SOLVER = """create hsolve /c/solve; setfield ^ path /c/##[][TYPE=compartment] chanmode 3
    setmethod /c/solve 11; call /c/solve SETUP; reset\n"""
SET_COPY = "setfield /c/solve {findsolvefield /c/solve /c/soma inject} 1e-10\n"
SET_ELEMENT = "setfield /c/soma inject 1e-10\n"


@pytest.fixture
def said(tmp_path):
    def run(text, start=run_script, **options):
        (script := tmp_path / "m.g").write_text(CELL + text + "\n")
        with warnings.catch_warnings(record=True, action="always") as caught:
            start(script, [DATA / "protocols"], cwd=tmp_path, **options)
        return "\n".join(
            str(w.message) for w in caught if issubclass(w.category, gc.GenconnWarning)
        )

    return run


@pytest.mark.parametrize("start", [run_script, gc.import_model])
@pytest.mark.parametrize(
    ("lines", "ignores_setting"),
    [
        (SET_COPY + "step 3", False),
        (SET_ELEMENT + SET_COPY + "step 3", False),
        (SET_ELEMENT + "call /c/solve HPUT /c/soma; step 3", False),
        ("step 3\n" + SET_COPY + SET_ELEMENT + "step 3", False),
        (SET_ELEMENT + "step 3", True),
        ("step 3\n" + SET_ELEMENT + "step 3", True),
        ("setfield /c/soma/K Gbar 0; call /c/solve HPUT /c/soma; step 3", True),
    ],
)
def test_hput_is_advised_only_for_what_the_solver_has_missed(said, start, lines, ignores_setting):
    assert ("needs HPUT" in said(SOLVER + lines, start)) == ignores_setting


def test_hput_is_not_advised_for_what_a_message_sets(said):
    pulse = (
        "create pulsegen /p; setfield ^ level1 1e-10 width1 1; addmsg /p /c/soma INJECT output\n"
    )
    assert said(pulse + SOLVER + "step 5; setclock 1 1e-3; step 5") == ""


def test_findsolvefield_of_gbar_says_what_to_do(said):
    text = said(SOLVER + "setfield /c/solve {findsolvefield /c/solve /c/soma/K Gbar} 0; step")
    assert "no field 'Gbar' of /c/soma/K" in text and "call HPUT" in text


def test_a_voltage_that_was_nan_in_an_earlier_trial_is_told(said):
    text = said("setfield /c/soma Cm 0; reset; step 4; setfield /c/soma Cm 1e-10; reset; step 4")
    assert text.startswith("the voltage of /c/soma is NaN or infinite by time 0.0002")
    assert text.endswith("The Cm of /c/soma is 0")
    assert said("reset; step 4") == ""


@pytest.mark.parametrize("method", [None, "euler"])
def test_a_built_model_tells_of_a_voltage_that_is_not_finite(said, method):
    def start(*arguments, **options):
        build(gc.import_model(*arguments, **options), method, target="numpy").run()

    unstable = "reset; step 2; setfield /c/soma inject 1e39; step 2"
    assert said(unstable, start).count("the voltage of /c/soma is NaN or infinite") == 1
    assert said("reset; step 4", start) == ""


@pytest.mark.parametrize(
    "lines",
    [
        "create Napores /c/soma/Na; reset",
        "create Napores /c/soma/Na\n" + SOLVER,
        "function own(action); end; create Napores /p; addaction /p RESET own; addobject pores /p\n"
        "create pores /c/soma/Na; reset",
    ],
)
def test_an_object_type_of_genesis_that_is_lacking_is_named_as_such(said, lines):
    with pytest.raises(
        gc.GenconnError, match="GENESIS's object type Napores, which genconn does not support"
    ):
        said(lines + "\nstep")


@pytest.mark.parametrize(
    "use",
    [
        "addmsg /m /c/soma INJECT output",
        "synapse /c/soma synchan 0; addmsg /m /c/soma/syn SPIKE",
        "setfield /m cellpath /c/##",
        "create compartment /m/soma",
    ],
)
def test_a_possible_extension_is_refused_where_it_could_act(said, use):
    with pytest.raises(gc.GenconnError, match="lab_device, which GENESIS 2.4 does not have"):
        said(f"create lab_device /m; {use}; reset; step")


def test_a_parameter_search_leaves_the_random_stream_unknown(said):
    search = (
        "create paramtableSS /s; call /s TABCREATE 1; initparamSS /s 0 0 1 1 a; call /s RANDOMIZE"
    )
    with pytest.raises(gc.GenconnError, match="RANDOMIZE of a parameter search"):
        said(search + "; synapse /c/soma synchan 900; reset; step")


def test_a_model_refuses_a_message_of_activation(said):
    lines = "synapse /c/soma synchan 0; addmsg /c/soma/syn /c/soma/syn ACTIVATION activation"
    with pytest.raises(gc.GenconnError, match="the field activation"):
        said(lines + "; reset; step", gc.import_model)


@pytest.mark.parametrize("line", ["simdump dump.g -all", "writecell dump.g /c"])
def test_a_file_that_is_not_written_is_named(said, tmp_path, line):
    assert "dump.g is not written" in said(line, outputs=tmp_path / "out")


def test_what_a_chanmode_refuses_runs_in_the_chanmode_that_it_suggests(said):
    twice = "addmsg /c/soma/K /c/soma CHANNEL Gk Ek\n"
    with pytest.raises(gc.GenconnError, match="in chanmode 3, /c/soma/K must .* try chanmode 0"):
        said(twice + SOLVER + "step 3")
    assert not said(twice + SOLVER.replace("chanmode 3", "chanmode 0") + "step 3")
