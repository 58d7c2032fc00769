"""Write a run's spikes, trials and traces as an NWB file, with pynwb.

NWB has one clock for a whole session, in seconds, while GENESIS's time starts again at each reset.
The trials are therefore laid end to end, and the table of trials says where each begins.
"""

import json
import os
import platform
import uuid
from datetime import datetime
from typing import Any

import numpy as np

from ..._version import __version__
from ...errors import GenconnError, import_extra
from ...model import Model, Spikes, activity
from ...model.field_units import FieldUnit, require_time_unit
from ...model.trials import TrialSpikes, TrialTraces, elapsed, even_stretches
from .. import atomic, failures
from . import exporting

_UNIT_NAMES = {
    "": "unknown",
    "1": "dimensionless",
    "V": "volts",
    "A": "amperes",
    "S": "siemens",
    "s": "seconds",
    "ohm": "ohms",
    "F": "farads",
    "Hz": "hertz",
    "V/s": "volts/second",
}
_LEAST_COMPRESSED = 10_000  # values; smaller arrays gain nothing


def is_named(path: str | os.PathLike[str]) -> bool:
    """Return whether the name of a file asks for NWB."""
    return os.fspath(path).lower().endswith(".nwb")


def check(model: Model | None = None) -> None:
    """Raise before a run what would stop `write` after it: no pynwb, or no unit of time."""
    import_extra("pynwb", "nwb")
    if model is not None:
        require_time_unit("NWB", model)


def write(
    spikes: TrialSpikes,
    traces: TrialTraces,
    model: Model | None,
    path: str | os.PathLike[str],
    batch: atomic.Batch | None = None,
    *,
    time_unit: Any = None,
    script: str = "",
    command: str = "",
) -> None:
    """Write the file, which takes its name when it is whole, or else with the ``batch``.

    ``script`` is the name of the script, and ``command`` the command line that ran it.
    """
    with failures.about(path, "write"):
        if not is_named(path):
            raise GenconnError("the name of an NWB file must end in .nwb")
    pynwb = import_extra("pynwb", "nwb")
    time = require_time_unit("NWB", model, time_unit)
    exporting.check_results("NWB", spikes)
    content = _session(pynwb, script or exporting.script_of(model), command)
    bounds = np.cumsum([0.0, *spikes.durations])
    content.trials = _trials(pynwb, bounds * time.factor, traces)
    if spikes.paths:
        content.units = _units(pynwb, spikes, model, time, bounds[-1])
    if len(traces.times):
        _add_traces(pynwb, content, traces, model, time, bounds)
    # For `nwb_in`. HDF5 does not keep the order of the traces.
    content.notes = json.dumps({"script_time_unit": time.factor, "traces": [*content.acquisition]})
    with (
        failures.about(path, "write") as file,
        atomic.new_file(file, batch) as temporary,
        temporary.open("w+b") as raw,  # HDF5's own errors would name the temporary file
        import_extra("h5py", "nwb").File(raw, "w") as opened,
        pynwb.NWBHDF5IO(file=opened, mode="w") as writer,
    ):
        writer.write(content)


def _session(pynwb: Any, script: str, command: str) -> Any:
    """Return a file that holds only the provenance.

    A simulation has no subject or experimenter. Keywords would keep Neo from reading the file.
    """
    from importlib.metadata import version  # slow to import, and every -o loads this module

    versions = [["genconn", __version__], ["python", platform.python_version()]]
    versions += [[name, version(name)] for name in ("numpy", "pynwb")]
    return pynwb.NWBFile(
        session_description=f"A simulation of the GENESIS model {script}".rstrip(),
        identifier=str(uuid.uuid4()),
        session_start_time=datetime.now().astimezone(),
        experiment_description=(
            "These data were simulated by genconn, and not measured. Times are simulated times, "
            "with the trials laid end to end. The session's start is when the file was written."
        ),
        was_generated_by=versions,
        source_script=command or f"genconn, from Python, on {script or 'a model'}",
        source_script_file_name=script or "unknown",
    )


def _compressed(pynwb: Any, values: Any) -> Any:
    if len(values) < _LEAST_COMPRESSED:
        return values
    return pynwb.H5DataIO(values, compression="gzip", compression_opts=1, shuffle=True)


def _column(pynwb: Any, name: str, description: str, values: Any) -> Any:
    return pynwb.core.VectorData(name=name, description=description, data=values)


def _ragged(pynwb: Any, name: str, description: str, values: Any, lengths: Any) -> list[Any]:
    """Return a column that has several values in each row, and its index."""
    column = _column(pynwb, name, description, _compressed(pynwb, values))
    ends = np.cumsum(lengths, dtype=np.uint64)
    return [column, pynwb.core.VectorIndex(name=f"{name}_index", data=ends, target=column)]


def _trials(pynwb: Any, bounds: Any, traces: TrialTraces) -> Any:
    columns = [
        _column(pynwb, "start_time", "The start of the trial, in seconds.", bounds[:-1]),
        _column(pynwb, "stop_time", "The end of the trial, in seconds.", bounds[1:]),
    ]
    if len(traces.times):
        about = "How many samples of each TimeSeries belong to the trial."
        columns.append(_column(pynwb, "samples", about, traces.lengths))
    return pynwb.epoch.TimeIntervals(
        name="trials",
        description="The parts of the run between two resets. Their ids count from 1.",
        id=np.arange(1, len(bounds)),
        columns=columns,
    )


def _units(
    pynwb: Any, spikes: TrialSpikes, model: Model | None, time: FieldUnit, duration: float
) -> Any:
    """Return the table of spike sources.

    Each is observed in one interval, since the trials leave no gap and Neo cannot read several.
    """
    trains = list(Spikes(spikes.paths, spikes.cells, elapsed(spikes) * time.factor).values())
    populations = activity.population_of_each(model, spikes.paths)
    texts = {
        "path": ("The GENESIS element that fires.", list(spikes.paths)),
        "population": ("Its path, without the indices.", [each.name for each in populations]),
        "role": (
            "'cell' if it fires because of a membrane or a synapse, 'input' if not, and 'unknown' "
            "if the script created it after its first step.",
            [each.role for each in populations],
        ),
    }
    intervals = np.tile([0.0, duration * time.factor], (len(trains), 1))
    about_times = "The start of each time step in which it fired, in seconds."
    assert model is not None
    return pynwb.misc.Units(
        name="units",
        description="Every spike source of the model, the silent ones too.",
        id=np.arange(len(trains)),
        resolution=model.protocol.dt * time.factor,
        columns=[
            *_ragged(
                pynwb, "spike_times", about_times, np.concatenate(trains), [*map(len, trains)]
            ),
            *_ragged(pynwb, "obs_intervals", "The whole run.", intervals, [1] * len(trains)),
            *(_column(pynwb, name, *content) for name, content in texts.items()),
        ],
    )


def _add_traces(
    pynwb: Any, content: Any, traces: TrialTraces, model: Model | None, time: FieldUnit, bounds: Any
) -> None:
    """Add a TimeSeries for each field. It keeps the script's numbers, with their factor to SI."""
    times = traces.elapsed(bounds)
    (_, period), *later = even_stretches(times)
    timing = {"starting_time": times.item(0) * time.factor, "rate": 1 / (period * time.factor)}
    if later:
        timing = {"timestamps": _compressed(pynwb, times * time.factor)}
    for (path, field), unit in exporting.units_of_traces("NWB", traces, model, time).items():
        # NWB allows neither slashes nor colons in a name.
        name = f"{path.lstrip('/')}/{field}".replace("/", ".").replace(":", ".").replace("\\", ".")
        while name in content.acquisition:
            name += "_"
        series = pynwb.TimeSeries(
            name=name,
            description=exporting.describe(path, field, unit),
            comments=f"{path}:{field}",
            data=_compressed(pynwb, traces.columns[path, field]),
            unit=_UNIT_NAMES[unit.si_symbol],
            conversion=unit.factor,
            continuity="continuous",
            **timing,
        )
        content.add_acquisition(series)
        if later and len(content.acquisition) == 1:  # the others link to the first one's times
            timing = {"timestamps": series}
