"""Random scripts of small networks, with every way in which cells can depend on one another."""

import warnings

from helpers import DATA
from hypothesis import strategies as st

import genconn as gc

RUNS = DATA / "runs"
CELLS = """include parts/library.g
randseed 5
readcell parts/point.p /library/cell
function relay(buffer, target)
    str buffer, target
    create axon {buffer}/axon
    setfield {buffer}/axon latency 1e-3
    addmsg {buffer} {buffer}/axon BUFFER name
    create channelC2 {target}/old
    setfield {target}/old gmax 1e-9 tau1 1e-3 tau2 2e-3
    addmsg {target} {target}/old VOLTAGE Vm
    addmsg {target}/old {target} CHANNEL Gk Ek
    connect {buffer}/axon {target}/old
end
"""
# What a random script may add. It names two somata, a and b, and has a number k of its own.
FEATURES = {
    "synapse": "addmsg {a}/spike {b}/ampa SPIKE\nvolumeweight {a}/spike -fixed 1.{k}",
    "gap": "addmsg {a} {b} RAXIAL 1e8 previous_state\naddmsg {b} {a} RAXIAL 1e8 previous_state",
    "noise": "poisson /noise{k} 10{k} {a}/ampa 1 1e-3\naddmsg /noise{k} {b}/gaba SPIKE",
    "background": "setfield {a}/ampa frequency {k}00",
    "pulse": "create pulsegen /pulse{k}\nsetfield /pulse{k} level1 {k}e-10\n"
    "addmsg /pulse{k} {a} INJECT output\naddmsg /pulse{k} {b} INJECT output",
    "chain": "create funcgen /wave{k}\ncreate spikegen /edge{k}\n"
    "addmsg /wave{k} /edge{k} INPUT output\naddmsg /edge{k} {a}/gaba SPIKE",
    "static": "create neutral /value{k}\nsetfield /value{k} x {k}e-11\n"
    "addmsg /value{k} {a} INJECT x",
    "driven": "create randomspike /driven{k}\naddmsg {a} /driven{k} RATE Vm\n"
    "addmsg /driven{k} {b}/ampa SPIKE",
    "electrode": "create efield /lfp{k}\nsetfield /lfp{k} scale 1 x 1e-3\n"
    "addmsg {a}/Na /lfp{k} CURRENT Ik 0\naddmsg {b}/Na /lfp{k} CURRENT Ik 0",
    "axon": "create spike {a}/out{k}\naddmsg {a} {a}/out{k} INPUT Vm\n"
    "if (!{{exists {b}/old}})\nrelay {a}/out{k} {b}\nend",
    "table": "call {a}/K TABCREATE Y 4 0 1\nsetfield {a}/K Gbar {k}e-7",
    "rules": "create stdp_rules /rules{k}\nsetfield /rules{k} cellpath /net/cell[] "
    "synpath soma/ampa spikepath soma/spike change_weights 1",
}
LATER = {
    "inject": "setfield {a} inject {k}e-10",
    "gmax": "setfield {a}/ampa gmax {k}.5e-9\ncall {a}/ampa RECALC",
    "rate": "setfield {a}/gaba frequency {k}00",
    "threshold": "setfield {a}/spike thresh {k}e-3",
    "weight": "if ({{getfield {a}/ampa nsynapses}})\nsetfield {a}/ampa synapse[0].weight {k}\nend",
}


def imported(script, **options):
    with warnings.catch_warnings(action="ignore", category=gc.GenconnWarning):
        return gc.import_model(script, [RUNS], **options)


@st.composite
def scripts(draw):
    count = draw(st.integers(2, 7))
    pairs = st.permutations([f"/net/cell[{k}]/soma" for k in range(count)])

    def lines(templates, most):
        chosen = draw(st.lists(st.tuples(st.sampled_from(sorted(templates)), pairs), max_size=most))
        return [
            templates[name].format(a=a, b=b, k=k) for k, (name, (a, b, *_)) in enumerate(chosen)
        ]

    built = [CELLS, f"createmap /library/cell /net {count} 1", *lines(FEATURES, 12)]
    return "\n".join([*built, "reset", "step 3", *lines(LATER, 4), "step 3", ""])
