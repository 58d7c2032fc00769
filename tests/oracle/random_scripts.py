"""Make random scripts, and hold genconn against a GENESIS binary on them.

    python tests/oracle/random_scripts.py NXGENESIS FIRST_SEED COUNT [FOLDER]

Scripts that differ are left in FOLDER, cut down to the statements that matter. They print lines
that start with "=", the last of which list every synapse. The binary runs with no PATH.
"""

import dataclasses
import random
import subprocess
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import genconn as gc
from genconn.sli.commands.table import ALL

START = """floatformat %.9g
setrand -nr
randseed {seed}
maxerrors {errors}
maxwarnings {cautions}
int i, j, n = 2
float x = 0.5, y = -3
str s = "a", e
create neutral /lib
create compartment /lib/cell
create spikegen /lib/cell/spike
create synchan /lib/cell/syn
create channelC2 /lib/cell/old
create axon /lib/cell/axon
addmsg /lib/cell /lib/cell/syn VOLTAGE Vm
createmap /lib/cell /A 3 2 -delta 1 1.5
createmap /lib/cell /B 2 2 -origin 0.5 0.25
create spikehistory /hist
create tabchannel /k
create diffamp /amp
create randomspike /rs
connect /A/cell/axon /B/cell/old with synapse
"""
END = """ce /
clearerrors
foreach e ({el /##[][TYPE=synchan]})
    for (i = 0; i < {getfield {e} nsynapses}; i = i + 1)
        echo = {getsynsrc {e} {i}} {e} {getfield {e} synapse[{i}].weight} \\
            {getfield {e} synapse[{i}].delay}
    end
end
echo = {getconn /A/cell/axon:0 target} {getconn /A/cell/axon:0 weight} \\
    {getconn /A/cell/axon:0 delay}
echo = {rand 0 1} {countelementlist /##[]}
"""
INDICES = ["", "[0]", "[1]", "[2]", "[5]", "[9]", "[{n}]", "[{i % 3}]", "[01]", "[{i - 1}]"]
WILD = ["[]", "[]", "[0-2]", "[1-]", "[-1]", "[x>0.7]", "[][y<=1]", "[1.5]", "[foo]", "[2][x]"]
FIELDS = {
    "syn": ["gmax", "tau1", "Ek", "x", "nsynapses", "normalize_weights", "index", "nope", "own"],
    "spike": ["thresh", "output_amp", "abs_refract", "y", "name", "gmax", "own"],
}
SINGLES = ["/k Gbar", "/k Xpower", "/k instant", "/amp gain", "/rs rate", "/rs reset", "/k tau"]
MESSAGES = ["SPIKE"] * 6 + ["VOLTAGE Vm", "VOLTAGE", "ACTIVATION 2.5", "MOD x", "SPIKE x", "NO"]
TESTS = ["ISA=synchan", "ISA!=synchan", "TYPE=spikegen", "CLASS=channel", "CLASS!=segment"]
MASKS = "-sourcemask box -9 -9 9 9 -destmask"


class Writer:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.pick = self.random.choice

    def number(self):
        return self.pick(["0", "1", "2", "3", "-1", "0.25", "1e-3", "2.5", "70000", "0.1"])

    def expression(self, depth=2):
        if not depth or self.random.random() < 0.3:
            return self.pick([self.number(), self.number(), "i", "n", "x", "y"])
        a, b = self.expression(depth - 1), self.expression(depth - 1)
        return self.pick(
            [
                f"({a} {self.pick(['+', '-', '*', '<', '>=', '==', '&&', '||'])} {b})",
                f"({a} / {self.pick(['2', '3', '0.7'])})",
                f"{{{self.pick(['abs', 'sin', 'trunc', 'round'])} {{{a}}}}}",
                f"{{{self.pick(['min', 'max', 'rand'])} {{{a}}} {{{b}}}}}",
                f"{{sqrt {{pow {{{a}}} 2}}}}",
            ]
        )

    def value(self):
        return self.pick([self.number(), f"{{{self.expression()}}}"])

    def cell(self, wild=0.0):
        index = self.pick(WILD if self.random.random() < wild else INDICES)
        return f"{self.pick(['/A', '/A', '/B', '/B', '/C'])}/cell{index}"

    def part(self, name, wild=0.0):
        return f"{self.cell(wild)}/{name}"

    def field(self, wild=0.0):
        name = self.pick(["syn", "spike", None])
        return f"{self.part(name, wild)} {self.pick(FIELDS[name])}" if name else self.pick(SINGLES)

    def question(self):
        spike, syn, k = self.part("spike"), self.part("syn"), self.pick("0012")
        return self.pick(
            [
                f"getfield {self.field()}",
                f"exists {self.field()}",
                f"exists {self.cell(0.3)}",
                f"isa {self.pick(['synchan', 'compartment'])} {self.pick([syn, self.cell()])}",
                f"countelementlist {self.part('#', 0.9)}[{self.pick(TESTS)}]",
                f"el {self.cell(0.9)},/k",
                f"getsyncount {self.pick([spike, syn, spike + ' ' + syn, '/k'])}",
                f"getsyndest {spike} {k} {self.pick(['', '-index'])}",
                f"getsynsrc {syn} {k}",
                f"getsynindex {spike} {syn}",
                f"getmsg {self.pick([spike, syn])} {self.pick(['-in', '-out'])} -count",
                f"getmsg {syn} -in {self.pick(['-type', '-source'])} {k}",
                f"getmsg {syn} -find {spike} {self.pick(['SPIKE', 'all', 'MOD'])}",
                f"getconn {self.part('axon')}:{k} {self.pick(['weight', 'delay', 'target'])}",
                f"expsum {self.cell(1)} -0.3 {self.number()} 0.1 1 0.5",
                "randcomp /A/cell -prob 0.3",
                self.expression(),
            ]
        )

    def wiring(self):
        spikes, syns = self.part("spike", 0.7), self.part("syn", 0.7)
        return self.pick(
            [
                f"addmsg {spikes} {syns} {self.pick(MESSAGES)}",
                f"addmsg {self.part('spike')} {self.part('syn')} SPIKE",
                f"addmsg {self.cell()} {syns} {self.pick(MESSAGES)}",
                f"addmsg {spikes} {self.pick(['/hist SPIKESAVE', '/k SPIKE', '/amp PLUS y'])}",
                f"planarconnect {spikes} {syns} -rel {MASKS} ellipse 0 0 1.7 1.7 -prob 0.6",
                f"planarweight {self.part('spike', 0.7)} -fixed {self.value()}",
                f"volumedelay2 {spikes} {syns} -radial 2 -uniform 0.1",
                f"deletemsg {self.part('syn')} {self.pick('012')} -in",
                f"deletemsg {self.part('spike')} {self.pick('01')} -out",
                f"deletemsg {self.part('syn')} 0 -find {self.part('spike')} SPIKE",
                f"gen3dmsg /A/cell[] /B/cell[]/syn 1.6 0.7 MOD x -hole {self.pick('01')}",
            ]
        )

    def old_wiring(self):
        axons, olds = self.part("axon", 0.8), self.part("old", 0.8)
        law = self.pick(["-uniform 0.5 2", "-exponential 0.1 0.9", "-gaussian 1 0.5"])
        return self.pick(
            [
                f"connect {self.part('axon')} to {self.part('old')} with synapse",
                f"region_connect {axons} {olds} synapse -rel 0 2 1 -2 -2 2 2 -1 0 0 1 1 0.7",
                f"volume_connect {axons} {olds} synapse {self.pick(['-rel', '-box'])} 0 "
                "1 1 0 0 0 2 1.5 1 0.8",
                f"setconn {axons}{self.pick([':0', ':#', ':1-2', ''])} weight {self.value()}",
                f"radialdelay {axons} {self.pick(['0.3', law + ' 0.2 2' * ('gauss' in law)])}",
                f"expweight {axons} -0.7 {self.number()} 0.1",
                f"affweight {axons} 40 2 -0.3 -0.6 0.1",
                f"affdelay {axons} 45 -uniformvx 1 3 -gaussianvy 2 1 0.5 3",
                f"scaleweight {axons} 0.3",
                f"normalize_synapses {axons} {olds} {self.pick([law, '-scale 3'])}",
                f"delete_connection /A/cell[1]/axon {self.part('old')}",
            ]
        )

    def building(self):
        new = self.pick(["/C", "/C/cell", "/C/cell[1]", "/C/cell[-1]", "/D/d", "/A/extra"])
        return self.pick(
            [
                f"create {self.pick(['neutral', 'compartment', 'nothing'])} {new}",
                f"copy /lib/cell {new}",
                f"createmap /lib/cell /C {self.pick('123')} 1",
                f"createmap synchan /C/cell {self.pick('12')} 1 -object",
                f"position {self.cell()} {self.value()} R1 I",
                f"{self.pick(['enable', 'disable', 'ce', 'pushe'])} {self.cell()}",
                "pope",
                f"setfield {self.field(0.4)} {self.value()}",
                f"addfield {self.part('syn')} {self.pick(['own', 'gmax'])}",
                f"deletefield {self.part('syn')} own",
                f"setdefault synchan gmax {self.number()}",
                f"setrandfield {self.part('syn', 0.8)} tau1 -uniform 1 2",
                "file2tab absent /k X_A",
            ]
        )

    def statement(self, depth=2):
        chance = self.random.random()
        if depth and chance < 0.2:
            body = "\n".join(self.statement(depth - 1) for _ in range(self.random.randint(1, 3)))
            counter = "ij"[depth - 1]
            head = self.pick(
                [
                    f"if ({self.expression()})",
                    f"for ({counter} = 0; {counter} < 3; {counter} = {counter} + 1)",
                    f"foreach e ({{el {self.cell(1)}}})",
                ]
            )
            return f"{head}\n{body}\nend"
        if chance < 0.3:
            return f"{self.pick('nxy')} = {self.pick([self.expression()] * 5 + ['s'])}"
        if chance < 0.55:
            return f"echo = {{{self.question()}}}"
        return self.pick([self.wiring, self.wiring, self.old_wiring, self.building])()

    def statements(self):
        limits = {"errors": self.pick([2, 10, 10]), "cautions": self.pick([2, 20])}
        made = [START.format(seed=self.random.randint(1, 999), **limits)]
        for k in range(25):
            text = self.statement()
            if self.random.random() < 0.15:
                text = f"function f{k}\n{text}\n{self.statement()}\necho = f{k}\nend\nf{k}"
            made.append(text + "\n")
        return [*made, END]


def marked(text):
    return [" ".join(line.split()) for line in text.splitlines() if line.startswith("= ")]


def printed_by_genconn(script):
    """Return the marked lines that a script prints, or None if the import refuses it."""
    printed, echo = [], ALL["echo"]

    def record(host, words):
        printed.append(" ".join(word if isinstance(word, str) else "?" for word in words))

    ALL["echo"] = dataclasses.replace(echo, run=record)
    try:
        with warnings.catch_warnings(action="ignore"):
            gc.import_script(script)
    except gc.GenconnError:
        return None
    finally:
        ALL["echo"] = echo
    return marked("\n".join(printed))


def outcome(binary, folder, statements):
    script = folder / "random.g"
    script.write_text("".join(statements) + "echo = end\nquit\n")
    (folder / "empty.simrc").write_text("")
    done = subprocess.run(
        [binary, "-nox", "-batch", "-notty", "-altsimrc", "empty.simrc", script.name],
        cwd=folder,
        env={"PATH": "/nonexistent"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
        timeout=20,
    )
    theirs, ours = marked(done.stdout), printed_by_genconn(script)
    if theirs[-1:] != ["= end"] or "SIGSEGV" in done.stdout or "Segmentation" in done.stdout:
        return "GENESIS crashed"
    return "refused" if ours is None else "agree" if ours == theirs else "differ"


def cut_down(binary, folder, statements):
    """Drop whole statements, and then single lines, for as long as the script still differs."""
    start, *parts = statements
    for by_line in (False, True):
        if by_line:
            parts = [
                line
                for part in parts
                for line in ([part] if part == END else part.splitlines(True))
            ]
        for k in reversed(range(len(parts))):
            fewer = parts[:k] + parts[k + 1 :]
            is_structure = by_line and parts[k].startswith(("if", "for", "function", "end"))
            if not is_structure and outcome(binary, folder, [start, *fewer]) == "differ":
                parts = fewer
    return [start, *parts]


def main(binary, first, count, kept="."):
    outcomes = Counter()
    with tempfile.TemporaryDirectory() as name:
        for seed in range(int(first), int(first) + int(count)):
            statements = Writer(seed).statements()
            outcomes[result := outcome(binary, Path(name), statements)] += 1
            if result == "differ" and outcomes[result] <= 8:
                lines = cut_down(binary, Path(name), statements)
                (Path(kept) / f"random_{seed}.g").write_text("".join(lines))
    print(dict(outcomes))
    return outcomes["differ"] > 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
