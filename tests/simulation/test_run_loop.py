"""The dry run and the script-driven run take a script's steps in the same way."""

import os
import subprocess
import sys

import pytest
from helpers import DATA

import genconn as gc

pytestmark = pytest.mark.filterwarnings("ignore::genconn.ScriptWarning")
CELL = """setclock 0 1e-4; setclock 1 7e-4
create compartment /c; setfield /c Rm 1e8 Cm 1e-10 Em -0.07
int calls = 0
function note
    calls = calls + 1
    setfield /c inject {calls * 1e-12}
    echo {getstat -step}
end
create script_out /out; setfield /out command note; useclock /out 1
reset
"""


@pytest.mark.parametrize(
    ("protocol", "until"),
    [
        ("step 0; step -3; step 20", None),
        ("step 0.003 -time; step 0.0007 -time; step 0 -time", None),
        ("step 9; reset; step 0.002 -time", None),
        ("step 1 -time", 0.004),
    ],
)
def test_both_runs_count_steps_and_call_the_script_alike(tmp_path, capsys, protocol, until):
    (script := tmp_path / "m.g").write_text(CELL + protocol + "\n")
    result = gc.run_script(script, until=until)
    recorded = gc.import_model(script, until=until).protocol
    assert recorded.steps == result.steps
    calls = [int(line) for line in capsys.readouterr().out.split()]
    assert len(calls) > 3 and all(step % 7 == 0 for step in calls)
    assert len(recorded.changes["inject"].steps) == len(calls)


def test_a_protocols_changes_have_one_order_whatever_the_hash_seed():
    code = (
        "import sys, genconn; "
        "print([list(genconn.import_model(path).protocol.changes) for path in sys.argv[1:]])"
    )
    names = ("second_reset_calcium.g", "second_run_chanmode0.g")
    command = [sys.executable, "-c", code, *(DATA / "protocols" / name for name in names)]
    orders = {
        subprocess.check_output(command, env=os.environ | {"PYTHONHASHSEED": seed}, text=True)
        for seed in "012"
    }
    assert len(orders) == 1 and "'Gk'" in orders.pop()


def test_run_script_has_two_public_names():
    import genconn.brian

    assert genconn.brian.run_script is gc.run_script
