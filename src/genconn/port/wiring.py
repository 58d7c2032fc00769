"""Writes a port's ``wiring.py``: its synapses, and the other messages between its groups."""

import textwrap
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..brian.equations import printing
from ..equations import generators, naming
from ..equations.builder import EquationBuilder
from ..equations.groups import EquationGroup, GroupProjection, Link
from ..equations.quantities import quantity
from ..equations.system import EquationSystem
from . import commands, inputs
from .data import PortData
from .formatting import WIDTH, assigned, bracketed, module, remark, string, wrapped
from .retracing import CellPositions, RetracedCommands, Retracer
from .sizes import PopulationSizes, cell_count

_MOST_PARTS = 6  # a projection between more pairs of compartments is listed
_SUMMARY = """The synapses, which are GENESIS's own. Plain numbers are SI.

A command stands here where it gives the very synapses that the script had. What the \
script wired by hand, or together with other projections, is listed."""
_STREAM = '''
def stream(seed, generator, first, count):
    """Return the stretch of GENESIS's random stream that one command used.

    If an edit makes the command draw more, it gets new numbers, and not another's.
    """
    rng = GenesisRNG(seed, generator)
    rng.skip(first)
    rng.limit(count)
    return rng
'''


def _code_literal(code: str) -> str:
    """Return Brian2 code as a string literal, in triple quotes if it has several lines."""
    lines = textwrap.indent(
        "".join(f"{wrapped(x, WIDTH - 8)}\n" for x in code.splitlines()), " " * 8
    )
    return f'"""\n{lines}        """' if "\n" in code else string(code)


def _selected(projection: GroupProjection, rows: Any) -> GroupProjection:
    """Return a projection with only some of its synapses."""
    rule = projection.rule
    if rule is not None:
        parameters = {n: s._replace(values=s.values[rows]) for n, s in rule.parameters.items()}
        rule = rule._replace(parameters=parameters)
    i, j, weights, delays = (
        projection.i[rows],
        projection.j[rows],
        projection.weights[rows],
        projection.delays[rows],
    )
    return projection._replace(i=i, j=j, weights=weights, delays=delays, rule=rule)


class _RetracedPart(NamedTuple):
    """The synapses of a projection that join one pair of compartments, and their commands."""

    by_cell: GroupProjection  # its ``i`` and ``j`` count cells, and not rows
    found: RetracedCommands
    within: tuple[int, int]  # the compartment of the source cells, and that of the target cells


class _WiringWriter:
    """Writes a function for each of a port's projections, links and background inputs."""

    def __init__(self, system: EquationSystem, data: PortData, sizes: PopulationSizes) -> None:
        self._system, self._data, self._sizes = system, data, sizes
        self._retrace, self._names = Retracer(system), naming.UniqueNames("connect", "stream")
        self._places: dict[tuple[EquationGroup, bytes], str] = {}
        self.constants: list[str] = []
        self.functions: list[str] = []
        self.calls: list[str] = []

    def _follows(self, group: EquationGroup, places: CellPositions) -> bool:
        """Return whether positions lie on the group's sheet, and so can follow its size."""
        return places.grid is not None and places.grid[:2] == self._sizes.sheets.get(group)

    def _positions(self, group: EquationGroup, places: CellPositions) -> str:
        """Return the name of the constant for some positions, and define it at its first use."""
        if (key := (group, places.points.tobytes())) in self._places:
            return self._places[key]
        name = self._places[key] = self._names.new(f"{group.name}_positions").upper()
        grid, is_resizable = places.grid, self._follows(group, places)
        if grid and (is_resizable or places.is_exact):
            arguments = (
                [f"*{self._sizes.sheet(group)}"] if is_resizable else [str(grid.nx), str(grid.ny)]
            )
            arguments += [f"delta={commands.literal(grid.delta)}"]
            if any(grid.origin):
                arguments.append(f"origin={commands.literal(grid.origin)}")
            if grid.z:
                arguments.append(f"z={commands.literal(grid.z)}")
            self.constants.append(bracketed(f"{name} = gc.createmap", arguments, 0))
        if not grid or not places.is_exact:
            line = f"{name} = {self._data.stored(name.lower(), places.points)}"
            head = f"if len({name}) == {len(places.points)}:  # GENESIS's own differ in a last bit"
            self.constants.append(f"{head}\n    {line}" if is_resizable else line)
        return name

    def _add(self, name: str, ends: tuple[str, str], comments: list[str], lines: list[str]) -> None:
        """Add a function with a body of ``lines``, and its call on the groups named in ``ends``."""
        head = [f"def {name}(source, target):", *(f"    # {line}" for line in comments)]
        self.functions.append("\n".join([*head, *lines, "    return synapses"]))
        self.calls.append(bracketed(name, [f'groups["{end}"]' for end in ends], 8).lstrip())

    def _guards(self, source: EquationGroup, target: EquationGroup) -> list[str]:
        """Return the lines that stop the port if a group with listed wiring has been resized."""
        ends = ("source", source), ("target", target)
        return [
            f"    sizes.require({end}, {len(group.cell_type)})"
            for end, group in ends
            if self._sizes.of(group).startswith("sizes")
        ]

    def _listed(self, name: str, projection: GroupProjection) -> list[str]:
        return [
            f"{end}={self._data.listed(f'{name}_{end}', getattr(projection, end))}" for end in "ij"
        ]

    def _path(self, builder: EquationBuilder, row: int) -> str:
        return remark(self._system.model.paths[builder.part.elements[row]])

    def _synapses(self, projection: GroupProjection) -> str:
        """Return the statement that creates the Synapses object."""
        varied = printing.varied_of(projection)
        texts = {
            key: _code_literal(code)
            for key, code in printing.synapse_texts(projection, varied).items()
        }
        arguments = [
            "source",
            "target",
            texts.pop("model"),
            *(f"{k}={v}" for k, v in texts.items()),
        ]
        if set((events := printing.events_of(projection)).values()) != {"spike"}:
            arguments.append(f"on_event={events}".replace("'", '"'))
        if projection.rule:
            entries = []
            if projection.rule.reads:
                entries.append("**target.namespace")
                arguments.append("method=one_by_one")
            for name, (values, unit) in projection.rule.parameters.items():
                if name not in varied:
                    entries.append(f'"{name}": {quantity(values[0], unit)}')
            arguments.append(bracketed("namespace=", entries, 8, "{}").lstrip())
        elif (
            projection.target.builder.event_increment
            and projection.target.builder.event_increment.factors
        ):
            arguments.append("namespace=target.namespace")
        return bracketed("synapses = Synapses", arguments)

    def _by_commands(self, name: str, retraced: _RetracedPart) -> list[str]:
        """Return the lines that make synapses by wiring commands, and list what those leave.

        Between single compartments the commands act on the Synapses. With a cable they act on pairs
        of cells, which are then moved to their compartments.
        """
        projection, found, within = retraced
        groups = projection.source.group, projection.target.group
        ends = list(zip(groups, found.ends, strict=True))
        where = [self._positions(*end) for end in ends]
        is_resizable = all(cell_count(g) == 1 or self._follows(g, places) for g, places in ends)
        scales = is_resizable and any(group in self._sizes.sheets for group in groups)
        is_spatial = any(group.compartments > 1 for group in groups)
        lines, holder = [], "pairs" if is_spatial else "synapses"
        named = [f"source_positions={where[0]}", f"dest_positions={where[1]}"]
        if not found.pairs:
            listed = self._listed(name, projection)
            if is_spatial:
                lines.append(bracketed("pairs = gc.Connections", listed + named))
            else:
                lines += [bracketed("pairs = gc.Connections", listed), "    load(synapses, pairs)"]
        for k, step in enumerate(found.commands):
            options, command = commands.keywords(step, scales), step.command
            if not is_spatial:  # only the first command needs the positions
                lines.append(bracketed(command, [holder, *options, *(named if k == 0 else [])]))
            elif k >= len(found.pairs):
                lines.append(bracketed(f"gc.{command}", [holder, *options]))
            elif k == 0:
                lines.append(bracketed(f"pairs = gc.{command}", where + options))
            else:
                lines.append(bracketed(f"more = gc.{command}", where + options))
                lines.append("    pairs = gc.concatenate([pairs, more])")
        weights = "pairs.weight" if is_spatial else "synapses.w"
        for target, steps, values, default, unit in (
            (weights, found.weight, projection.weights, 1, "1"),
            (f"{holder}.delay", found.delay, projection.delays, 0, "1" if is_spatial else "second"),
        ):
            if not steps and (values != default).any():
                key = f"{name}_{target.partition('.')[2]}"
                lines.append(assigned(target, self._data.value(key, values, unit)))
                is_resizable &= bool((values == values[0]).all())
        if is_spatial:
            places = (f"({k}, {g.compartments})" for k, g in zip(within, groups, strict=True))
            lines.append(f"    load(synapses, in_compartments(pairs, {', '.join(places)}))")
        is_resizable &= bool(found.pairs) and not printing.varied_of(projection)
        return lines if is_resizable else [*self._guards(*groups), *lines]

    def _by_lists(self, name: str, projection: GroupProjection) -> list[str]:
        """Return the lines that load synapses from lists."""
        groups = projection.source.group, projection.target.group
        if printing.varied_of(projection):  # its values are in the order of the list
            pairs, arguments = None, self._listed(name, projection)
        else:
            pairs = self._sizes.pairs(groups, projection.i, projection.j, self._data, name)
            arguments = [f"i={pairs.i}", f"j={pairs.j}"]
        if pairs is None or pairs.order is None:
            lines, repeats = self._guards(*groups), ""
        else:
            lines, repeats, projection = [], pairs.repeats, _selected(projection, pairs.order)
        for column, values, default in (
            ("weight", projection.weights, 1),
            ("delay", projection.delays, 0),
        ):
            if (values != default).any():
                text = self._data.value(f"{name}_{column}", values)
                if repeats and np.ptp(values):
                    per_cell = len(values) // cell_count(groups[1])
                    text = f"np.resize({text}, {per_cell} * {repeats})"
                arguments.append(f"{column}={text}")
        return [*lines, bracketed("pairs = gc.Connections", arguments), "    load(synapses, pairs)"]

    def projection(self, projection: GroupProjection) -> None:
        """Add the functions for a projection: by commands where those fit, and else by lists."""
        groups = projection.source.group, projection.target.group
        parts = list(self._retraced_parts(projection))
        found = [part.found for _, part in parts]
        is_repeated = self._sizes.pairs(groups, projection.i, projection.j, PortData(), "").repeats
        if any(x.pairs for x in found) or (any(x.commands for x in found) and not is_repeated):
            for by_row, part in parts:
                self._projection(by_row, part if part.found.commands else None)
        else:
            self._projection(projection, None)

    def _retraced_parts(
        self, projection: GroupProjection
    ) -> Iterator[tuple[GroupProjection, _RetracedPart]]:
        """Retrace each pair of compartments by itself, since commands join cells."""
        per_source = projection.source.group.compartments
        per_target = projection.target.group.compartments
        keys = projection.i % per_source * per_target + projection.j % per_target
        distinct, first = np.unique(keys, return_index=True)
        if len(distinct) > _MOST_PARTS:
            return
        for key in distinct[np.argsort(first)].tolist():
            by_row, within = _selected(projection, keys == key), divmod(key, per_target)
            by_cell = by_row._replace(i=by_row.i // per_source, j=by_row.j // per_target)
            yield by_row, _RetracedPart(by_cell, self._retrace(by_cell, within), within)

    def _projection(self, projection: GroupProjection, retraced: _RetracedPart | None) -> None:
        (source, spike), (target, channel) = projection.source, projection.target
        name = self._names.new(
            f"{source.name}_to_{target.name}_{channel.label}".rstrip("_").lower()
        )
        lines = [self._synapses(projection)]
        lines += self._by_commands(name, retraced) if retraced else self._by_lists(name, projection)
        if projection.rule:
            for variable, value in projection.rule.first.items():
                lines.append(f"    synapses.{variable}_ = {value:g}")
            for variable in printing.varied_of(projection):
                values = self._data.value(
                    f"{name}_{variable}", *projection.rule.parameters[variable]
                )
                lines.append(assigned(f"synapses.{variable}", values))
        comments = [
            f"{len(projection.i):,} in all, from the likes of {self._path(spike, projection.i[-1])}"
        ]
        comments.append(f"to the likes of {self._path(channel, projection.j[-1])}")
        self._add(name, (source.name, target.name), comments, lines)

    def link(self, link: Link) -> None:
        """Add the function for a link, which Brian2 has as Synapses with a summed variable."""
        name = self._names.new(f"{link.source.name}_to_{link.target.name}_{link.variable}".lower())
        texts = [f"{key}={string(text)}" for key, text in printing.link_texts(link).items()]
        if not link.source.generator:
            texts.append("namespace=source.namespace")
        pairs = self._sizes.pairs((link.source, link.target), link.i, link.j, self._data, name)
        lines = self._guards(link.source, link.target) if pairs.order is None else []
        lines.append(bracketed("synapses = Synapses", ["source", "target", *texts]))
        lines.append(bracketed("synapses.connect", [f"i={pairs.i}", f"j={pairs.j}"]))
        if link.source.generator:
            arguments = [f'"{link.variable} = 0*{link.variable}"', 'when="after_thresholds"']
            lines.append(bracketed("target.run_regularly", arguments))
        self._add(name, (link.source.name, link.target.name), [], lines)

    def background(self, random_input: generators.RandomInput) -> None:
        """Add the function that sends a channel the events of its frequency or RAND_ACTIVATION."""
        group, builder, rows, *_ = random_input
        on_pre = printing.on_random_event(random_input)
        arguments = ["source", "target", '"w : 1"', f"on_pre={string(on_pre)}"]
        if random_input.factor or (builder.event_increment and builder.event_increment.factors):
            arguments.append("namespace=target.namespace")
        name, first = inputs.name_of(random_input), rows[rows < group.compartments]
        to = self._sizes.in_each_cell(group, first, self._data, f"{name}_j")
        weights = self._data.value(f"{name}_w", np.atleast_1d(random_input.weights))
        if np.ptp(random_input.weights):
            weights = f"np.resize({weights}, len(source))"
        lines = [
            bracketed("synapses = Synapses", arguments),
            bracketed("synapses.connect", ["i=np.arange(len(source))", f"j={to}"]),
            assigned("synapses.w", weights),
        ]
        is_sent = random_input.label != "background"
        comments = ["A RAND_ACTIVATION message" if is_sent else "The channel's frequency"]
        self._add(self._names.new(name.lower()), (name, group.name), comments, lines)


def source(system: EquationSystem, data: PortData, sizes: PopulationSizes) -> str:
    """Return the text of the module, or "" if nothing is connected."""
    writer = _WiringWriter(system, data, sizes)
    for projection in system.projections:
        writer.projection(projection)
    for link in system.links:
        writer.link(link)
    for random_input in generators.random_inputs(system):
        if not random_input.group.generator:
            writer.background(random_input)
    if not writer.calls:
        return ""
    blocks = ["\n".join(writer.constants)] if writer.constants else []
    if any("rng=stream(" in text for text in writer.functions):
        blocks.append(_STREAM.strip())
    connect = "def connect(groups):\n" + bracketed("return ", writer.calls, ends="[]")
    return module(_SUMMARY, [*blocks, *writer.functions, connect])
