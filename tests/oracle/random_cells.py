"""Read random cell files in GENESIS and here, and keep those that give other cells.

usage: python tests/oracle/random_cells.py NXGENESIS FIRST_SEED COUNT [FOLDER]

With --record in place of the seeds, it records the first few for the tests.
"""

import dataclasses
import gzip
import json
import random
import subprocess
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from oracle.random_scripts import marked
from oracle.record_runs import run_genesis

import genconn as gc
from genconn.sli.commands.table import ALL

DATA = Path(__file__).parents[1] / "data" / "cells"
CHANNELS = ["Na", "K[2]", "syn", "pool", "spike", "hh", "vdep", "block", "pump", "Na/", "neutral"]
NOT_CHANNELS = [
    "RM",
    "RA",
    "CM",
    "Em",
    "initVm",
    "inject",
    "Rm",
    "dia",
    "len",
    "x",
    "absent",
    "//",
    "//Na",
]
NAMES = ["dend", "d", "apical", "1st", "2d", "soma_b", "a.b", "d-1", "B", "22", "none2", "Na"]
COMMENTS = [
    "// 25",
    "//25",
    "// Na 5",
    "//Na 5",
    "// note",
    "// info",
    "/* 3 */",
    "# 1",
    "//",
    "/ 2",
]
PROTOTYPES = ["compartment", "symcompartment", "ball", "branch", "shelled", "sheathed", "made"]
SWITCHES = [
    "relative",
    "absolute",
    "cartesian",
    "polar",
    "double_endpoint",
    "double_endpoint_off",
    "spherical",
    "cylindrical",
    "spher",
    "symmetric",
    "asymmetric",
    "lambda_warn",
    "lambda_unwarn",
    "syn_cond",
    "syn_dens",
    "hsolve",
    "distribute_spines",
    "endif",
    "nonsense",
]


class Writer:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.pick, self.names, self.has_both_ends = self.random.choice, [], False

    def rarely(self, chance=0.1):
        return self.random.random() < chance

    def number(self, low, high):
        return self.pick(["{:.0f}", "{:.1f}", "{:.3f}", "{:.2e}", "{:+.2f}"]).format(
            self.random.uniform(low, high)
        )

    def compartment(self):
        name = self.pick(NAMES) + self.pick(
            ["", f"[{self.random.randrange(12)}]", str(len(self.names))]
        )
        parents = [".", ".", *self.names[-4:]] if self.names else ["none"]
        parent = self.pick(["none", "lost"]) if self.rarely(0.04) else self.pick(parents)
        self.names.append(name)
        words = [name, parent]
        count = 3 + 3 * self.has_both_ends - self.rarely(0.02)
        words += ["0" if self.rarely(0.2) else self.number(-40, 90) for _ in range(count)]
        words.append(self.number(0.6, 12))
        for channel in self.random.sample(CHANNELS, self.pick([0, 0, 1, 2, 5])):
            words += [self.pick(NOT_CHANNELS) if self.rarely() else channel]
            words += [self.pick([self.number(1, 500), "-2e-9", "0", "3x"])] * (
                not self.rarely(0.03)
            )
        gaps = [" ", " ", "\t", "   "] + [" \\\n  "] * self.rarely()
        line = "".join(word + self.pick(gaps) for word in words)
        return line.rstrip(" \t\\\n") + " " * self.pick(
            [0, 1, 1, 1, 1, 1, 1, 300][: 8 - ("\n" in line)]
        )

    def option(self):
        n, spine = self.number, self.pick(["/library/spine", "/library/branch"])
        name = self.pick(["RM", "RA", "CM", "EREST_ACT", "ELEAK", "CONNECTTAIL", "other", "text"])
        value = str(self.pick([1, 1, 2])) if name == "CONNECTTAIL" else n(0.6, 3)
        value = (
            self.pick(["{other}", "{text}", "{RM}"])
            if self.rarely(0.2) and len(value) > 1
            else value
        )
        orders = self.pick([1, 2])
        if self.rarely(0.4):
            if (switch := self.pick(SWITCHES)).startswith("double"):
                self.has_both_ends = switch == "double_endpoint"
            return f"*{switch}"
        return self.pick(
            [
                f"*set_compt_param {name} {value}",
                f"*set_global {name} {value}",
                f"*compt /library/{self.pick(PROTOTYPES)}",
                f"*compt /library/{self.pick(PROTOTYPES)}",
                f"*origin {n(0, 1e-4)} {n(0, 1e-4)} {n(0, 1e-4)}",
                f"*memb_factor {n(0.6, 3)}",
                f"*lambda_warn {n(0.01, 0.1)} 0.5",
                f"*ifequal other {self.pick([2, 3])}",
                f"*add_spines {n(2, 12)} {n(0.6, 9)} {n(0.6, 2)}",
                f"*rand_spines {n(2, 12)} 3 1.3 {n(0, 30)} {self.pick([0, 0.7, 1, 2])} {spine}",
                f"*mrand_spines {n(0, 4)} {n(4, 12)} {n(0.6, 9)} 1.3 {n(0, 30)} 1.5 {spine}",
                f"*fixed_spines {n(2, 12)} {self.pick([1, 5])} {n(0.6, 2)} {n(0, 2)} {spine}",
                f"*mfixed_spines {n(0, 4)} {n(4, 12)} 3 {n(0.6, 2)} {n(0, 2)} {spine}",
                f"*rand_branches {n(2, 12)} 0.7 {orders} _r"
                + f" 2 5 {n(6, 20)} {n(0.6, 3)} 4" * orders,
                f"*start_cell /{self.pick(['other', 'cell'])}",
                f"*append_to_cell /{self.pick(['other', 'cell'])}",
            ]
        )

    def line(self):
        if self.rarely(0.08):
            return self.pick([*COMMENTS, "", "  ", "/*", "*/", " * text", "/* one line */"])
        line = self.option() if self.rarely(0.35) else self.compartment()
        if self.rarely(0.15):
            line += (
                self.pick(["", " ", " "]) * (line[0] != "*")
                + " " * (line[0] == "*")
                + self.pick(COMMENTS)
            )
        return self.pick(["", "", "  ", "\t"]) + line

    def case(self):
        """Return the options of readcell, and the file's lines."""
        options = self.pick(
            [
                "",
                "",
                "",
                "-hsolve",
                "-split 2",
                "-split 3",
                "-lambdasplit 0.05",
                "-rand 1 0.1",
                "-prand 1e-6 0.05",
            ]
        )
        return options, [self.line() + "\n" for _ in range(self.pick([4, 10, 25]))]


def lay_out(folder, options, lines):
    (folder / "random.p").write_text("".join(lines))
    script = f"include {DATA}/library.g\nreadcell random.p /cell {options}\nshow_all\n"
    (folder / "random.g").write_text(script)
    return folder / "random.g"


def printed_by_genconn(script):
    printed, echo = [], ALL["echo"]

    def record(host, words):
        printed.append(" ".join(word if isinstance(word, str) else "?" for word in words))

    ALL["echo"] = dataclasses.replace(echo, run=record)
    try:
        with warnings.catch_warnings(action="ignore"):
            gc.import_model(script)
    except gc.GenconnError as error:
        if "= end" not in printed:
            return str(error)
    finally:
        ALL["echo"] = echo
    return plain(marked("\n".join(printed)))


def plain(lines):
    return [line.replace("-nan", "nan") for line in lines]


def outcome(binary, folder, options, lines):
    ours = printed_by_genconn(lay_out(folder, options, lines))
    try:
        theirs = plain(marked(run_genesis(binary, folder, "random.g", timeout=5)))
    except subprocess.TimeoutExpired:
        theirs = []
    if theirs[-1:] != ["= end"]:
        return "GENESIS crashed", theirs, ours
    return (
        "refused" if isinstance(ours, str) else "agree" if ours == theirs else "differ",
        theirs,
        ours,
    )


def main(binary, first, count, kept="."):
    outcomes = Counter()
    with tempfile.TemporaryDirectory() as name:
        for seed in range(int(first), int(first) + int(count)):
            options, lines = Writer(seed).case()
            outcomes[result := outcome(binary, Path(name), options, lines)[0]] += 1
            if result in ("differ", "refused") and outcomes[result] <= 6:
                for k in reversed(range(len(lines))):
                    fewer = lines[:k] + lines[k + 1 :]
                    if outcome(binary, Path(name), options, fewer)[0] == result:
                        lines = fewer
                _, theirs, ours = outcome(binary, Path(name), options, lines)
                Path(kept, f"random_{seed}.p").write_text(f"// {options}\n" + "".join(lines))
                pairs = zip(
                    [*theirs, ""], [ours] if result == "refused" else [*ours, ""], strict=False
                )
                print(seed, options, lines, *next(p for p in pairs if p[0] != p[1]), sep="\n  ")
    print(dict(outcomes))
    return outcomes["differ"] > 0


def record(binary):
    cases = []
    with tempfile.TemporaryDirectory() as name:
        for seed in range(40):
            options, lines = Writer(seed).case()
            result, theirs, _ = outcome(binary, Path(name), options, lines)
            if result != "GENESIS crashed":
                cases.append({"seed": seed, "options": options, "lines": lines, "printed": theirs})
    (DATA / "recorded.json.gz").write_bytes(gzip.compress(json.dumps(cases).encode(), mtime=0))


if __name__ == "__main__":
    sys.exit(record(sys.argv[1]) if sys.argv[2] == "--record" else main(*sys.argv[1:]))
