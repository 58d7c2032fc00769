"""The sections on populations and on the projections between them."""

import numpy as np

from ..._compile import Array
from ..measures import number, spread
from ..survey import Survey, family_names
from .sections import Section


def populations(survey: Survey) -> Section:
    """A model without synapses has only its cell types."""
    rows = []
    is_in_metres = all(map(survey.is_in_metres, survey.cells))
    for population in survey.populations if len(survey.synapses.sources) else ():
        sends = np.isin(survey.members_with_synapses[0], population.members)
        receives = np.isin(survey.members_with_synapses[1], population.members)
        rows.append(
            (
                population.name,
                f"{len(population.members):,}",
                "spike sources" if population.is_input else "cells",
                _extent(population.positions, is_in_metres),
                f"{receives.sum():,}",
                f"{sends.sum():,}",
            )
        )
    header = "Name", "Size", "Of", "Extent", "Synapses in", "Synapses out"
    return Section("Populations", (), header, rows)


def _extent(positions: Array, is_in_metres: bool) -> str:
    positions = positions[np.isfinite(positions).all(axis=1)]
    if not len(positions) or not (sides := np.ptp(positions, axis=0)).any():
        return ""
    scale, unit = (1e6, " µm") if is_in_metres and sides.max() < 0.1 else (1, "")
    return " x ".join(number(side * scale) for side in (sides if sides[2] else sides[:2])) + unit


def projections(survey: Survey) -> Section:
    synapses, show = survey.synapses, survey.measures.show
    sizes = {population.name: len(population.members) for population in survey.populations}
    rows: list[tuple[str, ...]] = [
        (
            source.population or source.name,
            target.label,
            f"{len(own):,}",
            number(len(own) / sizes.get(target.population, len(target.elements))),
            spread(synapses.weights[own]),
            show(survey.members.column("gmax")[synapses.targets[own]], "siemens"),
            show(synapses.delays[own], "second"),
        )
        for source, target, own in survey.projections
    ]
    rows += _couplings(survey)
    sentences = ["The peak conductance of a synapse is its weight times gmax."]
    header = "From", "To", "Synapses", "Per cell", "Weight", "gmax", "Delay"
    return Section("Projections", sentences if survey.projections else (), header, rows, 16)


def _couplings(survey: Survey) -> list[tuple[str, ...]]:
    """Return the rows for gap junctions and graded synapses."""
    couplings = survey.network.couplings
    found: dict[tuple[str, str], list[Array]] = {}
    sources = family_names(coupling.source for coupling in couplings)
    targets = family_names(coupling.target for coupling in couplings)
    for source, target, coupling in zip(sources, targets, couplings, strict=True):
        found.setdefault((source, f"{target} ({coupling.kind})"), []).append(
            coupling.connections.weight
        )
    rows: list[tuple[str, ...]] = []
    for ends, alike in found.items():
        sizes = np.concatenate(alike)
        rows.append((*ends, f"{len(sizes):,}", "", "", survey.measures.show(sizes, "siemens"), ""))
    return rows
