"""Provoke each message that the page on troubleshooting quotes."""

import re
import shlex
from pathlib import Path

import pytest
from manual_pages import ROOT, blocks, is_shown

from genconn.cli import main

SOMA = "create compartment /soma; setfield /soma Rm 1e8 Cm 1e-10 Ra 1e6; setclock 0 1e-4\n"
RUN = "\nreset\nstep 10\n"
SOLVED = """
create synchan /soma/syn; setfield /soma/syn gmax 1e-9 tau1 1e-3 tau2 2e-3
addmsg /soma /soma/syn VOLTAGE Vm; addmsg /soma/syn /soma CHANNEL Gk Ek
create randomspike /input; setfield /input rate 500; addmsg /input /soma/syn SPIKE
setfield /soma/syn synapse[0].delay 5e-3
create hsolve /solve; setfield /solve path /soma chanmode 4; setmethod /solve 11
call /solve SETUP; reset; step 2000; call /solve HPUT /soma/syn; step 20000
"""
GRIDS = """
createmap spikegen /s 9 1 -object -delta 0.1 0; createmap synchan /c 9 1 -object -delta 0.1 0
addmsg /s/spikegen[0] /c/synchan[0] SPIKE
"""
# For each heading: model.g, and the command if it is not "run model.g".
CASES = {
    "An included script is not found": ["include compartments"],
    "Several scripts could be the main one": [SOMA + RUN, "run ."],
    "The script takes no step": [SOMA + "reset"],
    "A data file is missing": [SOMA + "openfile weights.txt r" + RUN],
    "The script depends on an unknown value": [SOMA + "if ({getenv ROW} == 0); quit; end" + RUN],
    "The model needs an unsupported object type": [
        SOMA + "create unit /unit; addmsg /unit /soma INJECT state" + RUN
    ],
    "An unknown command is skipped": [SOMA + "add_inputs" + RUN],
    "A shell command is skipped": [SOMA + "sh python make_inputs.py" + RUN],
    "The seed comes from the clock": [SOMA + "randseed" + RUN],
    "A name is undefined": [SOMA + "setfield /soma Em {Eleak}" + RUN],
    "GENESIS gives up after ten errors": [
        SOMA + "int k; for (k = 0; k < 12; k = k + 1); setfield /dend Rm 1; end" + RUN
    ],
    "A wiring command does nothing": [
        GRIDS + "planarweight /s/spike[] -fixed 2\n"
        "planarconnect /s/#[] /c/#[] -sourcemask box -9 -9 9 9 -destmask box 5 5 6 6",
        "import model.g -o net.npz",
    ],
    "`setmethod` does not reach the solver": [
        SOMA + "setmethod 11; create hsolve /solve; setfield /solve path /soma\n"
        "call /solve SETUP" + RUN
    ],
    "The solver loses synaptic events": [SOMA + SOLVED],
    "The delays are in milliseconds": [
        GRIDS + "setclock 0 0.05; setfield /c/#[] tau1 1 tau2 3; syndelay /c/#[] 2",
        "import model.g -o net.npz",
    ],
    "A voltage is not a number": [SOMA + "setfield /soma Cm 0 Rm 0" + RUN],
    "The port covers only a part of the experiment": [
        SOMA + RUN + "if ({getfield /soma Vm} < 1); step 10; end",
        "port model.g --no-report -o ported",
    ],
    "The equations depart from GENESIS": [
        SOMA + "setclock 1 5e-4; useclock /soma 1" + RUN,
        "run model.g --method rk4 --target numpy",
    ],
    "The port cannot be compiled": [SOMA + RUN, "port model.g --no-report -o ported"],
    "Commands are ignored, or warnings are harmless": [
        SOMA + GRIDS + "create xform /form; xshow /form\n"
        "planarconnect /s/#[] /c/#[] -relative -sourcemask box -9 -9 9 9 "
        "-destmask box -0.1 -0.1 0.1 0.1",
        "import model.g -o net.npz",
    ],
    "The script's files are skipped": [
        SOMA + "create asc_file /out; addmsg /soma /out SAVE Vm" + RUN
    ],
}


def quoted_messages():
    page = (ROOT / "docs" / "troubleshooting.md").read_text(encoding="utf-8")
    for heading, section in re.findall(r"^### (.*?)\n(.*?)(?=^##|\Z)", page, re.S | re.M):
        for block in blocks(section):
            if block.language == "text":
                marks = [pytest.mark.slow] if "port model.g --" in CASES[heading][-1] else []
                yield pytest.param(heading, block.text.strip(), id=heading, marks=marks)


def test_every_case_is_on_the_page():
    assert {case.id for case in quoted_messages()} == CASES.keys()


@pytest.mark.filterwarnings("always::genconn.GenconnWarning")
@pytest.mark.parametrize(("heading", "message"), list(quoted_messages()))
def test_a_quoted_message_is_printed(heading, message, tmp_path, monkeypatch, capfd):
    script, command, *_ = *CASES[heading], "run model.g"
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("GENCONN_GENESIS_HOME", raising=False)
    if "compiled" in heading:
        monkeypatch.setenv("CXX", "no-such-compiler")
    for name in "model.g", "other.g":
        Path(name).write_text(script + "\n")
    main(shlex.split(command))
    printed = capfd.readouterr().err
    assert is_shown(f"...{message}...", printed), printed
