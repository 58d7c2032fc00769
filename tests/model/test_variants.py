"""A model at half its step is what its script would give at half its step."""

import numpy as np
from helpers import DATA

import genconn as gc
from genconn.model import variants
from genconn.simulation.exact_run import run_exactly

GATED_BY_A_TABLE = """include parts.g
float dt = 1e-4
setclock 0 {dt}
membrane /c compartment
setfield /c inject 2e-10
create vdep_channel /c/K
setfield /c/K Ek -0.08 gbar 5e-8
create table /c/K/gate
call /c/K/gate TABCREATE 1 -0.07 -0.03
setfield /c/K/gate table->table[1] 1
addmsg /c /c/K/gate INPUT Vm
addmsg /c/K/gate /c/K MULTGATE output 1
addmsg /c /c/K VOLTAGE Vm
addmsg /c/K /c CHANNEL Gk Ek
reset
"""


def test_a_table_that_is_a_function_of_a_state_takes_the_shorter_step_too(tmp_path):
    (script := tmp_path / "model.g").write_text(GATED_BY_A_TABLE)
    coarse, fine = (
        gc.import_model(script, [DATA / "protocols"], variables={"dt": dt}) for dt in (1e-4, 5e-5)
    )
    halved, wanted = (
        run_exactly(model, 100, [(model.find("/c")[0], "Vm")])[1]["/c"]
        for model in (variants.halved(coarse), fine)
    )
    assert np.ptp(wanted) > 1e-3
    np.testing.assert_array_equal(halved, wanted)
