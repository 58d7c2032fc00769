"""Writes a port's ``inputs.py``, which makes its random inputs and timetables."""

import numpy as np

from .._compile import Array
from ..equations import generators
from ..equations.generators import RandomInput
from ..equations.quantities import quantity
from ..equations.system import EquationSystem
from ..model import input_spikes
from .data import PortData
from .formatting import bracketed, module, with_unit
from .sizes import PopulationSizes, cell_count

_SUMMARY = """The spikes that come from outside the cells.

Random ones are GENESIS's own, drawn from its stream. A PoissonGroup of the same rate \
can take the place of any."""
_MOST_LATER_RATES = 10


def name_of(random_input: RandomInput) -> str:
    """Return a random input's key among the port's groups."""
    group, builder, *_ = random_input
    return group.name if group.generator else f"{group.name}_{builder.label}_{random_input.label}"


def _random_source(random_input: RandomInput, data: PortData, sizes: PopulationSizes) -> str:
    """Return a random input's entry in the dictionary RANDOM."""
    name, source, count = name_of(random_input), random_input.source, cell_count(random_input.group)
    per_cell = source.size // count
    if count == 1:
        size = str(per_cell)
    elif per_cell > 1:
        size = f"{per_cell} * {sizes.of(random_input.group)}"
    else:
        size = sizes.of(random_input.group)

    def value(field: str, values: Array, unit: str) -> str:
        if count == 1 or np.ptp(np.asarray(values, float)) == 0:
            return data.value(f"{name}_{field}", values, unit)
        listed = f"np.resize({data.listed(f'{name}_{field}', values)}, {size})"
        return with_unit(listed, unit)

    arguments = [size, f"rate={value('rate', source.rate, 'Hz')}"]
    if len(source.later_rates) > _MOST_LATER_RATES:
        times, rates = map(np.array, zip(*source.later_rates, strict=True))
        lists = data.stored(f"{name}_times", times), data.stored(f"{name}_rates", rates)
        arguments.append(
            f"later_rates=[\n            (time, np.resize(rates, {size}))\n"
            + bracketed("for time, rates in zip", [*lists, "strict=True"], 12)
            + "\n        ]"
        )
    elif source.later_rates:
        pairs = [
            f"({quantity(time, 'second')}, {value('rate', rates, 'Hz')})"
            for time, rates in source.later_rates
        ]
        arguments.append(bracketed("later_rates=", pairs, 8, "[]"))
    if source.kind != "randomspike":
        arguments.append(f'kind="{source.kind}"')
    if source.every != 1:
        arguments.append(f"every={source.every}")
    for field, unit, is_default in (
        ("abs_refract", "second", not np.any(source.abs_refract)),
        ("last_spike", "second", np.isinf(source.last_spike).all()),
        ("has_amplitudes", "1", not np.any(source.has_amplitudes)),
        ("order", "1", source.order is None),
    ):
        if not is_default:
            arguments.append(f"{field}={value(field, getattr(source, field), unit)}")
    return bracketed(f'"{name}": RandomSource', [text.lstrip() for text in arguments], ends="(),")


def source(system: EquationSystem, data: PortData, sizes: PopulationSizes) -> str:
    """Return the text of the module, or "" if the model has no such inputs."""
    blocks, lines = [], []
    if random_inputs := generators.random_inputs(system):
        listed = (_random_source(x, data, sizes) for x in random_inputs)
        blocks.append("\n".join(["RANDOM = {", *listed, "}"]))
        seed, generator, draws = input_spikes.stream_recipe(generators.stream_of(system))
        lines.append(f'    rng = GenesisRNG({seed}, "{generator}")')
        if draws:
            lines.append(f"    rng.skip({draws:_})  # what the script drew before its first step")
        lines += [
            f"    replay = Replay(RANDOM.values(), {quantity(system.dt, 'second')}, rng)",
            "    replay.draw(duration)",
            "    groups = dict(zip(RANDOM, replay.groups, strict=True))",
        ]
    for group in system.groups:
        if group.plays_spike_times:
            rows, times = generators.timetable(system, group)
            arguments = (
                str(len(group.cell_type)),
                data.listed(f"{group.name}_cells", rows),
                data.stored(f"{group.name}_times", times) + " * second",
            )
            if not lines:
                lines.append("    groups = {}")
            lines.append(bracketed(f'groups["{group.name}"] = SpikeGeneratorGroup', arguments))
    if not lines:
        return ""
    blocks.append("\n".join(["def make(duration):", *lines, "    return groups"]))
    return module(_SUMMARY, blocks)
