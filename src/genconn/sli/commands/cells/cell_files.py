"""``readcell``: compartments, their places, their membranes and their channels."""

import contextlib
import math
from collections.abc import Iterator

from ....elements import fields, membranes
from ....elements.dendrites import Point
from ....elements.element import Element
from ....elements.shapes import PI, area
from ....object_types import kinds
from ....scripting import data_flaws
from ....scripting.outcomes import Declined, Failed, Place, Stop, Unknown, Value
from ....scripting.scalars import atof, divide, f32, scan, truncate
from ...genesis import Genesis
from ...language import syntax as s
from .. import getopt
from ..elements.building import copy_to, create_at
from ..elements.messages import add_message, check_accepted
from ..registry import command
from .cell_growth import OPTIONS, Growth, Shape
from .cell_lines import meaningful_lines, microns

_MOST_CHANNELS = 30
_SWITCHES = {
    "*relative": ("relative", True),
    "*absolute": ("relative", False),
    "*polar": ("polar", True),
    "*cartesian": ("polar", False),
    "*double_endpoint": ("both_ends", True),
    "*double_endpoint_off": ("both_ends", False),
    "*spher": ("spherical", True),
    "*cylind": ("spherical", False),
}
_AXIAL = ("Ra", "previous_state")
_SPECIFIC = ("CM", "RM", "RA", "EREST_ACT")


class CellReader:
    """Builds a cell from the lines of a cell parameter (.p) file, as readcell does."""

    def __init__(self, host: Genesis, cell: str, options: dict[str, list[float]]) -> None:
        self._host, self._world = host, host.tree
        self._cell, self._solver = cell, "hsolve" in options
        self._modes = dict.fromkeys(("relative", "polar", "both_ends", "spherical"), False)
        self._prototype, self._last = "/library/compartment", "none"
        self._origin: Point = (0.0, 0.0, 0.0)
        self._growth = Growth(host, self, options)
        self._pieces = self._most_pieces = truncate(options.get("split", [1])[0])
        self._longest = options.get("lambdasplit", [math.inf])[0]  # in space constants
        self._passive: dict[str, Value] = {}  # the specific values in force
        self._membrane_factor, self._is_symmetric = 1.0, False

    def read(self, text: str, file: str) -> None:
        host, caller, working = self._host, self._host.script.where, self._world.working
        for name in _SPECIFIC:
            if name not in host.interpreter.symbols:
                host.interpreter.declare(name, "float")
        self._passive = {
            n: self._variable(n) for n in (*_SPECIFIC, "ELEAK") if n in host.interpreter.symbols
        }
        self._start_cell(self._cell)
        for number, line in meaningful_lines(text, self._known_variable):
            host.script.where = Place(file, number)
            host.script.check_time()
            with self.attempt():
                if line.startswith("*"):
                    self._option(line)
                else:
                    self._compartment_line(line)
        host.script.where, self._world.working = caller, working
        if self._solver and (cell := self._world.find(self._cell)) is not None:
            cell.fields["path"] = f"./##[][TYPE={'sym' * self._is_symmetric}compartment]"

    @contextlib.contextmanager
    def attempt(self) -> Iterator[None]:
        """GENESIS tells of what fails, and goes on."""
        try:
            yield
        except Failed as failure:
            self._host.script.complain(f"readcell: {failure}", failure.counts)

    def _variable(self, name: str) -> Value:
        variable = self._host.interpreter.symbols.get(name)
        value = variable.value if isinstance(variable, s.Global) else 0.0
        return (
            value
            if isinstance(value, Unknown)
            else atof(value)
            if type(value) is str
            else f32(value)
        )

    def _known_variable(self, name: str) -> float:
        if isinstance(value := self._variable(name), Unknown):
            raise value.reaches("*ifequal")
        return float(value)

    def _start_cell(self, path: str, append: bool = False) -> None:
        tree = self._world
        cell = tree.find(path)
        if cell is not None and not append and (cell.children or not cell.mechanism.is_container):
            tree.delete(cell)
            cell = None
        tree.working = cell or create_at(
            self._host, "hsolve" if self._solver and not append else "neutral", path
        )

    def _option(self, line: str) -> None:
        name, *words = scan(line, "sss")
        switch = next(
            (
                v
                for k, v in _SWITCHES.items()
                if name == k or (v[0] == "spherical" and name.startswith(k))
            ),
            None,
        )
        if switch or name in ("*symmetric", "*asymmetric"):
            if words:  # even a comment
                raise Declined(f"GENESIS ignores {name} when more words follow it")
            if switch:
                self._modes[switch[0]] = switch[1]
                return
            self._is_symmetric = name == "*symmetric"
            if self._prototype in ("/library/compartment", "/library/symcompartment"):
                self._prototype = "/library/" + "sym" * (name == "*symmetric") + "compartment"
        elif name == "*compt":
            if len(words) != 1:
                raise Declined("GENESIS ignores *compt unless exactly one word follows it")
            self._prototype = words[0]
            prototype = self._world.get(words[0], Declined)
            self._modes["spherical"] = self.size(prototype, "len") == 0
            self._is_symmetric = prototype.mechanism.is_symmetric
        elif name == "*origin":
            x, y, _ = numbers if len(numbers := scan(line, "sfff")[1:]) == 3 else (0.0, 0.0, 0.0)
            self._origin = x, y, y  # in metres, and with y for z, as GENESIS has it
        elif name in ("*start_cell", "*append_to_cell"):
            self._start_cell(words[0] if len(words) == 1 else self._cell, name == "*append_to_cell")
        elif name == "*makeproto" and len(words) == 1:
            self._make_prototype(self._world.get(words[0], Declined))
        elif name in ("*set_global", "*set_compt_param") and len(words) == 2:
            self._set(words[0], words[1], name == "*set_global")
        elif name == "*memb_factor" and len(words) == 1:
            self._membrane_factor = [self._membrane_factor, *scan(words[0], "f")][-1]
        elif name.startswith("*distribute_spine") and not words:
            self._growth.has_spines_at_origin = True
        elif name in OPTIONS:
            self._growth.set_option(name, line)
        elif name in ("*hsolve", "*memb_factor", "*makeproto"):
            raise Declined(f"GENESIS ignores {line.strip()[:60]!r}")

    def _set(self, name: str, word: str, is_global: bool) -> None:
        value: Value = next(iter(scan(word, "f")), None)
        if word.startswith("{"):
            value = self._variable(word[1:].partition("}")[0])
        elif value is None:
            value = self._host.script.unknown(
                f"{word[:40]!r}, which is neither a number nor in braces,"
            )
        elif not all(map(data_flaws.is_number, data_flaws.words_of(word))):
            flaw = data_flaws.not_a_number(word)
            self._host.script.note(
                f"readcell: {flaw}. As in GENESIS, {name[:40]} becomes {value:g}"
            )
        if name == "CONNECTTAIL":
            if isinstance(value, Unknown):
                raise value.reaches(name)
            self._host.cell_settings.tail_weight = truncate(value)
            return
        self._passive[name], variable = value, self._host.interpreter.symbols.get(name)
        if is_global and isinstance(variable, s.Global):
            is_text = variable.kind == "str" and type(value) is float
            self._host.interpreter.assign(variable, f"{value:g}" if is_text else value)

    def _make_prototype(self, cell: Element) -> None:
        """The compartment named as its cell replaces the cell, and holds the other compartments."""
        top = next((child for child in cell.children.values() if child.name == cell.name), None)
        if top is None or cell.parent is None or top.index != cell.index:
            raise Declined(f"*makeproto finds no compartment {cell.name} in {cell.path}")
        for child in list(cell.children.values()):
            self._world.detach(child)
            if child is not top:
                self._world.attach(top, child, is_new=False)
        self._world.attach(cell.parent, top, is_new=False)

    def _point(self, a: float, b: float, c: float) -> Point:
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
        count = 7 if self._modes["both_ends"] else 4
        items = scan(line, "ss" + "f" * count + "sf" * _MOST_CHANNELS)
        numbers, rest = items[2 : 2 + count], items[2 + count :]
        if len(numbers) < count:
            raise Declined(f"a compartment needs a name, a parent and {count} numbers")
        if not numbers[-1]:
            raise Stop(f"readcell: {items[0]} has a diameter of 0, which GENESIS garbles")
        self._check_numbers(line, count)
        name, parent_name = items[0], self._last if items[1] == "." else items[1]
        if parent_name != self._last:
            self._growth.branch_from(self._last)
        self._last = name
        parent = None if parent_name == "none" else self._world.get(parent_name, Declined)
        start = self._origin if parent is None else (parent.x, parent.y, parent.z)
        if count == 7:
            given = self._point(*numbers[:3])
            start = _sum(given, start) if parent is not None and self._modes["relative"] else given
        pieces = self._split(start, self._point(*numbers[-4:-1]), microns(numbers[-1]))
        for k, shape in enumerate(pieces):
            piece = f"{k + 1}{name}" if k else name
            last, parent_name = self.add(piece, parent_name, shape, is_first=not k), piece
        if not pieces[0].length and not self._modes["spherical"]:
            raise Declined(f"the cylinder {name} has no length, so it gets no channels")
        channels = list(zip(rest[::2], rest[1::2], strict=False))
        self._add_channels(self._world.get(name), channels, last, pieces[0])

    def _check_numbers(self, line: str, count: int) -> None:
        """GENESIS reads a line only as far as numbers come where it expects them."""
        words = data_flaws.words_of(line)
        geometry, channels = words[2 : 2 + count], words[2 + count :]
        other = next((w for w in (*geometry, *channels[1::2]) if not data_flaws.is_number(w)), None)
        if other is not None:
            flaw = data_flaws.not_a_number(other)
            self._host.script.note(
                f"readcell: {flaw}. As in GENESIS, the rest of the line is misread"
            )
        elif len(channels) % 2:
            self._host.script.note(
                f"readcell: {channels[-1][:40]!r} has no density, so it is left out"
            )

    def _split(self, start: Point, given: Point, diameter: float) -> list[Shape]:
        """Return the pieces of one line. Only the first will get its channels."""
        if self._modes["spherical"]:  # its place is taken as absolute, whatever the mode
            return [Shape(0.0, diameter, start, given)]
        step = given if self._modes["relative"] else _sum(given, (-start[0], -start[1], -start[2]))
        x, y, z = (f32(d * d) for d in step)
        length, count = math.sqrt(f32(f32(x + y) + z)), self._pieces
        if count == 1 and self._longest < math.inf:
            length = f32(length)
            if (ratio := self._space_constants(length, diameter)) > self._longest:
                count, step = 1 + truncate(f32(ratio / self._longest)), given  # even if absolute
                self._most_pieces = max(self._most_pieces, count)
                self._world.make_room(count if count > 0 else 2**31)
        step, pieces = (f32(step[0] / count), f32(step[1] / count), f32(step[2] / count)), []
        for _ in range(count):
            pieces.append(Shape(f32(length / count), diameter, start, start := _sum(start, step)))
        return pieces

    def _space_constants(self, length: float, diameter: float) -> float:
        rm, ra = self._passive["RM"], self._passive["RA"]
        for value in (rm, ra):
            if isinstance(value, Unknown):
                raise value.reaches("-lambdasplit")
        square = divide(f32(rm * diameter) * 0.25, ra)
        return f32(divide(length, math.sqrt(square))) if square >= 0 else math.nan

    def size(self, element: Element, name: str) -> float:
        value = fields.get(self._world, element, name)
        if isinstance(value, Unknown):
            raise value.reaches(f"{name} of the prototype {element.path}")
        return float(value or 0.0) if type(value) is not str else atof(value)

    def add(
        self, name: str, parent_name: str, shape: Shape, spine: str = "", is_first: bool = True
    ) -> Element:
        tree, prototype = self._world, spine or self._prototype
        if is_first:  # a child hangs from the last piece of its parent
            pieces = (f"{k}{parent_name}" for k in range(self._most_pieces, 1, -1))
            parent_name = next(filter(tree.find, pieces), parent_name)
        parent = None if parent_name == "none" else tree.get(parent_name)
        if tree.find(name) is not None:
            raise Declined(f"the compartment {name} is defined twice")
        compartment = copy_to(self._host, tree.get(prototype), name)
        if not compartment.is_compartment:
            raise Stop(f"the prototype {prototype} is not a compartment")
        length, diameter = self._growth.varied(shape.length, shape.diameter)
        if compartment.children:
            old = self.size(compartment, "len"), self.size(compartment, "dia")
            if old[1] <= 0:
                raise Declined(f"the prototype {prototype} has children, and no diameter")
            for part in compartment.bottom_up():
                if part.is_compartment:
                    fields.renumber(tree, part, compartment.index)
                    part.fields.update(self._resting())
                else:
                    membranes.rescale(tree, part, old, (length, diameter))
        if parent is not None:
            self._join(parent, compartment)
            self._add_messages_to_parent(compartment, parent)
        compartment.fields.update({"len": length, "dia": diameter, **self._resting()})
        _put_at(compartment, shape.start, shape.end)
        surface = area(length, diameter)
        if not spine:
            surface += self._growth.add_spines(compartment, name, length, diameter)
        surface = f32(f32(surface) * self._membrane_factor)
        compartment.fields.update(
            {
                "Ra": membranes.axial_resistance(self._passive["RA"], length, diameter),
                "Rm": membranes.resistance(self._passive["RM"], surface),
                "Cm": membranes.capacitance(self._passive["CM"], surface),
            }
        )
        return compartment

    def _resting(self) -> dict[str, Value]:
        rest = self._passive["EREST_ACT"]
        return {"initVm": rest, "Em": self._passive.get("ELEAK", rest)}

    def _join(self, parent: Element, child: Element) -> None:
        tree, weight = self._world, self._host.cell_settings.tail_weight
        tree.make_room(weight)
        is_asymmetric = child.is_compartment and not child.mechanism.is_symmetric
        if is_asymmetric:
            tree.link(parent, child, "AXIAL", ("previous_state",))
        else:
            tree.link(parent, child, "CONNECTHEAD", _AXIAL)
            for sibling in [m.source for m in parent.incoming if m.type in kinds.TO_PARENT]:
                self._link(sibling, child, "CONNECTCROSS")
                self._link(child, sibling, "CONNECTCROSS")
        for _ in range(weight):
            self._link(child, parent, "RAXIAL" if is_asymmetric else "CONNECTTAIL")

    def _link(self, source: Element, target: Element, type: str) -> None:
        if type in target.kind.messages:
            self._world.link(source, target, type, _AXIAL)
        else:
            with self.attempt():
                check_accepted(target, type, _AXIAL)

    def _add_channels(
        self, compartment: Element, listed: list[tuple[str, float]], last: Element, given: Shape
    ) -> None:
        """Areas are those of the line's last piece, as it came out; volumes are as given."""
        tree, added = self._world, []
        sizes = self.size(last, "len"), self.size(last, "dia")
        for name, density in listed:
            prototype = tree.find(f"/library/{name}")
            if prototype is None:
                with self.attempt():
                    self._set_own_field(last, name, density, given)
                continue
            place = f"{compartment.path}/{prototype.name}[{prototype.index}]"
            copy_to(self._host, prototype, place)
            channel = tree.get(place)  # one that is named twice holds its second copy
            offset = channel.offset_to(compartment.x, compartment.y, compartment.z)
            for part in channel.subtree():
                part.shift(*offset)
            mechanism = channel.mechanism
            if mechanism.sends_conductance:
                tree.link(channel, compartment, "CHANNEL", ("Gk", "Ek"))
            if mechanism.voltage_message:
                tree.link(compartment, channel, mechanism.voltage_message, ("Vm",))
            has_volume = mechanism.density_is_per_volume or mechanism.is_fitted_as_shell
            own = given[:2] if has_volume else sizes
            membranes.set_density(tree, channel, density, *own)
            added.append((name, channel))
        for name, channel in added:
            for source, target, *rest in _own_messages(channel):
                here = f"{compartment.path}/{name}"
                with self.attempt():
                    add_message(self._host, [f"{here}/{source}", f"{here}/{target}", *rest])

    def _set_own_field(self, compartment: Element, name: str, value: float, given: Shape) -> None:
        """For RM, RA and CM, GENESIS takes the value in force and not the one on the line."""
        if name == "RA":
            compartment.fields["Ra"] = membranes.axial_resistance(
                self._passive[name], *given[:2], 8
            )
        elif name in ("RM", "CM"):
            work = membranes.resistance if name == "RM" else membranes.capacitance
            compartment.fields[name.capitalize()] = work(self._passive[name], area(*given[:2]))
        elif fields.has(compartment, name):
            text = f"{value:e}" if abs(value) < 1e-5 else f"{value:f}"
            fields.put(self._world, compartment, name, text)
        elif not name.startswith("/"):  # a comment that begins with a number needs no word
            raise Declined(f"/library has no {name}")

    def _add_messages_to_parent(self, compartment: Element, parent: Element) -> None:
        """In the messages of a prototype's children, -/ stands for the parent compartment."""
        for child in compartment.children.values():
            for source, target, *rest in _own_messages(child) if child.added else ():
                if source.startswith("-/") or target.startswith("-/"):
                    far = int(not source.startswith("-/"))
                    homes = (compartment, parent) if far else (parent, compartment)
                    ends = [homes[0].path + source[1:], homes[1].path + target[1:]]
                    if self._world.find(ends[far]) is not None:
                        with self.attempt():
                            add_message(self._host, [*ends, *rest])


def _own_messages(channel: Element) -> Iterator[list[str]]:
    """A channel's fields addmsg1, addmsg2, ... describe messages to its neighbours."""
    for k in range(1, len(channel.added) + 1):
        line = channel.added.get(f"addmsg{k}", channel.added.get(f"sendmsg{k}"))
        if isinstance(line, Unknown):
            raise line.reaches(f"addmsg{k} of {channel.path}")
        if type(line) is not str:
            break
        if len(words := line.split()) >= 3:
            yield words


def _sum(a: Point, b: Point) -> Point:
    return f32(a[0] + b[0]), f32(a[1] + b[1]), f32(a[2] + b[2])


def _put_at(element: Element, start: Point, end: Point) -> None:
    """Children at their parent's very place stay there; the others are shifted."""
    old, offset = (element.x, element.y, element.z), element.offset_to(*end)
    element.x, element.y, element.z = end
    if element.is_compartment:
        element.fields.update(zip(kinds.NEAR_END, start, strict=True))
    for child in element.children.values():
        if (child.x, child.y, child.z) == old:
            _put_at(child, start, end)
            continue
        for part in child.subtree():
            part.shift(*offset)
            for name, step in zip(kinds.NEAR_END, offset, strict=True):
                if part.is_compartment and type(held := part.fields.get(name, 0.0)) is float:
                    part.fields[name] = f32(held + step)


@command("readcell")
def readcell(host: Genesis, words: list[str]) -> Value:
    counts = {"hsolve": 0, "prand": 2, "rand": 2, "split": 1, "lambdasplit": 1}
    (name, cell), options = getopt.parse(words, 2, 2, counts)
    given = {option: list(map(atof, texts)) for option, texts in options}
    if "rand" in given and "prand" in given:
        raise Stop("readcell with both -rand and -prand is not supported")
    if (
        not 1 <= given.get("split", [1])[0] < 100
        or not 0 < given.get("lambdasplit", [0.5])[0] <= 0.5
    ):
        raise Failed("-split must be from 1 to 99, and -lambdasplit above 0 and at most 0.5")
    path = host.files.locate(name)
    if not host.files.exists(path):
        raise Stop(f"readcell: there is no file {path}")
    CellReader(host, cell, given).read(host.files.read_known(path), host.files.shown(path))
    return 0
