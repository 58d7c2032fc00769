"""Make random loops of the sort that run on arrays, and compare genconn with a GENESIS binary.

usage: python tests/oracle/random_loops.py NXGENESIS FIRST_SEED COUNT [FOLDER]

Each script runs with every possible loop in batches, and again pass by pass. It ends by printing
its variables, fields, messages and synapses. Scripts that differ are left in FOLDER.
"""

import random
import sys
import tempfile
from collections import Counter
from pathlib import Path
from unittest import mock

sys.path.insert(0, str(Path(__file__).parents[1]))

from oracle.random_scripts import outcome

from genconn.sli.language.vector_loops import columns, loop

START = """setrand -{generator}
randseed {seed}
maxerrors {errors}
int i, j, k, a, b, n = 3, count
float u, v, x = 0.3, g = 2.5e-7, sum
str s, e, t = "/B/cell"
create neutral /lib
create compartment /lib/cell
create spikegen /lib/cell/spike
create synchan /lib/cell/syn
createmap /lib/cell /A 4 3 -delta 4.07e-5 0.1 -origin -1e-4 0
createmap /lib/cell /B 6 2 -delta 1 1.5 -origin 0.5 -1.5
setfield /A/cell[2]/syn z -0.0
addmsg /A/cell[0]/spike /B/cell[]/syn SPIKE
create efield /field
create diffamp /amp
create table /table
call /table TABCREATE 11 0 1
create table2D /plane
call /plane TABCREATE 2 0 1 11 0 1
floatformat {format}
"""
FUNCTIONS = """function link(from, to, weight)
    str from, to
    float weight
    addmsg {from} {to} SPIKE
    int last = {getfield {to} nsynapses} - 1
    setfield {to} synapse[{last}].weight {weight}
    count = count + 1
end
function rate(v, k)
    float v, unset
    int k
    if ({abs {v}} < 0.4)
        return {unset + k}
    elif (k > 8)
        return {k}
    end
    float w = v / 3
    if (k % 2)
        w = w + $1
    end
    return {w}
end
function twice(v)
    return {{rate {v} 1} + {rate {v}0 2}}
end
"""
SHOW = "echo = {i} {j} {k} {a} {b} {count} {u} {v} {x} {sum} _{s} _{e}"
END = """floatformat %.17g
clearerrors
foreach e ({el /A/##[],/B/##[],/field,/amp,/plane})
    echo = {e} {getfield {e} x} {getfield {e} y} {getfield {e} z} {getmsg {e} -outgoing -count}
    for (i = 0; i < {getmsg {e} -incoming -count}; i = i + 1)
        echo = {getmsg {e} -incoming -source {i}} {getmsg {e} -incoming -type {i}}
    end
end
foreach e ({el /B/cell[]/syn})
    echo = {getfield {e} gmax} {getfield {e} Ek}
    for (i = 0; i < {getfield {e} nsynapses}; i = i + 1)
        echo = {getfield {e} synapse[{i}].weight} {getfield {e} synapse[{i}].delay}
    end
end
for (i = 0; i < 12; i = i + 1)
    echo = {getfield /table table->table[{i}]} {getfield /plane table->table[{i % 3}][{i}]} \\
        {getfield /plane table->table[1][{i}]}
end
echo = {rand 0 1} {getfield / x}
"""
FORMATS = ["%0.10g"] * 6 + ["%g", "%.3g", "%.15g", "%.17g", "%e", "%.12f", "%f"]
FLOATS = ["0.1", "2.0", "1e-9", "0.5", "3.25e4", "1.0", "7e-16", "0.0", "12345678905.0"]
HEADS = [
    "for (j = 0; j < 12; j = j + 1)",
    "for (j = 0; {j} < {n * 4}; j = {j} + 1)",
    "for (j = 11; j >= i; j = j - 1)",
    "for (j = 1; 11 > j; j = n + j)",
    "for (j = 0; j != 10; j = j + 2)",
    "for (j = 0; j <= {getfield /B/cell[11] x}; j = j + 1)",
    "for (x = -0.3; x < 0.8; x = x + 0.1)",
    "foreach e ({el /B/cell[]/syn})",
    "foreach e ({el /B/cell[]/syn})",
    'foreach a ({arglist "3 1 4 1 5 9 2 6"})',
]


class Writer:
    """Writes one script. Mostly it avoids errors, and reads only what the same pass has set."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.pick = self.random.choice
        self.format = self.pick(FORMATS)
        self.is_set = set()
        self.may_draw = True

    def rarely(self, chance=0.01):
        return self.random.random() < chance

    def variable(self, names, otherwise):
        ready = [name for name in names if name in self.is_set or self.rarely()]
        return self.pick(ready + otherwise)

    def whole(self, depth=2):
        if not depth or self.rarely(0.4):
            return self.variable("ab", ["i", "j", "j", "n", "2", "7", "1234567891"])
        first, second = self.whole(depth - 1), self.whole(depth - 1)
        return self.pick(
            [
                f"({first} {self.pick('+-*&|^')} {second})",
                f"({first} {self.pick('/%')} {self.pick(['3', '(0 - 5)', '(2 * j - 7)'])})",
                f"({self.pick('-~!')}{first})",
                f"{{{self.pick(['trunc', 'round'])} {{{self.real(depth - 1)}}}}}",
                f"({self.condition(depth - 1)})",
            ]
        )

    def real(self, depth=2):
        if not depth or self.rarely(0.25):
            return self.variable("uv", ["x", "g", "(0.37 * j)", self.pick(FLOATS)])
        first, second = self.real(depth - 1), self.pick([self.real, self.whole])(depth - 1)
        sort = self.pick(range(10))
        if sort == 0 and (self.may_draw or self.rarely()):
            return self.pick(["{rand 0 1}", f"{{rand -1.5 {{{second}}}}}"])
        if sort == 1 and self.rarely(0.3):
            entry = self.pick(["j % 12", "j % 5", "(j + 1) % 12"])
            return f"(1.0 * {{getfield /table table->table[{{{entry}}}]}})"
        if sort < 3:
            field = self.pick(["x", "x", "y", "z"] * 2 + ["Ek", "gmax", "nsynapses", "index"])
            return f"(1.0 * {{getfield {self.channel()} {field}}})"
        if sort < 6:
            return f"({first} {self.pick('+-*')} {second})"
        size = f"{{{{abs {{{first}}}}} + 0.5}}"
        return self.pick(
            [
                f"({second} / {size})",
                f"{{{self.pick(['sin', 'cos', 'tan', 'atan', 'abs'])} {{{first}}}}}",
                f"{{{self.pick(['sqrt', 'log'])} {size}}}",
                f"{{exp {{0 - {size}}}}}",
                f"{{pow {size} {self.pick(['2.0', '2', '0.3', '{j % 3}'])}}}",
                f"({size} ** {self.pick(['2', '0.5'])})",
                f"{{{self.pick(['min', 'max'])} {{{first}}} {{{second}}}}}",
                f'(1 * ("" @ {first}))',
                f"(-{first})",
                f"{{rate {{{first}}} {{j % {self.pick(['5', '5', '12'])}}}}}",
                f"{{twice {{{first}}}}}",
                f"({first} * {{strcmp {self.channel()} /B/cell[3]/syn}})",
            ]
        )

    def condition(self, depth=2):
        symbol = self.pick(["<", "<=", ">", ">=", "==", "!="])
        if depth and self.rarely(0.2):
            first, second = self.condition(depth - 1), self.condition(depth - 1)
            return f"({first}) {self.pick(['&&', '||'])} ({second})"
        if self.may_draw and self.rarely(0.3):
            return "{rand 0 1} < 0.6"
        return self.pick(
            [
                f"{self.real(depth)} {symbol} {self.real(0)}",
                f"j % 3 {symbol} 1",
                f"{{getfield {self.channel()} x}} {symbol} {self.pick(['2', '2.5'])}",
                f'("/B/cell[" @ j @ "]") {symbol} "/B/cell[3]"',
            ]
        )

    def channel(self):
        if self.rarely():
            return self.pick(["/B/cell[{j + 3}]/syn", "/A/cell[{j}]"])
        ready = [f"{{{name}}}" for name in "se" if name in self.is_set] * 3
        paths = ["/B/cell[{j % 12}]/syn", "{t}[{j % 2}]/syn", "/B/cell[{i}]/syn", "B/cell[4]/syn"]
        return self.pick(ready + paths)

    def effect(self):
        source, channel, value = f"/A/cell[{{{self.pick('ij')} % 12}}]", self.channel(), self.real()
        entry = self.pick(["[{i}][{j % 12}]", "[{j % 3}][4]"])
        connect = f"addmsg {source}/spike {channel} SPIKE"
        last = f"{{{{getfield {channel} nsynapses}} - 1}}"
        is_whole = self.format.endswith("f") or self.rarely(0.5)
        last = f"synapse[{{trunc {last}}}]" if is_whole else f"synapse[{last}]"
        return self.pick(
            [
                connect,
                f"link {source}/spike {channel} {{{value}}}",
                f"{connect}\nsetfield {channel} {last}.weight {{{value}}} {last}.delay {{j}}",
                f"setfield {channel} synapse[0].{self.pick(['weight', 'delay'])} {{{value}}}",
                f"setfield {channel} {self.pick(['gmax', 'Ek', 'x', 'z'])} {{{value}}}",
                f"setfield /table table->table[{{j % {self.pick(['12', '5'])}}}] {{{value}}}",
                f"setfield plane table->table{entry} {{{value}}}",
                f"setfield {self.pick(['', '.', '^'])} x {{{value}}}",
                f"addmsg {source} /field CURRENT Im {{{value}}}",
                f"addmsg {source} /amp {self.pick(['PLUS', 'MINUS'])} Vm",
                f"addmsg {source} {channel} VOLTAGE {self.pick(['Vm', '-0.07'])}",
            ]
        )

    def assignment(self):
        name = self.pick("abuuvs")
        if name == "s":
            value = self.pick(['t @ "[" @ {j % 12} @ "]/syn"', '"/B/cell[5]/syn"'])
        else:
            value = self.whole() if name in "ab" and not self.rarely(0.2) else self.real(3)
        self.is_set.add(name)
        return f"{name} = {value}"

    def branches(self, depth):
        """Only the arms of one ``if`` in a loop draw, or else only the statements outside them."""
        may_draw, before, after = self.may_draw, self.is_set, []
        heads = [f"if ({self.condition()})"]
        self.may_draw = False
        heads += [f"elif ({self.condition()})"] * self.rarely(0.3) + ["else"] * self.rarely(0.5)
        lines = []
        for head in heads:
            self.is_set, self.may_draw = set(before), self.rarely(0.2)
            lines += [head, self.block(depth - 1)]
            after.append(self.is_set)
        self.is_set = set.intersection(*after) if heads[-1] == "else" else before
        self.may_draw = may_draw
        return "\n".join([*lines, "end"])

    def statement(self, depth):
        chance = self.random.random()
        if depth and chance < 0.25:
            return self.branches(depth)
        if depth == 2 and chance < 0.29:
            known = set(self.is_set)
            body = f"{self.block(depth - 1)}\nend"
            self.is_set = known
            return f"for (k = j % 3; k < {self.pick(['2', 'j % 4', 'n'])}; k = k + 1)\n{body}"
        if chance < 0.37:
            field = self.pick(["nsynapses", "nsynapses", "x", "gmax"])
            total = self.pick(
                [
                    "count = count + 1",
                    f"sum = sum - {self.real()}",
                    "x = x + 0.1",
                    f"sum = sum + {{getfield {self.channel()} {field}}}",
                ]
            )
            return self.pick([total, f"{total}\nv = count + sum" if self.rarely(0.3) else total])
        return self.assignment() if chance < 0.7 else self.effect()

    def block(self, depth):
        return "\n".join(self.statement(depth) for _ in range(self.random.randint(1, 2 + depth)))

    def loops(self):
        head = self.pick(HEADS)
        self.is_set = {head.split()[1]} if head.startswith("foreach") else set()
        self.may_draw = self.rarely(0.5)
        body = self.block(2)
        if head.startswith("foreach") or "(x" in head:
            body = body.replace("x = x + 0.1", "") + "\nj = j + 1"
        before = self.pick(["", "", "k = j", "k = i + 1", "addmsg /A/cell[{i}] /amp PLUS Vm"])
        between = [
            "",
            "",
            "k = count",
            "link /A/cell/spike /B/cell[{i}]/syn {i}",
            "setfield /B/cell[3]/syn x {i}",
            "position /B/cell[1] {i} 2 3",
        ]
        between += ["floatformat %.4g", "delete /B/cell[2]\ncopy /lib/cell /B/cell[2]"] * (
            self.rarely(0.3)
        )
        inner = f"j = 0\n{head}\n{body}\nend"
        return f"for (i = 0; i < 3; i = i + 1)\n{before}\n{inner}\n{self.pick(between)}\nend"

    def statements(self):
        made = [
            START.format(
                generator=self.pick(["nr", "sprng"]),
                seed=self.random.randint(1, 999),
                errors=self.pick([2, 1000]),
                format=self.format,
            )
            + FUNCTIONS
        ]
        for k in range(3):
            text = f"{self.loops()}\n{SHOW}"
            if self.rarely(0.5):
                variables = "int i, j, k, a, b, count\nfloat u, v, x, sum\nstr s, e"
                text = f"function f{k}\n{variables}\n{text}\nend\nf{k}"
            made.append(text + "\n")
        return [*made, END]


def main(binary, first, count, kept="."):
    outcomes, columns.FEWEST_TO_SCALE = Counter(), 0
    with tempfile.TemporaryDirectory() as name:
        for seed in range(int(first), int(first) + int(count)):
            statements = Writer(seed).statements()
            for way, fewest in (("in batches", 1), ("pass by pass", sys.maxsize)):
                with mock.patch.object(loop, "FEWEST_PASSES", fewest):
                    result = outcome(binary, Path(name), statements)
                outcomes[way, result] += 1
                if result == "differ":
                    (Path(kept) / f"loops_{seed}.g").write_text("".join(statements))
    print(dict(outcomes))
    return any(result == "differ" for _, result in outcomes)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
