"""Handles the messages that set the rate of random events: RAND_ACTIVATION and RATE.

If the rate is known before the run, so are the events, and `generators` draws GENESIS's very own.
A rate is known if it is a field that only the script sets, or comes from a device that merely
passes such a field on, as a funcgen in mode 3 does. Any other rate is a variable of the equations,
and the simulator draws the events with its own ``rand()``.
"""

import numpy as np

from .._compile import Array
from ..model import Input
from ..model.protocol import Protocol
from ..object_types.registry import RANDOM_SOURCES
from ..step_program import assignments
from .builder import CONSTANT, EquationBuilder, Event
from .groups import ElementIndex, EquationGroup, KnownRate, Timeline


class KnownValues:
    """Works out what a message will carry in every step. Its methods give None if that is unknown.

    Values are in the script's units.
    """

    def __init__(self, index: ElementIndex, protocol: Protocol) -> None:
        self._index, self._protocol = index, protocol
        self._path: list[EquationBuilder] = []  # the devices being followed, to notice a loop

    def sent(self, reader: EquationBuilder, message: Input, slot: int = 0) -> Timeline | None:
        """Return the values in one slot of a message, as its receiver sees them."""
        field, _, senders = message.slots[slot]
        if field.startswith(CONSTANT):
            return self._as_set(reader, field)
        if senders is None:
            senders = reader.cell.builders[message.slots[slot].part].part.elements
        return self._read(senders, field, reader.part.elements)

    def _read(self, senders: Array, field: str, readers: Array) -> Timeline | None:
        """Return a field of some elements, as each is seen by one of ``readers``."""
        if (self._index.component_of[senders[senders >= 0]] < 0).any():
            return None
        pieces = []
        for (_, sender), places in self._index.by_component(senders):
            rows = self._index.row_of[senders[places]]
            if _is_only_set(sender, field):
                found = self._as_set(sender, field)
                pieces.append((places, Timeline(found.steps, found.values[:, rows])))
                continue
            if (output := self._passed_on(sender, field)) is None:
                return None
            # A reader that is stepped before the sender sees the output of the step before.
            late = self._a_step_late(sender, field, output)
            is_late = senders[places] > readers[places]
            values = np.where(is_late, late.values[:, rows], output.at(late.steps)[:, rows])
            pieces.append((places, Timeline(late.steps, values)))
        steps = np.unique(np.concatenate([[0], *(piece.steps for _, piece in pieces)]))
        values = np.zeros((len(steps), len(senders)))
        for places, piece in pieces:
            values[:, places] = piece.at(steps)
        return Timeline(steps, values)

    def _passed_on(self, device: EquationBuilder, field: str) -> Timeline | None:
        """Return the output of a device whose equation only repeats a known value."""
        part, cell = device.part, device.cell
        equation = device.lines.get(device.variable_if_used(field) or "")
        if equation is None or equation.is_state or device in self._path:
            return None
        if not part.mechanism.is_signal or part.common("period") != 1:
            return None
        name = equation.expression
        origins = [(x.elements, x.field) for x in cell.external_inputs if x.name == name]
        origins += [(b.part.elements, b.used[name]) for b in cell.builders if name in b.used]
        if not origins:
            try:
                return Timeline(np.zeros(1, int), np.full((1, cell.size), float(name)))
            except ValueError:
                return None
        self._path.append(device)
        found = self._read(*origins[0], part.elements)
        self._path.pop()
        return found

    def _changes(self, builder: EquationBuilder, field: str) -> tuple[Array, Array, Array]:
        """Return the steps, rows and values with which the script or a reset sets a field."""
        steps, targets, values = self._protocol.changes.get(field, [np.empty(0, int)] * 3)
        chosen = np.isin(targets, builder.part.elements)
        return steps[chosen], self._index.row_of[targets[chosen]], values[chosen]

    def _as_set(self, builder: EquationBuilder, field: str) -> Timeline:
        """Return a field that no step changes."""
        set_at, rows, new_values = self._changes(builder, field)
        steps = np.union1d([0], set_at)
        current = builder.part.fields[field].astype(float)
        values = np.empty((len(steps), len(current)))
        for k, step in enumerate(steps):
            current[rows[set_at == step]] = new_values[set_at == step]
            values[k] = current
        return Timeline(steps, values)

    def _a_step_late(self, device: EquationBuilder, field: str, output: Timeline) -> Timeline:
        """Return the field as each step finds it: the last output, unless it has just been set."""
        set_at, rows, new_values = self._changes(device, field)
        moments = np.union1d(output.steps, set_at)
        steps = np.union1d(moments, moments + 1)
        values = output.at(np.maximum(steps - 1, 0))
        values[0] = device.part.fields[field]
        values[np.searchsorted(steps, set_at), rows] = new_values
        return Timeline(steps, values)


def _is_only_set(builder: EquationBuilder, field: str) -> bool:
    """Return whether a field is a parameter, which only the script can change."""
    if builder.part.kind in RANDOM_SOURCES:
        return field == "rate" and not builder.part.inputs
    variable = builder.variable_if_used(field)
    if variable is None or field not in builder.part.fields:
        return False
    return variable not in builder.lines and variable not in builder.cell.states


def write(group: EquationGroup, builder: EquationBuilder, known: KnownValues) -> None:
    """Note the known rates that a part is sent, and write equations for the others."""
    if builder.part.kind in RANDOM_SOURCES:
        for message in builder.messages("RATE")[-1:]:
            _write_source(group, builder, message, known)
    elif builder.event_increment and builder.part.chanmode < 2:
        for number, message in enumerate(builder.messages("RAND_ACTIVATION"), 1):
            label = "random" if number == 1 else f"random{number}"
            _write_activation(group, builder, message, label, known)


def _write_source(
    group: EquationGroup, builder: EquationBuilder, message: Input, known: KnownValues
) -> None:
    builder.changes.ignore("rate", "received_rate")
    if (rates := known.sent(builder, message)) is not None:
        builder.changes.ignore(*(name for name in builder.values if name.startswith(CONSTANT)))
        group.known_rates.append(KnownRate(builder, rates.without_repeats()))
    else:
        builder.part.mechanism.equations(builder)
        group.drawn_by_simulator.append(builder)


def _write_activation(
    group: EquationGroup, builder: EquationBuilder, message: Input, label: str, known: KnownValues
) -> None:
    """Write the events of one message, whose slots are a rate and the size of an event.

    A synchan takes the size as a weight (GENESIS: newconn/synchan.c, Synchan). GENESIS 1's channels
    take it as their activation for one step (GENESIS: segment/channelc2.c, ChannelC2).
    """
    assert builder.event_increment is not None
    weight = 1.0 if builder.part.mechanism.takes_spikes else builder.common("h")
    rates, sizes = (known.sent(builder, message, slot) for slot in (0, 1))
    if rates is not None and sizes is not None and (sizes.values == sizes.values[0]).all():
        weights = weight * sizes.values[0]
        group.known_rates.append(KnownRate(builder, rates.without_repeats(), label, weights))
        return
    size = builder.sent(message, "1", 1)
    if rates is not None:
        group.exposed.update(assignments.words_in(size))
        weights = np.full(builder.cell.size, weight)
        group.known_rates.append(KnownRate(builder, rates.without_repeats(), label, weights, size))
        return
    state, factors = builder.event_increment
    terms = [*factors, size] if weight == 1 else [*factors, size, builder.literal(weight, "1")]
    states = filter(None, (state, builder.second_increment))
    code = "; ".join(f"{name} += {'*'.join(terms)}" for name in states)
    event = Event(f"rand() < {builder.sent(message, 'Hz')}*dt", code)
    builder.cell.events[f"{builder.label}_{label}".lstrip("_")] = event
    group.drawn_by_simulator.append(builder)
