"""``readcell``: compartments, their places and their channels; not their passive properties."""

import math
from dataclasses import dataclass

from ..language import syntax as s
from ..outcomes import Failed, Place, Stop, Unknown, Value
from ..scalars import atof, divide, f32, scan_float, truncate
from ..world import fields, kinds
from ..world.dendrites import Point
from ..world.elements import Element
from . import getopt
from .building import copy_to, create_at
from .cell_lines import meaningful_lines
from .host import Host
from .messages import add_message
from .registry import command

_PI = 3.1415926536  # GENESIS's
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
_UNSUPPORTED = ("*rand_branches", "*fixed_spines", "*mfixed_spines", "*distribute_spines")
_AXIAL = ("Ra", "previous_state")
_SCALED = ("synchan", "synchan2", "hebbsynchan")
_BY_SIZE = [
    "Gbar",
    "gbar",
    "gmax",
    "Gk",
    "surface",
    "B",
    "len",
    "dia",
    "thick",
    "vol",
    "surf_up",
    "surf_down",
    "vmax",
    "kP",
    "T_C",
    "Btot",
    "thresh",
    "gain",
    "gain2",
    "leak",
    "Imax",
    "Co",
    "n",
]
_DRIVEN_BY_VOLTAGE = (
    *_SCALED,
    "hh_channel",
    "tabchannel",
    "tab2Dchannel",
    "tabcurrent",
    "ddsyn",
    "receptor2",
    "vdep_channel",
)


@dataclass
class _Spines:
    thinnest: float
    thickest: float
    frequency: float = -1.0  # below 0, spines only add membrane, but a number is still drawn
    mean_length: float = 0.0
    prototype: str = ""


def _microns(value: float) -> float:
    return f32(value * 1e-6)


def _area(length: float, diameter: float) -> float:
    return f32(f32((length or diameter) * diameter) * _PI)


def _numbers(words: list[str]) -> list[float]:
    """Return the numbers that the words start with."""
    found = []
    for word in words:
        if scan_float(word) is None:
            break
        found.append(atof(word))
    return found


class CellReader:
    def __init__(self, host: Host, cell: str, solver: bool) -> None:
        self._host, self._world = host, host.world
        self._cell, self._solver = cell, solver
        self._modes = dict.fromkeys(("relative", "polar", "both_ends", "spherical"), False)
        self._prototype, self._last = "/library/compartment", "none"
        self._origin: Point = (0.0, 0.0, 0.0)
        self._spines: _Spines | None = None

    def read(self, text: str, file: str) -> None:
        host, caller, working = self._host, self._host.where, self._world.working
        for name in ("CM", "RM", "RA", "EREST_ACT"):
            if name not in host.symbols:
                host.declare(name, "float")
        self._start_cell(self._cell)
        for number, words in meaningful_lines(text, self._known_variable):
            host.where = Place(file, number)
            host.check_time()
            try:
                if words[0].startswith("*"):
                    self._option(words[0], words[1:])
                else:
                    self._compartment_line(words)
            except Failed as failure:
                host.report.complain(host.where, f"readcell: {failure}", counts=False)
        host.where, self._world.working = caller, working

    def _variable(self, name: str) -> Value:
        variable = self._host.symbols.get(name)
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
        world = self._world
        cell = world.find(path)
        if cell is not None and not append and (cell.children or cell.kind.base != "neutral"):
            world.delete(cell)
            cell = None
        world.working = cell or create_at(
            self._host, "hsolve" if self._solver and not append else "neutral", path
        )

    def _option(self, name: str, words: list[str]) -> None:
        if name in _UNSUPPORTED:
            raise Stop(f"the cell file option {name} is not supported")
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
                raise Failed(f"GENESIS ignores {name} when more words follow it")
            if switch:
                self._modes[switch[0]] = switch[1]
            elif self._prototype in ("/library/compartment", "/library/symcompartment"):
                self._prototype = "/library/" + "sym" * (name == "*symmetric") + "compartment"
        elif name == "*compt":
            if len(words) != 1:
                raise Failed("GENESIS ignores *compt unless exactly one word follows it")
            self._prototype = words[0]
            self._modes["spherical"] = self._size(self._world.get(words[0]), "len") == 0
        elif name == "*origin":
            x, y, _ = numbers if len(numbers := _numbers(words)[:3]) == 3 else (0.0, 0.0, 0.0)
            self._origin = x, y, y  # in metres, and with y for z, as GENESIS has it
        elif name in ("*start_cell", "*append_to_cell"):
            self._start_cell(words[0] if len(words) == 1 else self._cell, name == "*append_to_cell")
        elif name == "*makeproto" and len(words) == 1:
            self._make_prototype(self._world.get(words[0]))
        elif name == "*set_global" and len(words) > 1:
            variable = self._host.symbols.get(words[0])
            if isinstance(variable, s.Global):
                is_name = words[1].startswith("{")
                self._host.assign(
                    variable, self._variable(words[1].strip("{}")) if is_name else atof(words[1])
                )
        elif name == "*set_compt_param" and words[:1] == ["CONNECTTAIL"] and words[1:2] != ["1"]:
            raise Stop("*set_compt_param CONNECTTAIL is not supported")
        elif name in ("*add_spines", "*rand_spines", "*mrand_spines"):
            self._set_spines(name, words)

    def _set_spines(self, name: str, words: list[str]) -> None:
        count = {"*add_spines": 3, "*rand_spines": 5, "*mrand_spines": 6}[name]
        numbers = _numbers(words)[:count]
        if len(numbers) < count or (count > 3 and len(words) <= count):
            raise Failed(f"{name} has too few values")
        if count == 3:
            self._spines = _Spines(
                self._spines.thinnest if self._spines else 0.0, _microns(numbers[0])
            )
        else:
            thinnest = _microns(numbers.pop(0)) if count == 6 else 0.0
            self._spines = _Spines(
                thinnest, _microns(numbers[0]), numbers[4], _microns(numbers[3]), words[count]
            )

    def _make_prototype(self, cell: Element) -> None:
        """The compartment named as its cell replaces the cell, and holds the other compartments."""
        top = next((child for child in cell.children.values() if child.name == cell.name), None)
        if top is None or cell.parent is None or top.index != cell.index:
            raise Failed(f"*makeproto finds no compartment {cell.name} in {cell.path}")
        for child in list(cell.children.values()):
            self._world.detach(child)
            if child is not top:
                self._world.attach(top, child, is_new=False)
        self._world.attach(cell.parent, top, is_new=False)

    def _point(self, a: float, b: float, c: float) -> Point:
        if not self._modes["polar"]:
            return _microns(a), _microns(b), _microns(c)
        r, theta, phi = _microns(a), f32(b * _PI / 180), f32(c * _PI / 180)
        if not math.isfinite(theta + phi):
            raise Failed("an angle is not finite")
        return (
            f32(r * math.sin(phi) * math.cos(theta)),
            f32(r * math.sin(phi) * math.sin(theta)),
            f32(r * math.cos(phi)),
        )

    def _compartment_line(self, words: list[str]) -> None:
        count = 7 if self._modes["both_ends"] else 4
        numbers = _numbers(words[2 : 2 + count])
        if len(numbers) < count:
            raise Failed(f"a compartment needs a name, a parent and {count} numbers")
        name, parent_name = words[0], self._last if words[1] == "." else words[1]
        self._last = name
        parent = None if parent_name == "none" else self._world.get(parent_name)
        start = self._origin if parent is None else (parent.x, parent.y, parent.z)
        if count == 7:
            given = self._point(*numbers[:3])
            start = _sum(given, start) if parent is not None and self._modes["relative"] else given
        end, length = self._point(*numbers[-4:-1]), 0.0
        if not self._modes["spherical"]:  # a sphere's place is taken as absolute, whatever the mode
            step = end if self._modes["relative"] else _sum(end, (-start[0], -start[1], -start[2]))
            x, y, z = (f32(d * d) for d in step)
            end, length = _sum(start, step), f32(math.sqrt(f32(f32(x + y) + z)))
        diameter = _microns(numbers[-1])
        compartment = self._add(self._prototype, name, parent, length, diameter, start, end)
        self._add_spines(compartment, length, diameter)
        if not length and not self._modes["spherical"]:
            raise Failed(f"the cylinder {name} has no length, so it gets no channels")
        self._add_channels(compartment, words[2 + count :], _area(length, diameter))

    def _size(self, element: Element, name: str) -> float:
        value = fields.get(self._world, element, name)
        if isinstance(value, Unknown):
            raise value.reaches(f"{name} of the prototype {element.path}")
        return float(value or 0.0) if type(value) is not str else atof(value)

    def _add(
        self,
        prototype: str,
        name: str,
        parent: Element | None,
        length: float,
        diameter: float,
        start: Point,
        end: Point,
    ) -> Element:
        world = self._world
        if world.find(name) is not None:
            raise Failed(f"the compartment {name} is defined twice")
        compartment = copy_to(self._host, world.get(prototype), name)
        if not compartment.is_compartment:
            raise Stop(f"the prototype {prototype} is not a compartment")
        if compartment.children:
            old_area = _area(self._size(compartment, "len"), self._size(compartment, "dia"))
            self._rescale(compartment, old_area, _area(length, diameter))
        if parent is not None:
            self._join(parent, compartment)
        unknown = self._host.unknown("a passive property set by readcell")
        compartment.fields |= {
            "len": length,
            "dia": diameter,
            **dict.fromkeys(("Rm", "Cm", "Ra", "Em", "initVm"), unknown),
        }
        _put_at(compartment, start, end)
        return compartment

    def _rescale(self, compartment: Element, old_area: float, area: float) -> None:
        for part in list(compartment.tree())[1:]:
            if part.is_compartment:
                fields.renumber(self._world, part, compartment.index)
            elif part.kind.base in _SCALED:
                size = fields.get(self._world, part, "gmax")
                if not isinstance(size, Unknown):
                    self._set_density(part, f32(divide(size, old_area)) if size > 0 else size, area)
            elif part.kind.base != "spikegen":
                self._doubt_sizes(part)

    def _set_density(self, channel: Element, density: float, area: float) -> None:
        if channel.kind.base in _SCALED:
            channel.fields["gmax"] = -density if density < 0 else f32(density * area)
        elif channel.kind.base == "spikegen":
            channel.fields["thresh"] = density
        else:
            self._doubt_sizes(channel)

    def _doubt_sizes(self, part: Element) -> None:
        """Everything that grows with a compartment's size."""
        unknown = self._host.unknown("a value set by readcell")
        part.fields |= {name: unknown for name in _BY_SIZE if name in part.kind.fields}

    def _join(self, parent: Element, child: Element) -> None:
        world = self._world
        if child.kind.base == "compartment":
            world.link(parent, child, "AXIAL", ("previous_state",))
            world.link(child, parent, "RAXIAL", _AXIAL)
            return
        world.link(parent, child, "CONNECTHEAD", _AXIAL)
        for sibling in [m.source for m in parent.incoming if m.type in kinds.TO_PARENT]:
            world.link(sibling, child, "CONNECTCROSS", _AXIAL)
            world.link(child, sibling, "CONNECTCROSS", _AXIAL)
        world.link(child, parent, "CONNECTTAIL", _AXIAL)

    def _add_spines(self, dendrite: Element, length: float, diameter: float) -> None:
        spines, stream = self._spines, self._host.stream
        if not (
            spines
            and length > 0
            and spines.thinnest < diameter <= spines.thickest
            and spines.frequency
        ):
            return
        count: Value = spines.frequency
        if count < 1:
            count = stream.between(f32(count / 2), f32(count * 2))
        elif count > 1 and spines.mean_length > 0:
            ratio = f32(length / spines.mean_length)
            bounds = (
                (count, f32(count + ratio))
                if ratio > 1
                else (max(1.0, f32(count - 1 + ratio)), count)
            )
            count = stream.between(*bounds)
        if spines.frequency < 0:
            return
        if isinstance(count, Unknown):
            raise count.reaches("the number of spines")
        self._world.make_room(truncate(count))
        for _ in range(truncate(count)):
            spine = self._world.get(spines.prototype)
            start = dendrite.x, dendrite.y, dendrite.z
            end = _sum(start, (spine.x, spine.y, spine.z))
            sizes = self._size(spine, "len"), self._size(spine, "dia")
            self._add(
                spines.prototype, f"spine[{self._world.spines}]", dendrite, *sizes, start, end
            )
            self._world.spines += 1

    def _add_channels(self, compartment: Element, words: list[str], area: float) -> None:
        world, added = self._world, []
        for name, density in list(zip(words[::2], words[1::2], strict=False))[:_MOST_CHANNELS]:
            if scan_float(density) is None:  # GENESIS stops reading here; often it is a comment
                break
            prototype = world.find(f"/library/{name}")
            if prototype is None:
                self._set_own_field(compartment, name, density)
                continue
            channel = copy_to(self._host, prototype, f"{compartment.path}/{name}")
            offset = channel.offset_to(compartment.x, compartment.y, compartment.z)
            for part in channel.tree():
                part.shift(*offset)
            base = channel.kind.base
            if base in _DRIVEN_BY_VOLTAGE or base.startswith("channel"):
                world.link(channel, compartment, "CHANNEL", ("Gk", "Ek"))
                if base != "channelC":
                    world.link(compartment, channel, "VOLTAGE", ("Vm",))
            elif base in ("spikegen", "spike", "graded"):
                world.link(compartment, channel, "INPUT", ("Vm",))
            self._set_density(channel, atof(density), area)
            added.append(channel)
        for channel in added:
            self._add_own_messages(channel)

    def _set_own_field(self, compartment: Element, name: str, value: str) -> None:
        if name in ("x", "y", "z", "len", "dia") or name in compartment.added:
            number = atof(value)
            fields.put(
                self._world,
                compartment,
                name,
                f"{number:e}" if abs(number) < 1e-5 else f"{number:f}",
            )
        elif name in compartment.kind.fields:
            compartment.fields[name] = self._host.unknown("a value set by readcell")
        elif name not in ("RM", "RA", "CM") and not name.startswith("/"):
            self._host.report.complain(
                self._host.where, f"readcell: /library has no {name}", counts=False
            )

    def _add_own_messages(self, channel: Element) -> None:
        """A channel's fields addmsg1, addmsg2, ... describe messages to its neighbours."""
        for k in range(1, len(channel.added) + 1):
            line = channel.added.get(f"addmsg{k}", channel.added.get(f"sendmsg{k}"))
            if type(line) is not str or len(words := line.split()) < 3:
                break
            paths = [f"{channel.path}/{path}" for path in words[:2]]
            if all(self._world.find(path) for path in paths):
                add_message(self._host, [*paths, *words[2:]])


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
        for part in child.tree():
            part.shift(*offset)
            for name, step in zip(kinds.NEAR_END, offset, strict=True):
                if part.is_compartment and type(held := part.fields.get(name, 0.0)) is float:
                    part.fields[name] = f32(held + step)


@command("readcell")
def readcell(host: Host, words: list[str]) -> Value:
    counts = {"hsolve": 0, "prand": 2, "rand": 2, "split": 1, "lambdasplit": 1}
    (name, cell), options = getopt.parse(words, 2, 2, counts)
    for option, _ in options:
        if option != "hsolve":
            raise Stop(f"readcell -{option} is not supported")
    path = host.files.locate(name)
    if not host.files.exists(path):
        raise Stop(f"readcell: there is no file {path}")
    CellReader(host, cell, bool(options)).read(host.files.read_known(path), host.files.shown(path))
    return 0
