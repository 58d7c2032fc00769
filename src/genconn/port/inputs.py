"""Writes a port's ``inputs.py``: its random spikes, its timetables, and the script's protocol."""

import numpy as np

from .._compile import Array
from ..equations import generators
from ..equations.generators import RandomInput
from ..equations.protocols import formulas_of, rate_field, rate_key
from ..formulas.expressions import Formula
from ..model.input_spikes import RandomSource
from . import streams
from .context import PortContext
from .formatting import SourceFile, bracketed
from .sizes import cell_count
from .values import Values

_SUMMARY = "The inputs to the cells: spikes, currents, and the values that the script sets."
_ABOUT_RANDOM = (
    "\n\nThe random spikes are the same as in GENESIS, since they are drawn from its random "
    "stream. You can replace any source with a PoissonGroup of the same rate."
)
_MOST_LATER_RATES = 10


def name_of(random_input: RandomInput) -> str:
    """Return a random input's key among the port's groups."""
    group, builder, *_ = random_input
    return group.name if group.generator else f"{group.name}_{builder.label}_{random_input.label}"


def rates_of(random_input: RandomInput) -> list[Values]:
    """Return a random input's first rates, and those from each later time on."""
    group, builder, rows, source = random_input[:4]
    rates = [source.rate, *(later for _, later in source.later_rates)]
    formulas: list[list[Formula | None]] = [[None] * len(group.cell_type)] * len(rates)
    is_own = random_input.label == "background" and not (group.generator and group.known_rates)
    if is_own:  # and not those of a message
        field, change = rate_field(builder), group.changes.get(rate_key(builder))
        formulas = [builder.formulas(field)]
        if change:
            later = formulas_of(builder, field, change)
            for time, _ in source.later_rates:
                formulas.append(list(formulas[-1]))
                for k in np.flatnonzero(change.times == time).tolist():
                    formulas[-1][change.rows[k]] = later[k]
    pairs = zip(rates, formulas, strict=True)
    return [Values.of(x, "Hz", [own[row] for row in rows.tolist()]) for x, own in pairs]


def dead_times_of(random_input: RandomInput, rates: Values, follows_reset: bool) -> Values:
    """Return a source's dead times. If its last spikes are listed, refuse what decides those."""
    script, formulas = (
        random_input.builder.cell.script,
        random_input.builder.formulas("abs_refract"),
    )
    own = [formulas[k] for k in random_input.rows]
    dead_times = Values.of(random_input.source.abs_refract, "second", own)
    seeds = script.trace.seeds.values() if script.trace else ()
    for formula in () if follows_reset else (*rates.shapes, *dead_times.shapes, *seeds):
        script.refuse(
            formula,
            "the port stores as data the random numbers that a randomspike draws at the reset",
        )
    return dead_times


def settings_of(source: RandomSource, follows_reset: bool) -> list[str]:
    """Return the keyword arguments that say how a source draws, where they are not the usual."""
    settings = (
        f'kind="{source.kind}"' if source.kind != "randomspike" else "",
        f"every={source.every}" if source.every != 1 else "",
        "follows_reset=True" if follows_reset else "",
    )
    return list(filter(None, settings))


def arrays_of(source: RandomSource, follows_reset: bool) -> dict[str, Array]:
    """Return the fields of a source that have a value for each element, where they are needed."""
    is_needed = {
        "last_spike": not (follows_reset or np.isinf(source.last_spike).all()),
        "has_amplitudes": np.any(source.has_amplitudes),
        "order": source.order is not None,
    }
    return {field: getattr(source, field) for field in is_needed if is_needed[field]}


def _random_source(context: PortContext, random_input: RandomInput, is_reset: bool) -> str:
    """Return a random input's entry in the dictionary of sources.

    ``is_reset`` says whether the port draws the last spikes of randomspikes, as a reset does.
    """
    name, source, count = name_of(random_input), random_input.source, cell_count(random_input.group)
    data, per_cell, size = context.data, source.size // count, context.sizes.of(random_input.group)
    if size.isdigit():
        size = str(source.size)
    elif per_cell > 1:
        size = f"{per_cell} * {size}"

    def repeated(text: str, is_one: bool) -> str:
        return text if is_one or size.isdigit() else f"np.resize(np.asarray({text}), {size})"

    def written(field: str, values: Values) -> str:
        return repeated(context.values.listed(f"{name}_{field}", values), values.are_alike)

    def numbers(field: str, values: Array, unit: str) -> str:
        is_one = bool((values == values[0]).all())
        return repeated(data.value(f"{name}_{field}", values, unit), is_one)

    first, *later = rates_of(random_input)
    follows_reset = is_reset and random_input.draws_at_reset
    arguments = [size, f"rate={written('rate', first)}"]
    if len(later) > _MOST_LATER_RATES:
        times, rates = map(np.array, zip(*source.later_rates, strict=True))
        lists = data.stored(f"{name}_times", times), data.stored(f"{name}_rates", rates)
        arguments.append(
            f"later_rates=[\n                (time, np.resize(rates, {size}))\n"
            + bracketed("for time, rates in zip", [*lists, "strict=True"], 16)
            + "\n            ]"
        )
    elif later:
        pairs = [
            f"({context.timing.at(time)}, {written('rate', rates)})"
            for (time, _), rates in zip(source.later_rates, later, strict=True)
        ]
        arguments.append(bracketed("later_rates=", pairs, 12, "[]"))
    if np.any(source.abs_refract):
        dead_times = dead_times_of(random_input, first, follows_reset)
        arguments.append(f"abs_refract={written('abs_refract', dead_times)}")
    arguments += settings_of(source, follows_reset)
    for field, own in arrays_of(source, follows_reset).items():
        unit = "second" if field == "last_spike" else "1"
        arguments.append(f"{field}={numbers(field, own, unit)}")
    kind = "RandomSpikeSource" if context.is_self_contained else "RandomSource"
    return bracketed(f'"{name}": {kind}', [text.lstrip() for text in arguments], 8, "(),")


def _spike_sources(context: PortContext) -> str:
    """Return the function that makes the groups whose spikes are listed or drawn, if any."""
    system, data, lines = context.system, context.data, []
    if random_inputs := generators.random_inputs(system):
        is_reset = streams.at_the_reset(system) is not None
        entries = (_random_source(context, x, is_reset) for x in random_inputs)
        lines += ["    random = {", *entries, "    }"]
        if context.is_self_contained:
            lines.append("    made = draw_spikes(random.values(), p.GENESIS_DT, rng, p.DURATION)")
        else:
            lines.append("    made = Replay(random.values(), p.GENESIS_DT, rng).groups")
        lines.append("    groups = dict(zip(random, made, strict=True))")
    for group in (each for each in system.groups if each.plays_spike_times):
        rows, times = generators.timetable(system, group)
        arguments = (
            str(len(group.cell_type)),
            data.listed(f"{group.name}_cells", rows),
            data.stored(f"{group.name}_times", times) + " * second",
        )
        lines = lines or ["    groups = {}"]
        lines.append(bracketed(f'groups["{group.name}"] = SpikeGeneratorGroup', arguments))
    if not lines:
        return ""
    head = f"def spike_sources({'p, rng' if random_inputs else ''}):"
    return "\n".join(
        [
            head,
            '    """Return the groups that send spikes, by name."""',
            *lines,
            "    return groups",
        ]
    )


def source(context: PortContext, protocol: str) -> SourceFile | None:
    """Return the module, if the model has any inputs. ``protocol`` is its last function."""
    blocks = list(filter(None, [_spike_sources(context), protocol]))
    is_random = bool(generators.random_inputs(context.system))
    return (
        SourceFile(_SUMMARY + _ABOUT_RANDOM if is_random else _SUMMARY, blocks) if blocks else None
    )
