"""Put elements in space."""

from ..outcomes import Declined, Failed, Value
from ..scalars import atof, f32
from ..world import dendrites, wildcards
from . import getopt
from .host import Host
from .language import operands
from .registry import command

_AXES = {"x": (1.0, 0.0, 0.0), "y": (0.0, 1.0, 0.0), "z": (0.0, 0.0, 1.0)}


@command("position")
def position(host: Host, words: list[str]) -> Value:
    path, *texts = operands(words, 4)
    element = host.world.get(path, Declined)
    x, y, z = (
        old if text == "I" else f32(old + atof(text[1:])) if text.startswith("R") else atof(text)
        for old, text in zip((element.x, element.y, element.z), texts, strict=True)
    )
    element.move_to(x, y, z)
    return 0


@command("relposition")
def relposition(host: Host, words: list[str]) -> Value:
    """This follows the dendrites, and does not move what is inside a compartment."""
    path, *texts = operands(words, 4)
    for branch in dendrites.branches(host.world.get(path)):
        waiting = [branch]
        while waiting:
            element = waiting.pop()
            element.shift(*map(atof, texts))
            waiting += () if element.is_compartment else element.children.values()
    return 0


@command("rotcoord")
def rotcoord(host: Host, words: list[str]) -> Value:
    counts = {"x": 0, "y": 0, "z": 0, "axis": 3, "center": 3, "translatekids": 0, "fixkids": 0}
    (path, angle), options = getopt.parse(words, 2, 2, counts)
    axis, centre = _AXES["z"], (0.0, 0.0, 0.0)
    for name, texts in options:
        if name == "center":
            centre = atof(texts[0]), atof(texts[1]), atof(texts[2])
        elif name == "axis":
            axis = atof(texts[0]), atof(texts[1]), atof(texts[2])
        axis = _AXES.get(name, axis)
    given, elements = dict(options), wildcards.expand(host.world, path)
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
            for part in element.tree():
                part.shift(dx, dy, dz)
            element.shift(-dx, -dy, -dz)
        host.check_time()
    return 0
