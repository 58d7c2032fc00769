"""Lists the input spikes that are known beforehand: GENESIS's random ones, and timetables."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from genconn._compile import Array
from genconn.equations import generators
from genconn.equations.generators import RandomInput
from genconn.equations.system import EquationSystem
from genconn.model import Model
from genconn.model.input_spikes import RandomSource, RandomSpikes, stream_at, stream_recipe

from .runtime.inputs import NO_SPIKES, InputSpikes, SpikeList, Spikes

_BITS = 32  # of an element's index


def sources_of(random_input: RandomInput) -> Array:
    """Return the number of each source. That of a randomspike is its element's index.

    The events that a channel draws itself have no element of their own. Their number is the
    channel's, with a count above it that tells the channel's random inputs apart.
    """
    group, builder, rows, *_ = random_input
    elements = builder.part.elements[rows].astype(np.int64)
    if group.generator:
        return elements
    labels = ["background", *(x.label for x in group.known_rates if x.builder is builder)]
    return elements + (1 + labels.index(random_input.label) << _BITS)


def timetables(system: EquationSystem) -> Spikes:
    listed = [NO_SPIKES]
    for group in (each for each in system.groups if each.plays_spike_times):
        rows, times = generators.timetable(system, group)
        steps = np.round(times / system.dt).astype(np.int64)
        listed.append(np.stack([group.cell_type.parts[0].elements[rows], steps]))
    return np.concatenate(listed, axis=1)


def renumbered(sources: Array, elements: Array) -> Array:
    """Return the numbers that some sources of a share have in the whole model."""
    counts, places = np.divmod(sources, 1 << _BITS)
    return (counts << _BITS) + elements[places]  # type: ignore[no-any-return]


class RandomInputs(NamedTuple):
    """All that rank 0 must know of some random sources to draw their spikes."""

    node: int  # of PGENESIS, each of which has a stream
    source: RandomSource  # its ``order`` has the elements of the whole model
    numbers: Array
    can_fire: bool


def random_inputs_of(system: EquationSystem, elements: Array, is_own: Array) -> list[RandomInputs]:
    """Describe the random sources among a share's own elements."""
    found = []
    for node in range(len(system.model.protocol.streams)):
        for each in generators.all_random_inputs(system, node):
            places = each.source.order
            source = replace(each.source, order=elements[places]).only(is_own[places])
            numbers = renumbered(sources_of(each), elements)[is_own[places]]
            if source.size:
                found.append(RandomInputs(node, source, numbers, each.can_fire))
    return found


def input_spikes(model: Model, random: list[RandomInputs], timetables: SpikeList) -> InputSpikes:
    """Return the spikes of inputs. The random ones are drawn as they are asked for, in order.

    GENESIS has one stream for all sources, so they can only be drawn together, on one rank.
    """
    dt, drawn = model.protocol.dt * model.units.time, []
    for node, stream in enumerate(model.protocol.streams):
        own = [each for each in random if each.node == node]
        if any(each.can_fire for each in own):
            spikes = RandomSpikes((x.source for x in own), dt, stream_at(*stream_recipe(stream)))
            drawn.append((spikes, np.concatenate([each.numbers for each in own])))

    def draw(first: int, end: int) -> Spikes:
        found = [NO_SPIKES]
        for spikes, numbers in drawn:
            rows, steps = spikes.of_all_between(first, end)
            spikes.forget_before(first - 1)  # they are queued a step before they are reported
            found.append(np.stack([numbers[rows], steps]))
        return np.concatenate(found, axis=1)

    return InputSpikes(timetables, draw)
