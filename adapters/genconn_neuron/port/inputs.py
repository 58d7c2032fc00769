"""Writes a port's ``inputs.py``: GENESIS's random spikes, and its timetables."""

from collections.abc import Iterator

import numpy as np

from genconn._compile import Array
from genconn.equations import generators, naming
from genconn.equations.generators import RandomInput
from genconn.equations.system import EquationSystem
from genconn.model import input_spikes
from genconn.port import inputs, streams, values
from genconn.port.formatting import SourceFile, assigned, bracketed, string
from genconn.port.timing import Timing

from ..inputs import sources_of
from .literals import Literals

_SUMMARY = (
    "The input spikes that drive the cells.\n\nRandom spikes are the same as in GENESIS, since "
    "they are drawn from its random stream. Their rates are in Hz, and their times in seconds."
)
_MOST_LATER_RATES = 10


class InputWriter:
    """Writes the function that adds a model's inputs. ``sources`` has the plan's gids, by name."""

    def __init__(self, system: EquationSystem, literals: Literals, timing: Timing) -> None:
        self._system, self._literals, self._timing = system, literals, timing
        self._names = naming.UniqueNames()
        self.sources: dict[str, Array] = {}
        self._lines = [*self._random(), *self._timetables()]

    def _in_si(self, key: str, own: values.Values) -> str:
        factor = self._system.units.factor(own.unit)
        coefficients = np.where(own.shape_of < 0, 1, factor) * own.coefficients
        return self._literals.listed(key, own._replace(unit="1", coefficients=coefficients))

    def _later_rates(self, name: str, times: list[float], rates: list[values.Values]) -> str:
        data, unit = self._literals.data, self._system.units.time
        if len(rates) > _MOST_LATER_RATES:
            arrays = np.array(times), np.array([own.numbers for own in rates])
            stored = map(data.stored, (f"{name}_times", f"{name}_rates"), arrays)
            return f"later_rates=list(zip({', '.join(stored)}))"
        in_seconds = "" if unit == 1 else f" * {unit:g}"
        pairs = (
            f"({self._timing.at(time)}{in_seconds}, {self._in_si(f'{name}_rate', own)})"
            for time, own in zip(times, rates, strict=True)
        )
        return bracketed("later_rates=", pairs, 12, "[]").lstrip()

    def _source(self, name: str, random_input: RandomInput, is_reset: bool) -> str:
        """Return one source. ``is_reset`` says whether the port draws what the last reset drew."""
        source, data = random_input.source, self._literals.data
        first, *later = inputs.rates_of(random_input)
        follows_reset = is_reset and random_input.draws_at_reset
        arguments = [str(source.size), f"rate={self._in_si(f'{name}_rate', first)}"]
        if later:
            arguments.append(self._later_rates(name, [x for x, _ in source.later_rates], later))
        if np.any(source.abs_refract):
            dead_times = inputs.dead_times_of(random_input, first, follows_reset)
            arguments.append(f"abs_refract={self._in_si(f'{name}_abs_refract', dead_times)}")
        arguments += inputs.settings_of(source, follows_reset)
        for field, own in inputs.arrays_of(source, follows_reset).items():
            arguments.append(f"{field}={data.value(f'{name}_{field}', own)}")
        return bracketed(f"{string(name)}: RandomSpikeSource", arguments, 8).lstrip()

    def _random(self) -> Iterator[str]:
        system, model = self._system, self._system.model
        nodes = range(len(model.protocol.streams))
        by_node = {k: own for k in nodes if (own := generators.random_inputs(system, k))}
        for node, random_inputs in by_node.items():
            at_reset = streams.at_the_reset(system) if len(by_node) == 1 else None
            recipe = input_spikes.stream_recipe(model.protocol.streams[node])
            start = at_reset or streams.Position(*recipe)
            yield streams.new_generator(system, start, is_self_contained=True)
            yield from streams.skipping(start.draws)
            entries, saved = [], []
            for each in random_inputs:
                name = self._names.new(inputs.name_of(each))
                self.sources[name] = sources_of(each)
                entries.append(self._source(name, each, at_reset is not None))
                if each.group.generator:
                    paths = [model.paths[k] for k in self.sources[name].tolist()]
                    saved.append(f"{string(name)}: {self._literals.paths(f'{name}_paths', paths)}")
            yield bracketed("sources = ", entries, ends="{}")
            yield bracketed("saved_as = ", saved, ends="{}")
            yield "    gids |= network.add_random(sources, rng, saved_as)"

    def _timetables(self) -> Iterator[str]:
        data = self._literals.data
        for group in (each for each in self._system.groups if each.plays_spike_times):
            name = self._names.new(group.name)
            self.sources[name] = group.cell_type.parts[0].elements.astype(np.int64)
            rows, times = generators.timetable(self._system, group)
            arguments = (
                str(len(group.cell_type)),
                data.listed(f"{name}_sources", rows),
                data.stored(f"{name}_times", times * 1e3),
            )
            yield bracketed(f"gids[{string(name)}] = network.add_timetables", arguments)

    def source(self) -> SourceFile | None:
        if not self._lines:
            return None
        head = [
            "def add_inputs(network, p):",
            '    """Add the inputs to a network, and return their gids by name."""',
            assigned("gids", "{}"),
        ]
        return SourceFile(_SUMMARY, ["\n".join([*head, *self._lines, "    return gids"])])
