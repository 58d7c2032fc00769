"""Make the compartments of a cell file: copy the prototype, size it, and join it to its parent."""

from ....elements import fields, membranes
from ....elements.dendrites import Point
from ....elements.element import Element
from ....elements.shapes import area
from ....object_types import kinds
from ....scripting.outcomes import Declined, Stop, Value
from ....scripting.scalars import f32
from ...genesis import Genesis
from ..elements.building import copy_to
from ..elements.messages import add_message, check_accepted
from .cell_growth import RandomSizes, Spines
from .shared import Geometry, declared_messages, reporting_failure, size_of

_AXIAL_FIELDS = ("Ra", "previous_state")


class CompartmentBuilder:
    """Adds compartments below the working element, with the passive values that are in force.

    The steps are in GENESIS's order, which decides the order of messages and of random draws
    (GENESIS: tools/new_parser.c, add_compartment).
    """

    def __init__(self, genesis: Genesis, sizes: RandomSizes, most_pieces: int) -> None:
        self._genesis, self._tree, self._sizes = genesis, genesis.tree, sizes
        self.prototype = "/library/compartment"
        self.passive: dict[str, Value] = {}  # RM, CM, RA, EREST_ACT and perhaps ELEAK
        self.membrane_factor = 1.0
        self.most_pieces = most_pieces  # into which any line has been split
        self.spines = Spines(genesis, self, sizes)

    def add(
        self,
        name: str,
        parent_name: str,
        geometry: Geometry,
        spine_prototype: str = "",
        is_first_piece: bool = True,
    ) -> Element:
        """Add a dendrite with its spines, or else a spine if a prototype for one is given."""
        tree, prototype = self._tree, spine_prototype or self.prototype
        if is_first_piece and self.most_pieces > 1:  # a child hangs from its parent's last piece
            pieces = (f"{k}{parent_name}" for k in range(self.most_pieces, 1, -1))
            parent_name = next(filter(tree.find, pieces), parent_name)
        parent = None if parent_name == "none" else tree.get(parent_name)
        if tree.find(name) is not None:
            raise Declined(f"the compartment {name} is defined twice, so this line is skipped")
        compartment = copy_to(self._genesis, tree.get(prototype), name)
        if not compartment.is_compartment:
            raise Stop(f"the prototype {prototype} is not a compartment")
        length, diameter = self._sizes.varied(geometry.length, geometry.diameter)
        if compartment.children:
            self._rescale_children(compartment, prototype, length, diameter)
        if parent is not None:
            self._join(parent, compartment)
            self._add_messages_to_parent(compartment, parent)
        compartment.fields.update({"len": length, "dia": diameter, **self._resting()})
        _put_at(compartment, geometry.start, geometry.end)
        surface = area(length, diameter)
        if not spine_prototype:
            surface += self.spines.add_to(compartment, name, length, diameter)
        surface = f32(f32(surface) * self.membrane_factor)
        compartment.fields.update(
            {
                "Ra": membranes.axial_resistance(self.passive["RA"], length, diameter),
                "Rm": membranes.resistance(self.passive["RM"], surface),
                "Cm": membranes.capacitance(self.passive["CM"], surface),
            }
        )
        return compartment

    def _rescale_children(
        self, compartment: Element, prototype: str, length: float, diameter: float
    ) -> None:
        """Fit the channels that came with the prototype to the compartment's size."""
        old_length = size_of(self._genesis, compartment, "len")
        old_diameter = size_of(self._genesis, compartment, "dia")
        if old_diameter <= 0:
            raise Declined(
                f"the prototype {prototype} has children but no diameter, so they cannot be "
                "scaled; set its dia above 0"
            )
        tree, old_area, new_area = (
            self._tree,
            area(old_length, old_diameter),
            area(length, diameter),
        )
        for part in compartment.bottom_up():
            if part.kind.mechanism.is_compartment:
                fields.renumber(tree, part, compartment.index)
                part.fields.update(self._resting())
            elif not membranes.rescale_by_area(tree, part, old_area, new_area):
                membranes.rescale(tree, part, (old_length, old_diameter), (length, diameter))

    def _resting(self) -> dict[str, Value]:
        rest = self.passive["EREST_ACT"]
        return {"initVm": rest, "Em": self.passive.get("ELEAK", rest)}

    def _join(self, parent: Element, child: Element) -> None:
        """Add the axial messages. A symmetric compartment also exchanges them with its siblings."""
        tree, tail_weight = self._tree, self._genesis.cell_settings.tail_weight
        tree.check_limit(tail_weight)
        is_asymmetric = child.is_compartment and not child.mechanism.is_symmetric
        if is_asymmetric:
            tree.link(parent, child, "AXIAL", ("previous_state",))
        else:
            tree.link(parent, child, "CONNECTHEAD", _AXIAL_FIELDS)
            for sibling in [m.source for m in parent.incoming if m.type in kinds.TO_PARENT]:
                self._link(sibling, child, "CONNECTCROSS")
                self._link(child, sibling, "CONNECTCROSS")
        for _ in range(tail_weight):
            self._link(child, parent, "RAXIAL" if is_asymmetric else "CONNECTTAIL")

    def _link(self, source: Element, target: Element, type: str) -> None:
        if type in target.kind.messages:
            self._tree.link(source, target, type, _AXIAL_FIELDS)
        else:
            with reporting_failure(self._genesis):
                check_accepted(target, type, _AXIAL_FIELDS)

    def _add_messages_to_parent(self, compartment: Element, parent: Element) -> None:
        """Add those messages of the prototype's children in which -/ stands for the parent."""
        for child in compartment.children.values():
            if not child.added:
                continue
            for source, target, *rest in declared_messages(child):
                if source.startswith("-/"):
                    source, target = parent.path + source[1:], compartment.path + target[1:]
                    in_parent = source
                elif target.startswith("-/"):
                    source, target = compartment.path + source[1:], parent.path + target[1:]
                    in_parent = target
                else:
                    continue
                if self._tree.find(in_parent) is not None:
                    with reporting_failure(self._genesis):
                        add_message(self._genesis, [source, target, *rest])


def _put_at(element: Element, start: Point, end: Point) -> None:
    """Place a compartment and its children.

    Children exactly at their parent's place stay with it, and the others are shifted, which rounds
    differently (GENESIS: tools/traverse.c, Gabs_position).
    """
    old = x, y, z = element.x, element.y, element.z
    element.x, element.y, element.z = end
    if element.is_compartment:
        element.fields.update(zip(kinds.NEAR_END, start, strict=True))
    for child in element.children.values():
        if (child.x, child.y, child.z) == old:
            if child.children or child.kind.mechanism.is_compartment:
                _put_at(child, start, end)
            else:
                child.x, child.y, child.z = end
            continue
        offset = f32(end[0] - x), f32(end[1] - y), f32(end[2] - z)
        for part in child.subtree():
            part.shift(*offset)
            for name, step in zip(kinds.NEAR_END, offset, strict=True):
                if part.is_compartment and isinstance(value := part.fields.get(name, 0.0), float):
                    part.fields[name] = f32(value + step)
