"""Give a compartment the channels that its line in a cell file lists, each with a density."""

from collections.abc import Mapping

from ....elements import fields, membranes
from ....elements.element import Element
from ....elements.shapes import area
from ....scripting.outcomes import Declined, Value
from ...genesis import Genesis
from ..elements.building import copy_to
from ..elements.messages import add_message
from .shared import Geometry, declared_messages, reporting_failure, size_of


def add_channels(
    genesis: Genesis,
    compartment: Element,
    densities: list[tuple[str, float]],
    last_piece: Element,
    given: Geometry,
    passive: Mapping[str, Value],
) -> None:
    """Copy channels from /library. A name that is not there is taken for a compartment's field.

    Of a line that is split, only the first piece gets channels. Their areas are those of the last
    piece, with its random sizes, and their volumes are those of the ``given`` sizes
    (GENESIS: tools/new_parser.c, parse_compartment).
    """
    tree, added = genesis.tree, []
    actual_sizes = size_of(genesis, last_piece, "len"), size_of(genesis, last_piece, "dia")
    for name, density in densities:
        prototype = tree.find(f"/library/{name}")
        if prototype is None:
            with reporting_failure(genesis):
                _set_compartment_field(genesis, last_piece, name, density, given, passive)
            continue
        channel = _attach(genesis, prototype, compartment)
        if channel.mechanism.density_is_per_volume or channel.mechanism.is_fitted_as_shell:
            membranes.set_density(tree, channel, density, given.length, given.diameter)
        else:
            membranes.set_density(tree, channel, density, *actual_sizes)
        added.append((name, channel))
    for name, channel in added:
        for source, target, *rest in declared_messages(channel):
            here = f"{compartment.path}/{name}"
            with reporting_failure(genesis):
                add_message(genesis, [f"{here}/{source}", f"{here}/{target}", *rest])


def _attach(genesis: Genesis, prototype: Element, compartment: Element) -> Element:
    """Copy a channel into a compartment, and add the messages between the two.

    A channel that a line names twice gets its second copy as a child, and its messages twice
    (GENESIS: tools/new_parser.c, add_channel).
    """
    tree = genesis.tree
    path = f"{compartment.path}/{prototype.name}[{prototype.index}]"
    copy_to(genesis, prototype, path)
    channel = tree.get(path)
    offset = channel.offset_to(compartment.x, compartment.y, compartment.z)
    for part in channel.subtree():
        part.shift(*offset)
    mechanism = channel.mechanism
    if mechanism.sends_conductance:
        tree.link(channel, compartment, "CHANNEL", ("Gk", "Ek"))
    if mechanism.voltage_message:
        tree.link(compartment, channel, mechanism.voltage_message, ("Vm",))
    return channel


def _set_compartment_field(
    genesis: Genesis,
    compartment: Element,
    name: str,
    value: float,
    given: Geometry,
    passive: Mapping[str, Value],
) -> None:
    """Set a field that a line lists among its channels.

    RM, RA and CM take the value in force, and not the one on the line. A sphere's Ra then has the
    factor 8 in place of 13.5 (GENESIS: tools/new_parser.c, set_compt_field).
    """
    length, diameter = given.length, given.diameter
    if name == "RA":
        compartment.fields["Ra"] = membranes.axial_resistance(passive[name], length, diameter, 8)
    elif name == "RM":
        compartment.fields["Rm"] = membranes.resistance(passive[name], area(length, diameter))
    elif name == "CM":
        compartment.fields["Cm"] = membranes.capacitance(passive[name], area(length, diameter))
    elif fields.has(compartment, name):
        # The value is rounded on its way through text (GENESIS: shell/shell_convert.c, ftoa).
        text = f"{value:e}" if abs(value) < 1e-5 else f"{value:f}"
        fields.put(genesis.tree, compartment, name, text)
    elif not name.startswith("/"):  # a comment that begins with a number needs no warning
        raise Declined(
            f"/library has no prototype {name}, so the compartment does not get it; create it "
            "there before readcell"
        )
