"""Lists the input spikes that are known beforehand: GENESIS's random ones, and timetables."""

import numpy as np

from genconn._compile import Array
from genconn.equations import generators
from genconn.equations.generators import RandomInput
from genconn.equations.system import EquationSystem
from genconn.model import input_spikes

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


def input_spikes_of(system: EquationSystem) -> InputSpikes:
    """Return the spikes of all inputs. The random ones are drawn as they are asked for."""
    drawn: list[tuple[input_spikes.RandomSpikes, int, Array]] = []
    for node, stream in enumerate(system.model.protocol.streams):
        if random_inputs := generators.random_inputs(system, node):
            rng = input_spikes.stream_at(*input_spikes.stream_recipe(stream))
            spikes = input_spikes.RandomSpikes((x.source for x in random_inputs), system.dt, rng)
            drawn += ((spikes, k, sources_of(each)) for k, each in enumerate(random_inputs))

    def draw(first: int, end: int) -> Spikes:
        found = [NO_SPIKES]
        for spikes, k, numbers in drawn:
            rows, steps = spikes.between(k, first, end)
            found.append(np.stack([numbers[rows], steps]))
        return np.concatenate(found, axis=1)

    return InputSpikes(SpikeList(timetables(system)), draw)
