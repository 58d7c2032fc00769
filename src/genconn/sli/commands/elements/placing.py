"""Commands that put elements in space, or set a field by their places.

They are ``position``, ``relposition``, ``randcoord``, ``rotcoord``, ``cellsheet`` and
``setspatialfield``. Coordinates are in single precision. cells.g and growth.g in
tests/data/scripts pin the roundings and the draws.
"""

import math
from collections.abc import Iterable

from ....elements import dendrites, fields, wildcards
from ....elements.dendrites import Point
from ....elements.element import Element
from ....elements.shapes import PI
from ....scripting import data_flaws
from ....scripting.outcomes import Declined, Failed, Stop, Value
from ....scripting.scalars import atof, divide, f32, leading_floats
from ...genesis import Genesis
from ...language import getopt
from ...language.command import Shortcut, Spelling
from ..basics.text import operands
from ..registry import command
from .building import copy_to, create_at

_MOST_POINTS = 5000
_ROTCOORD_OPTIONS = {
    "x": 0,
    "y": 0,
    "z": 0,
    "axis": 3,
    "center": 3,
    "translatekids": 0,
    "fixkids": 0,
}
_AXES = {"x": (1.0, 0.0, 0.0), "y": (0.0, 1.0, 0.0), "z": (0.0, 0.0, 1.0)}


def _coordinate(old: float, text: str) -> float:
    """I keeps a coordinate, and R adds to it (GENESIS: sim/sim_position.c, do_position)."""
    if text == "I":
        return old
    return f32(old + atof(text[1:])) if text.startswith("R") else atof(text)


@command("position")
def position(genesis: Genesis, words: list[str]) -> Value:
    path, *texts = operands(words, 4)
    element = genesis.tree.get(path, Declined)
    element.move_to(*map(_coordinate, (element.x, element.y, element.z), texts))
    return 0


def _shift_dendrites(root: Element, offset: Iterable[float]) -> None:
    """Shift an element and the dendrites beyond it, but not what is inside a compartment.

    (GENESIS: tools/traverse.c, rel_position_dends)
    """
    steps = tuple(offset)
    for branch in dendrites.branches(root):
        waiting = [branch]
        while waiting:
            element = waiting.pop()
            element.shift(*steps)
            if not element.is_compartment:
                waiting += element.children.values()


@command("relposition")
def relposition(genesis: Genesis, words: list[str]) -> Value:
    path, *texts = operands(words, 4)
    _shift_dendrites(genesis.tree.get(path), map(atof, texts))
    return 0


@command("randcoord")
def randcoord(genesis: Genesis, words: list[str]) -> Value:
    """Move each compartment, and all beyond it, by up to a fraction of its reach on each axis."""
    (path, text), options = getopt.parse(words, 2, 2, {"electrical": 0, "channel": 0})
    cell = genesis.tree.get(path, Declined)
    _scatter(genesis, cell, [atof(text)] * 3, "electrical" in dict(options))
    return 0


def _scatter(genesis: Genesis, cell: Element, fractions: list[float], is_electrical: bool) -> None:
    for soma in list(dendrites.somata(cell)):
        for parent, child in dendrites.links(soma):
            reach = parent.offset_to(child.x, child.y, child.z)
            draws = [genesis.stream.known_between("randcoord", d, -d) for d in reach]
            _shift_dendrites(child, (f32(a * b) for a, b in zip(draws, fractions, strict=True)))
            if is_electrical:
                child.fields.update(
                    dict.fromkeys(("Ra", "Rm", "Cm"), genesis.script.unknown("randcoord"))
                )
            genesis.script.check_time()


def _twirl(genesis: Genesis, cell: Element, degrees: float) -> None:
    """Rotate a cell about the z axis through each soma, by a random angle of up to ``degrees``."""
    for soma in list(dendrites.somata(cell)):
        most = f32(degrees * (PI / 180))
        angle = genesis.stream.known_between("cellsheet", most, -most)
        dendrites.rotate(dendrites.cell_parts(soma), (soma.x, soma.y, soma.z), _AXES["z"], angle)


@command("cellsheet")
def cellsheet(genesis: Genesis, words: list[str]) -> Value:
    """Copy a cell to each point of a file, whose rows are a place and a normal."""
    counts = {"orient": 0, "curve": 0, "randomize": 3, "twirl": 1, "useprototype": 0}
    (source, path, name), options = getopt.parse(words, 3, 3, counts)
    given, tree, file = dict(options), genesis.tree, genesis.files.locate(name)
    for option in given.keys() & {"orient", "curve", "useprototype"}:
        raise Stop(f"cellsheet -{option} is not supported")
    if not genesis.files.exists(file):
        raise Stop(f"cellsheet: there is no file {file}")
    text = genesis.files.read_known(file)
    numbers = list(map(f32, leading_floats(text)))
    data_flaws.check_stream(genesis.script, "cellsheet", name, text, len(numbers), row=6)
    prototype, recent = tree.get(source), tree.recent
    parent = tree.find(path) or create_at(genesis, "neutral", path)
    if parent.children or len(numbers) > 6 * _MOST_POINTS:
        raise Stop(f"cellsheet: GENESIS needs an empty parent, and at most {_MOST_POINTS:,} points")
    for k in range(len(numbers) // 6):
        cell = copy_to(genesis, prototype, f"{parent.path}/{prototype.name}[{k}]")
        if "randomize" in given:
            _scatter(genesis, cell, list(map(atof, given["randomize"])), True)
        if "twirl" in given:
            _twirl(genesis, cell, atof(given["twirl"][0]))
        for part in cell.subtree():
            part.shift(*numbers[6 * k : 6 * k + 3])
    tree.recent = recent
    return 0


@command("setspatialfield")
def setspatialfield(genesis: Genesis, words: list[str]) -> Value:
    """Set a field to a value that falls with the distance from a point.

    The point's z is ignored (GENESIS: oldconn/personal/spatial.c, SpatialDistField).
    """
    (path, name, *texts), options = getopt.parse(words, 7, 7, {"gaussian": 1, "exponential": 1})
    if not options:
        raise Declined("needs -gaussian or -exponential")
    most, least, x, y, _ = map(atof, texts)
    is_gaussian, width = options[-1][0] == "gaussian", atof(options[-1][1][0])
    for element in wildcards.expand(genesis.tree, path, only_enabled=True):
        square = f32(x - element.x) ** 2 + f32(y - element.y) ** 2
        if is_gaussian:
            power = divide(square, f32(-2 * width**2))
        else:
            power = divide(math.sqrt(square), -width)
        value = f32(most - least) * math.exp(min(power, 709)) + least
        fields.put(genesis.tree, element, name, f"{value:e}")
    return 1


def _axis_and_centre(options: list[tuple[str, list[str]]]) -> tuple[Point, Point]:
    axis, centre = _AXES["z"], (0.0, 0.0, 0.0)
    for name, texts in options:
        if name == "center":
            centre = atof(texts[0]), atof(texts[1]), atof(texts[2])
        elif name == "axis":
            axis = atof(texts[0]), atof(texts[1]), atof(texts[2])
        axis = _AXES.get(name, axis)
    return axis, centre


def _rotcoord_shortcut(genesis: Genesis, words: Spelling) -> Shortcut | None:
    """Scripts turn a large cell by a loop of ``rotcoord -fixkids`` over all of its elements."""
    written = [word for word in words[2:] if word is not None]
    if len(written) != len(words) - 2 or any(map(getopt.is_option, words[:2])):
        return None
    try:
        options = getopt.parse(["path", "angle", *written], 2, 2, _ROTCOORD_OPTIONS)[1]
    except Failed:
        return None
    if "fixkids" not in dict(options):
        return None
    by_path, (axis, centre) = genesis.tree.by_path, _axis_and_centre(options)
    last: tuple[Value, ...] = ()
    rotated = centre

    def rotate_one(path: Value, angle: Value, *rest: Value) -> Value:
        nonlocal last, rotated
        element = by_path.get(path)
        if element is None or type(angle) is not str:
            return genesis.interpreter.command("rotcoord", [path, angle, *rest])
        given = element.x, element.y, element.z, angle
        if given == last:  # a compartment's channels are all in one place
            element.x, element.y, element.z = rotated
        elif angle.removeprefix("-")[:1].isdigit():
            dendrites.rotate([element], centre, axis, atof(angle))
            last, rotated = given, (element.x, element.y, element.z)
        else:
            return genesis.interpreter.command("rotcoord", [path, angle, *rest])
        return 0

    return Shortcut(rotate_one)


@command("rotcoord", shortcut=_rotcoord_shortcut)
def rotcoord(genesis: Genesis, words: list[str]) -> Value:
    """Rotate elements, with their dendrites unless ``-fixkids`` is given."""
    (path, angle), options = getopt.parse(words, 2, 2, _ROTCOORD_OPTIONS)
    axis, centre = _axis_and_centre(options)
    given, elements = dict(options), wildcards.expand(genesis.tree, path)
    if not elements:
        raise Failed(f"cannot find the element {path!r}")
    if "fixkids" in given:
        dendrites.rotate(elements, centre, axis, atof(angle))
        return 0
    for element in elements:
        old = element.x, element.y, element.z
        dendrites.rotate(dendrites.cell_parts(element), centre, axis, atof(angle))
        if "translatekids" in given:
            dx, dy, dz = (-offset for offset in element.offset_to(*old))
            for part in element.subtree():
                part.shift(dx, dy, dz)
            element.shift(-dx, -dy, -dz)
        genesis.script.check_time()
    return 0
