"""Makes NEURON's objects for a plan, with the same calls that a port's code makes."""

import numpy as np

from genconn._compile import Array

from .plan import Plan, Population, Synapses
from .runtime.cells import INJECT, MEMBRANE, PASSIVE, Cell, Compartment
from .runtime.network import Network

_ORIGIN = 0.0, 0.0, 0.0


def compartments_of(population: Population, index: int) -> dict[str, Compartment]:
    """Return the compartments of one cell."""
    names, ends = population.compartments, population.ends[index]
    has_ends = np.isfinite(ends).all(axis=(1, 2)).tolist()
    columns = (
        [names[k] if k >= 0 else None for k in population.parents.tolist()],
        population.lengths.numbers[index].tolist(),
        population.diameters.numbers[index].tolist(),
        [own if has else (None, None) for own, has in zip(ends.tolist(), has_ends, strict=True)],
        population.are_symmetric.tolist(),
    )
    return {
        name: Compartment(parent, length, diameter, start, end, is_symmetric)
        for name, parent, length, diameter, (start, end), is_symmetric in zip(
            names, *columns, strict=True
        )
    }


def _cells(population: Population) -> list[Cell]:
    cells = [
        Cell(path, compartments_of(population, k), _ORIGIN)
        for k, path in enumerate(population.paths)
    ]
    places = [[population.compartments[k] for k in x.positions] for x in population.insertions]
    for insertion, where in zip(population.insertions, places, strict=True):
        is_ours = insertion.mechanism not in (MEMBRANE, INJECT, PASSIVE)
        columns = {
            name: values.numbers.tolist()
            for name, values in insertion.values.items()
            if not is_ours or values.numbers.any()  # in a run, every default is 0
        }
        for k, cell in enumerate(cells):
            values = {name: column[k] for name, column in columns.items()}
            if insertion.mechanism == MEMBRANE:
                cell.set_cable(**values)
            elif insertion.mechanism == INJECT:
                cell.inject(where, **values)
            elif insertion.is_point:
                cell.place(insertion.mechanism, insertion.label, where, **values)
            else:
                cell.insert(insertion.mechanism, where, **values)
    for insertion, where in zip(population.insertions, places, strict=True):
        for pointer, variable in insertion.pointers.items():
            for cell in cells:
                cell.set_pointer(insertion.label, pointer, where, variable)
    return cells


def _connect(network: Network, synapses: Synapses) -> None:
    gids, label, numbers, weights, delays, from_inputs, slot, rule = synapses
    if rule is None:
        columns = weights.numbers, delays.numbers
        network.connect(gids, label, numbers, *columns, from_inputs=from_inputs, slot=slot)
        return
    network.connect_plastic(
        gids,
        rule.mechanism,
        numbers,
        delays.numbers,
        {name: values.numbers for name, values in ({"w": weights} | rule.values).items()},
        rule.pointers,
        from_inputs=from_inputs,
        spikegen=rule.spikegen,
    )


def network_of(plan: Plan, unreported: Array, lengthen_delays: bool) -> Network:
    """Build a plan. ``unreported`` has the copied devices whose results another rank gives."""
    network = Network(plan.dt, plan.is_trapezoid, lengthen_delays)
    for population in plan.populations:
        roots = population.numbers[:, 0]
        flags = (
            np.isin(roots, plan.copied).tolist(),
            np.isin(roots, unreported, invert=True).tolist(),
        )
        rows = zip(_cells(population), population.numbers.tolist(), *flags, strict=True)
        for index, row in enumerate(rows):
            network.add(population.name, index, *row)
    for mechanism, label, numbers, values, pointers in plan.couplings:
        network.place(mechanism, label, numbers, **{name: x.numbers for name, x in values.items()})
        for pointer, variable in pointers.items():
            network.set_pointer(label, pointer, numbers, variable)
    for sources in plan.spike_sources:
        network.add_spike_sources(*sources)
    for synapses in plan.synapses:
        _connect(network, synapses)
    for link in plan.links:
        network.link(*link)
    for variable, numbers, steps, changed in plan.changes:
        network.set_at(variable, numbers, steps * plan.dt, changed.numbers)
    return network
