"""Read a cell parameter (.p) file without the script that would make its prototypes."""

import numpy as np

from ....elements import dendrites, fields
from ....elements.dendrites import Point
from ....elements.element import Element
from ....model.morphology import CellFile, Density, Morphology
from ....object_types import kinds
from ....scripting.outcomes import Stop
from ....scripting.scalars import scan
from ...genesis import Genesis
from ..elements.building import create_at
from .cell_files import CellReader
from .cell_growth import SPINE_OPTIONS
from .shared import Geometry, size_of

_SPECIFIC_VALUES = ("RM", "RA", "CM")


class LoneFileReader(CellReader):
    """A `CellReader` for which /library is empty.

    A plain compartment stands in for each prototype of a compartment, and the channels of a line
    are only noted. Spines and random branches are left out. The result says what was missing.
    """

    def __init__(self, genesis: Genesis) -> None:
        super().__init__(genesis, "/cell", {})
        self._listed: dict[Element, dict[str, float]] = {}  # the channels of each compartment
        self._stand_ins: dict[Element, str] = {}  # with their paths
        self._is_shape_guessed = False  # since a stand-in was chosen, which says nothing of it
        self._left_out: dict[str, None] = {}  # options
        self._variables: dict[str, None] = {}  # that decide which lines count
        self._create("/library/compartment", "compartment")

    def cell_file(self, text: str, name: str) -> CellFile:
        self.read(text, name)
        compartments = [each for each in self._tree.root.subtree() if each in self._listed]
        roots = [each for each in compartments if dendrites.parent_of(each) is None]
        # A file may build prototypes before its cell, or only prototypes.
        roots = [each for each in roots if each.names[1] != "library"] or roots
        if not roots:
            raise Stop(
                "the file has no compartment that can be read by itself. A cell starts with a line "
                'such as "soma none 0 0 0 20", whose parent is none'
            )
        return CellFile(name, tuple(map(self._morphology, roots)), self._omissions())

    def _create(self, path: str, kind: str = "neutral") -> Element:
        """Return an element, and create it and those above it if they are missing."""
        if (element := self._tree.find(path)) is not None:
            return element
        if above := path.rstrip("/").rpartition("/")[0]:
            self._create(above)
        return create_at(self._genesis, kind, path)

    def _compartment_type(self) -> str:
        return "compartment"  # a symmetric one has the same shape

    def _start_cell(self, path: str, append: bool = False) -> None:
        if above := path.rstrip("/").rpartition("/")[0]:
            self._create(above)
        super()._start_cell(path, append)

    def _known_variable(self, name: str) -> float:
        self._variables[name] = None
        return super()._known_variable(name)

    def _switch(self, mode: str, is_on: bool) -> None:
        super()._switch(mode, is_on)
        if mode == "spherical":
            self._is_shape_guessed = False

    def _option(self, line: str) -> None:
        name, *words = scan(line, "sss")
        if name in SPINE_OPTIONS or name == "*rand_branches":
            self._left_out[name] = None
            return
        if name == "*compt" and len(words) == 1:
            is_new = self._tree.find(words[0]) is None
            prototype = self._create(words[0], "compartment")
            if is_new or prototype.path == "/library/compartment":
                self._stand_ins[prototype] = prototype.path
            self._is_shape_guessed = prototype in self._stand_ins
        super()._option(line)

    def _split(self, start: Point, given: Point, diameter: float) -> list[Geometry]:
        """A prototype decides between spheres and cylinders. Without it, the line's length does."""
        if self._is_shape_guessed:
            self._modes["spherical"] = False
            self._modes["spherical"] = not super()._split(start, given, diameter)[0].length
        return super()._split(start, given, diameter)

    def _add_channels(
        self, first: Element, densities: list[tuple[str, float]], last: Element, given: Geometry
    ) -> None:
        own_fields = [
            (name, value)
            for name, value in densities
            if name in _SPECIFIC_VALUES or name.startswith("/") or fields.has(first, name)
        ]
        super()._add_channels(first, own_fields, last, given)
        self._listed[first] |= dict(pair for pair in densities if pair not in own_fields)

    def _note_compartment(self, compartment: Element) -> None:
        prototype = self._tree.get(self._builder.prototype)
        for copy, original in zip(compartment.subtree(), prototype.subtree(), strict=True):
            self._listed[copy] = dict(self._listed.get(original, {}))

    def _morphology(self, root: Element) -> Morphology:
        compartments = list(dendrites.branches(root))
        row_of = {compartment: k for k, compartment in enumerate(compartments)}
        parents = [-1, *(row_of[parent] for parent, _ in dendrites.links(root))]
        columns: dict[str, list[float]] = {}
        for k, compartment in enumerate(compartments):
            for name, value in self._listed.get(compartment, {}).items():
                if name not in columns:
                    columns[name] = [np.nan] * len(compartments)
                columns[name][k] = value
        sizes = [
            [size_of(self._genesis, each, name) for name in ("len", "dia", *kinds.NEAR_END)]
            + [each.x, each.y, each.z]
            for each in compartments
        ]
        table = np.array(sizes)
        names = tuple(each.path.rpartition("/")[2] for each in compartments)
        for row in np.flatnonzero(~np.isfinite(table).all(axis=1) | (table[:, :2] < 0).any(axis=1)):
            raise Stop(f"the size or the position of {names[row]} is negative or not finite")
        return Morphology(
            names[0],
            names,
            np.array(parents),
            table[:, 0],
            table[:, 1],
            table[:, 2:5],
            table[:, 5:],
            _densities(columns),
        )

    def _omissions(self) -> tuple[str, ...]:
        sentences = []
        defaults = ("/library/compartment", "/library/symcompartment")
        if missing := [path for path in self._stand_ins.values() if path not in defaults]:
            sentences.append(
                "Any channels, spines or compartments that come with these prototypes are missing: "
                f"{', '.join(missing)}."
            )
        if self._stand_ins:
            sentences.append(
                "After *compt the prototype decides the shape; without it, a compartment is "
                "treated as a sphere only if it has no length, or if *spherical says so."
            )
        if self._left_out:
            options = " and ".join(self._left_out)
            sentences.append(f"The compartments and the area that {options} would add are missing.")
        if self._variables:
            sentences.append(f"For *ifequal, {', '.join(self._variables)} is assumed to be 0.")
        return tuple(sentences)


def _densities(columns: dict[str, list[float]]) -> dict[str, Density]:
    """A negative number is an absolute value, which is not comparable with a density."""
    found = {}
    for name, column in columns.items():
        values = np.array(column)
        is_absolute = values < 0
        if (values > 0).any() or not is_absolute.any():
            found[name] = Density(np.where(is_absolute, np.nan, values), "")
        if is_absolute.any():
            found[f"{name} (absolute)"] = Density(np.where(is_absolute, -values, np.nan), "")
    return found
