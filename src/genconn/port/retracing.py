"""Find which of a projection's commands give its very synapses, by running them again."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._compile import Array
from ..connections import Connections, Step, concatenate
from ..equations.groups import GroupProjection
from ..equations.system import EquationSystem
from ..errors import GenconnError, GenconnWarning
from ..model.input_spikes import stream_at
from ..positions import createmap
from ..regions import Region
from ..rules import catalogue

REGIONS = ("sourcemask", "sourcehole", "destmask", "desthole")
Made = TypeVar("Made")
_NOT_OPTIONS = ("sources", "max_synapses", "rng")


class Grid(NamedTuple):
    nx: int
    ny: int
    delta: tuple[float, float]
    origin: tuple[float, float]
    z: float


class Places(NamedTuple):
    points: Array
    grid: Grid | None = None
    is_exact: bool = True  # or else the points are a last bit off their grid


class Retraced(NamedTuple):
    """Where there are no commands, the values are listed."""

    ends: list[Places]
    pairs: list[Step]
    weight: list[Step]
    delay: list[Step]


def on_a_grid(points: Array) -> Places:
    def short(value: Any) -> float:
        return float(f"{value:.6g}")

    nx = int(np.argmax(points[:, 1] != points[0, 1])) or len(points)
    ny, (x, y, z) = len(points) // nx, map(short, points[0])
    spans = (points[-1, :2].astype(float) - points[0, :2]) / np.maximum([nx - 1, ny - 1], 1)
    grid = Grid(nx, ny, (short(spans[0]), short(spans[1])), (x, y), z)
    made, scale = createmap(*grid), float(np.abs(points).max())
    is_near = made.shape == points.shape and np.allclose(made, points, rtol=0, atol=1e-5 * scale)
    return Places(made, grid) if is_near else Places(points)


def _run(step: Step, command: Callable[[dict[str, Any]], Made]) -> Made:
    """Run a command with a step's options, and note in the step how many numbers it draws."""
    made = command(given := _keywords(step))
    if step.rng:
        step.rng["count"] = given["rng"]._note()["draws"] - step.rng["draws"]
    return made


def _keywords(step: Step) -> dict[str, Any]:
    given = dict(step.options)
    for name in given.keys() & REGIONS:
        given[name] = list(map(Region.from_json, given[name]))
    if step.rng:
        given["rng"] = stream_at(step.rng["seed"] or None, step.rng["generator"], step.rng["draws"])
    return given


def _in_seconds(step: Step, unit: float) -> Step:
    options = {name: value for name, value in step.options.items() if name not in _NOT_OPTIONS}
    if unit != 1 and "delay" in step.command:
        for name in options.keys() & {"fixed", "delay", "radial"}:
            options[name] = float(f"{options[name] * unit ** (-1 if name == 'radial' else 1):.9g}")
    return step._replace(options=options)


def _holds(attempt: Callable[[], bool]) -> bool:
    try:
        with warnings.catch_warnings(action="ignore", category=GenconnWarning):
            return attempt()
    except GenconnError:
        return False


def _retraced(
    own: GroupProjection, ends: list[Places], steps: list[Step], slack: float
) -> Retraced:
    steps = [step._replace(rng=step.rng and dict(step.rng)) for step in steps]  # for their counts
    where: Any = {"source_positions": ends[0].points, "dest_positions": ends[1].points}
    wanted = Connections(own.i, own.j, own.weights, own.delays, **where)
    pairs = [step for step in steps if step.command in catalogue.DIMENSIONS]

    def connect(command: str, options: dict[str, Any]) -> Connections:
        rule = catalogue.pair_rule(command, ends[0].points, ends[1].points, options)
        return rule.wrap(list(rule.batches()))

    def gives_the_pairs() -> bool:
        made = concatenate([_run(step, partial(connect, step.command)) for step in pairs])
        return np.array_equal(made.i, own.i) and np.array_equal(made.j, own.j)

    def commands_for(column: str, slack: float) -> list[Step]:
        edits = [s for s in steps if s not in pairs and column in s.command]
        made = Connections(own.i, own.j, **where)

        def gives_the_values() -> bool:
            for step in edits:
                _run(step, partial(catalogue.edit, step.command, made))
            return np.allclose(made._column(column), wanted._column(column), rtol=slack, atol=0)

        return edits if edits and _holds(gives_the_values) else []

    columns = commands_for("weight", 0), commands_for("delay", slack)
    return Retraced(ends, pairs if pairs and _holds(gives_the_pairs) else [], *columns)


class Retracer:
    def __init__(self, system: EquationSystem) -> None:
        self._system, network = system, system.model.network
        self._homes = {
            path: (population, k)
            for population in network.populations.values()
            for k, path in enumerate(population.paths or ())
        }
        self._histories = {(p.source, p.target): p.connections.history for p in network.projections}

    def __call__(self, own: GroupProjection, within: tuple[int, int]) -> Retraced:
        """It joins cells, each by its compartment of the number in ``within``."""
        paths, unit = self._system.model.paths, self._system.units.time
        names, points = [], []
        for (group, term), first in zip((own.source, own.target), within, strict=True):
            elements = term.part.elements[first :: group.compartments]
            homes = [self._homes.get(paths[k]) for k in elements.tolist()]
            names.append(homes[0][0].name if homes[0] else "")
            rows = [h[0].positions[h[1]] if h and h[0].positions is not None else 0 for h in homes]
            points.append(np.array([np.broadcast_to(row, 3) for row in rows], np.float32))
        history = self._histories.get((names[0], names[1]), [])
        steps = [_in_seconds(step, unit) for step in history if step.command in catalogue.OPTIONS]
        slack = 0 if unit == 1 else 1e-6
        found = _retraced(own, list(map(on_a_grid, points)), steps, slack)
        if sum(map(len, found[1:4])) < len(steps) and any(end.grid for end in found.ends):
            # A grid's points can be a last bit off those of elements inside its cells.
            ends = [
                end if np.array_equal(end.points, true) else Places(true, end.grid, False)
                for end, true in zip(found.ends, points, strict=True)
            ]
            exact = _retraced(own, ends, steps, slack)
            return max(found, exact, key=lambda each: sum(map(len, each[1:4])))
        return found
