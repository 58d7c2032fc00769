"""``readcell``: the options and the geometry of a cell parameter (.p) file.

Lengths and places are rounded to single precision at the same points as in GENESIS, because wiring
commands compare them with the edges of masks. tests/sli/commands/test_cell_files.py and the scripts
cells.g and membrane.g in tests/data/scripts pin the quirks.
"""

import math

from ....elements.dendrites import Point
from ....elements.element import Element
from ....elements.shapes import PI
from ....formulas.traced import like, refuse_changes
from ....scripting import data_flaws
from ....scripting.outcomes import Declined, Failed, Place, Stop, Unknown, Value
from ....scripting.scalars import atof, divide, f32, scan, truncate
from ...genesis import Genesis
from ...language import getopt
from ...language import syntax as s
from ..elements.building import create_at
from ..registry import command
from .cell_growth import SPINE_OPTIONS, RandomBranches, RandomSizes
from .cell_lines import meaningful_lines, microns, tidy_items
from .channels import add_channels
from .compartments import CompartmentBuilder
from .shared import Geometry, reporting_failure, size_of

_MOST_CHANNELS = 30
# Each of these options turns one mode on or off.
_SWITCHES = {
    "*relative": ("relative", True),
    "*absolute": ("relative", False),
    "*polar": ("polar", True),
    "*cartesian": ("polar", False),
    "*double_endpoint": ("double_endpoint", True),
    "*double_endpoint_off": ("double_endpoint", False),
    "*spher": ("spherical", True),
    "*cylind": ("spherical", False),
    "*symmetric": ("symmetric", True),
    "*asymmetric": ("symmetric", False),
}
_BY_PREFIX = ("*spher", "*cylind")  # GENESIS compares only so much of these
_PASSIVE = ("CM", "RM", "RA", "EREST_ACT")


class CellReader:
    """Interprets the lines of one cell parameter file, for one call of ``readcell``.

    A line that starts with ``*`` is an option, which holds for the lines after it. Any other gives
    a compartment's name, parent, end point and diameter, and then its channels.
    """

    def __init__(self, genesis: Genesis, cell: str, options: dict[str, list[float]]) -> None:
        self._genesis, self._tree = genesis, genesis.tree
        self._cell = cell
        self._makes_hsolve = "hsolve" in options
        self._modes = {mode: False for mode, _ in _SWITCHES.values()}
        self._previous = "none"  # the last line's compartment, which the parent "." stands for
        self._origin: Point = (0.0, 0.0, 0.0)
        self._pieces = truncate(options.get("split", [1])[0])
        self._longest = options.get("lambdasplit", [math.inf])[0]  # in space constants
        self._builder = CompartmentBuilder(genesis, RandomSizes(genesis, options), self._pieces)
        self._branches = RandomBranches(genesis, self._builder)

    def read(self, text: str, file: str) -> None:
        genesis, symbols = self._genesis, self._genesis.interpreter.symbols
        caller, working = genesis.script.where, self._tree.working
        for name in _PASSIVE:
            if name not in symbols:
                genesis.interpreter.declare(name, "float")
        for name in (*_PASSIVE, "ELEAK"):
            if name in symbols:
                self._builder.passive[name] = self._variable(name)
        self._start_cell(self._cell)
        for number, line in meaningful_lines(text, self._known_variable):
            genesis.script.where = Place(file, number)
            genesis.script.check_time()
            with reporting_failure(genesis):
                if line.startswith("*"):
                    self._option(line)
                else:
                    self._compartment_line(line)
        genesis.script.where, self._tree.working = caller, working
        if self._makes_hsolve and (cell := self._tree.find(self._cell)) is not None:
            cell.fields["path"] = f"./##[][TYPE={self._compartment_type()}]"

    def _variable(self, name: str) -> Value:
        interpreter = self._genesis.interpreter
        variable = interpreter.symbols.get(name)
        value = interpreter.value_of(variable) if isinstance(variable, s.Global) else 0.0
        if isinstance(value, Unknown):
            return value
        return like(atof(value) if isinstance(value, str) else f32(value), value)

    def _known_variable(self, name: str) -> float:
        if isinstance(value := self._variable(name), Unknown):
            raise value.reaches("*ifequal")
        refuse_changes(value, f"it decides the *ifequal at {self._genesis.script.where}")
        return float(value)

    def _start_cell(self, path: str, append: bool = False) -> None:
        """Make a cell the working element. Unless appending, any but an empty neutral is replaced.

        (GENESIS: tools/new_parser.c, start_cell)
        """
        tree = self._tree
        cell = tree.find(path)
        if cell is not None and not append and (cell.children or not cell.mechanism.is_container):
            tree.delete(cell)
            cell = None
        if cell is None:
            kind = "hsolve" if self._makes_hsolve and not append else "neutral"
            cell = create_at(self._genesis, kind, path)
        tree.working = cell

    def _switch(self, mode: str, is_on: bool) -> None:
        self._modes[mode] = is_on
        defaults = ("/library/compartment", "/library/symcompartment")
        if mode == "symmetric" and self._builder.prototype in defaults:
            self._builder.prototype = f"/library/{self._compartment_type()}"

    def _compartment_type(self) -> str:
        return "symcompartment" if self._modes["symmetric"] else "compartment"

    def _option(self, line: str) -> None:
        """Follow a line that starts with ``*``.

        Most options are ignored if the line has a word too many, even a comment
        (GENESIS: tools/new_parser.c, read_script).
        """
        name, *words = scan(line, "sss")
        key = next(filter(name.startswith, _BY_PREFIX), name)
        if key in _SWITCHES:
            if words:
                raise Declined(
                    f"GENESIS ignores {name} when more words follow it on the line, even a comment"
                )
            self._switch(*_SWITCHES[key])
        elif name == "*compt":
            if len(words) != 1:
                raise Declined("GENESIS ignores *compt unless exactly one word follows it")
            self._builder.prototype = words[0]
            prototype = self._tree.get(words[0], Declined)
            self._modes["spherical"] = size_of(self._genesis, prototype, "len") == 0
            self._modes["symmetric"] = prototype.mechanism.is_symmetric
        elif name == "*origin":
            numbers = scan(line, "sfff")[1:]
            x, y, _ = numbers if len(numbers) == 3 else (0.0, 0.0, 0.0)
            # It is in metres, and y serves for z (GENESIS: tools/new_parser.c, parse_compartment).
            self._origin = x, y, y
        elif name in ("*start_cell", "*append_to_cell"):
            self._start_cell(words[0] if len(words) == 1 else self._cell, name == "*append_to_cell")
        elif name == "*makeproto" and len(words) == 1:
            self._make_prototype(self._tree.get(words[0], Declined))
        elif name in ("*set_global", "*set_compt_param") and len(words) == 2:
            self._set_parameter(words[0], words[1], name == "*set_global")
        elif name == "*memb_factor" and len(words) == 1:
            if numbers := scan(words[0], "f"):
                self._builder.membrane_factor = numbers[0]
        elif name.startswith("*distribute_spine") and not words:
            self._builder.spines.end_at_origin = True
        elif name in SPINE_OPTIONS:
            self._builder.spines.set_option(name, line)
        elif name == "*rand_branches":
            self._branches.set_option(line)
        elif name in ("*hsolve", "*memb_factor", "*makeproto"):
            raise Declined(f"GENESIS ignores {line.strip()[:60]!r}")

    def _set_parameter(self, name: str, word: str, is_global: bool) -> None:
        """Follow ``*set_compt_param``, or ``*set_global``, which also sets the variable."""
        value: Value = next(iter(scan(word, "f")), None)
        if word.startswith("{"):
            value = self._variable(word[1:].partition("}")[0])
        elif value is None:
            value = self._genesis.script.unknown(
                f"{word[:40]!r}, which is neither a number nor in braces,"
            )
        elif not all(map(data_flaws.is_number, data_flaws.words_of(word))):
            flaw = data_flaws.not_a_number(word)
            self._genesis.script.note(
                f"readcell: {flaw}. As in GENESIS, {name[:40]} becomes {value:g}"
            )
        if name == "CONNECTTAIL":
            if isinstance(value, Unknown):
                raise value.reaches(name)
            self._genesis.cell_settings.tail_weight = truncate(value)
            return
        self._builder.passive[name] = value
        variable = self._genesis.interpreter.symbols.get(name)
        if isinstance(variable, s.Global) and word[1:].partition("}")[0] != name:
            self._genesis.interpreter.note_override(name, variable)
        if is_global and isinstance(variable, s.Global):
            is_text = variable.kind == "str" and isinstance(value, float)
            self._genesis.interpreter.assign(variable, f"{value:g}" if is_text else value)

    def _make_prototype(self, cell: Element) -> None:
        """Follow ``*makeproto``: the compartment named as the cell takes its place and children."""
        top = next((child for child in cell.children.values() if child.name == cell.name), None)
        if top is None or cell.parent is None or top.index != cell.index:
            raise Declined(f"*makeproto finds no compartment {cell.name} in {cell.path}")
        for child in list(cell.children.values()):
            self._tree.detach(child)
            if child is not top:
                self._tree.attach(top, child, size=0)
        self._tree.attach(cell.parent, top, size=0)

    def _point(self, a: float, b: float, c: float) -> Point:
        """Return the point, in metres, that three coordinates of a line stand for."""
        if not self._modes["polar"]:
            return microns(a), microns(b), microns(c)
        r, theta, phi = microns(a), f32(b * PI / 180), f32(c * PI / 180)
        if not math.isfinite(theta + phi):
            raise Stop("an angle is not finite")
        return (
            f32(r * math.sin(phi) * math.cos(theta)),
            f32(r * math.sin(phi) * math.sin(theta)),
            f32(r * math.cos(phi)),
        )

    def _compartment_line(self, line: str) -> None:
        has_start = self._modes["double_endpoint"]
        count = 7 if has_start else 4
        tidy = tidy_items(line, count, _MOST_CHANNELS)
        items = tidy or scan(line, "ss" + "f" * count + "sf" * _MOST_CHANNELS)
        numbers, rest = items[2 : 2 + count], items[2 + count :]
        if len(numbers) < count:
            raise Declined(f"a compartment needs a name, a parent and {count} numbers")
        if not numbers[-1]:
            raise Stop(
                f"readcell: {items[0]} has a diameter of 0, for which GENESIS computes "
                "meaningless values; give it a diameter above 0"
            )
        if tidy is None:
            self._check_numbers(line, count)
        name = items[0]
        parent_name = self._previous if items[1] == "." else items[1]
        if parent_name != self._previous:
            self._branches.grow_from(self._previous)
        self._previous = name
        parent = None if parent_name == "none" else self._tree.find(parent_name)
        if parent is None and parent_name != "none":
            raise Declined(
                f"the compartment {name!r} has no parent named {parent_name!r}, so it is skipped; "
                "parents must be listed before their children"
            )
        start = self._origin if parent is None else (parent.x, parent.y, parent.z)
        if has_start:
            given = self._point(*numbers[:3])
            start = _sum(given, start) if parent is not None and self._modes["relative"] else given
        pieces = self._split(start, self._point(*numbers[-4:-1]), microns(numbers[-1]))
        for k, geometry in enumerate(pieces):
            piece_name = name if k == 0 else f"{k + 1}{name}"
            last = self._builder.add(piece_name, parent_name, geometry, is_first_piece=k == 0)
            self._note_compartment(last)
            parent_name = piece_name
        if not pieces[0].length and not self._modes["spherical"]:
            raise Declined(
                f"the cylinder {name} has a length of 0, so it gets no channels, as in GENESIS; "
                "give it a length, or put *spherical before it"
            )
        densities = list(zip(rest[::2], rest[1::2], strict=False))
        self._add_channels(self._tree.get(name), densities, last, pieces[0])

    def _note_compartment(self, compartment: Element) -> None:
        """Let a subclass see each compartment that a line makes, before it gets its channels."""

    def _add_channels(
        self, first: Element, densities: list[tuple[str, float]], last: Element, given: Geometry
    ) -> None:
        add_channels(self._genesis, first, densities, last, given, self._builder.passive)

    def _check_numbers(self, line: str, count: int) -> None:
        """Warn of a line that is read only as far as numbers come where they are expected.

        (GENESIS: tools/new_parser.c, read_data)
        """
        words = data_flaws.words_of(line)
        geometry, channels = words[2 : 2 + count], words[2 + count :]
        other = next((w for w in (*geometry, *channels[1::2]) if not data_flaws.is_number(w)), None)
        if other is not None:
            flaw = data_flaws.not_a_number(other)
            self._genesis.script.note(
                f"readcell: {flaw}. As in GENESIS, the rest of the line is misread"
            )
        elif len(channels) % 2:
            self._genesis.script.note(
                f"readcell: {channels[-1][:40]!r} has no density after it, so the compartment "
                "does not get this channel"
            )

    def _split(self, start: Point, given: Point, diameter: float) -> list[Geometry]:
        """Return the pieces of one line: several only with ``-split`` or ``-lambdasplit``.

        A sphere's coordinates are absolute in any mode, and those of a cylinder that
        ``-lambdasplit`` cuts are relative (GENESIS: tools/new_parser.c, parse_compartment).
        """
        if self._modes["spherical"]:
            return [Geometry(0.0, diameter, start, given)]
        step = given if self._modes["relative"] else _sum(given, (-start[0], -start[1], -start[2]))
        x, y, z = (f32(d * d) for d in step)
        length = math.sqrt(f32(f32(x + y) + z))
        count = self._pieces
        if count == 1 and self._longest < math.inf:
            length = f32(length)
            if (ratio := self._space_constants(length, diameter)) > self._longest:
                count = 1 + truncate(f32(ratio / self._longest))
                step = given
                self._builder.most_pieces = max(self._builder.most_pieces, count)
                self._tree.check_limit(count if count > 0 else 2**31)
        step = f32(step[0] / count), f32(step[1] / count), f32(step[2] / count)
        pieces = []
        for _ in range(count):
            end = _sum(start, step)
            pieces.append(Geometry(f32(length / count), diameter, start, end))
            start = end
        return pieces

    def _space_constants(self, length: float, diameter: float) -> float:
        """Return a cylinder's electrotonic length."""
        rm, ra = self._builder.passive["RM"], self._builder.passive["RA"]
        for value in (rm, ra):
            if isinstance(value, Unknown):
                raise value.reaches("-lambdasplit")
            refuse_changes(value, "it decides how readcell splits compartments")
        square = divide(f32(rm * diameter) * 0.25, ra)
        return f32(divide(length, math.sqrt(square))) if square >= 0 else math.nan


def _sum(a: Point, b: Point) -> Point:
    return f32(a[0] + b[0]), f32(a[1] + b[1]), f32(a[2] + b[2])


@command("readcell")
def readcell(genesis: Genesis, words: list[str]) -> Value:
    counts = {"hsolve": 0, "prand": 2, "rand": 2, "split": 1, "lambdasplit": 1}
    (name, cell), options = getopt.parse(words, 2, 2, counts)
    given = {option: list(map(atof, texts)) for option, texts in options}
    if "rand" in given and "prand" in given:
        raise Stop("readcell with both -rand and -prand is not supported")
    pieces, longest = given.get("split", [1])[0], given.get("lambdasplit", [0.5])[0]
    if not (1 <= pieces < 100 and 0 < longest <= 0.5):
        raise Failed("-split must be from 1 to 99, and -lambdasplit above 0 and at most 0.5")
    if (path := genesis.files.find_cell_file(name)) is None:
        raise Stop(
            f"readcell: there is no file {genesis.files.locate(name)}; add the folder that "
            "contains it with -I or --cwd"
        )
    CellReader(genesis, cell, given).read(genesis.files.read_known(path), genesis.files.shown(path))
    return 0
