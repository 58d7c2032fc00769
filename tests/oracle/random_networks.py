"""Run random networks of copied cells with long lists of messages, in GENESIS and here.

usage: python tests/oracle/random_networks.py NXGENESIS FIRST_SEED COUNT

The copies are changed one by one in the ways that could tell them apart, and every object type that
sums its messages gets a long list of them.
"""

# ruff: noqa: E501  (a line of script stays one line here)

import random
import sys
import tempfile
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from oracle.random_protocols import judged

CHANGES = [
    "setfield {cell}/soma inject 4e-10",
    "setfield {cell}/soma Em -0.0",
    "setfield {cell}/dend Rm 1e8",
    "setfield {cell}/soma/K Gbar 5e-7",
    "setfield {cell}/soma/syn frequency 900",
    "setfield {cell}/soma/spike thresh -0.06",
    "addmsg /pulse {cell}/soma INJECT output",
    "addmsg /pulse {cell}/soma/syn ACTIVATION output",
    "addmsg {cell}/dend /file SAVE Vm",
    "addmsg {cell}/soma/K /file SAVE X",
    "addmsg {cell}/soma /file SAVE x",
    "addfield {cell}/soma note; setfield {cell}/soma note 3",
]
WITHOUT_SOLVER = [
    "setfield {cell}/soma/K Xpower 2",
    "useclock {cell}/soma/K 2",
    "setmethod {cell}/dend -1",
    "disable {cell}/dend/Ca",
    "deletemsg {cell}/soma/K 0 -incoming",
    "addmsg /pulse {cell}/dend/KCa CONCEN output",
    "addmsg /pulse {cell}/soma/K EK output",
    "addmsg /pulse {cell}/soma/syn RAND_ACTIVATION 3000 1e-3",
    "addmsg {cell}/soma /file SAVE Im",
    "addmsg {cell}/soma/syn /file SAVE activation",
    "addmsg /net/cell/soma {cell}/dend RAXIAL Ra previous_state",
]
# For each reader: how it is made, the field that shows its result, and the messages that it takes.
READERS = [
    ("calculator", "output_init 1 resetclock 1", "output", ["SUM {}", "SUBTRACT {}", "MULTIPLY 1.01", "DIVIDE 0.99"]),
    ("diffamp", "gain 2 saturation 1e9", "output", ["PLUS {}", "MINUS {}", "PLUS 0.25"]),
    ("compartment", "Rm 1e9 Cm 1e3 Ra 1e9", "Vm", ["INJECT {}", "INJECT 1e-3", "CHANNEL 1e-3 {}", "AXIAL {}"]),
    ("wgtavg", "", "wavg", ["ValueWgt {} 2", "ValueWgt 3 {}"]),
    ("efield", "scale 2 z 1e-4", "field", ["CURRENT {} 1"]),
    ("efield", "scale 2 z 1e-4", "field", ["CURRENT {} 1", "CURRENT 1e-3 1"]),
    ("synchan", "gmax 1e-9 tau1 1e-3 tau2 2e-3", "Gk", ["ACTIVATION {}", "ACTIVATION 40"]),
    ("synchan", "gmax 1e-9 tau1 1e-3 tau2 2e-3", "Gk", ["ACTIVATION {}", "ACTIVATION 40", "MOD 1.001"]),
]  # fmt: skip


def _population(pick, mode):
    count = pick([1, 4, 5, 9])
    lines = [
        "create neutral /library; create neutral /library/cell; disable /library",
        "membrane /library/cell/soma compartment; membrane /library/cell/dend compartment",
        "join /library/cell/soma /library/cell/dend",
        "sodium /library/cell/soma; potassium /library/cell/soma; calcium /library/cell/dend",
        f"synapse /library/cell/soma synchan {pick([0, 0, 500])}; trigger /library/cell/soma",
        f"createmap /library/cell /net {count} 1 -delta 1e-5 0",
    ]
    cells = [f"/net/cell[{k}]" for k in range(count)]
    lines += [f"wire {pick(cells)}/soma/spike {cell}/soma/syn 3 4e-4" for cell in cells]
    lines.append(f"setfield {cells[0]}/soma inject 1e-9")
    changes = CHANGES + WITHOUT_SOLVER * (mode is None)
    lines += [pick(changes).format(cell=pick(cells)) for _ in range(pick([0, 2, 6]))]
    return cells, lines


def _solvers(cells, mode, are_duplicates):
    path = "../#[][TYPE=compartment]"
    lines = []
    for cell in cells[: 1 if are_duplicates else None]:
        lines.append(
            f"create hsolve {cell}/solve; setfield {cell}/solve chanmode {mode} path {path}"
        )
        lines.append(f"setmethod {cell}/solve 11; call {cell}/solve SETUP")
    if are_duplicates:
        lines += [f"call {cells[0]}/solve DUPLICATE {cell}/solve {path}" for cell in cells[1:]]
    return lines


def _long_lists(pick, cells):
    """Return the lines that make some like readers, most of which have the same messages."""
    kind, settings, shown, messages = pick(READERS)
    sources = [(f"{cell}/{name}", "Vm") for cell in cells for name in ("soma", "dend")]
    sources += [("/pulse", "output"), ("/pulse", "level1"), (f"{cells[-1]}/soma", "x")]
    chosen = [(pick(sources), pick(messages)) for _ in range(pick([3, 30, 70, 150]))]
    name, lines = f"/reader{pick(range(10**6))}", []
    for k in range(pick([1, 2, 5])):
        reader = f"{name}[{k}]"
        lines.append(f"create {kind} {reader}; setfield {reader} x {k}e-5 {settings}")
        own = chosen if pick([True, True, False]) else chosen[::-1]
        lines += [f"addmsg {path} {reader} {text.format(field)}" for (path, field), text in own]
        lines.append(f"addmsg {reader} /file SAVE {shown}")
    return [*lines, f"useclock {name}[] {pick([0, 0, 1])}"]


def case(seed):
    """Return the lines of a script that needs parts.g."""
    pick = random.Random(seed).choice
    mode = pick([None, None, 0, 1, 3, 4])
    lines = [
        "create pulsegen /pulse; setfield /pulse level1 3e-10 delay1 3e-4 width1 1e-3 delay2 2e-3",
        "text_file /file 0; addmsg /pulse /file SAVE 0.5",
    ]
    cells, making = _population(pick, mode)
    lines += making
    for _ in range(pick([0, 1, 2])):
        lines += _long_lists(pick, cells)
    if pick([True, False, False]):
        lines += [f"addmsg /pulse {pick(cells)}/soma/syn ACTIVATION output"] * 130
    if mode is not None:
        lines += _solvers(cells, mode, pick([True, True, False]))
    lines += ["reset", "step 30"]
    lines.append(pick(CHANGES if mode is None else CHANGES[:6]).format(cell=pick(cells)))
    lines.append("step 20")
    if mode in (3, 4):
        lines += [f"call {cell}/solve HSAVE" for cell in cells]
    return lines + [f"show {cell}/soma Vm; show {cell}/dend/pool Ca" for cell in cells]


def main(binary, first, count):
    outcomes = Counter()
    with tempfile.TemporaryDirectory() as name:
        for seed in range(int(first), int(first) + int(count)):
            result, cause = judged(binary, Path(name, "random.g"), case(seed))
            outcomes[result] += 1
            if result != "agree":
                print(seed, result, cause, flush=True)
    print(dict(outcomes))
    return outcomes["differ"] > 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
