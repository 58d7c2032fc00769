"""A plan that is repeated for like compartments, against planning each of them."""

import random

import pytest

import genconn as gc
from genconn.hsolve import setup
from genconn.hsolve.children import ChildPlanner
from genconn.hsolve.like_compartments import RepeatingPlanner
from genconn.hsolve.members import Child

LIBRARY = """
setclock 0 2e-5
create neutral /library
disable /library
function channel(name, Ek)
    create tabchannel {name}
    setfield {name} Ek {Ek} Gbar 1e-8 Xpower 1
    setupalpha {name} X 100 0 1 0.03 -0.01 80 0 0 0.06 0.04 -size 40 -range -0.1 0.05
    addmsg . {name} VOLTAGE Vm
    addmsg {name} . CHANNEL Gk Ek
end
function compartment(name)
    create compartment {name}
    setfield {name} Rm 1e8 Cm 1e-10 Ra 1e7
    ce {name}
end
compartment /library/passive
compartment /library/single
channel K -0.08
compartment /library/calcium
channel K -0.08
channel Ca 0.1
create Ca_concen pool
setfield pool tau 0.01 B 1e6 Ca_base 1e-4
create nernst nernst
setfield nernst Cout 2 valency 2 T 20 scale 1
addmsg Ca pool fI_Ca Ik Xpower
addmsg pool nernst CIN Ca
addmsg nernst Ca EK E
compartment /library/synaptic
channel K -0.08
create synchan syn
setfield syn tau1 1e-3 tau2 3e-3 gmax 1e-9
create Mg_block block
addmsg . syn VOLTAGE Vm
addmsg . block VOLTAGE Vm
addmsg syn block CHANNEL Gk Ek
addmsg block . CHANNEL Gk Ek
create neutral /cell
create neutral /input
ce /cell
"""
CHANGES = {
    "passive": ["setfield {0} Rm 2e8"],
    "single": ["setfield {0}/K Ek -0.09", "setfield {0}/K Xpower 2", "setfield {0}/K Gbar 0"],
    "calcium": ["setfield {0}/K Ek 0.1", "setfield {0}/Ca Xpower 2", "delete {0}/K"],
    "synaptic": [
        "setfield {0}/syn tau1 2e-3",
        "setfield {0}/syn frequency 5",
        "setfield {0}/syn Ek -0.08",
        "addmsg /input {0}/syn ACTIVATION x",
    ],
}


def script(seed):
    r, lines = random.Random(seed), [LIBRARY]
    for k in range(60):
        prototype = r.choice(list(CHANGES))
        lines.append(f"copy /library/{prototype} c{k}")
        if r.random() < 0.3:
            lines.append(r.choice(CHANGES[prototype]).format(f"c{k}"))
        if k:
            parent = f"c{r.randrange(k)}"
            lines += [f"addmsg {parent} c{k} AXIAL Vm", f"addmsg c{k} {parent} RAXIAL Ra Vm"]
    lines += ["create hsolve solve", f"setfield solve chanmode {r.choice([2, 3, 4])}"]
    return "\n".join([*lines, "call solve SETUP", ""])


def spelled(value):
    """Return a part of a plan with paths for its elements, and numbers for its tables."""
    if isinstance(value, list | tuple):
        return list(map(spelled, value))
    if isinstance(value, dict):
        return {name: spelled(each) for name, each in value.items()}
    if isinstance(value, Child):
        return value.element.path
    return value.values.tolist() if hasattr(value, "values") else getattr(value, "path", value)


def planned(file, planner, monkeypatch):
    plans = []

    class Listening(planner):
        def plan(self, compartment, below):
            children, currents = super().plan(compartment, below)
            parts = [[getattr(child, name) for name in Child.__slots__] for child in children]
            plans.append(spelled([parts, currents, self.potential, self.calcium._count]))
            return children, currents

    monkeypatch.setattr(setup, "RepeatingPlanner", Listening)
    gc.run_script(file, outputs=file.parent / "out")
    return plans


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(12))
def test_a_repeated_plan_is_the_one_that_planning_gives(seed, tmp_path, monkeypatch):
    file, repeats, repeat = tmp_path / "cell.g", [], RepeatingPlanner._repeat
    file.write_text(script(seed))
    monkeypatch.setattr(
        RepeatingPlanner, "_repeat", lambda *given: repeats.append(1) or repeat(*given)
    )
    plans = planned(file, RepeatingPlanner, monkeypatch)
    assert len(plans) == 60 and len(repeats) >= 10
    assert plans == planned(file, ChildPlanner, monkeypatch)
