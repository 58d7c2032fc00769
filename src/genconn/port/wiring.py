"""The module of a port's synapses, and of the other messages between its groups."""

import textwrap
from typing import Any

import numpy as np

from ..brian.equations import printing
from ..connections import Step
from ..equations import generators, naming
from ..equations.builder import EquationBuilder
from ..equations.groups import EquationGroup, GroupProjection, Link
from ..equations.quantities import quantity
from ..equations.system import EquationSystem
from . import inputs
from .data import Data
from .retracing import REGIONS, Places, Retraced, Retracer
from .sizes import Sizes, count_of
from .source import WIDTH, assigned, bracketed, module, remark, string, wrapped

_MOST_PARTS = 6  # of a projection, by the compartments that it joins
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


def _number(value: Any) -> str:
    if isinstance(value, bool | int | str) or value is None:
        return string(value) if isinstance(value, str) else repr(value)
    if isinstance(value, list | tuple):
        return f"({', '.join(map(_number, value))}{',' * (len(value) == 1)})"
    if not np.isfinite(value):
        return f'float("{value}")'
    return min(f"{value:g}", repr(value), key=lambda text: (float(text) != value, len(text)))


def _region(entry: dict[str, Any]) -> str:
    numbers = list(map(_number, entry["numbers"]))
    numbers += [f"angle={entry['angle']!r}"] * bool(entry["angle"])
    return bracketed(entry["shape"], numbers, 12).lstrip()


def _options(step: Step, scales: bool) -> list[str]:
    given = []
    for name, value in step.options.items():
        if name == "pbc" and scales:  # the periods are the sheet's sides
            sides = [f"{_number(side)} * sizes.SCALE" for side in value[:2]]
            given.append(f"pbc=({', '.join([*sides, *map(_number, value[2:])])})")
        elif name not in REGIONS:
            given.append(f"{name}={_number(value)}")
        elif len(value) == 1:
            given.append(f"{name}={_region(value[0])}")
        else:
            given.append(bracketed(f"{name}=", map(_region, value), 8, "[]").lstrip())
    if step.rng:
        seed, generator = step.rng["seed"] or None, step.rng["generator"]
        stretch = f"{step.rng['draws']:_}, {step.rng['count']:_}"
        given.append(f'rng=stream({seed}, "{generator}", {stretch})')
    return given


def _text(code: str) -> str:
    lines = textwrap.indent(
        "".join(f"{wrapped(x, WIDTH - 8)}\n" for x in code.splitlines()), " " * 8
    )
    return f'"""\n{lines}        """' if "\n" in code else string(code)


def _rows(own: GroupProjection, rows: Any) -> GroupProjection:
    rule = own.rule and own.rule._replace(
        parameters={n: s._replace(values=s.values[rows]) for n, s in own.rule.parameters.items()}
    )
    i, j, weights, delays = (column[rows] for column in own[2:6])
    return own._replace(i=i, j=j, weights=weights, delays=delays, rule=rule)


class _Writer:
    """Writes a function for each of a port's projections, links and background inputs."""

    def __init__(self, system: EquationSystem, data: Data, sizes: Sizes) -> None:
        self._system, self._data, self._sizes = system, data, sizes
        self._retrace, self._names = Retracer(system), naming.UniqueNames("connect", "stream")
        self._places: dict[tuple[EquationGroup, bytes], str] = {}
        self.constants: list[str] = []
        self.functions: list[str] = []
        self.calls: list[str] = []

    def _follows(self, group: EquationGroup, places: Places) -> bool:
        return places.grid is not None and places.grid[:2] == self._sizes.sheets.get(group)

    def _positions(self, group: EquationGroup, places: Places) -> str:
        if (key := (group, places.points.tobytes())) in self._places:
            return self._places[key]
        name = self._places[key] = self._names.new(f"{group.name}_positions").upper()
        grid, follows = places.grid, self._follows(group, places)
        if grid and (follows or places.is_exact):
            given = [f"*{self._sizes.sheet(group)}"] if follows else [str(grid.nx), str(grid.ny)]
            given += [f"delta={_number(grid.delta)}"]
            given += [f"origin={_number(grid.origin)}"] * any(grid.origin)
            given += [f"z={_number(grid.z)}"] * bool(grid.z)
            self.constants.append(bracketed(f"{name} = gc.createmap", given, 0))
        if not grid or not places.is_exact:
            line = f"{name} = {self._data.stored(name.lower(), places.points)}"
            head = f"if len({name}) == {len(places.points)}:  # GENESIS's own differ in a last bit"
            self.constants.append(f"{head}\n    {line}" if follows else line)
        return name

    def _add(self, name: str, ends: tuple[str, str], about: list[str], lines: list[str]) -> None:
        head = [f"def {name}(source, target):", *(f"    # {line}" for line in about)]
        self.functions.append("\n".join([*head, *lines, "    return synapses"]))
        self.calls.append(bracketed(name, [f'groups["{end}"]' for end in ends], 8).lstrip())

    def _guards(self, source: EquationGroup, target: EquationGroup) -> list[str]:
        ends = ("source", source), ("target", target)
        return [
            f"    sizes.require({end}, {len(group.cell_type)})"
            for end, group in ends
            if self._sizes.of(group).startswith("sizes")
        ]

    def _listed(self, name: str, own: GroupProjection) -> list[str]:
        return [f"{end}={self._data.listed(f'{name}_{end}', getattr(own, end))}" for end in "ij"]

    def _path(self, term: EquationBuilder, row: int) -> str:
        return remark(self._system.model.paths[term.part.elements[row]])

    def _synapses(self, own: GroupProjection) -> str:
        varied = printing.varied_of(own)
        texts = {key: _text(code) for key, code in printing.synapse_texts(own, varied).items()}
        given = ["source", "target", texts.pop("model"), *(f"{k}={v}" for k, v in texts.items())]
        if set((events := printing.events_of(own)).values()) != {"spike"}:
            given.append(f"on_event={events}".replace("'", '"'))
        if own.rule:
            entries = ["**target.namespace"] * bool(own.rule.reads) + [
                f'"{name}": {quantity(values[0], unit)}'
                for name, (values, unit) in own.rule.parameters.items()
                if name not in varied
            ]
            given += ["method=one_by_one"] * bool(own.rule.reads)
            given.append(bracketed("namespace=", entries, 8, "{}").lstrip())
        elif own.target[1].kick and own.target[1].kick.factors:
            given.append("namespace=target.namespace")
        return bracketed("synapses = Synapses", given)

    def _by_commands(
        self, name: str, own: GroupProjection, found: Retraced, within: Any
    ) -> list[str]:
        groups = own.source[0], own.target[0]
        ends = list(zip(groups, found.ends, strict=True))
        where = [self._positions(*end) for end in ends]
        follows = all(count_of(g) == 1 or self._follows(g, places) for g, places in ends)
        scales = follows and any(group in self._sizes.sheets for group in groups)
        is_spatial = any(group.compartments > 1 for group in groups)
        lines, holder = [], "pairs" if is_spatial else "synapses"
        named = [
            f"{end}_positions={own}" for end, own in zip(("source", "dest"), where, strict=True)
        ]
        if not found.pairs:
            listed = self._listed(name, own)
            lines.append(bracketed("pairs = gc.Connections", listed + named * is_spatial))
            lines += ["    load(synapses, pairs)"] * (not is_spatial)
        for k, step in enumerate([*found.pairs, *found.weight, *found.delay]):
            options, command = _options(step, scales), step.command
            if not is_spatial:
                lines.append(bracketed(command, [holder, *options, *named * (k == 0)]))
            elif k < len(found.pairs):
                lines.append(
                    bracketed(f"{'more' if k else holder} = gc.{command}", where + options)
                )
                lines += ["    pairs = gc.concatenate([pairs, more])"] * bool(k)
            else:
                lines.append(bracketed(f"gc.{command}", [holder, *options]))
        weights = "pairs.weight" if is_spatial else "synapses.w"
        for target, steps, values, usual, unit in (
            (weights, found.weight, own.weights, 1, "1"),
            (f"{holder}.delay", found.delay, own.delays, 0, "1" if is_spatial else "second"),
        ):
            if not steps and (values != usual).any():
                key = f"{name}_{target.partition('.')[2]}"
                lines.append(assigned(target, self._data.value(key, values, unit)))
                follows &= bool((values == values[0]).all())
        if is_spatial:
            places = (f"({k}, {g.compartments})" for k, g in zip(within, groups, strict=True))
            lines.append(f"    load(synapses, in_compartments(pairs, {', '.join(places)}))")
        follows &= bool(found.pairs) and not printing.varied_of(own)
        return lines if follows else [*self._guards(*groups), *lines]

    def _by_lists(self, name: str, own: GroupProjection) -> list[str]:
        groups = own.source[0], own.target[0]
        if printing.varied_of(own):  # its values are in the order of the list
            pairs, given = None, self._listed(name, own)
        else:
            pairs = self._sizes.pairs(groups, own.i, own.j, self._data, name)
            given = [f"i={pairs.i}", f"j={pairs.j}"]
        if pairs is None or pairs.order is None:
            lines, repeats = self._guards(*groups), ""
        else:
            lines, repeats, own = [], pairs.repeats, _rows(own, pairs.order)
        for column, values, usual in (("weight", own.weights, 1), ("delay", own.delays, 0)):
            if (values != usual).any():
                text = self._data.value(f"{name}_{column}", values)
                if repeats and np.ptp(values):
                    each = len(values) // count_of(groups[1])
                    text = f"np.resize({text}, {each} * {repeats})"
                given.append(f"{column}={text}")
        return [*lines, bracketed("pairs = gc.Connections", given), "    load(synapses, pairs)"]

    def projection(self, whole: GroupProjection) -> None:
        """Commands join cells, so each pair of compartments is retraced by itself."""
        counts = whole.source[0].compartments, whole.target[0].compartments
        keys = whole.i % counts[0] * counts[1] + whole.j % counts[1]
        distinct, first = np.unique(keys, return_index=True)
        parts = []
        for key in distinct[np.argsort(first)].tolist() if len(distinct) <= _MOST_PARTS else ():
            own, within = _rows(whole, keys == key), divmod(key, counts[1])
            by_cell = own._replace(i=own.i // counts[0], j=own.j // counts[1])
            parts.append((own, by_cell, self._retrace(by_cell, within), within))
        ends, is_rule = (whole.source[0], whole.target[0]), any(p[2].pairs for p in parts)
        is_one_each = self._sizes.pairs(ends, whole.i, whole.j, Data(), "").repeats
        if not is_rule and (is_one_each or not any(any(p[2][1:]) for p in parts)):
            self._projection(whole, None)
            return
        for own, by_cell, found, within in parts:
            self._projection(own, (by_cell, found, within) if any(found[1:]) else None)

    def _projection(
        self, own: GroupProjection, retraced: tuple[GroupProjection, Retraced, Any] | None
    ) -> None:
        (source, spike), (target, channel) = own.source, own.target
        name = self._names.new(
            f"{source.name}_to_{target.name}_{channel.label}".rstrip("_").lower()
        )
        lines = [self._synapses(own)]
        lines += self._by_commands(name, *retraced) if retraced else self._by_lists(name, own)
        for variable, value in own.rule.first.items() if own.rule else ():
            lines.append(f"    synapses.{variable}_ = {value:g}")
        for variable in printing.varied_of(own):
            assert own.rule is not None
            value_of = self._data.value(f"{name}_{variable}", *own.rule.parameters[variable])
            lines.append(assigned(f"synapses.{variable}", value_of))
        about = [f"{len(own.i):,} in all, from the likes of {self._path(spike, own.i[-1])}"]
        about.append(f"to the likes of {self._path(channel, own.j[-1])}")
        self._add(name, (source.name, target.name), about, lines)

    def link(self, link: Link) -> None:
        name = self._names.new(f"{link.source.name}_to_{link.target.name}_{link.variable}".lower())
        texts = [f"{key}={string(text)}" for key, text in printing.link_texts(link).items()]
        if not link.source.generator:
            texts.append("namespace=source.namespace")
        pairs = self._sizes.pairs(link[:2], link.i, link.j, self._data, name)
        lines = self._guards(*link[:2]) if pairs.order is None else []
        lines.append(bracketed("synapses = Synapses", ["source", "target", *texts]))
        lines.append(bracketed("synapses.connect", [f"i={pairs.i}", f"j={pairs.j}"]))
        if link.source.generator:
            given = [f'"{link.variable} = 0*{link.variable}"', 'when="after_thresholds"']
            lines.append(bracketed("target.run_regularly", given))
        self._add(name, (link.source.name, link.target.name), [], lines)

    def background(self, drawing: generators.RandomInput) -> None:
        group, term, rows, _ = drawing
        given = ["source", "target", '"w : 1"', f"on_pre={string(printing.on_pre(term))}"]
        given += ["namespace=target.namespace"] * bool(term.kick and term.kick.factors)
        name, first = inputs.name_of(drawing), rows[rows < group.compartments]
        to = self._sizes.in_each_cell(group, first, self._data, f"{name}_j")
        lines = [
            bracketed("synapses = Synapses", given),
            bracketed("synapses.connect", ["i=np.arange(len(source))", f"j={to}"]),
            "    synapses.w = 1",
        ]
        about = ["The channel's frequency"]
        self._add(self._names.new(name.lower()), (name, group.name), about, lines)


def source(system: EquationSystem, data: Data, sizes: Sizes) -> str:
    writer = _Writer(system, data, sizes)
    for projection in system.projections:
        writer.projection(projection)
    for link in system.links:
        writer.link(link)
    for drawing in generators.random_inputs(system):
        if not drawing.group.generator:
            writer.background(drawing)
    if not writer.calls:
        return ""
    blocks = ["\n".join(writer.constants)] * bool(writer.constants)
    blocks += [_STREAM.strip()] * any("rng=stream(" in text for text in writer.functions)
    connect = "def connect(groups):\n" + bracketed("return ", writer.calls, ends="[]")
    return module(_SUMMARY, [*blocks, *writer.functions, connect])
