"""Variants of a model that differ in ways that should not matter.

How far such a variant's run departs from the original's is the yardstick for a simulator's error.
"""

import functools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._compile import Array
from ..object_types.registry import MEMBRANES, RANDOM_SOURCES, SPIKE_DETECTORS, WITH_BACKGROUND
from ..random import GenesisRNG
from .cells import CellType, Part
from .protocol import Changes
from .timing import LEAST_FREQUENCY
from .whole import Model, Synapses

# What a solver has worked out in proportion to its step.
_LINEAR = [
    "step",
    "in_parent",
    "of_parent",
    "of_sibling",
    "back",
    "up",
    "down",
    "on",
    "off",
    "total",
]
_AXIAL = ("AXIAL", "RAXIAL", "CONNECTCROSS")
_ROOTED = ("fac_const", "depr_const", "post_const", "pre_xconst", "pre_yconst1")


def _with_parts(
    types: tuple[CellType, ...], change: Callable[[Part], Part]
) -> tuple[CellType, ...]:
    return tuple(replace(each, parts=tuple(map(change, each.parts))) for each in types)


def nudged(model: Model, microvolts: float = 1) -> Model:
    """Return the model with every compartment starting slightly higher."""
    nudge = microvolts * 1e-6 / model.units.voltage

    def change(part: Part) -> Part:
        if part.kind not in MEMBRANES:
            return part
        return replace(part, fields=part.fields | {"Vm": part.fields["Vm"] + nudge})

    return replace(model, cell_types=_with_parts(model.cell_types, change), unedited=None)


def reseeded(model: Model, seed: int) -> Model:
    """Return the model with the same cells and synapses, but other random numbers in its run."""
    streams = []
    for own_seed, stream in enumerate(model.protocol.streams, seed):
        if own_seed == stream.seed:
            own_seed += 1_000_000
        ahead, state = GenesisRNG(own_seed, stream.generator)._frozen()
        streams.append(stream._replace(ahead=ahead, state=tuple(state), seed=own_seed, draws=0))
    return replace(model, protocol=replace(model.protocol, streams=tuple(streams)), unedited=None)


def coupling(model: Model) -> float:
    """Return how tightly neighbouring compartments are coupled, relative to the step.

    That is the largest step * axial conductance / Cm of a compartment that no hsolve steps. Such
    compartments see their neighbours' voltages of the step before. Where the figure is near 1 or
    above, that lag acts as extra capacitance, and halving the step once may hardly change it.
    """

    @functools.cache
    def everywhere(field: str) -> Array:
        values = np.full(len(model.paths) + 1, np.inf)  # the last is for a message that is not sent
        for part in (part for part in model.parts() if field in part.fields):
            values[part.elements] = part.fields[field]
        return values

    largest = 0.0
    for cell_type in model.cell_types:
        for part in cell_type.parts:
            if not part.mechanism.is_compartment or part.common("chanmode") >= 0:
                continue
            load = np.zeros(len(part.elements))
            for first, *others in (each.slots for each in part.inputs if each.message in _AXIAL):
                if not others:  # the message has only a voltage
                    load += 1 / part.fields["Ra"]
                elif first.elements is None:
                    load += 1 / everywhere(first.field)[cell_type.parts[first.part].elements]
                else:
                    load += 1 / everywhere(first.field)[first.elements]
            if part.mechanism.is_symmetric:  # each neighbour is half a compartment away
                load *= 2
            largest = max(largest, float((part.fields["h"] * load / part.fields["Cm"]).max()))
    return largest


def _slower(part: Part) -> Part:
    """Return a part that does at the same times what it did before the step was halved."""
    if part.mechanism.is_axon:  # its pulse lasts at least a step, and must reach each half of it
        h, duration = part.fields["h"], part.fields["duration"]
        pulse = {"duration": np.where(duration < h / 2, h, duration), "h": h / 2}
        return replace(part, fields=part.fields | pulse)
    names = part.fields.keys() & {"period", "reset_period"}
    return replace(part, fields=part.fields | {name: 2 * part.fields[name] for name in names})


def _finer(part: Part) -> Part:
    """Return a part that takes half its step, with the constants that depend on the step redone."""
    old = part.fields
    if old["period"][0] != 1 or part.mechanism.keeps_its_clock(part) or part.kind in RANDOM_SOURCES:
        return _slower(part)
    fields = old | {name: old[name] / 2 for name in old.keys() & {"h", "own_h", *_LINEAR}}
    if part.kind in SPIKE_DETECTORS:  # it fires on a level, and must not do so more often
        fields["abs_refract"] = np.maximum(old["abs_refract"], old["h"])
    if "diagonal" in old:
        fields["diagonal"] = (1 + old["diagonal"]) / 2
    if part.mechanism.kinetic_fields:
        fields |= {
            name: np.sqrt(old[name]) for name in old.keys() & {*_ROOTED, "xconst2", "yconst2"}
        }
        fields |= {f"{x}const1": old[f"{x}const1"] / (1 + fields[f"{x}const2"]) for x in "xy"}
        fields |= {"kick": fields["xconst1"] / fields["h"]} if "kick" in old else {}
        fields |= (
            {"pre_yconst2": old["pre_yconst2"] / (fields["pre_xconst"] + fields["pre_yconst1"])}
            if "pre_norm" in old
            else {}
        )
        fields |= {name: 0 * old[name] for name in old.keys() & {"frequency", "has_frequency"}}
    return replace(part, fields=fields)


def _backgrounds(model: Model) -> tuple[Array, Array]:
    """Return the channels that draw, in their order, and their frequencies."""
    channels, rates = [np.empty(0, np.int32)], [np.empty(0)]
    for part in model.parts(*WITH_BACKGROUND):
        own = part.fields["frequency"]
        draws = part.fields.get("has_frequency", own > LEAST_FREQUENCY) > 0
        channels.append(part.elements[draws])
        rates.append(own[draws])
    order = np.argsort(found := np.concatenate(channels))
    return found[order], np.concatenate(rates)[order]


def _depends_on_step(part: Part, keeps_draws: bool) -> bool:
    """Return whether a part would get other input, or other tables, at half the step."""
    mechanism = part.mechanism
    if not part.fields.get("table_step", np.ones(1))[0]:  # an hsolve has scaled its tables
        return True
    if mechanism.is_axon:  # it delivers only at the ticks of its clock
        return bool(part.common("period") != 1)
    if mechanism.takes_axons and mechanism.always_draws:  # its noise is one step long
        return keeps_draws or bool(part.fields["frequency"].any())
    if any(each.message == "RAND_ACTIVATION" for each in part.inputs):
        # Only a channel that takes spikes divides the size of such an event by its step.
        return keeps_draws or not mechanism.takes_spikes
    return False


def halved(model: Model, keeps_draws: bool = True) -> Model | None:
    """Return the model at half its step, with the very same input spikes; None if there is none.

    Without ``keeps_draws``, RAND_ACTIVATION messages may give other events, at the same rate.
    """
    protocol, (channels, rates) = model.protocol, _backgrounds(model)
    if protocol.changes.keys() & {"frequency", "xconst2", "yconst2", "duration"}:
        return None
    if any(_depends_on_step(part, keeps_draws) for part in model.parts()):
        return None
    cells, inputs = _with_parts(model.cell_types, _finer), _with_parts(model.inputs, _slower)
    sources = np.arange(len(channels), dtype=np.int32) + len(model.paths)
    if len(channels):  # sources of their own make the draws that the channels made
        fields = dict.fromkeys(["abs_refract", "reset_value", "state", "lastevent"], 0.0)
        fields |= {
            "min_amp": 1,
            "max_amp": 1,
            "reset": 1,
            "chanmode": -1,
            "period": 2,
            "h": protocol.dt,
        }
        columns = {name: np.full(len(channels), float(value)) for name, value in fields.items()}
        inputs += (
            CellType(
                "background", (Part("randomspike", sources, columns | {"rate": rates}, {}, ()),)
            ),
        )
    added = (
        sources,
        channels,
        np.ones(len(channels), np.float32),
        np.zeros(len(channels), np.float32),
    )
    protocol = replace(
        protocol,
        dt=protocol.dt / 2,
        changes={name: Changes(2 * own.steps, *own[1:]) for name, own in protocol.changes.items()},
        streams=tuple(stream._replace(step=2 * stream.step) for stream in protocol.streams),
        resets=tuple(2 * step for step in protocol.resets),
    )
    return replace(
        model,
        paths=(*model.paths, *(f"{model.paths[k]}/background" for k in channels.tolist())),
        cell_types=cells,
        inputs=inputs,
        synapses=Synapses(*map(np.concatenate, zip(model.synapses, added, strict=True))),
        protocol=protocol,
        electrodes=tuple(each._replace(period=2 * each.period) for each in model.electrodes),
        geometry=None,
        unedited=None,
    )
