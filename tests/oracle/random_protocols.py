"""Run random protocols in GENESIS and here, and keep those that print or write anything else.

usage: python tests/oracle/random_protocols.py NXGENESIS FIRST_SEED COUNT [FOLDER]

With --record in place of the seeds, it records the scripts in tests/data/protocols.
"""

# ruff: noqa: E501  (a line of script stays one line here)

import contextlib
import gzip
import io
import itertools
import json
import random
import re
import shutil
import subprocess
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import brian2  # noqa: F401  (later, it would take over the warnings that are being recorded)
from oracle.record_runs import run_genesis

import genconn as gc
from genconn.brian import run_script

DATA = Path(__file__).parents[1] / "data" / "protocols"
MEMBRANE = {
    "inject": [0, 2e-10, 8e-10, -1e-10],
    "Vm": [-0.05, -0.075],
    "Em": [-0.06],
    "Rm": [1e8],
    "Cm": [5e-11],
    "Ra": [2e7],
    "initVm": [-0.06],
}
GATED = {"Gbar": [0, 4e-7], "Ek": [-0.07, 0.03], "X": [0.3]}
SYNAPTIC = {"gmax": [2e-8], "tau1": [1e-3], "tau2": [4e-3], "Ek": [-0.03], "frequency": [0, 900]}
# For each name: the fields that are set, with their values, and those that are read.
PARTS = {
    "soma": (MEMBRANE, ["Vm", "inject", "Im"]),
    "Na": (GATED, ["X", "Y", "Gk", "Ik", "Ek"]),
    "K": (GATED, ["X", "Gk", "Ik"]),
    "Ca": (GATED, ["X", "Gk", "Ik", "Ek"]),
    "KCa": ({"Gbar": [5e-8], "Z": [0.5]}, ["Z", "Gk"]),
    "pool": ({"tau": [3e-3], "B": [5e9], "Ca_base": [3e-4], "C": [1e-3]}, ["Ca", "C"]),
    "ion": ({"Cout": [3], "T": [30]}, ["E"]),
    "syn": (SYNAPTIC, ["Gk", "Ik", "Ek"]),
    "nmda": (SYNAPTIC, ["Gk", "X", "Y"]),
    "block": ({"CMg": [0.2], "KMg_B": [0.02]}, ["Gk", "Ik"]),
    "spike": ({"thresh": [-0.06, -0.02], "abs_refract": [3e-3]}, ["lastevent"]),
    "random": ({"rate": [0, 2000], "abs_refract": [5e-4]}, ["state", "rate"]),
    "regular": ({"abs_refract": [4e-4], "thresh": [5, -1]}, ["lastevent", "state"]),
    "pulse": ({"level1": [5e-10], "width1": [2e-3]}, ["output"]),
    "electrode": ({"scale": [2], "y": [3e-4]}, ["field"]),
    "sum": ({"output_init": [1]}, ["output"]),
    "rate": ({"exponent": [-100]}, ["frequency"]),
    "intervals": ({"threshold": [-0.06]}, ["output", "table[1]", "table[4]"]),
    "times": ({"threshold": [-0.06]}, ["output", "table[0]", "table[2]"]),
    "record": ({"stepsize": [-0.06]}, ["output", "table->table[3]", "table->xmax"]),
}
PARTS |= {
    "dend": PARTS["soma"],
    "shell": ({"C": [5e-4], "D": [1e-10], "Ceq": [2e-4], "leak": [1e-3]}, ["C"]),
    "store": ({"C": [0.2]}, ["C"]),
    "fixed": ({"Bfree": [0.01], "kBb": [100], "Btot": [0.03]}, ["Bfree", "Bbound"]),
    "mobile": ({"Bfree": [0.01], "D": [2e-10]}, ["Bfree", "Bbound"]),
    "taupump": ({"T_C": [1e-3], "Ceq": [1e-4]}, ["T_C"]),
    "mmpump": ({"vmax": [1e-17], "Kd": [2e-3]}, ["Ik"]),
    "hillpump": ({"vmax": [1e-17]}, ["Kd"]),
    "near": PARTS["KCa"],
    "rules": ({"dD1": [0.5], "change_weights": [0, 1]}, ["dF"]),
}
METERS = {
    "electrode": "create efield /electrode; setfield ^ scale 1e-3 z 1e-4; addmsg {soma} ^ CURRENT {current} 0",
    "sum": "create calculator /sum; setfield ^ resetclock 1; addmsg {soma} ^ SUM Vm; addmsg /pulse ^ SUBTRACT output",
    "rate": "create freq_monitor /rate; setfield ^ tmin 2e-3; addmsg /regular ^ POSITIVE_TRIG state",
    "intervals": "create interspike /intervals; setfield ^ num_bins 6 binwidth 5e-4 threshold 0.5 reset_mode {bit}; addmsg /random ^ INPUT state",
    "times": "create peristim /times; setfield ^ num_bins 6 binwidth 5e-4 threshold 0.5 reset_mode {bit}; addmsg /random ^ INVM state",
    "record": "create table /record; call ^ TABCREATE 30 0 1; setfield ^ step_mode {mode} stepsize -0.066; addmsg {soma} ^ INPUT Vm",
}
OWN_SCHEDULE = [
    "[CLASS=segment][CLASS!=membrane][CLASS!=concentration]",
    "[CLASS=membrane]",
    "[CLASS=hsolver]",
    "[CLASS=concentration]",
    "[CLASS=device]",
]


def part_of(path):
    return PARTS[re.sub(r"[\[\]\d]", "", path.rpartition("/")[2])]


class Writer:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.pick, self.mode = (
            self.random.choice,
            self.random.choice([None, None, 0, 1, 2, 3, 3, 4, 4, 5]),
        )
        self.lines, self.paths, self.channels = [], ["/random", "/regular", "/pulse"], []
        self.is_held = (self.mode or 0) >= 2
        self.has_shells = self.rarely(0.3)

    def rarely(self, chance=0.2):
        return self.random.random() < chance

    def compartment(self, path, kind):
        self.lines.append(f"membrane {path} {kind}")
        self.paths.append(path)
        plain = self.pick(["synchan"] * 4 + ([] if self.is_held else ["facsynchan", "hebbsynchan"]))
        frequency = self.pick([0, 0, 700]) * (plain != "facsynchan")
        if self.has_shells and self.rarely(0.7):
            self.shells(path)
        makers = {
            "sodium": "Na",
            "potassium": "K",
            "calcium": "Ca pool KCa",
            "synapse": "syn",
            "nmda": "nmda nmda/block",
        }
        if f"{path}/Ca" in self.paths:
            del makers["calcium"]
        for maker, names in makers.items():
            if self.rarely(0.6 if path.endswith("soma") and maker != "nmda" else 0.25):
                self.lines.append(
                    f"{maker} {path}" + f" {plain} {frequency}" * (maker == "synapse")
                )
                self.paths += [f"{path}/{name}" for name in names.split()]
                if maker == "calcium" and self.rarely(0.3):
                    self.lines.append(f"potential {path}")
                    self.paths.append(f"{path}/ion")
                if maker in ("synapse", "nmda"):
                    self.channels.append(f"{path}/{names.split()[0]}")
                if maker == "synapse" and plain == "facsynchan":
                    self.lines.append(
                        f"setfield {path}/syn fac_depr_on 1 fac_per_spike 0.4 fac_tau 5e-3 max_fac -1"
                    )
                if maker == "synapse" and plain == "hebbsynchan":
                    self.lines.append(
                        f"setfield {path}/syn change_weights 1 weight_change_rate 500 post_thresh_hi -0.067 post_thresh_lo -0.07 pre_thresh_hi 0.1 pre_thresh_lo 0 post_tau 1e-3 pre_tau1 1e-3 pre_tau2 2e-3 max_weight 9"
                    )

    def shells(self, path):
        add, pick = self.lines.append, self.pick
        count, is_inwards = pick([1, 2, 3, 5]), self.rarely(0.7)
        shells = [f"{path}/shell{k + 1}" for k in range(count)]
        add(f"setfield {path} dia {pick([5e-6] * 9 + [1e-6])}")
        for k in range(count)[:: 1 if is_inwards else -1]:
            add(f"shell {shells[k]} {4 - 0.7 * k}e-6 {pick([3.5, 2, 1])}e-7")
        self.lines += [f"diffuse {a} {b} DIFF prev_C" for a, b in itertools.pairwise(shells)]
        self.paths += shells
        if has_domain := self.rarely(0.3):
            add(f"gate_near {path}/near")
            self.paths.append(f"{path}/near")
        kinds = {"fixed": "fixbuffer", "mobile": "difbuffer"}
        for n, name in enumerate(
            pick([[], ["fixed"], ["mobile"], ["mobile", "fixed", "fixed", "mobile"]])
        ):
            if name == "fixed" or count > 1:
                own = [f"{path}/{name}{10 * n + k + 1}" for k in range(count)]
                rate = pick([1e5, 3e4]) + 1000 * n
                self.lines += [
                    f"buffer {b} {s} {kinds[name]} 0.02 {rate}"
                    for b, s in zip(own, shells, strict=True)
                ]
                pairs = itertools.pairwise(own * (name == "mobile"))
                self.lines += [f"diffuse {a} {b} BDIFF prev_free" for a, b in pairs]
                self.paths += own[:2]
        for kind in ("taupump", "mmpump", "hillpump"):
            if (kind == "taupump" and count == 1) or (self.rarely(0.4) and count > 1):
                pool, form = pick([shells[0], *shells]), pick([0, 1])
                add(
                    f"pump {path}/{kind} {pool} {kind} {form * (kind != 'taupump' or (self.mode or 0) < 4)}"
                )
                self.paths.append(f"{path}/{kind}")
                if kind == "hillpump" and (self.is_held or self.rarely(0.5)):
                    add(
                        f"store {path}/store {path}/{kind} {pool}; buffer {path}/fixed99 {path}/store fixbuffer 1 50"
                    )
                    self.paths.append(f"{path}/store")
        add(
            f"channel {path}/Ca 0.08 2e-8 2 0; setupalpha {path}/Ca X 1600 0 1 0.045 -0.0139 178 2e4 -1 0.0089 0.005 -size 60"
        )
        add(f"addmsg {path}/Ca {shells[0]} {pick(['INFLUX Ik', 'INFLUX Ik', 'FINFLUX Ik 0.3'])}")
        self.paths.append(f"{path}/Ca")
        if has_domain:
            add(f"addmsg {path}/Ca {path}/near DOMAINCONC Ik 0.02")
        elif self.rarely(0.7):
            add(f"gate_on {path}/KCa; addmsg {pick(shells)} {path}/KCa CONCEN C")
            self.paths.append(f"{path}/KCa")
        if self.rarely(0.3):
            add(
                f"create nernst {path}/ion; setfield ^ Cin 1e-4 Cout 2 valency 2 T 25 scale 1; addmsg ^ {path}/Ca EK E"
            )
            add(f"addmsg {shells[0]} {path}/ion CIN C")
            self.paths.append(f"{path}/ion")
            if count == 1:
                add(
                    f"shell {path}/shell9 9e-6 1e-7; setfield ^ Ceq 2 leak -30; pump {path}/taupump9 {path}/shell9 taupump 0; addmsg {path}/shell9 {path}/ion COUT C"
                )
        if self.rarely(0.15) and self.is_held:
            add(f"create neutral {path}/tap; setfield ^ x 2e-12; addmsg ^ {shells[0]} INFLUX x")

    def devices(self):
        add, pick = self.lines.append, self.pick
        if self.rarely(0.12):
            lines = (
                pick([["1e-10 2e-10 3e-10", "4e-10"], ["3e-10", "1e-10 x", "0", "2e-10 0 5e-10"]])
                * 3
            )
            self.lines += [f"echo {line} >> frames.txt" for line in lines]
            add(
                f"create disk_in /frames; setfield ^ filename frames.txt nx {pick([1, 2])} ny 2 loop {pick([0, 1])} leave_open {pick([0, 1])}; useclock ^ {pick([0, 1])}"
            )
            add("addmsg /frames /c/soma INJECT val[0][1]")
        if "/c/soma/syn" in self.channels and self.rarely(0.2):
            add(
                f"create {pick(['facdep_rules', 'facdep_rules2'])} /rules; useclock ^ {pick([0, 1])}"
            )
            add(
                f"setfield ^ cellpath /c synpath soma/syn dD1 0.9 dD2 0.8 tau_F 4e-3 tau_D1 9e-3 tau_D2 0.02 use_depdep {pick([0, 1])}"
            )
            self.paths.append("/rules")
        if self.rarely(0.06):
            add(
                "function tick; if ({getfield y} != 0); setfield . y {{getfield y} - 1}; setfield /c/soma inject {getfield y}e-10; end; end"
            )
            add(
                f"create neutral /ticker; addclass ^ {pick(['device', 'output'])}; addaction ^ PROCESS tick; setfield /ticker y 3"
            )

    def cell(self):
        add, kind = self.lines.append, self.pick(["compartment"] * 4 + ["symcompartment"])
        add("create randomspike /random; setfield /random rate 900 min_amp 1 max_amp 1 reset 1")
        add(
            "create spikegen /regular; setfield ^ thresh -1 abs_refract 9e-4; addmsg /output ^ INPUT x"
        )
        add("create pulsegen /pulse; setfield ^ level1 3e-10 delay1 5e-4 width1 1e-3 delay2 2e-3")
        add("create neutral /c")
        self.compartment("/c/soma", kind)
        if self.rarely(0.7):
            add("trigger /c/soma")
            self.paths.append("/c/soma/spike")
        for k in range(self.pick([0, 1, 1, 2, 3])):
            self.compartment(f"/c/dend[{k + 1}]", kind)
            add(
                f"join {self.pick(['/c/soma', f'/c/dend[{k}]']) if k and kind == 'compartment' else f'/c/dend[{k}]' if k else '/c/soma'} /c/dend[{k + 1}]"
            )
        self.sources = [p for p in self.paths if p.endswith(("random", "regular", "spike"))]
        self.members = [p for p in self.paths if p.startswith("/c/")]
        for channel in self.channels:
            self.lines += [self.wire(channel) for _ in range(self.pick([1, 1, 3]))]
        if self.rarely(0.3):
            add("addmsg /pulse /c/soma INJECT output")
        for name in self.random.sample(list(METERS), self.pick([0, 0, 1, 2])):
            current = "Vm" if self.mode is not None else "Im"
            add(
                METERS[name].format(
                    soma="/c/soma",
                    current=current,
                    bit=self.pick([0, 1]),
                    mode=self.pick([3, 4, 5, 6]),
                )
            )
            self.paths.append(f"/{name}")
        self.devices()
        self.outputs()
        self.solver(kind)

    def wire(self, channel):
        return f"wire {self.pick(self.sources)} {channel} {self.pick([1, 0.4])} {self.pick([0, 3e-4, 1.7e-3])}"

    def field(self, paths=None):
        path = self.pick(paths or self.paths)
        return path, self.pick(part_of(path)[1])

    def outputs(self):
        add = self.lines.append
        add(
            f"text_file /a {self.pick([0, 1])}; setfield /a append {self.pick([0, 1, 1])} leave_open {self.pick([0, 1])}"
        )
        for path, name in (self.field() for _ in range(self.pick([1, 2, 4]))):
            if "[" not in name and "->" not in name:
                add(f"addmsg {path} /a SAVE {name}")
        if self.rarely(0.3):
            add(
                f"create spikehistory /h; setfield ^ filename h.out ident_toggle {self.pick([0, 1])} append {self.pick([0, 1])}; addmsg {','.join(self.sources)} /h SPIKESAVE"
            )
        others = [
            "create disk_out /d; setfield ^ filename d.out; useclock ^ 2; addmsg /c/soma ^ SAVE Vm",
            "create res_asc_file /r; setfield ^ filename r.out time_res 1e-3 value_res 2e-3; addmsg /c/soma ^ SAVE Vm",
            "create event_tofile /e; setfield ^ fname e.out threshold 0.5; addmsg /random ^ INPUT state",
        ]
        self.lines += [line for line in others if self.rarely(0.15)]
        if self.rarely(0.25):
            ending = self.pick(["", "", "stop", "abort", "step 3"])
            add(
                f"function watch; {self.reading()}; if ({{getstat -step}} == 24); {self.setting()}; {ending}; end; end"
            )
            add(
                f"create script_out /s; setfield ^ command watch; useclock ^ {self.pick([0, 1, 1])}"
            )
            add("text_file /b 0; addmsg /c/soma /b SAVE inject; addmsg /pulse /b SAVE level1")

    def solver(self, kind):
        add = self.lines.append
        if self.mode is not None:
            add(
                f"create hsolve /c/solve; setfield ^ path /c/##[][TYPE={kind}] chanmode {self.mode} calcmode {self.pick([0, 1, 1])} outclock {self.pick([0, 0, 1])}"
            )
            add(
                f"setmethod /c/solve {self.pick([10] + [11] * (3 + 9 * self.has_shells))}; call /c/solve SETUP"
            )
        for path, name in (self.solved() for _ in range(self.pick([0, 2]) * self.is_held)):
            add(f"addmsg /c/solve /a SAVE {{findsolvefield /c/solve {path} {name}}}")
        if self.rarely(0.08):
            tasks = self.random.sample([*OWN_SCHEDULE, "[CLASS=spiking][TYPE=spikegen]"], 6)
            add(
                "deletetasks; addtask Simulate /##[CLASS=segment] -action INIT; "
                + "; ".join(
                    f"addtask Simulate /##{task} -action PROCESS"
                    for task in ["[TYPE=randomspike]", *tasks, "[CLASS=output]"]
                )
            )

    def solved(self):
        path, name = self.field(self.members)
        is_given = (
            self.mode >= 4 and name in ("Gk", "Ik", "Ek", "Im") and not path.endswith("block")
        )
        is_kept = name in ("Vm", "inject", "Ca", "X", "Y", "Z") and "nmda" not in path
        is_kept = is_kept or name == "Bfree" or (name == "C" and "pool" not in path)
        is_given = is_given and "pump" not in path
        return (path, name) if is_given or is_kept else ("/c/soma", "Vm")

    def reading(self):
        if self.is_held and self.rarely(0.4):
            return "show_solved {} {}".format(*self.solved())
        return "show {} {}".format(*self.field())

    def setting(self):
        path = self.pick(["/c/soma", *self.paths, *self.members])
        name, values = self.pick(list(part_of(path)[0].items()))
        line = f"setfield {path} {name} {self.pick(values)}"
        if self.is_held and path in self.members and self.rarely(0.7):
            return (
                f"call /c/solve HGET {path}; " * self.rarely(0.6)
                + f"{line}; call /c/solve HPUT {path}"
            )
        return line

    def action(self):
        pick, channel = self.pick, self.pick(self.channels or [None])
        choices = (
            [self.setting()] * 5
            + [self.reading()] * 4
            + ["reset", "reset", "echo = {rand 0 1} {getstat -time}"]
        )
        choices += [
            f"setclock 0 {pick([2.5e-5, 1e-4])}" + "; reset" * self.rarely(0.7),
            f"setclock 1 {pick([1e-4, 5e-4])}",
            f"randseed {pick([3, 4])}",
            "resched",
        ]
        choices += [
            f"save {pick(['/c/##[]', '/c/soma,/c/soma/#', '/##[]'] if self.mode is None or (self.is_held and not self.has_shells) else ['/c/soma,/c/soma/#'])} s.out"
        ] * 2
        choices += [
            "if ({fileexists s.out}); restore s.out"
            + "; call /c/solve HRESTORE" * (self.is_held and self.rarely(0.5))
            + "; end"
        ] * 3
        choices += [
            pick(
                [
                    "disable /pulse",
                    "enable /pulse",
                    "disable /random",
                    "useclock /pulse 1",
                    "setfield /a filename other.out",
                ]
            )
            + "; reset" * self.rarely(0.7)
        ]
        choices += [
            "if (!{exists /wave}); create funcgen /wave; setfield ^ amplitude 4e-10 frequency 300; addmsg ^ /c/soma INJECT output; else; delete /wave; end"
            + "; reset" * self.rarely(0.7)
        ] * (not self.is_held)
        if channel:
            choices += [
                f"setfield {channel} synapse[0].{pick(['weight 2', 'delay 9e-4'])}",
                f"show {channel} synapse[0].weight",
                f"call {channel} {pick(['RECALC', 'RESET'])}",
            ]
            choices += [self.wire(channel) + "; reset" * self.rarely(0.7)]
        if "/c/soma/K" in self.paths:
            choices += ["setfield /c/soma/K X_A->table[14] 90" + "; reset" * self.rarely()]
        if "/record" in self.paths:
            choices += [
                f"call /record TABOP {pick('amMrsS')}; show /record output",
                f"tab2file t.out /record table -mode {pick('yxi')} -nentries 9",
            ]
        if self.is_held:
            path, name = self.solved()
            choices += [
                f"call /c/solve {action}"
                for action in ("HSAVE", "HRESTORE", f"HGET {path}", f"HPUT {path}", "RESET")
            ]
            choices += [
                f"setfield /c/solve {{findsolvefield /c/solve {path} {name}}} {pick([1e-10] if name == 'inject' else [-0.05] if name == 'Vm' else [2e-3])}"
            ] * 2
        if self.mode is not None and self.rarely():
            choices += [
                "delete /c/solve; reset; step 9; show /c/soma Vm; echo = end; quit",
                f"setmethod /c/solve {pick([10, 11])}; reset",
            ] * 2
        return pick(choices)

    def case(self):
        self.cell()
        self.lines.append("reset")
        for _ in range(self.pick([2, 4, 7])):
            self.lines.append(
                self.pick(["step 1", "step 13", "step 30", "step 41", "step 2e-3 -time"])
            )
            self.lines += [self.action() for _ in range(self.pick([1, 2, 3]))]
        return [
            *self.lines,
            "step 30",
            self.reading(),
            "show_solved /c/soma Vm" if self.is_held else "show /c/soma Vm",
        ]


def outcome_in(folder, printed):
    """What was printed, and each file. disk_out leaves the rest of its label uninitialised."""
    files = {file.name: file.read_bytes() for file in sorted(folder.iterdir())}
    files = {name: data for name, data in files.items() if not name.endswith((".g", ".simrc"))}
    files = {name: data[80:] if data.startswith(b"FMT1") else data for name, data in files.items()}
    lines = [line.rstrip() for line in printed.splitlines() if line.startswith("=")]
    texts = {"printed": "\n".join(lines)} | {
        name: data.decode("latin-1") for name, data in files.items()
    }
    return {name: text.replace("-nan", "nan") for name, text in texts.items()}


def by_genesis(binary, script):
    with tempfile.TemporaryDirectory() as name:
        for file in (script, DATA / "parts.g"):
            shutil.copy(file, name)
        # As the main script, since an abort ends an included one.
        with Path(name, script.name).open("a") as file:
            file.write("\nquit\n")
        try:
            printed = run_genesis(binary, Path(name), script.name, timeout=10, is_main=True)
        except subprocess.TimeoutExpired:
            printed = ""
        return outcome_in(Path(name), printed)


def by_genconn(script, **options):
    printed = io.StringIO()
    with tempfile.TemporaryDirectory() as name, contextlib.redirect_stdout(printed):
        result = run_script(script, [DATA], outputs=name, **options)
        return outcome_in(Path(name), printed.getvalue()), result


def unknown_lines(ours):
    """Count the lines in which genconn prints a ? in place of a value."""
    return sum("?" in line.split() for line in ours["printed"].split("\n"))


def first_difference(ours, theirs):
    """A ? is a difference like any other: a value that GENESIS always gives could be known."""
    for name in {**ours, **theirs}:
        own, other = (each.get(name, "absent").split("\n") for each in (ours, theirs))
        for k, (a, b) in enumerate(zip([*own, "end"], [*other, "end"], strict=False)):
            if a != b:
                return f"{name}, line {k + 1}: {a[:150]!r}, but GENESIS has {b[:150]!r}"
    return ""


def judged(binary, script, lines, tally=None):
    """Return the verdict and its cause. ``tally`` counts the lines that were printed."""
    script.write_text("\n".join(["include parts.g", *lines, "echo = end", ""]))
    theirs = by_genesis(binary, script)
    if not theirs["printed"].endswith("= end"):
        return "GENESIS crashed", ""
    with warnings.catch_warnings(record=True, action="always", category=gc.ScriptWarning) as said:
        try:
            ours, _ = by_genconn(script)
        except gc.GenconnError as error:
            return "refused", str(error).partition(": ")[2]
        except Exception as error:
            return "differ", repr(error)
    if tally is not None:
        tally["lines printed"] += len(ours["printed"].split("\n"))
        tally["lines with a ?"] += unknown_lines(ours)
    if not (difference := first_difference(ours, theirs)):
        return "agree", ""
    if any(by_genesis(binary, script) != theirs for _ in range(8)):  # it reads unset memory
        return "GENESIS varies", ""
    unwritten = [
        str(each.message)
        for each in said
        if re.search("are missing|is not written|file lacks", str(each.message))
    ]
    return ("refused", unwritten[0]) if unwritten else ("differ", difference)


def main(binary, first, count, kept="."):
    outcomes, causes, tally = Counter(), Counter(), Counter()
    with tempfile.TemporaryDirectory() as name:
        script = Path(name, "random.g")
        for seed in range(int(first), int(first) + int(count)):
            result, cause = judged(binary, script, lines := Writer(seed).case(), tally)
            outcomes[result] += 1
            causes.update(
                ["".join(c for c in cause if not c.isdigit())[:130]] * (result == "refused")
            )
            if result == "differ" and outcomes[result] <= 8:
                for k in reversed(range(lines.index("reset") + 1, len(lines))):
                    if (again := judged(binary, script, fewer := lines[:k] + lines[k + 1 :]))[
                        0
                    ] == result:
                        lines, cause = fewer, again[1]
                Path(kept, f"random_{seed}.g").write_text(
                    "\n".join(["include parts.g", *lines, ""])
                )
            if result == "differ":
                print(seed, cause, flush=True)
    for cause, n in causes.most_common(20):
        print(f"{n} refused: {cause}")
    print(dict(outcomes), dict(tally), sep="\n")
    return outcomes["differ"] > 0


def record(binary):
    scripts = sorted(set(DATA.glob("*.g")) - {DATA / "parts.g"})
    text = json.dumps({script.stem: by_genesis(binary, script) for script in scripts}, indent=0)
    (DATA / "recorded.json.gz").write_bytes(gzip.compress(text.encode(), mtime=0))


if __name__ == "__main__":
    sys.exit(record(sys.argv[1]) if sys.argv[2] == "--record" else main(*sys.argv[1:]))
