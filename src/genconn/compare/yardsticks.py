"""Exact runs against which to judge how far a port, or NEURON, is from GENESIS."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..equations.system import EquationSystem
from ..errors import GenconnError
from ..model import Model, Spikes, Traces, firing, variants
from ..simulation.exact_run import run_exactly

NUDGED, HALVED = "exact, started 1 uV higher", "exact, at half the step"
LOOSE_COUPLING = 0.5  # below this, GENESIS's error is about proportional to its step
_WANTED_COUPLING = 0.05
_MOST_SUBSTEPS, _MOST_ELEMENT_STEPS = 4096, 3e8
_MOST_CANDIDATES, _MOST_SAMPLES = 200, 10_000_000


class Yardsticks(NamedTuple):
    """Exact runs that show how much of a distance is chaos, or GENESIS's own error."""

    runs: dict[str, tuple[Spikes, Traces]]
    explanation: str


def measure_yardsticks(model: Model, steps: int, columns: Sequence[tuple[int, str]]) -> Yardsticks:
    """Run the model again, to measure its chaos and GENESIS's error of integration."""
    runs = {NUDGED: run_exactly(variants.nudged(model), steps, columns)}
    said = [
        "The run that starts 1 uV higher shows how sensitive the model is to a tiny change. It is "
        "one sample, so a correct simulator can be closer or somewhat further away."
    ]
    coupling, finer = variants.coupling(model), variants.halved(model)
    if finer is None:
        said.append(
            "GENESIS's own integration error was not measured, since this model's inputs depend "
            "on the time step. That error may be the cause of any difference."
        )
        return Yardsticks(runs, " ".join(said))
    runs[HALVED] = run_exactly(finer, 2 * steps, columns, 2)
    if coupling <= LOOSE_COUPLING:
        substeps, is_measured = 2, True
        said.append(
            "The run at half the time step shows GENESIS's own integration error, which is up to "
            "about twice the difference in that row."
        )
    else:
        models = refined(model, 2, max(_MOST_ELEMENT_STEPS / (steps * len(finer.paths)), 2))
        substeps = max(models)
        if substeps > 2:
            try:
                finest = run_exactly(models[substeps], substeps * steps, columns, substeps)
                runs[f"exact, at 1/{substeps} of the step"] = finest
            except GenconnError:  # so many steps' events do not fit
                substeps = 2
        is_measured = coupling / substeps <= LOOSE_COUPLING
        said.append(
            "This model has tightly coupled compartments and no hsolve for them, so in GENESIS "
            "they lag behind each other, and the run at half the time step may not show that error."
        )
        if is_measured:
            said.append(f"The run at 1/{substeps} of the step shows most of it.")
        else:
            said.append(
                f"Even 1/{substeps} of the step is too long, so GENESIS's own error was not "
                "measured. That error may be the cause of any difference."
            )
    if is_measured:
        said.append(
            "A much larger difference has another cause: a quirk of GENESIS that the exact run "
            "warns about, the other simulator's time step, or a fault in the translation."
        )
    return Yardsticks(runs, " ".join(said))


def refined(model: Model, least: int, most: float, keeps_draws: bool = True) -> dict[int, Model]:
    """Return the model at ever shorter steps, by the number of those in one of its own.

    The step is halved until there are ``least`` and the compartments' lag is small, but not beyond
    ``most``. The result is empty if the model has no such variant.
    """
    wanted = max(least, variants.coupling(model) / _WANTED_COUPLING)
    models, substeps = {}, 1
    while substeps < wanted and 2 * substeps <= min(most, _MOST_SUBSTEPS):
        if (finer := variants.halved(model, keeps_draws)) is None:
            break
        model, substeps = finer, 2 * substeps
        models[substeps] = model
    return models


def liveliest_somas(system: EquationSystem, steps: int) -> list[int]:
    """Return a soma for each group of cells: that of the cell which fires most in the exact run.

    A cell at rest agrees in every simulator, and so shows nothing. Where no spikegen tells which
    cell fires, the choice is the one whose voltage moves most, among some that are spread evenly.
    """
    model, firsts = system.model, system.first_somas()
    most = int(np.clip(_MOST_SAMPLES // (steps * max(len(firsts), 1)), 1, _MOST_CANDIDATES))
    groups, somas, candidates = [], [], []
    for group, term, row in filter(None, map(system.locate, firsts)):
        groups.append(group)
        somas.append(own := term.part.elements[row :: group.compartments])
        candidates.append(own[:: -(-len(own) // most)].tolist())
    if all(len(own) == 1 for own in somas):
        return firsts
    spikes, traces = run_exactly(model, steps, [(k, "Vm") for own in candidates for k in own])
    fired = np.zeros(len(model.paths) + 1)  # the last entry is for elements that a cell lacks
    place_of = {path: k for k, path in enumerate(model.paths)}
    for path in firing.of_cells(model):
        fired[place_of[path]] = len(spikes[path])
    chosen = []
    for group, own, some in zip(groups, somas, candidates, strict=True):
        counts = sum(fired[part.elements] for part in group.cell_type.parts)
        by_cell = np.reshape(counts, (len(own), -1)).sum(axis=1)
        ranges = [np.ptp(traces[model.paths[k]]) for k in some]
        chosen.append(int(own[by_cell.argmax()]) if by_cell.any() else some[np.argmax(ranges)])
    return chosen
