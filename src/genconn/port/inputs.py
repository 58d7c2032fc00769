"""The module of a port's random inputs and timetables."""

import numpy as np

from .._compile import Array
from ..equations import generators
from ..equations.generators import RandomInput
from ..equations.quantities import quantity
from ..equations.system import EquationSystem
from ..model import input_spikes
from .data import Data
from .sizes import Sizes, count_of
from .source import bracketed, module

_SUMMARY = """The spikes that come from outside the cells.

Random ones are GENESIS's own, drawn from its stream. A PoissonGroup of the same rate \
can take the place of any."""
_MOST_LATER_RATES = 10


def name_of(drawing: RandomInput) -> str:
    group, term, *_ = drawing
    return group.name if group.generator else f"{group.name}_{term.label}_background"


def _random_source(drawing: RandomInput, data: Data, sizes: Sizes) -> str:
    name, source, count = name_of(drawing), drawing.source, count_of(drawing.group)
    each = source.size // count
    size = f"{each} * " * (each > 1) + sizes.of(drawing.group) if count > 1 else str(each)

    def value(field: str, values: Array, unit: str) -> str:
        if count == 1 or np.ptp(np.asarray(values, float)) == 0:
            return data.value(f"{name}_{field}", values, unit)
        listed = f"np.resize({data.listed(f'{name}_{field}', values)}, {size})"
        return listed + f" * {unit}" * (unit != "1")

    given = [size, f"rate={value('rate', source.rate, 'Hz')}"]
    if len(source.later_rates) > _MOST_LATER_RATES:
        times, rates = map(np.array, zip(*source.later_rates, strict=True))
        lists = data.stored(f"{name}_times", times), data.stored(f"{name}_rates", rates)
        given.append(
            f"later_rates=[\n            (time, np.resize(rates, {size}))\n"
            + bracketed("for time, rates in zip", [*lists, "strict=True"], 12)
            + "\n        ]"
        )
    elif source.later_rates:
        pairs = [
            f"({quantity(time, 'second')}, {value('rate', rates, 'Hz')})"
            for time, rates in source.later_rates
        ]
        given.append(bracketed("later_rates=", pairs, 8, "[]"))
    given += [f'kind="{source.kind}"'] * (source.kind != "randomspike")
    given += [f"every={source.every}"] * (source.every != 1)
    for field, unit, is_usual in (
        ("abs_refract", "second", not np.any(source.abs_refract)),
        ("last_spike", "second", np.isinf(source.last_spike).all()),
        ("has_amplitudes", "1", not np.any(source.has_amplitudes)),
        ("order", "1", source.order is None),
    ):
        if not is_usual:
            given.append(f"{field}={value(field, getattr(source, field), unit)}")
    return bracketed(f'"{name}": RandomSource', [text.lstrip() for text in given], ends="(),")


def source(system: EquationSystem, data: Data, sizes: Sizes) -> str:
    blocks, lines = [], []
    if drawings := generators.random_inputs(system):
        listed = (_random_source(each, data, sizes) for each in drawings)
        blocks.append("\n".join(["RANDOM = {", *listed, "}"]))
        seed, generator, draws = input_spikes.stream_recipe(generators.stream_of(system))
        lines.append(f'    rng = GenesisRNG({seed}, "{generator}")')
        lines += [f"    rng.skip({draws:_})  # what the script drew before its first step"] * bool(
            draws
        )
        lines += [
            f"    replay = Replay(RANDOM.values(), {quantity(system.dt, 'second')}, rng)",
            "    replay.draw(duration)",
            "    groups = dict(zip(RANDOM, replay.groups, strict=True))",
        ]
    for group in system.groups:
        if group.plays_spike_times:
            rows, times = generators.timetable(system, group)
            given = (
                str(len(group.cell_type)),
                data.listed(f"{group.name}_cells", rows),
                data.stored(f"{group.name}_times", times) + " * second",
            )
            lines += ["    groups = {}"] * (not lines)
            lines.append(bracketed(f'groups["{group.name}"] = SpikeGeneratorGroup', given))
    if not lines:
        return ""
    blocks.append("\n".join(["def make(duration):", *lines, "    return groups"]))
    return module(_SUMMARY, blocks)
