"""A port's files, before they are handed over."""

import re
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..compare import by_path
from ..errors import GenconnError
from ..model import Model, Spikes, Traces
from ..model.blueprint import Blueprint
from ..model.blueprint.review import review
from . import cells, inputs, main, monitors, spatial, wiring
from .data import Data
from .sizes import Sizes


class Draft:
    def __init__(self, model: Model, time: float, record: Sequence[tuple[str, str]]) -> None:
        self.blueprint = blueprint = Blueprint(model, "cells", takes_names=True)
        self.time, self.substeps = time, 1
        spatial.require_room(blueprint)
        recorded = blueprint.recorded(record)
        blueprint.drop_idle()
        self.departures = review(blueprint)
        data, sizes = Data(), Sizes(blueprint)
        self._texts, self._makers = cells.modules(blueprint, data, sizes)
        self._texts["inputs.py"] = inputs.source(blueprint, data, sizes)
        self._texts["wiring.py"] = wiring.source(blueprint, data, sizes)
        self._texts["monitors.py"] = monitors.source(blueprint, data, sizes, recorded)
        self._texts["sizes.py"] = sizes.source("".join(self._texts.values()))
        self._texts = {name: text for name, text in self._texts.items() if text}
        self._data = data.files()

    def files(self) -> dict[str, bytes]:
        run = main.source(self.blueprint, self.time, self.substeps, self._makers, set(self._texts))
        texts = self._texts | {"run.py": run}
        return {name: text.encode() for name, text in texts.items()} | self._data

    def run(self, folder: Path, time: float) -> tuple[Spikes, Traces]:
        """Run it as its owner will. It has the voltage of each group's first cell."""
        for name, content in self.files().items():
            (folder / name).write_bytes(content)
        command = [sys.executable, "-B", "-c", _WITH_VOLTAGES, repr(time)]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
        if done.returncode:
            causes = re.findall(r"(?m)^[\w.]*Error.*", done.stderr) or ["it was stopped"]
            raise GenconnError(f"the port does not run, so it is not written: {causes[0][:300]}")
        found, blueprint = by_path.read(folder / "spikes.csv"), self.blueprint
        rows = np.load(folder / "voltages.npy") / blueprint.units.voltage
        paths = [blueprint.model.paths[k] for k in blueprint.first_somas()]
        columns = {
            (path, "Vm"): row[self.substeps - 1 :: self.substeps]
            for path, row in zip(paths, rows, strict=True)
        }
        steps = np.arange(rows.shape[-1] // self.substeps)
        times = blueprint.model.protocol.times(steps) + blueprint.model.protocol.dt
        return found if isinstance(found, Spikes) else Spikes([], *found), Traces(times, columns)


_WITH_VOLTAGES = """
import sys, numpy, monitors, run
def keep(spikes, voltages, file_name):
    numpy.save("voltages", [getattr(m, monitors.VOLTAGES[n][0])[0] for n, m in voltages.items()])
monitors.draw = keep
run.main(float(sys.argv[1]) * run.TIME_UNIT)
"""
