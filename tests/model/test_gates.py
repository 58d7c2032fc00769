"""The curves of gates are checked against the formulas from which the scripts make them."""

import numpy as np
import pytest

import genconn as gc

CELL = """
setclock 0 1e-5
create neutral /cell
create compartment /cell/soma
setfield /cell/soma Rm 1e8 Cm 1e-10 Ra 1e6 Em -0.07 initVm -0.07
create Ca_concen /cell/soma/pool
setfield /cell/soma/pool tau 0.01 B 1 Ca_base 0.1
ce /cell/soma
{}
addmsg . chan VOLTAGE Vm
addmsg chan . CHANNEL Gk Ek
{}
reset
"""
TABCHANNEL = """
create tabchannel chan
setfield chan Gbar 1e-9 Xpower 3
setupalpha chan X 70 0 0 0.07 0.02 1000 0 1 0.04 -0.01
"""
SOLVER = """
create hsolve /cell/solve
setfield /cell/solve path /cell/##[][TYPE=compartment] chanmode 4
setmethod /cell/solve 11
call /cell/solve SETUP
"""
GATE_OF_ITS_OWN = """
create vdep_channel chan
setfield chan gbar 1e-9
{}
addmsg . chan/h VOLTAGE Vm
addmsg chan/h chan MULTGATE m 3
"""
SCRIPTS = {
    "tabchannel": (TABCHANNEL, ""),
    "in a solver": (TABCHANNEL, SOLVER),
    # Two changes of the step leave the model with tables that the solver has scaled.
    "with scaled tables": (TABCHANNEL, f"{SOLVER}setclock 0 2e-5\nreset\nsetclock 0 4e-5"),
    "hh_channel": (
        "create hh_channel chan\nsetfield chan Gbar 1e-9 Xpower 3 "
        "X_alpha_FORM 1 X_alpha_A 70 X_alpha_B -0.02 X_alpha_V0 -0.07 "
        "X_beta_FORM 2 X_beta_A 1000 X_beta_B -0.01 X_beta_V0 -0.04",
        "",
    ),
    "vdep_gate": (
        GATE_OF_ITS_OWN.format(
            "create vdep_gate chan/h\nsetfield chan/h alpha_A 70 alpha_D 0.07 alpha_F 0.02 "
            "beta_A 1000 beta_C 1 beta_D 0.04 beta_F -0.01"
        ),
        "",
    ),
    "tabgate": (
        GATE_OF_ITS_OWN.format(
            """
            create tabgate chan/h
            call chan/h TABCREATE alpha 1500 -0.1 0.05
            call chan/h TABCREATE beta 1000 -0.1 0.05
            int k
            for (k = 0; k <= 1500; k = k + 1)
                setfield chan/h alpha->table[{k}] {70 * {exp {1.5 - k * 0.005}}}
            end
            for (k = 0; k <= 1000; k = k + 1)
                setfield chan/h beta->table[{k}] {1000 / (1 + {exp {6 - k * 0.015}})}
            end
            """
        ),
        "",
    ),
}


@pytest.fixture
def gates_of(tmp_path, quiet):
    def find(channel, afterwards=""):
        (script := tmp_path / "cell.g").write_text(CELL.format(channel, afterwards))
        [found] = gc.import_model(script).survey().channels
        return found.gates()

    return find


@pytest.mark.parametrize("name", SCRIPTS)
def test_a_gate_has_the_curves_of_its_rates(gates_of, name):
    [gate] = gates_of(*SCRIPTS[name])
    [(is_voltage, v)] = gate.axes
    assert is_voltage and gate.power == 3
    np.testing.assert_allclose(v[[0, -1]], [-0.1, 0.05], atol=1e-4)
    alpha, beta = 70 * np.exp(-(v + 0.07) / 0.02), 1000 / (1 + np.exp(-(v + 0.04) / 0.01))
    np.testing.assert_allclose(gate.steady_state, alpha / (alpha + beta), rtol=1e-4)
    np.testing.assert_allclose(gate.time_constant, 1 / (alpha + beta), rtol=1e-4)


def test_a_formula_is_not_sampled_where_it_is_zero_over_zero(gates_of):
    [gate] = gates_of(
        GATE_OF_ITS_OWN.format(
            "create vdep_gate chan/h\nsetfield chan/h alpha_A -4500 alpha_B -1e5 alpha_C -1 "
            "alpha_D 0.045 alpha_F -0.01 beta_A 4000 beta_D 0.07 beta_F 0.018"
        )
    )
    assert (np.diff(gate.steady_state) > 0).all()


@pytest.mark.parametrize("instant", [0, 4])
def test_a_calcium_gate_is_a_function_of_the_concentration(gates_of, instant):
    [gate] = gates_of(f"""
        create tabchannel chan
        setfield chan Gbar 1e-9 Zpower 1 instant {instant}
        call chan TABCREATE Z 4 0 2
        int k
        for (k = 0; k <= 4; k = k + 1)
            setfield chan Z_A->table[{{k}}] {{k * 50}} Z_B->table[{{k}}] {{k * 50 + 25}}
        end
        addmsg pool chan CONCEN Ca
    """)
    [(is_voltage, c)] = gate.axes
    assert not is_voltage and c.tolist() == [0, 0.5, 1, 1.5, 2]
    np.testing.assert_allclose(gate.steady_state, c / (c + 0.25))
    if instant:
        assert gate.time_constant is None
    else:
        np.testing.assert_allclose(gate.time_constant, 1 / (100 * c + 25))


def test_two_dimensional_tables_keep_their_axes_in_order(gates_of):
    both, one = gates_of("""
        create tab2Dchannel chan
        setfield chan Gbar 1e-9 Xpower 1 Xindex {VOLT_C1_INDEX} Ypower 1 Yindex {VOLT_INDEX}
        call chan TABCREATE X 2 -0.1 0.1 3 0 3
        call chan TABCREATE Y 0 0 0 3 -0.1 0.05
        int i, j
        for (j = 0; j <= 3; j = j + 1)
            setfield chan Y_A->table[0][{j}] {j} Y_B->table[0][{j}] 4
            for (i = 0; i <= 2; i = i + 1)
                setfield chan X_A->table[{i}][{j}] {10 * i + j} X_B->table[{i}][{j}] 50
            end
        end
        addmsg pool chan CONCEN1 Ca
    """)
    assert [axis.is_voltage for axis in both.axes] == [True, False]
    v, c = (axis.values for axis in both.axes)
    np.testing.assert_allclose(both.steady_state, (100 * (v[:, None] + 0.1) + c) / 50, atol=1e-9)
    [(is_voltage, v)] = one.axes
    assert is_voltage
    np.testing.assert_allclose(one.steady_state, (v + 0.1) * 5, atol=1e-9)


def test_a_table_of_a_pool_serves_as_a_gate(gates_of):
    [gate] = gates_of("""
        create vdep_channel chan
        create table chan/q
        call chan/q TABCREATE 2 0 500
        setfield chan/q table->table[1] 1 table->table[2] 1
        addmsg pool chan/q INPUT Ca
        addmsg chan/q chan MULTGATE output 1
    """)
    assert (gate.name, gate.axes[0].is_voltage, gate.time_constant) == ("q", False, None)
    assert gate.steady_state.tolist() == [0, 1, 1]


def test_the_magnesium_block_is_that_of_jahr_and_stevens(gates_of):
    [gate] = gates_of("create Mg_block chan\nsetfield chan CMg 1.2 KMg_A 3.57 KMg_B {1 / 62.0}")
    expected = 1 / (1 + 1.2 / 3.57 * np.exp(-62 * gate.axes[0].values))
    np.testing.assert_allclose(gate.steady_state, expected, rtol=1e-5)
