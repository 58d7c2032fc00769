"""Hand a run's spikes and traces to Neo, whose objects Elephant and other tools analyse."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._compile import Array
from ..._version import __version__
from ...errors import import_extra
from ...model import Model, Spikes, activity
from ...model.field_units import FieldUnit, require_time_unit
from ...model.trials import TrialSpikes, TrialTraces, even_stretches
from . import exporting


def to_neo(
    spikes: TrialSpikes,
    traces: TrialTraces,
    model: Model | None,
    time_unit: Any = None,
    script: str = "",
) -> Any:
    """Return a ``neo.Block`` with a Segment for each trial.

    Every Segment has a SpikeTrain for each spike source, and an AnalogSignal for each recorded
    field, in the same order. If the step changes within a trial, a field has one signal for each
    stretch of equal steps. Numbers stay as the script has them, and carry its units.
    """
    neo = import_extra("neo", "neo")
    time = require_time_unit("to_neo", model, time_unit)
    exporting.check_results("to_neo", spikes)
    units = exporting.units_of_traces("to_neo", traces, model, time)
    populations = activity.population_of_each(model, spikes.paths)
    script = script or exporting.script_of(model)
    block = neo.Block(
        name=script or None,
        file_origin=script or None,
        genconn_version=__version__,
        script_time_unit=time.factor,
    )
    for trial, trains in enumerate(_trains_by_trial(spikes), 1):
        start, stop = _quantity(0.0, time), _quantity(spikes.durations[trial - 1], time)
        segment = neo.Segment(name=f"trial {trial}", index=trial - 1, trial=trial, duration=stop)
        segment.spiketrains = [
            neo.SpikeTrain(
                _quantity(times, time),
                t_start=start,
                t_stop=stop,
                name=path,
                path=path,
                population=population.name,
                role=population.role,
                trial=trial,
                script_time_unit=time.factor,
            )
            for path, population, times in zip(spikes.paths, populations, trains, strict=True)
        ]
        if units:
            segment.analogsignals.extend(list(_signals(neo, traces, trial, units, time)))
        block.segments.append(segment)
    return block


def _quantity(values: Any, unit: FieldUnit) -> Any:
    """Return a copy of some values with their unit. One that is not known is dimensionless."""
    quantity = import_extra("quantities", "neo").Quantity
    if unit.has_prefix:
        return quantity(np.array(values, float), unit.symbol or "dimensionless")
    return quantity(np.multiply(values, unit.factor), unit.si_symbol)


def _trains_by_trial(spikes: TrialSpikes) -> Iterator[list[Array]]:
    """Yield for each trial the times of each source."""
    bounds = np.searchsorted(spikes.trials, 1 + np.arange(len(spikes.durations) + 1))
    for rows in map(slice, bounds, bounds[1:]):
        yield list(Spikes(spikes.paths, spikes.cells[rows], spikes.times[rows]).values())


def _signals(
    neo: Any,
    traces: TrialTraces,
    trial: int,
    units: dict[tuple[str, str], FieldUnit],
    time: FieldUnit,
) -> Iterator[Any]:
    rows = traces.rows[trial - 1]
    times = traces.times[rows]
    stretches = even_stretches(times)
    for (path, field), unit in units.items():
        for stretch, period in stretches:
            yield neo.AnalogSignal(
                _quantity(traces.columns[path, field][rows][stretch], unit),
                t_start=_quantity(times[stretch.start], time),
                sampling_period=_quantity(period, time),
                name=f"{path}:{field}",
                description=exporting.describe(path, field, unit),
                path=path,
                field=field,
                trial=trial,
                is_unit_known=unit.is_known,
            )
