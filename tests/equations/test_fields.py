"""How electrodes get into a Model, and the weighted sums that stand for them in equations."""

from dataclasses import replace

import numpy as np
import pytest
from electrodes import PARTS, SCRIPT
from helpers import DATA
from hypothesis import given
from hypothesis import strategies as st
from runs import RUNS

import genconn as gc
from genconn.equations.fields import RecordedSums
from genconn.equations.membrane_currents import _axial_links
from genconn.equations.system import EquationSystem

pytestmark = pytest.mark.filterwarnings("ignore::genconn.ScriptWarning")

CELL = """create neutral /c
membrane /c/soma compartment
membrane /c/dend compartment
join /c/soma /c/dend
potassium /c/soma
create efield /e
setfield /e scale 2 x 7e-5 y 3e-5 z 4e-5
"""
OF_IM = CELL + "addmsg /c/#[TYPE=compartment] /e CURRENT Im 0.0\n"
OF_IK = CELL + "addmsg /c/soma/K /e CURRENT Ik 0.0\n"


def solved(mode):
    return (
        f"create hsolve /c/solve\nsetfield ^ path /c/##[][TYPE=compartment] chanmode {mode}\n"
        "setmethod /c/solve 11\ncall /c/solve SETUP\n"
    )


@pytest.fixture
def imported(tmp_path):
    def model_of(text):
        (script := tmp_path / "model.g").write_text(f"include parts.g\n{text}\n")
        return gc.import_model(script, [PARTS])

    return model_of


def sums_of(model):
    return RecordedSums(EquationSystem(model, "spatial", uses_script_names=True))


def test_an_electrode_weighs_each_current_by_its_distance_and_is_not_stepped(imported):
    model = imported(OF_IM + "reset")
    (electrode,) = model.electrodes
    (currents,) = electrode.currents
    assert [model.paths[k] for k in currents.elements] == ["/c/soma", "/c/dend"]
    np.testing.assert_allclose(currents.weights, 2 / 5e-5, 1e-6)
    assert "/e" not in model.paths and not any("Im" in part.fields for part in model.parts())


def test_a_saved_model_keeps_its_electrodes_and_a_damaged_one_is_refused(tmp_path):
    model = gc.import_model(SCRIPT, [PARTS])
    gc.save(model, tmp_path / "model.npz")
    np.testing.assert_equal(gc.load(tmp_path / "model.npz").electrodes, model.electrodes)
    assert len(model.electrodes) == 12

    first = model.electrodes[0]
    beyond = first.currents[0]._replace(elements=first.currents[0].elements + len(model.paths))
    gc.save(replace(model, electrodes=(first._replace(currents=(beyond,)),)), tmp_path / "bad.npz")
    with pytest.raises(gc.GenconnError, match="its electrodes do not fit"):
        gc.load(tmp_path / "bad.npz")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (OF_IM + "reset; step 2; setfield /e scale 3; step 2", "a change of the scale of /e"),
        (OF_IM + "reset; step 2; setfield /e x 1; call /e RECALC; step 2", "its distances"),
        (OF_IM + "reset; step 2; deletemsg /e 0 -incoming; step 2", "its messages"),
        (OF_IM + "reset; step 2; useclock /e 1; step 2", "its clock"),
        (OF_IM + "reset; step 2; disable /e; resched; step 2", "its clock"),
        (CELL + "reset; addmsg /c/soma /e CURRENT Im 0.0; step 2", "a distance of 0"),
        (CELL + "addmsg /c/soma /e CURRENT Im x; reset", "distances that come from fields"),
        (CELL + "addmsg /c/soma /e CURRENT 1e-9 0.0; reset", "a constant instead of a field"),
        (CELL + "addmsg /c/soma /e CURRENT dia 0.0; reset", "the dia of /c/soma"),
        (CELL + "create calculator /s; addmsg /s /e CURRENT output 0.0; reset", "calculator /s"),
        (OF_IK + solved(5) + "reset", "chanmode 5"),
        (
            OF_IM
            + solved(4)
            + "setclock 3 1.5e-4; useclock /e 2; setfield /c/solve outclock 3; reset",
            "outclock",
        ),
        (
            CELL + "create neutral /n; addmsg /n /e CURRENT y 0.0; reset; step 2\n"
            "setfield /n y 1; step 2",
            "a change of the y of /n",
        ),
    ],
)
def test_an_electrode_that_cannot_be_followed_is_refused_only_if_recorded(imported, text, cause):
    sums = sums_of(imported(text))
    with pytest.raises(gc.GenconnError, match=f"the field of /e cannot be recorded.*{cause}"):
        sums.add("/e", "field")
    assert not sums.sums and not sums.terms()


@pytest.mark.parametrize("text", [OF_IM + solved(1), OF_IM + solved(3), OF_IK + solved(2)])
def test_a_current_that_an_hsolve_never_updates_is_a_constant_as_in_genesis(
    imported, tmp_path, text
):
    sums = sums_of(imported(text + "reset; step 20"))
    with pytest.warns(gc.GenconnWarning, match="never updates, such as I. of /c/soma"):
        sums.add("/e", "field")
    assert not sums.terms()
    script = tmp_path / "model.g"
    exact = gc.run_script(script, [PARTS], record=["/e:field"]).traces["/e", "field"]
    np.testing.assert_allclose(exact, sums.sums[0].offset, 1e-6)


@pytest.mark.parametrize(
    ("path", "field", "said"),
    [
        ("/c/soma", "Im", "no Im for /c/soma, whose hsolve is in chanmode 3; record i_membrane"),
        ("/c/soma/K", "Im", "nothing at '/c/soma/K' is a compartment"),
        ("/c/axon", "i_membrane", "nothing at '/c/axon' is simulated"),
        ("/ee", "field", "nothing at '/ee' is a simulated efield"),
    ],
)
def test_what_has_no_such_trace_is_refused_by_name(imported, path, field, said):
    with pytest.raises(gc.GenconnError, match=said):
        sums_of(imported(OF_IM + solved(3) + "reset")).add(path, field)


def test_a_trace_that_is_asked_for_twice_is_summed_once(imported):
    once, twice = (sums_of(imported(OF_IM + "reset")) for _ in range(2))
    for sums, count in ((once, 1), (twice, 2)):
        for _ in range(count):
            assert sums.add("/e", "field") == {("/e", "field"): 0}
            assert sums.add("/c/soma", "Im") == {("/c/soma", "Im"): 1}
    np.testing.assert_equal([x.weights for x in twice.terms()], [x.weights for x in once.terms()])


@given(st.integers(1, 12), st.booleans(), st.integers(0, 2**32))
def test_the_axial_currents_of_a_tree_are_those_of_its_circuit(count, is_symmetric, seed):
    rng = np.random.default_rng(seed)
    parents = np.array([rng.integers(-1, k) for k in range(count)])
    resistances, voltages = rng.uniform(1, 9, (2, count))
    wanted = np.zeros(count)
    for k in range(count):
        children = np.flatnonzero(parents == k)
        if is_symmetric:
            arms = [k, *children]
            at_the_point = np.average(voltages[arms], weights=1 / resistances[arms])
            wanted[arms] += (at_the_point - voltages[arms]) / (resistances[arms] / 2)
        else:
            flows = (voltages[k] - voltages[children]) / resistances[children]
            wanted[children] += flows
            wanted[k] -= flows.sum()
    into, of, conductances = _axial_links(parents, resistances, np.full(count, is_symmetric))
    found = np.bincount(into, conductances * (voltages[of] - voltages[into]), count)
    np.testing.assert_allclose(found, wanted, atol=1e-12)


def test_each_node_of_pgenesis_has_its_own_electrodes(tmp_path):
    lines = """create efield /own; setfield /own scale 1 z 1e-4; copy /own /shared
        addmsg /net/cell[1]/soma/ampa /own CURRENT Ik 0.0; barrier
        raddmsg /net/cell[1]/soma /shared@0 CURRENT Vm 0.0; barrier; reset"""
    text = (DATA / "node_runs" / "ring.g").read_text().replace("\nreset\n", f"\n{lines}\n")
    (tmp_path / "ring.g").write_text(text)
    model = gc.import_model(tmp_path / "ring.g", [RUNS], cwd=RUNS)
    own = {x.path: x.currents[0].elements for x in model.electrodes if x.path.startswith("/own")}
    senders = {path: [model.paths[k] for k in elements] for path, elements in own.items()}
    assert senders == {f"/own@{k}": [f"/net/cell[1]/soma/ampa@{k}"] for k in range(3)}
    with pytest.raises(gc.GenconnError, match=r"/shared@0 .* a message from another PGENESIS node"):
        sums_of(model).add("/shared", "field")


def test_a_device_that_is_stepped_after_the_electrode_gives_its_earlier_value(imported):
    device = "create diffamp {}\n"
    text = device.format("/early") + CELL + device.format("/late")
    model = imported(text + "addmsg /early,/late /e CURRENT output 0.0; reset")
    currents = model.electrodes[0].currents
    found = {model.paths[each.elements.item()]: each.is_from_last_step for each in currents}
    assert found == {"/early": False, "/late": True}


def test_an_electrode_without_messages_has_no_terms(imported):
    sums = sums_of(imported(CELL + "reset"))
    assert sums.add("/e", "field") == {("/e", "field"): 0}
    assert not sums.terms()
