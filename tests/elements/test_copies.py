"""Copies that share their fields and their resets, against copies that share nothing."""

import random

import numpy as np
import pytest

import genconn as gc
from genconn.elements import copies, resets
from genconn.hsolve.solver import Solver

CELL = """
floatformat %.17g
setclock 0 2e-5
float EREST_ACT = -0.07
create neutral /library
disable /library
create neutral /library/cell
ce /library/cell
str c
foreach c (soma dend)
    create {compartment} {c}
    setfield {c} Rm 1e8 Cm 1e-10 Ra 1e7 Em -0.07 initVm -0.07 x 1.1e-5 y -3.3e-6 z 7e-7
    create Ca_concen {c}/pool
    setfield {c}/pool tau 0.01 B 1e6 Ca_base 1e-4
    create tabchannel {c}/K
    setfield {c}/K Ek -0.08 Gbar 1e-8 Xpower 2 Zpower 1
    setupalpha {c}/K X 100 0 1 0.03 -0.01 80 0 0 0.06 0.04 -size 40 -range -0.1 0.05
    setupalpha {c}/K Z 100 0 1 0 -1e-3 80 0 0 0 1e-3 -size 40 -range 0 1e-3
    create synchan {c}/syn
    setfield {c}/syn tau1 1e-3 tau2 3e-3 gmax 1e-9
    addmsg {c} {c}/K VOLTAGE Vm
    addmsg {c}/K {c} CHANNEL Gk Ek
    addmsg {c} {c}/syn VOLTAGE Vm
    addmsg {c}/syn {c} CHANNEL Gk Ek
    addmsg {c}/K {c}/pool I_Ca Ik
    addmsg {c}/pool {c}/K CONCEN Ca
end
addmsg soma dend {to_child}
addmsg dend soma RAXIAL Ra previous_state
create spikegen soma/spike
setfield soma/spike thresh -0.069 abs_refract 1e-4
addmsg soma soma/spike INPUT Vm
ce /
createmap /library/cell /net 3 2 -delta 1e-4 3e-5 -origin -0.7e-4 0.1
copy /library/cell /net/cell[6]
"""
SOLVERS = """
create hsolve /net/cell/solve
setmethod /net/cell/solve 11
setfield /net/cell/solve chanmode {mode} path "../#[][ISA={compartment}]"
call /net/cell/solve SETUP
int k
for (k = 1; k < 7; k = k + 1)
    call /net/cell/solve DUPLICATE /net/cell[{k}]/solve ../#[][ISA={compartment}]
end
"""
SHOW = """
foreach c ({el /net/cell[]/soma,/net/cell[]/dend})
    echo {getfield {c} Vm} {getfield {c} initVm} {getfield {c} x} {getfield {c}/K y}
    echo {getfield {c}/K X} {getfield {c}/K Z} {getfield {c}/K Gk} {getfield {c}/pool Ca}
end
"""
SETTINGS = [
    ("", "Em", ["-0.07", "-0.065"]),
    ("", "initVm", ["-0.06", "0", "-0"]),
    ("", "inject", ["1e-9", "2e-10"]),
    ("", "Ra", ["2e7"]),
    ("/K", "Gbar", ["2e-8", "0"]),
    ("/K", "Xpower", ["1", "3"]),
    ("/pool", "Ca_base", ["3e-4", "0"]),
    ("/pool", "Ca", ["5e-4"]),
    ("/syn", "gmax", ["3e-9"]),
    ("/syn", "normalize_weights", ["1", "0"]),
]


def change(r, has_solvers):
    """Return a command that makes some of the cells differ from the others."""
    cells = f"/net/cell[{r.choice(['', '', '1-3', '2-6', r.randrange(7)])}]"
    part, one = r.choice(["soma", "dend"]), f"/net/cell[{r.randrange(7)}]"
    child, name, values = r.choice(SETTINGS)
    commands = [f"setfield {cells}/{part}{child} {name} {r.choice(values)}"] * 4
    if not has_solvers:
        commands += [
            f"addmsg {one}/soma/spike {cells}/{part}/syn SPIKE",
            f"addmsg {one}/dend {cells}/soma INJECT inject",
            f"addmsg {one}/dend {one}/soma/K VOLTAGE Vm",
            f"setclock 1 4e-5\nuseclock {cells}/{part}/syn 1",
            f"call {one}/{part}/K TABCREATE Y 40 -0.1 0.05",
        ]
    return r.choice(commands) + "\n"


def script(seed):
    r = random.Random(seed)
    is_symmetric, mode = r.random() < 0.3, r.choice([None, None, 0, 1, 3, 4])
    text = CELL + "".join(change(r, mode is not None) for _ in range(r.randrange(6)))
    if mode is not None:
        text += "addmsg /net/cell[1]/soma/spike /net/cell[2-4]/dend/syn SPIKE\n" + SOLVERS
    for _ in range(2):
        text += "".join(change(r, True) for _ in range(r.randrange(3))) + "reset\n" + SHOW
    text += "step 20\n" + SHOW + change(r, True) + "reset\nstep 5\n" + SHOW
    for name, word in {
        "{compartment}": "symcompartment" if is_symmetric else "compartment",
        "{to_child}": "CONNECTHEAD Ra previous_state" if is_symmetric else "AXIAL previous_state",
        "{mode}": str(mode),
    }.items():
        text = text.replace(name, word)
    return text


def outcome(file, capsys):
    result = gc.run_script(file, record=["/net/cell[]/soma:Vm"], outputs=file.parent / "out")
    return capsys.readouterr().out, np.array(list(result.traces.values())).tobytes()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(20))
def test_sharing_changes_no_result(seed, tmp_path, capsys, monkeypatch):
    file = tmp_path / "model.g"
    file.write_text(script(seed))
    shared = outcome(file, capsys)
    copy_element = copies._copy_element

    def with_own_fields(*arguments):
        element = copy_element(*arguments)
        element.fields = dict(element.stored_fields)
        return element

    monkeypatch.setattr(copies, "_copy_element", with_own_fields)
    monkeypatch.setattr(resets, "shared", lambda view, work_out: work_out(view))
    monkeypatch.setattr(Solver, "_intake", lambda self, element: None)
    assert shared == outcome(file, capsys)
    assert len(shared[0].splitlines()) == 4 * 28


def test_like_copies_are_reset_once(tmp_path, monkeypatch):
    worked_out, apply = [], resets._apply
    monkeypatch.setattr(resets, "_apply", lambda *given: worked_out.append(apply(*given)))
    counts = []
    for side in (2, 20):
        cell = CELL.replace("{compartment}", "compartment").replace("/net 3 2", f"/net {side} 3")
        cell = cell.replace("{to_child}", "AXIAL previous_state").replace("cell[6]", "last")
        text = f"{cell}setfield /net/#[]/soma/K Gbar 2e-8\nreset\n"
        (tmp_path / "model.g").write_text(text)
        worked_out.clear()
        gc.run_script(tmp_path / "model.g", outputs=tmp_path / "out")
        counts.append(len(worked_out) - 3 * side)  # but for each cell's neutral
    assert counts[0] == counts[1]


def test_each_reset_of_an_import_makes_a_state_unknown_again(tmp_path):
    text = (
        "create compartment /c\n"
        + "reset\n" * 3
        + "setfield /c Vm 1\nposition /c {getfield /c Vm} 0 0\n"
    )
    (tmp_path / "model.g").write_text(text + "reset\nposition /c {getfield /c Vm} 0 0\n")
    with pytest.raises(gc.GenconnError, match=r"model.g:8: .*the field Vm of /c"):
        gc.import_script(tmp_path / "model.g")


def test_a_copied_cell_has_no_gap_junction(tmp_path):
    cell = CELL.replace("{compartment}", "compartment").replace("{to_child}", "AXIAL Vm")
    text = f"{cell}addmsg /net/cell[1]/soma/spike /net/cell[2]/dend/syn SPIKE\n"
    (tmp_path / "model.g").write_text(text)
    assert len(gc.import_script(tmp_path / "model.g").projections) == 1
