"""Writes a port's ``wiring.py``: its synapses, and the other messages between its groups."""

import textwrap
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._display import counted
from ..brian.equations import printing
from ..connections import Step
from ..equations import generators, naming
from ..equations.builder import EquationBuilder
from ..equations.groups import EquationGroup, GroupProjection, Link
from ..equations.quantities import quantity
from . import inputs, streams
from .commands import CommandWriter
from .context import PortContext
from .data import PortData
from .formatting import WIDTH, SourceFile, assigned, bracketed, comment, remark, string, wrapped
from .retracing import RetracedCommands, Retracer, suspect_options
from .sizes import cell_count
from .streams import Position
from .values import Values

_MOST_PARTS = 6  # a projection between more pairs of compartments is listed
_SUMMARY = "The synapses, which are the same as in GENESIS, and the other messages between groups."
_ABOUT_COMMANDS = (
    "\n\nA wiring command is used wherever it makes exactly the script's synapses. Its plain "
    "numbers are in SI units. Any other synapses are listed one by one, here or in data.npz."
)


class Wiring(NamedTuple):
    file: SourceFile | None
    # Where the stream must start if the wiring and the random inputs draw from one generator.
    shared_stream: Position | None


class _Statement(NamedTuple):
    code: str
    command: Step | None = None  # if it draws random numbers


class _RetracedPart(NamedTuple):
    """The synapses of a projection that join one pair of compartments, and their commands."""

    by_row: GroupProjection
    by_cell: GroupProjection  # its ``i`` and ``j`` count cells
    found: RetracedCommands
    within: tuple[int, int]  # the compartment of the source cells, and that of the target cells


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
    columns = {
        name: getattr(projection, name)[rows] for name in ("i", "j", "weights", "delays", "places")
    }
    return projection._replace(rule=rule, **columns)


def _group(group: EquationGroup | str) -> str:
    return f'groups["{group if isinstance(group, str) else group.name}"]'


class _WiringWriter:
    """Writes the statements that make each of a port's projections, links and background inputs.

    ``listed`` collects the groups whose synapses are listed in a way that fixes their size.
    """

    def __init__(self, context: PortContext) -> None:
        self._context, self._system = context, context.system
        self._data, self._sizes = context.data, context.sizes
        self._names = naming.UniqueNames("groups", "p", "rng", "np", "gc", "more", "load")
        self._names.take(*context.sizes.modules.values())
        self.commands = CommandWriter(context, self._names)
        self.statements: dict[str, list[_Statement]] = {}  # by the variable of the Synapses
        self.listed: set[EquationGroup] = set()

    def _add(self, name: str, about: str, lines: list[str | _Statement]) -> None:
        statements = [x if isinstance(x, _Statement) else _Statement(x) for x in lines]
        self.statements[name] = [_Statement(f"\n{comment(about, 4)}"), *statements]

    def _path(self, builder: EquationBuilder, row: int) -> str:
        path = self._system.model.paths[builder.part.elements[row]]
        return remark(naming.without_indices(path))

    def _synapses(self, name: str, projection: GroupProjection) -> str:
        """Return the statement that creates the Synapses object."""
        varied, target = printing.varied_of(projection), _group(projection.target.group)
        texts = {
            key: _code_literal(code)
            for key, code in printing.synapse_texts(projection, varied).items()
        }
        arguments = [_group(projection.source.group), target, texts.pop("model")]
        arguments += (f"{key}={text}" for key, text in texts.items())
        if set((events := printing.events_of(projection)).values()) != {"spike"}:
            arguments.append(f"on_event={events}".replace("'", '"'))
        increment = projection.target.builder.event_increment
        if projection.rule:
            entries = []
            if projection.rule.reads:
                entries.append(f"**{target}.namespace")
                arguments.append("method=one_by_one")
            for key, (values, unit) in projection.rule.parameters.items():
                if key not in varied:
                    entries.append(f'"{key}": {self._of_a_rule(projection, key, values[0], unit)}')
            arguments.append(bracketed("namespace=", entries, 8, "{}").lstrip())
        elif increment and increment.factors:
            arguments.append(f"namespace={target}.namespace")
        return bracketed(f"{name} = Synapses", arguments)

    def _of_a_rule(self, projection: GroupProjection, field: str, value: float, unit: str) -> str:
        """Write a constant of plasticity, with the formula of the channel's field of that name."""
        script, channel = self._system.script, projection.target.builder
        formulas = set(script.of_field(channel.part.elements[np.unique(projection.j)], field))
        in_script_units = value / self._system.units.factor(unit)
        formula = script.giving(formulas.pop(), in_script_units) if len(formulas) == 1 else None
        return script.python(formula, unit) if formula else quantity(value, unit)

    def _column(self, projection: GroupProjection, column: str) -> Values:
        """Return the weights or the delays, with the formulas that the script gave them."""
        script, is_weight = self._system.script, column == "weight"
        numbers, unit = (projection.weights, "1") if is_weight else (projection.delays, "second")
        in_script_units = numbers / self._system.units.factor(unit)
        formulas = script.of_synapses(column, projection.places, in_script_units)
        return Values.of(numbers, unit, formulas)

    def _setting(self, name: str, column: str, values: Values, size: str = "") -> list[str]:
        """Return the statement that sets weights or delays. They go round again up to ``size``."""
        if values.are_zero:
            return []
        text = self._context.values.listed(f"{name}_{column}", values)
        if size and not values.are_alike:
            text = f"np.resize(np.asarray({text}), {size})" + (
                "" if column == "weight" else " * second"
            )
        return [assigned(f"{name}.{'w' if column == 'weight' else column}", text)]

    def _by_commands(self, name: str, part: _RetracedPart) -> list[str | _Statement]:
        """Return the lines that make synapses by wiring commands, and list what those leave.

        Between single compartments the commands act on the Synapses. With a cable they act on pairs
        of cells, which are then moved to their compartments.
        """
        projection, found = part.by_cell, part.found
        components = projection.source, projection.target
        groups = [component.group for component in components]
        where = [
            self.commands.positions(group, builder.label or "spike", places)
            for (group, builder), places in zip(components, found.ends, strict=True)
        ]
        is_resizable = bool(found.pairs) and not printing.varied_of(projection)
        for group, places in zip(groups, found.ends, strict=True):
            is_resizable &= cell_count(group) == 1 or self.commands.follows_grid(group, places)
        scales = is_resizable and any(group in self._sizes.grids for group in groups)
        is_spatial = any(group.compartments > 1 for group in groups)
        holder = self._names.new(f"{name}_pairs") if is_spatial else name
        named = [f"source_positions={where[0]}", f"dest_positions={where[1]}"]
        lines: list[str | _Statement] = []
        if not found.pairs:
            ends = [f"{x}={self._data.listed(f'{name}_{x}', getattr(projection, x))}" for x in "ij"]
            made = bracketed(f"{holder} = gc.Connections", ends + named)
            lines.append(
                made if is_spatial else bracketed(f"load({name}, gc.Connections", ends, ends="())")
            )
        for k, step in enumerate(found.commands):
            options, command = self.commands.keywords(step, scales), step.command
            if not is_spatial:  # only the first command needs the positions
                code = bracketed(command, [holder, *options, *(named if k == 0 else [])])
            elif k >= len(found.pairs):
                code = bracketed(f"gc.{command}", [holder, *options])
            elif k == 0:
                code = bracketed(f"{holder} = gc.{command}", where + options)
            else:
                code = bracketed(f"more = gc.{command}", where + options)
                code += f"\n    {holder} = gc.concatenate([{holder}, more])"
            lines.append(_Statement(code, step if step.rng else None))
        if is_spatial:
            ends = list(map(self._sizes.place, groups, part.within))
            moved = bracketed("in_compartments", [holder, *ends], 8).lstrip()
            lines.append(bracketed("load", [name, moved]))
        for column, steps in (("weight", found.weight), ("delay", found.delay)):
            if not steps:
                lines += self._setting(name, column, values := self._column(projection, column))
                is_resizable &= values.are_alike
        if not is_resizable:
            self.listed.update(groups)
        return lines

    def _by_lists(self, name: str, projection: GroupProjection) -> list[str | _Statement]:
        """Return the lines that make synapses from lists."""
        groups, size = (projection.source.group, projection.target.group), ""
        pairs = self._sizes.pairs(
            groups,
            projection.i,
            projection.j,
            self._data,
            name,
            bool(printing.varied_of(projection)),
        )
        if pairs.order is None:
            self.listed.update(groups)
        else:
            projection = _selected(projection, pairs.order)
            size = f"len({name})" if pairs.repeats and not pairs.repeats.isdigit() else ""
        lines: list[str | _Statement] = [
            bracketed(f"{name}.connect", [f"i={pairs.i}", f"j={pairs.j}"])
        ]
        for column in ("weight", "delay"):
            lines += self._setting(name, column, self._column(projection, column), size)
        return lines

    def projection(self, projection: GroupProjection, parts: list[_RetracedPart]) -> None:
        """Add a projection: by commands where those fit, and else by lists."""
        groups, found = (projection.source.group, projection.target.group), [x.found for x in parts]
        is_repeated = self._sizes.pairs(groups, projection.i, projection.j, PortData(), "").repeats
        if any(x.pairs for x in found) or (any(x.commands for x in found) and not is_repeated):
            for part in parts:
                self._projection(part.by_row, part if part.found.commands else None)
        else:
            self._projection(projection, None)

    def _projection(self, projection: GroupProjection, part: _RetracedPart | None) -> None:
        (source, spike), (target, channel) = projection.source, projection.target
        wanted = f"{source.name}_to_{target.name}_{channel.label}".rstrip("_").lower()
        name = self._names.new(wanted)
        lines: list[str | _Statement] = [self._synapses(name, projection)]
        lines += self._by_commands(name, part) if part else self._by_lists(name, projection)
        if projection.rule:
            lines += (
                f"    {name}.{variable}_ = {x:g}" for variable, x in projection.rule.first.items()
            )
            for variable in printing.varied_of(projection):
                values = self._data.value(
                    f"{name}_{variable}", *projection.rule.parameters[variable]
                )
                lines.append(assigned(f"{name}.{variable}", values))
        paths = self._path(spike, projection.i[-1]), self._path(channel, projection.j[-1])
        self._add(
            name,
            f"From {paths[0]} to {paths[1]}; the script makes "
            f"{counted(len(projection.i), 'synapse')}",
            lines,
        )

    def link(self, link: Link) -> None:
        """Add a link, which Brian2 has as Synapses with a summed variable."""
        name = self._names.new(f"{link.source.name}_to_{link.target.name}_{link.variable}".lower())
        source, target = _group(link.source), _group(link.target)
        texts = [f"{key}={string(text)}" for key, text in printing.link_texts(link).items()]
        if not link.source.generator:
            texts.append(f"namespace={source}.namespace")
        pairs = self._sizes.pairs((link.source, link.target), link.i, link.j, self._data, name)
        if pairs.order is None:
            self.listed |= {link.source, link.target}
        lines: list[str | _Statement] = [
            bracketed(f"{name} = Synapses", [source, target, *texts]),
            bracketed(f"{name}.connect", [f"i={pairs.i}", f"j={pairs.j}"]),
        ]
        if link.source.generator:
            arguments = [f'"{link.variable} = 0*{link.variable}"', 'when="after_thresholds"']
            lines.append(bracketed(f"{target}.run_regularly", arguments))
        self._add(name, f"The messages from {link.source.name} to {link.target.name}", lines)

    def background(self, random_input: generators.RandomInput) -> None:
        """Add the synapses that send a channel the events of its frequency or RAND_ACTIVATION."""
        group, builder, rows, *_ = random_input
        source = inputs.name_of(random_input)
        name, on_pre = self._names.new(source.lower()), printing.on_random_event(random_input)
        arguments = [_group(source), _group(group), '"w : 1"', f"on_pre={string(on_pre)}"]
        if random_input.factor or (builder.event_increment and builder.event_increment.factors):
            arguments.append(f"namespace={_group(group)}.namespace")
        to = self._sizes.in_each_cell(
            group, rows[rows < group.compartments], self._data, f"{name}_j"
        )
        weights = Values.of(np.atleast_1d(random_input.weights), "1")
        lines: list[str | _Statement] = [
            bracketed(f"{name} = Synapses", arguments),
            bracketed(f"{name}.connect", [f"i=np.arange(len({_group(source)}))", f"j={to}"]),
            *self._setting(name, "weight", weights, f"len({name})"),
        ]
        cause = "frequency" if random_input.label == "background" else "RAND_ACTIVATION message"
        self._add(
            name, f"The random events of the {cause} of {self._path(builder, rows[-1])}", lines
        )


def _retraced_parts(retrace: Retracer, projection: GroupProjection) -> Iterator[_RetracedPart]:
    """Retrace each pair of compartments by itself, since commands join cells."""
    per_source, per_target = (
        projection.source.group.compartments,
        projection.target.group.compartments,
    )
    keys = projection.i % per_source * per_target + projection.j % per_target
    distinct, first = np.unique(keys, return_index=True)
    for key in distinct[np.argsort(first)].tolist() if len(distinct) <= _MOST_PARTS else ():
        by_row, within = _selected(projection, keys == key), divmod(key, per_target)
        by_cell = by_row._replace(i=by_row.i // per_source, j=by_row.j // per_target)
        found = retrace(by_cell, within)
        # One value for all needs no command.
        for column, values in (("weight", by_row.weights), ("delay", by_row.delays)):
            if all(
                step.options.keys() <= {"fixed"} for step in getattr(found, column)
            ) and not np.ptp(values):
                found = found._replace(**{column: []})
        yield _RetracedPart(by_row, by_cell, found, within)


def _in_order_of_draws(
    context: PortContext, statements: dict[str, list[_Statement]]
) -> tuple[list[str], Position | None]:
    """Return the statements in an order in which they draw as the script does.

    The second result is where the stream starts, if the random inputs go on with the same one.
    """
    system, waiting = context.system, {name: list(own) for name, own in statements.items()}
    draws = [(name, x.command) for name, own in waiting.items() for x in own if x.command]
    seeds = list(dict.fromkeys(Position.of(step)[:2] for _, step in draws))
    draws.sort(key=lambda draw: (seeds.index(Position.of(draw[1])[:2]), Position.of(draw[1]).draws))
    ends = [
        Position.of(step)._replace(draws=step.rng["draws"] + step.rng["count"])
        for _, step in draws
        if step.rng
    ]
    starts, last = [Position.of(step) for _, step in draws], streams.of_inputs(system)
    is_shared = False
    if draws and last is not None:
        is_shared = all(map(Position.precedes, ends, [*starts[1:], last]))
    lines, at = [], starts[0]._replace(draws=0) if is_shared else None
    for (name, step), start, end in zip(draws, starts, ends, strict=True):
        while any(x.command is step for x in waiting[name]):
            code, command = waiting[name].pop(0)
            if command is step:
                if at is None or not at.precedes(start):
                    lines.append(
                        streams.new_generator(system, at := start._replace(draws=0), False)
                    )
                lines += streams.skipping(start.draws - at.draws)
            elif command is not None:  # out of the order of the sort, in a stream of its own
                own = Position.of(command)
                lines += [streams.new_generator(system, own, False), *streams.skipping(own.draws)]
                at = None
            lines.append(code)
            at = end if command is step else at
        if not any(x.command for x in waiting[name]):
            lines += (x.code for x in waiting[name])
            waiting[name] = []
    lines += (x.code for own in waiting.values() for x in own)
    if is_shared and at is not None and last is not None:
        lines += streams.skipping(last.draws - at.draws)
    return lines, starts[0]._replace(draws=0) if is_shared else None


def source(context: PortContext) -> Wiring:
    """Return the module, if anything is connected. If sizes cannot change, this fixes them."""
    system, retrace = context.system, Retracer(context.system)
    suspect_options(system)
    parts = [
        [] if context.is_self_contained else list(_retraced_parts(retrace, x))
        for x in system.projections
    ]

    def written() -> _WiringWriter:
        writer = _WiringWriter(context)
        for projection, own in zip(system.projections, parts, strict=True):
            writer.projection(projection, own)
        for link in system.links:
            writer.link(link)
        for random_input in generators.random_inputs(system):
            if not random_input.group.generator:
                writer.background(random_input)
        return writer

    writer, lines = written(), []
    if listed := [g for g in system.groups if g in writer.listed and context.sizes.can_change(g)]:
        context.sizes.fix()
        context.data.clear()
        writer = written()
        lines.append(
            bracketed(
                "require_sizes", ["groups", *(f"{g.name}={len(g.cell_type)}" for g in listed)]
            )
        )
    if not writer.statements:
        return Wiring(None, None)
    statements, shared = _in_order_of_draws(context, writer.statements)
    result = bracketed("return ", (f'"{name}": {name}' for name in writer.statements), ends="{}")
    head = [
        f"def connect(groups, p{', rng' if shared else ''}):",
        '    """Return the Synapses objects, by name."""',
    ]
    body = "\n".join([*head, *lines, *writer.commands.lines, *statements, "", result])
    summary = _SUMMARY + _ABOUT_COMMANDS if writer.commands.lines else _SUMMARY
    return Wiring(SourceFile(summary, [body]), shared)
