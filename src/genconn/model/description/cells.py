"""The sections on cells and their channels, for a model and for a cell file."""

import numpy as np

from ..._compile import Array
from ..._display import listed
from ..anatomy import Cells
from ..cells import describe_solver
from ..gates import Gate
from ..measures import spread
from ..morphology import CellFile, areas_of
from ..survey import Channel, Survey
from .sections import Section

_SIZES = ("Compartments", "Length", "Area")


def _sizes(lengths: Array, diameters: Array, is_in_metres: bool) -> list[str]:
    """Return the columns `_SIZES`. The arrays have a row for each cell."""
    count = f"{lengths.shape[1]:,}"
    if not (is_in_metres and (diameters > 0).any()):
        return [count, "", ""]
    length = spread(lengths.sum(axis=1, dtype=float) * 1e6, "µm") if lengths.any() else ""
    return [count, length, spread(areas_of(lengths, diameters).sum(axis=1) * 1e12, "µm²")]


def cell_types(survey: Survey) -> Section:
    capacitances = survey.members.column("Cm")
    rows = [
        (
            name,
            f"{len(cells):,}",
            *_sizes(cells.lengths, cells.diameters, survey.is_in_metres(cells)),
            survey.measures.show(capacitances[cells.compartments].sum(axis=1), "farad"),
            _method(survey, cells),
        )
        for name, cells in zip(survey.cell_names, survey.cells, strict=True)
    ]
    return Section("Cell types", (), ("Name", "Cells", *_SIZES, "Capacitance", "Solver"), rows)


def _method(survey: Survey, cells: Cells) -> str:
    root = survey.members[cells.compartments[0, 0]]
    solvers = [part for part in root.cell_type.parts if part.mechanism.is_solver]
    own = [part for part in solvers if part.chanmode == root.part.chanmode]
    if root.part.chanmode >= 0 and own:
        return describe_solver(own[0])
    return "none" if root.mechanism.is_compartment else f"none ({root.part.kind})"


def channels(survey: Survey) -> Section:
    found = survey.channels or survey.lone_channels
    is_shared = len({group.population for group in survey.groups} - {""}) > 1
    rows = [
        (
            channel.name,
            channel.variants[0].part.kind,
            f"{len(channel.elements):,}",
            _reversal(survey, channel),
            spread(*channel.density),
            _kinetics(survey, channel),
            _owners(survey, channel) if is_shared else "",
        )
        for channel in found
    ]
    sentences = [] if survey.channels else ["These channels are in no cell."]
    if any(row[4].endswith("nS/pF") for row in rows):
        sentences.append("At 1 µF/cm², a density of 1 nS/pF is 1 mS/cm².")
    header = "Name", "Type", "Count", "Reversal", "Density", "Kinetics", "In"
    return Section("Channels", sentences, header, rows, most_rows=20, remarks=["In"])


def _owners(survey: Survey, channel: Channel) -> str:
    owners = dict.fromkeys(group.population for group in survey.groups_among(channel.elements))
    everyone = {population.name for population in survey.populations if not population.is_input}
    return "all" if set(owners) == everyone else listed(list(owners), 12)


def _reversal(survey: Survey, channel: Channel) -> str:
    example = channel.variants[0]
    if example.mechanism.computes_potential or survey.is_permeability(channel.elements):
        return "computed"
    for message in example.messages("EK"):
        # An hsolve passes even a fixed potential in a message, from the channel that keeps it.
        sender = example.sender(slot := message.slots[0])
        if sender.mechanism.computes_potential or slot.field != "Ek":
            return "computed"
    return survey.measures.show(survey.members.column("Ek")[channel.elements], "volt")


def _kinetics(survey: Survey, channel: Channel) -> str:
    if gates := channel.gates():
        text = " ".join(map(_gate, gates))
        return text if len(channel.variants) == 1 else f"{text}, {len(channel.variants):,} variants"
    times = (survey.members.column(name)[channel.elements] for name in ("tau1", "tau2"))
    shown = [survey.measures.show(values, "second") for values in times]
    return f"tau {shown[0]} and {shown[1]}" if all(shown) else ""


def _gate(gate: Gate) -> str:
    power = "" if gate.power == 1 else f"^{gate.power:g}"
    return (
        f"{gate.name}({','.join('V' if axis.is_voltage else 'conc' for axis in gate.axes)}){power}"
    )


def trees(file: CellFile) -> Section:
    rows = []
    for cell in file.cells:
        children = np.bincount(cell.parents[1:], minlength=len(cell))
        rows.append(
            (
                cell.names[0],
                *_sizes(cell.lengths[None], cell.diameters[None], cell.is_in_metres),
                spread(cell.diameters * 1e6, "µm"),
                f"{np.count_nonzero(children[1:] == 0):,}",
            )
        )
    return Section("Trees", (), ("Root", *_SIZES, "Diameters", "Tips"), rows)


def densities(file: CellFile) -> Section:
    found: dict[tuple[str, str], list[Array]] = {}
    for cell in file.cells:
        for name, density in cell.densities.items():
            found.setdefault((name, density.unit), []).append(density.values)
    rows = []
    for (name, unit), arrays in found.items():
        values = np.concatenate(arrays)
        rows.append((name, f"{np.isfinite(values).sum():,}", spread(values, unit)))
    sentences = [
        "These are the numbers on the file's lines. For a channel in an SI script, a density is in "
        "S/m², and an absolute value, which the file writes as a negative number, is in S. For a "
        "calcium pool the number sets B, and for a spike generator it is the threshold."
    ]
    header = "Name", "Compartments", "Value"
    return Section("Channels and other parts", sentences, header, rows, most_rows=20)
