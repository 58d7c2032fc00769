"""Finds the wiring commands that can stand in a port in place of lists of synapses.

The commands that the script ran are run again on the port's positions. They are kept only if they
give the very same pairs, or the same weights or delays in single precision.
"""

import re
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
from ..formulas.traced import TracedFloat, like, traced
from ..model.input_spikes import stream_at
from ..model.trace import Map
from ..positions import createmap
from ..regions import Region
from ..rules import catalogue

REGIONS = ("sourcemask", "sourcehole", "destmask", "desthole")
Made = TypeVar("Made")
_SINGLE = 1e-6  # the relative error of a weight or a delay in single precision
_NOT_OPTIONS = ("sources", "max_synapses", "rng")


class Grid(NamedTuple):
    """The arguments of `createmap`."""

    nx: int
    ny: int
    delta: tuple[float, float]
    origin: tuple[float, float]
    z: float


class CellPositions(NamedTuple):
    """Where a group's cells are, and the grid on which they lie, if there is one."""

    points: Array
    grid: Grid | None = None
    is_exact: bool = True  # False if the points differ from the grid's in their last bit
    made_by: Map | None = None  # the script's own createmap, if that gives the very points
    offset: tuple[float, ...] = ()  # of the points from that map's


class RetracedCommands(NamedTuple):
    """The commands that give a projection's pairs, weights and delays; empty where none do."""

    ends: list[CellPositions]
    pairs: list[Step]
    weight: list[Step]
    delay: list[Step]

    @property
    def commands(self) -> list[Step]:
        return [*self.pairs, *self.weight, *self.delay]


def on_a_grid(points: Array) -> CellPositions:
    """Fit a grid to some points. If one fits, the result has its points instead."""

    def short(value: Any) -> float:
        return float(f"{value:.6g}")

    nx = int(np.argmax(points[:, 1] != points[0, 1])) or len(points)
    ny, (x, y, z) = len(points) // nx, map(short, points[0])
    spans = (points[-1, :2].astype(float) - points[0, :2]) / np.maximum([nx - 1, ny - 1], 1)
    grid = Grid(nx, ny, (short(spans[0]), short(spans[1])), (x, y), z)
    made, scale = createmap(*grid), float(np.abs(points).max())
    is_near = made.shape == points.shape and np.allclose(made, points, rtol=0, atol=1e-5 * scale)
    return CellPositions(made, grid) if is_near else CellPositions(points)


def map_of(system: EquationSystem, element: int) -> tuple[Map, str] | None:
    """Return the ``createmap`` that has made an element, and the element's path in its copy."""
    path, trace = system.model.paths[element], system.script.trace
    for key, made in trace.maps.items() if trace else ():
        if match := re.fullmatch(rf"{re.escape(key)}(?:\[\d+\])?(/.*)?", path):
            return made, match[1] or ""
    return None


def _on_its_map(system: EquationSystem, element: int, points: Array) -> CellPositions | None:
    """Return positions as the script's ``createmap`` and an offset, if that gives them exactly."""
    made, inner = map_of(system, element) or (None, "")
    if made is None or inner not in made.positions:
        return None
    script = system.script
    (nx, ny), delta, origin = (
        [script.value_in_a_port(script.resolved(x)) for x in pair] for pair in made[:3]
    )
    if nx * ny != len(points):
        return None
    root = np.array([*made.positions[""][:2], 0], np.float32)
    offset = np.array(made.positions[inner], np.float32) - root
    grid = Grid(int(nx), int(ny), (delta[0], delta[1]), (origin[0], origin[1]), 0.0)
    if not np.array_equal(createmap(*grid) + offset, points):
        return None
    return CellPositions(points, grid, True, made, tuple(offset))


def _run(step: Step, command: Callable[[dict[str, Any]], Made]) -> Made:
    """Run a command with a step's options, and note in the step how many numbers it draws."""
    keywords = _keywords(step)
    made = command(keywords)
    if step.rng:
        step.rng["count"] = keywords["rng"]._note()["draws"] - step.rng["draws"]
    return made


def _keywords(step: Step) -> dict[str, Any]:
    """Return the keyword arguments that repeat a recorded command."""
    keywords = dict(step.options)
    for name in keywords.keys() & REGIONS:
        keywords[name] = list(map(Region.from_json, keywords[name]))
    if step.rng:
        keywords["rng"] = stream_at(
            step.rng["seed"] or None, step.rng["generator"], step.rng["draws"]
        )
    return keywords


def _in_seconds(step: Step, unit: float) -> Step:
    """Return a command with only the options that a port passes, and its delays in seconds."""
    options = {name: value for name, value in step.options.items() if name not in _NOT_OPTIONS}
    if unit != 1 and "delay" in step.command:
        for name in options.keys() & {"fixed", "delay", "radial"}:
            seconds = float(f"{options[name] * unit ** (-1 if name == 'radial' else 1):.9g}")
            options[name] = like(seconds, options[name])  # its formula stays in the script's unit
    return step._replace(options=options)


def with_numbers(value: Any, convert: Callable[[TracedFloat], float]) -> Any:
    """Return a command's option, or a dictionary of them, with its traced numbers converted."""
    if isinstance(value, dict):
        return {key: with_numbers(item, convert) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [with_numbers(item, convert) for item in value]
    return convert(value) if isinstance(value, TracedFloat) else value


def _holds(attempt: Callable[[], bool]) -> bool:
    """Return whether an attempt succeeds. An error counts as failure, and warnings are dropped."""
    try:
        with warnings.catch_warnings(action="ignore", category=GenconnWarning):
            return attempt()
    except GenconnError:
        return False


def _retraced(
    projection: GroupProjection, ends: list[CellPositions], steps: list[Step]
) -> RetracedCommands:
    """Run the commands in ``steps`` again."""
    steps = [step._replace(rng=step.rng and dict(step.rng)) for step in steps]  # for their counts
    where: Any = {"source_positions": ends[0].points, "dest_positions": ends[1].points}
    wanted = Connections(projection.i, projection.j, projection.weights, projection.delays, **where)
    pairs = [step for step in steps if step.command in catalogue.DIMENSIONS]

    def connect(command: str, options: dict[str, Any]) -> Connections:
        rule = catalogue.pair_rule(command, ends[0].points, ends[1].points, options)
        return rule.wrap(list(rule.batches()))

    def gives_the_pairs() -> bool:
        made = concatenate([_run(step, partial(connect, step.command)) for step in pairs])
        return np.array_equal(made.i, projection.i) and np.array_equal(made.j, projection.j)

    def commands_for(column: str) -> list[Step]:
        edits = [s for s in steps if s not in pairs and column in s.command]
        made = Connections(projection.i, projection.j, **where)

        def gives_the_values() -> bool:
            for step in edits:
                _run(step, partial(catalogue.edit, step.command, made))
            return np.allclose(made._column(column), wanted._column(column), rtol=_SINGLE, atol=0)

        return edits if edits and _holds(gives_the_values) else []

    columns = commands_for("weight"), commands_for("delay")
    return RetracedCommands(ends, pairs if pairs and _holds(gives_the_pairs) else [], *columns)


class Retracer:
    """Looks up the commands that made a projection, and tests which of them a port can use."""

    def __init__(self, system: EquationSystem) -> None:
        self._system, network = system, system.model.network
        self._members = {
            path: (population, k)
            for population in network.populations.values()
            for k, path in enumerate(population.paths or ())
        }
        self._histories = {(p.source, p.target): p.connections.history for p in network.projections}

    def _positions(self, elements: Array) -> Array:
        """Return the elements' positions in their populations, with 0 for those that have none."""
        points = np.zeros((len(elements), 3), np.float32)
        for row, element in enumerate(elements.tolist()):
            if member := self._members.get(self._system.model.paths[element]):
                population, index = member
                if population.positions is not None:
                    points[row] = population.positions[index]
        return points

    def __call__(self, projection: GroupProjection, within: tuple[int, int]) -> RetracedCommands:
        """Retrace a projection whose ``i`` and ``j`` count cells.

        ``within`` gives the compartment of the source cells, and that of the target cells.
        """
        paths, unit = self._system.model.paths, self._system.units.time
        names, points, ends = [], [], []
        for (group, builder), first in zip(
            (projection.source, projection.target), within, strict=True
        ):
            elements = builder.part.elements[first :: group.compartments]
            member = self._members.get(paths[elements[0]])
            names.append(member[0].name if member else "")
            points.append(self._positions(elements))
            ends.append(_on_its_map(self._system, elements[0], points[-1]) or on_a_grid(points[-1]))
        history = self._histories.get((names[0], names[1]), [])
        recorded = [step for step in history if step.command in catalogue.OPTIONS]
        # A grid's points can be a last bit off those of elements inside its cells.
        rounded = [
            end if np.array_equal(end.points, actual) else CellPositions(actual, end.grid, False)
            for end, actual in zip(ends, points, strict=True)
        ]
        attempts = [(ends, self._as_a_port_computes), (rounded, self._as_a_port_computes)]
        best, tried = None, []
        for positions, convert in (*attempts, (rounded, float)):
            steps = [
                step._replace(options=with_numbers(step.options, convert)) for step in recorded
            ]
            steps = [_in_seconds(step, unit) for step in steps]
            if (key := (steps, list(map(id, positions)))) not in tried:
                tried.append(key)
                found = _retraced(projection, positions, steps)
                if best is None or len(found.commands) > len(best.commands):
                    best = found
            if best is not None and len(best.commands) == len(steps):
                break
        assert best is not None
        return best

    def _as_a_port_computes(self, value: TracedFloat) -> float:
        """Return a number as its formula gives it, which can differ in the last digits."""
        script = self._system.script
        formula = script.giving(value.formula, value)
        return traced(script.value_in_a_port(formula), formula) if formula else float(value)


def suspect_options(system: EquationSystem) -> None:
    """Note the variables of all wiring commands. Those that end up as data are refused for it."""
    script, reason = system.script, "it affects synapses that the port lists as data"

    def suspect(value: TracedFloat) -> float:
        script.suspect(value.formula, reason)
        return value

    for projection in system.model.network.projections if script.trace else ():
        for step in projection.connections.history:
            with_numbers(step.options, suspect)
    for made in script.trace.maps.values() if script.trace else ():
        for formula in (*made.sizes, *made.delta, *made.origin):
            script.suspect(
                formula,
                "it sets the number or the positions of cells that the port cannot rearrange",
            )
    for formula in script.trace.seeds.values() if script.trace else ():
        script.suspect(
            formula, "the port stores as data some of the random numbers that depend on it"
        )
