"""``setfield`` on an hsolve's own copy of a field, in each way that a script can spell it."""

import pytest

import genconn as gc

SCRIPT = """create neutral /cell
create compartment /cell/soma
setfield /cell/soma Rm 1e8 Cm 1e-10 Ra 1e6 Em -0.07 initVm -0.07
create hsolve /cell/solve
setfield /cell/solve path /cell/##[][TYPE=compartment] chanmode 3
setclock 0 1e-5
call /cell/solve SETUP
setmethod 11
reset
step 2
str f = {findsolvefield /cell/solve /cell/soma Vm}
ce /cell/solve
setfield WORDS
step 2
echo {getfield /cell/solve {f}}
"""


@pytest.mark.parametrize(
    "words", ["/cell/solve {f} 0.01", "{f} 0.01", "vm[0] 0.01", ". {f} 0.5 x 1 {f} 0.01"]
)
def test_a_solvers_voltage_is_set_as_in_genesis(words, tmp_path, capsys, quiet):
    (tmp_path / "model.g").write_text(SCRIPT.replace("WORDS", words))
    gc.run_script(tmp_path / "model.g", outputs=tmp_path / "out")
    assert capsys.readouterr().out.split() == ["0.009840159882"]
