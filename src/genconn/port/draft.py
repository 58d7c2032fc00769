"""Generates a port's files in memory, and tries them out before they are written."""

import json
import math
import re
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..equations.refusals import require_one_seed
from ..equations.review import review
from ..equations.system import EquationSystem
from ..errors import GenconnError
from ..io.runs import spike_files
from ..model import Model, Spikes, Traces
from ..model.trials import TrialSpikes, trial_durations
from . import cells, inputs, monitors, run, spatial, wiring
from .data import PortData
from .sizes import PopulationSizes


class Draft:
    """The source code and data of a port, which can be run in a scratch folder.

    ``time`` is its duration in the script's unit. ``substeps`` is the number of Brian2's steps for
    each of GENESIS's; `reporting` may raise it before `files` is called for the last time.
    """

    def __init__(self, model: Model, time: float, record: Sequence[tuple[str, str]]) -> None:
        require_one_seed(model, "a port")
        self.system = system = EquationSystem(model, "spatial", uses_script_names=True)
        self.time, self.substeps = time, 1
        spatial.check_size(system)
        recorded = system.recorded(record)
        system.drop_idle()
        self.departures = review(system)
        data, sizes = PortData(), PopulationSizes(system)
        self._texts, self._makers = cells.modules(system, data, sizes)
        self._texts["inputs.py"] = inputs.source(system, data, sizes)
        self._texts["wiring.py"] = wiring.source(system, data, sizes)
        self._texts["monitors.py"] = monitors.source(system, data, sizes, recorded)
        self._texts["sizes.py"] = sizes.source("".join(self._texts.values()))
        self._texts = {name: text for name, text in self._texts.items() if text}
        self._data = data.files()

    def files(self) -> dict[str, bytes]:
        """Return the content of each file, by its name."""
        main = run.source(self.system, self.time, self.substeps, self._makers, set(self._texts))
        texts = self._texts | {"run.py": main}
        return {name: text.encode() for name, text in texts.items()} | self._data

    def run(
        self, folder: Path, time: float, somas: Sequence[int] | None = None
    ) -> tuple[Spikes, Traces]:
        """Run the port in a new process, as its user will. Return its spikes and some voltages.

        ``somas`` has one compartment of each group of cells: by default, the first cell's soma.
        """
        system, protocol = self.system, self.system.model.protocol
        somas = system.first_somas() if somas is None else somas
        watched = {group.name: row for group, _, row in filter(None, map(system.locate, somas))}
        for name, content in self.files().items():
            (folder / name).write_bytes(content)
        command = [sys.executable, "-B", "-c", _WITH_VOLTAGES, repr(time), json.dumps(watched)]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
        if done.returncode:
            causes = re.findall(r"(?m)^[\w.]*Error.*", done.stderr) or ["it was stopped"]
            raise GenconnError(f"the port does not run, so it is not written: {causes[0][:300]}")
        found = spike_files.read_by_path(folder / "spikes.csv")
        trials = np.empty(0, int) if found.trials is None else found.trials
        durations = trial_durations(protocol, math.ceil(time / protocol.dt))
        spikes = TrialSpikes(found.paths, found.cells, found.times, trials, durations)
        rows = np.load(folder / "voltages.npy") / system.units.voltage
        columns = {
            (system.model.paths[k], "Vm"): row[self.substeps - 1 :: self.substeps]
            for k, row in zip(somas, rows, strict=True)
        }
        times = protocol.times(np.arange(rows.shape[-1] // self.substeps)) + protocol.dt
        return spikes, Traces(times, columns)


# Runs a port, and saves the voltages of the chosen somas in place of drawing its picture.
_WITH_VOLTAGES = """
import json, sys, numpy, monitors, run
def keep(spikes, voltages, file_name):
    numpy.save("voltages", [getattr(m, monitors.VOLTAGES[n][0])[0] for n, m in voltages.items()])
monitors.draw = keep
monitors.TRIAL_COLUMN = True
for name, row in json.loads(sys.argv[2]).items():
    monitors.VOLTAGES[name] = monitors.VOLTAGES[name][0], row
run.main(float(sys.argv[1]) * run.TIME_UNIT)
"""
