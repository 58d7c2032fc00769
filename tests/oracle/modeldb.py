"""Run ModelDB's models in GENESIS and in genconn, and say whether the two agree to the last bit.

usage: python tests/oracle/modeldb.py NXGENESIS FOLDER [ENTRY ...]

FOLDER has a copy of each entry, in a folder named NUMBER or ending in -NUMBER or +NUMBER.
modeldb.toml says how each is started. The exit status is 0 only if every entry asked for is exact.
"""

import argparse
import contextlib
import io
import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from unittest import mock

sys.path.insert(0, str(Path(__file__).parents[1]))

import numpy as np
from oracle.record_runs import USUAL_TASKS, run_in_batch

import genconn as gc
from genconn.brian import run_script
from genconn.object_types.registry import MEMBRANES, SPIKE_SOURCES
from genconn.scripting import libraries

HERE = Path(__file__).parent
MOST_COMPARTMENTS, MOST_VOLTAGES = 200, 3_000_000  # so that GENESIS's file stays below 100 MB
SECONDS_FOR_GENESIS = 1800
TIME_RESOLUTION = 1e-6  # of a spikehistory's file
COLUMNS = "Entry", "Time", "Steps", "Compartments", "Range", "Spikes", "Files", "Verdict"
DELETE_ALL = re.compile(rb"\bdeleteall[ \t]+-f\w*")
CLOCK_SEED = re.compile(rb"\brandseed\b[ \t]*(=[^\r\n;]*|(?=[\r\n;}]|//|\Z))")


@dataclass
class Entry:
    """How a model is started. The head of modeldb.toml describes the fields."""

    name: str
    script: str
    time: float
    unit: str = "s"
    cwd: str | None = None
    include: list = field(default_factory=list)
    start: str = ""
    then: str = ""
    environment: dict = field(default_factory=dict)
    values: dict = field(default_factory=dict)
    edits: list = field(default_factory=list)
    trains: list = field(default_factory=list)
    widgets: bool = False

    @property
    def number(self):
        return self.name.partition("/")[0]


@dataclass
class Run:
    """What one of the two programs gave."""

    voltages: np.ndarray  # a row for each step, and a column for each compartment compared
    spikes: dict  # the times of each spike source that fired
    files: dict  # the content of each file that the script wrote


@dataclass
class Probes:
    """What is recorded in both programs."""

    compartments: dict  # for each path, the element and field that hold its voltage in GENESIS
    compartment_count: int  # of the whole model
    sources: list  # the paths of all spikegens and randomspikes


def read_entries(table=HERE / "modeldb.toml"):
    return [Entry(name, **fields) for name, fields in tomllib.loads(table.read_text()).items()]


def replace_in(file, pattern, replacement):
    text, count = re.subn(pattern.encode(), replacement.encode(), file.read_bytes(), flags=re.M)
    if not count:
        raise gc.GenconnError(f"nothing in {file.name} matches {pattern!r}")
    file.write_bytes(text)


def replace_in_scripts(top, pattern, replacement):
    for file in filter(Path.is_file, top.rglob("*.g")):
        file.write_bytes(pattern.sub(replacement, file.read_bytes()))


def lay_out(entry, source, top):
    """Copy a model, make the entry's changes, and return the folder to start in and the script."""
    shutil.copytree(source, top, ignore=shutil.ignore_patterns(".git"))
    script = top / entry.script
    folder = script.parent if entry.cwd is None else top / entry.cwd
    replace_in_scripts(top, CLOCK_SEED, b"randseed 1 ")
    for name, values in entry.values.items():
        for variable, value in values.items():
            assignment = rf"^(\s*(?:int|float|str)?\s*{variable}\s*=)[^,\r\n]*"
            replace_in(folder / name, assignment, rf"\1 {value}")
    for name, pattern, replacement in entry.edits:
        replace_in(folder / name, pattern, replacement)
    for pattern, count in entry.trains:
        (folder / pattern).parent.mkdir(parents=True, exist_ok=True)
        for k in range(1, count + 1):
            times = np.arange(0.002 + 0.0007 * k, entry.time, 0.015 + 0.0003 * k)
            np.savetxt(folder / pattern.format(k), times, "%.5f")
    if entry.start:
        script.write_text(entry.start)
    return folder.resolve(), script.resolve()


def times_of_change(top):
    return {path: path.stat().st_mtime_ns for path in top.resolve().rglob("*") if path.is_file()}


def content(file):
    """disk_out leaves the rest of its label uninitialised."""
    data = file.read_bytes()
    return data[80:] if data.startswith(b"FMT1") else data


def choose_probes(model, steps):
    """Take compartments evenly from the model, and as many again from its somata."""
    places = {model.paths[k]: (model.paths[k], "Vm") for k in model.elements(*MEMBRANES).tolist()}
    for cell_type in model.cell_types:
        for solver in cell_type.parts:
            if solver.kind == "hsolve" and solver.fields["chanmode"][0] >= 2:
                rows = [slots[0].part for message, slots in solver.inputs if message == "ROW"]
                for row, part in enumerate(rows):
                    for k, own in zip(cell_type.parts[part].elements, solver.elements, strict=True):
                        places[model.paths[k]] = model.paths[own], f"vm[{row}]"
    most = max(2, min(MOST_COMPARTMENTS, MOST_VOLTAGES // steps))
    somata = spread([path for path in places if "soma" in path.rpartition("/")[2]], most // 2)
    others = spread([path for path in places if path not in somata], most - len(somata))
    sources = [model.paths[k] for k in model.elements(*SPIKE_SOURCES).tolist()]
    return Probes({path: places[path] for path in (*somata, *others)}, len(places), sources)


def spread(paths, most):
    places = np.linspace(0, len(paths) - 1, min(most, len(paths))).round().astype(int)
    return [paths[k] for k in places]


def by_genconn(entry, source):
    """Run the script as a user would. A first, short run tells which compartments there are."""
    with tempfile.TemporaryDirectory() as name:
        folder, script = lay_out(entry, source, Path(name, "model"))
        outputs = Path(name, "outputs").resolve()

        def run(**options):
            with (
                mock.patch.dict(os.environ, entry.environment),
                contextlib.redirect_stdout(io.StringIO()),
                warnings.catch_warnings(action="ignore"),
            ):
                search = [folder / each for each in entry.include]
                return run_script(script, search, then=entry.then, cwd=folder, **options)

        model = run(until=entry.time * 1e-9).model
        probes = choose_probes(model, max(1, round(entry.time / model.protocol.dt)))
        result = run(until=entry.time, record=list(probes.compartments), outputs=outputs)
        files = {name: content(outputs / name) for name in result.files}
    voltages = np.transpose([result.traces[path] for path in probes.compartments])
    spikes = {path: result.spikes[path] for path in probes.sources if len(result.spikes[path])}
    return Run(voltages, spikes, files), probes


def probing_script(entry, probes, steps):
    lines = [f'setenv {name} "{value}"' for name, value in entry.environment.items()]
    lines += f"int probe_last_step = {steps}", "function probe_attach"
    lines += (
        f"addmsg {path} /probe/voltages SAVE {name}" for path, name in probes.compartments.values()
    )
    lines += (f"addmsg {path} /probe/spikes SPIKESAVE" for path in probes.sources)
    lines += "end", (HERE / "modeldb_probe.g").read_text()
    if entry.widgets:
        lines.append((HERE / "modeldb_widgets.g").read_text())
    return "\n".join(lines)


def by_genesis(binary, entry, source, probes, ours, log=None):
    """Take as many steps as genconn took. GENESIS needs the folders of its files to be there."""
    steps = len(ours.voltages)
    with tempfile.TemporaryDirectory() as name:
        folder, script = lay_out(entry, source, top := Path(name, "model"))
        replace_in_scripts(top, DELETE_ALL, rb"\g<0>; probe_make")
        with script.open("a") as file:
            file.write(f"\n{entry.then}\nstep {steps + 1}\nquit\n")
        for written_name in ours.files:
            if written_name.startswith("_root/"):
                raise gc.GenconnError(f"the script writes outside its folder: {written_name[5:]}")
            (folder / written_name.replace("_up/", "../")).parent.mkdir(parents=True, exist_ok=True)
        before = times_of_change(top)
        search = [*entry.include, *libraries.folders()]
        main, prelude = os.path.relpath(script, folder), probing_script(entry, probes, steps)
        printed = run_in_batch(
            [binary], folder, main, USUAL_TASKS, SECONDS_FOR_GENESIS, search, prelude
        )
        if log:
            log.write_text(printed)
        written = [path for path, time in times_of_change(top).items() if before.get(path) != time]
        files = {os.path.relpath(p, folder).replace("../", "_up/"): content(p) for p in written}
    return read_genesis(files)


def read_genesis(files):
    """Return GENESIS's run, from all the files that it wrote."""
    files = {name: data for name, data in files.items() if name != "usual.simrc"}
    rows = files.pop("probe_voltages", b"").splitlines()
    voltages = np.loadtxt(rows, ndmin=2)[:, 1:] if rows else np.empty((0, 0))
    spikes = {}
    for line in files.pop("probe_spikes", b"").decode().splitlines():
        path, time = line.split()
        spikes.setdefault(path.replace("[0]", ""), []).append(float(time))
    return Run(voltages, spikes, files)


def differences(ours, theirs, paths):
    """Return a sentence for each way in which two runs differ."""
    found = []
    if ours.voltages.shape != theirs.voltages.shape:
        steps, count = theirs.voltages.shape
        found.append(f"GENESIS recorded {count} compartments for {steps:,} steps")
    elif not ours.voltages.size:
        found.append("no voltage was compared")
    elif len(unequal := np.argwhere(ours.voltages != theirs.voltages)):  # NaN is unequal too
        step, column = unequal[0]
        both = [float(run.voltages[step, column]) for run in (ours, theirs)]
        found.append(f"at step {step + 1:,}, {paths[column]} is {both[0]!r}, not {both[1]!r}")
    for path in sorted({*ours.spikes, *theirs.spikes}):
        own, other = (run.spikes.get(path, []) for run in (ours, theirs))
        if len(own) != len(other) or not np.allclose(own, other, 0, TIME_RESOLUTION):
            found.append(f"the spikes of {path} differ")
            break
    names = sorted({*ours.files, *theirs.files})
    if unlike := [name for name in names if ours.files.get(name) != theirs.files.get(name)]:
        found.append(f"{len(unlike)} of the files differ, such as {unlike[0]}")
    return found


def compare(binary, entry, source, log=None):
    """Return an entry's row of the table. Its last cell is "exact", or says what is wrong."""
    try:
        ours, probes = by_genconn(entry, source)
        theirs = by_genesis(binary, entry, source, probes, ours, log)
    except (gc.GenconnError, OSError, subprocess.TimeoutExpired) as error:
        return [entry.name, *[""] * (len(COLUMNS) - 2), f"NOT COMPARED: {error}"]
    found = differences(ours, theirs, list(probes.compartments))
    milliseconds = entry.time * {"s": 1000, "ms": 1}[entry.unit]
    millivolts = np.ptp(ours.voltages, axis=0).max() * (
        1000 if abs(ours.voltages[0]).max() < 1 else 1
    )
    size = sum(map(len, theirs.files.values()))
    return [
        entry.name,
        f"{milliseconds:,g} ms",
        f"{len(ours.voltages):,}",
        f"{len(probes.compartments)} of {probes.compartment_count:,}",
        f"{millivolts:.3g} mV",
        f"{sum(map(len, theirs.spikes.values())):,}" if probes.sources else "",
        f"{len(theirs.files)} ({size:,} bytes)" if theirs.files else "",
        "DIFFERENT: " + "; ".join(found) if found else "exact",
    ]


def find_copy(folder, number):
    names = (path for path in sorted(folder.iterdir()) if path.is_dir())
    return next((p for p in names if re.fullmatch(rf"(.*[-+])?{number}", p.name)), folder / number)


def main(words=None):
    parser = argparse.ArgumentParser(
        description=__doc__.partition("\n")[0], epilog=__doc__.split("\n\n")[-1]
    )
    parser.add_argument("binary", metavar="NXGENESIS", type=Path)
    parser.add_argument("folder", metavar="FOLDER", type=Path)
    parser.add_argument("names", metavar="ENTRY", nargs="*", help="by default, all")
    parser.add_argument("--table", type=Path, default=HERE / "modeldb.toml", help="of entries")
    parser.add_argument("--logs", type=Path, metavar="DIR", help="keeps what GENESIS prints")
    given = parser.parse_intermixed_args(words)
    entries, binary = read_entries(given.table), given.binary.resolve()
    if unknown := set(given.names).difference(*((e.name, e.number) for e in entries)):
        parser.error(f"{given.table.name} has no entry {min(unknown)}")
    if not (binary.is_file() and given.folder.is_dir()):
        parser.error("NXGENESIS must be a GENESIS binary, and FOLDER a folder")
    if (binary.parents[1] / "Scripts").is_dir():
        os.environ.setdefault(libraries.SETTING, str(binary.parents[1]))
    if given.logs:
        given.logs.mkdir(parents=True, exist_ok=True)
    chosen = [e for e in entries if not given.names or {e.name, e.number} & set(given.names)]
    print(f"| {' | '.join(COLUMNS)} |\n|{' --- |' * len(COLUMNS)}")
    exact = 0
    for entry in chosen:
        log = given.logs and given.logs / f"{entry.name.replace('/', '_')}.log"
        row = compare(binary, entry, find_copy(given.folder, entry.number), log)
        print(f"| {' | '.join(row)} |", flush=True)
        exact += row[-1] == "exact"
    print(f"\n{exact} of {len(chosen)} runs are exact")
    return 0 if exact == len(chosen) > 0 else 1


if __name__ == "__main__":
    sys.exit(main())
