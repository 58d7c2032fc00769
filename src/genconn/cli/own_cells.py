"""``genconn compare`` on a script or a model: run its own cells in each simulator.

Each run is measured against the exact one, beside variants of the model that serve as yardsticks.
"""

import argparse
import json
import math
import tempfile
import textwrap
from pathlib import Path

from .._display import text_table
from ..adapters import registry
from ..compare import runs
from ..compare.yardsticks import liveliest_somas, measure_yardsticks
from ..equations.system import EquationSystem
from ..errors import GenconnError
from ..io import atomic
from ..model import Model, firing
from ..plot.runs import overlaid
from ..port.draft import Draft
from ..simulation.exact_run import run_exactly
from ..step_program import edits
from . import endings, scripts
from .results import SAME, save_figure

_SIMULATORS = "brian2", "neuron"
_ENGINE = "The exact runs are made by genconn's reference engine, which reproduces GENESIS."


def _in_neuron(given: argparse.Namespace, model: Model, paths: list[str], time: float) -> runs.Run:
    built = registry.simulator("neuron").build(model, **scripts.neuron_options(given))
    for path in paths:
        built.record(path)
    built.prepare()
    with endings.ending_at_once():
        built.run(time)
    return built.spikes, built.traces


def run(given: argparse.Namespace, batch: atomic.Batch) -> int:
    """Print the comparison. Simulators never agree in every bit, so the status is 0 regardless."""
    names = given.simulators or _SIMULATORS
    if others := set(names).difference(_SIMULATORS):
        raise GenconnError(
            f"a model's own cells run in brian2 and neuron, not in {min(others)}; for its wiring "
            "alone, compare the network that genconn import writes"
        )
    of_networks = given.duration, given.dt, given.weight_scale, given.inhibitory, given.rounding
    if of_networks != (0.5, 1e-4, None, None, "nearest"):
        raise GenconnError(
            "--duration, --dt, --weight-scale, --inhibitory and --rounding are for a network; a "
            "model takes --time"
        )
    if "neuron" in names:
        registry.simulator("neuron").is_first()  # which finds out early if it is not installed
    model = edits.applied(scripts.model_of(given, given.time))
    if not (time := given.time or model.protocol.steps * model.protocol.dt):
        raise GenconnError("the script takes no step of its own; give --time")
    steps = model.steps_in(time)
    draft = Draft(model, time, []) if "brian2" in names else None
    system = draft.system if draft else EquationSystem(model, "spatial", False)
    somas, cells = liveliest_somas(system, steps), firing.of_cells(model)
    if not somas and not cells:
        raise GenconnError("no verdict: there is nothing to compare, as the model has no cell")
    exact = run_exactly(model, steps, columns := [(k, "Vm") for k in somas])
    found = {"exact": exact}
    if draft:
        with tempfile.TemporaryDirectory(prefix="genconn-") as folder:
            found["Brian2, as ported"] = draft.run(Path(folder), time, somas)
    if "neuron" in names:
        found["NEURON"] = _in_neuron(given, model, [model.paths[k] for k in somas], time)
    yardsticks = measure_yardsticks(model, steps, columns)
    distances = {
        name: runs.distance(model, exact, other)
        for name, other in (found | yardsticks.runs).items()
    }
    if given.plot:
        save_figure(overlaid(model, found), given.plot, batch)
    seconds = steps * model.protocol.dt * model.units.time
    if given.json:
        scope = {"duration": seconds, "cells": len(cells), "compartments": len(somas)}
        plain = {name: _as_json(distance) | scope for name, distance in distances.items()}
        print(json.dumps(plain, indent=2))
    else:
        notes = _ENGINE, runs.scope(model, exact, seconds), runs.LEGEND, yardsticks.explanation
        table = text_table(*runs.table(distances))
        print(table, *(textwrap.fill(text, 100) for text in notes), sep="\n\n")
    return SAME


def _as_json(distance: runs.Distance) -> dict[str, float | None]:
    """JSON has no infinity, so two flags tell it from a figure that could not be measured."""
    return {key: x if math.isfinite(x) else None for key, x in distance._asdict().items()} | {
        "peak_in_one_run_only": math.isinf(distance.first_peak),
        "voltage_is_not_a_number": math.isinf(distance.voltage),
    }
