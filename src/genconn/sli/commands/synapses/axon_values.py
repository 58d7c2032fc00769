"""GENESIS 1's commands for the weights and delays of an axon's connections.

They are ``radialdelay``, ``expweight``, ``expsum``, ``scaleweight``, ``affweight``, ``affdelay``
and ``normalize_synapses``. Distances are in the x-y plane. As in C, sums and products of two
single-precision numbers are rounded, and whatever has been through exp or sqrt is a double.
"""

import math
from collections.abc import Sequence

from ....elements import wildcards
from ....elements.element import Element
from ....scripting.outcomes import Declined, Failed, Stop, Unknown, Value
from ....scripting.scalars import atof, divide, f32
from ...genesis import Genesis
from ...language import getopt
from ..basics.text import operands
from ..registry import command
from .axons import connections_of

_MOST_REDRAWS = 100_000
# For each distribution of affdelay's velocities, how many values it takes.
_SPEEDS = {"": 1, "uniform": 2, "gaussian": 4, "exp": 2}


def _exp(x: float) -> float:
    return math.inf if x > 709 else math.exp(x)


def _minus_log(x: float) -> float:
    if x == 0:
        return math.inf
    return f32(-math.log(x)) if x > 0 else math.nan


def _length(x: float, y: float) -> float:
    return math.sqrt(f32(f32(x * x) + f32(y * y)))


def _distance(a: Element, x: float, y: float) -> float:
    return _length(f32(a.x - x), f32(a.y - y))


def _axons(genesis: Genesis, path: str) -> list[Element]:
    listed = wildcards.expand(genesis.tree, path, only_enabled=True)
    if other := next((element for element in listed if not element.is_axon), None):
        raise Stop(f"{other.path} is not an axon; GENESIS would access invalid memory")
    return listed


def _draw(genesis: Genesis, distribution: str, numbers: Sequence[float]) -> float:
    """Draw one number for a whole axon or target, and raise it to 0 if it is below.

    The exponential is minus the logarithm of a uniform draw between the two values, which are
    therefore not its bounds (GENESIS: oldconn/personal/raddelay.c, RadialDelay).
    """
    for _ in range(_MOST_REDRAWS):
        if distribution == "gaussian":
            value = genesis.stream.gaussian(*numbers[:2])
        else:
            value = genesis.stream.between(*numbers) if len(numbers) == 2 else numbers[0]
        if isinstance(value, Unknown):
            raise value.reaches("the weights or delays of an axon")
        if distribution.startswith("exp"):
            value = _minus_log(value)
        if len(numbers) < 4 or not (value < numbers[2] or value > numbers[3]):
            return 0.0 if value <= 0 else float(value)
    raise Stop("the bounds of the gaussian could make it redraw for ever")


def _last_distribution(options: list[tuple[str, list[str]]]) -> tuple[str, list[float]]:
    return options[-1][0], [atof(text) for text in options[-1][1]]


@command("radialdelay")
def radialdelay(genesis: Genesis, words: list[str]) -> Value:
    counts = {"uniform": 2, "gaussian": 4, "exponential": 2}
    (path, *fixed), options = getopt.parse(words, 1, 2, counts)
    if bool(fixed) == bool(options):
        raise Declined("needs either a scale or a distribution")
    distribution, numbers = _last_distribution(options or [("", fixed)])
    for axon in _axons(genesis, path):
        scale = _draw(genesis, distribution, numbers)
        for row, target in connections_of(genesis, axon):
            genesis.tree.synapses.delay[row] = _distance(axon, target.x, target.y) * scale
    return 1


@command("expweight")
def expweight(genesis: Genesis, words: list[str]) -> Value:
    path, *texts = operands(words, 4)
    rate, most, least = map(atof, texts)
    for axon in _axons(genesis, path):
        for row, target in connections_of(genesis, axon):
            decay = _exp(rate * _distance(axon, target.x, target.y))
            genesis.tree.synapses.weight[row] = f32(most - least) * decay + least
    return 1


@command("expsum", is_harmless=True)
def expsum(genesis: Genesis, words: list[str]) -> Value:
    """Return the sum of the weights that ``expweight`` would give elements, seen from a point."""
    path, *texts = operands(words, 6)
    rate, most, least, x, y = map(atof, texts)
    total = 0.0
    for element in wildcards.expand(genesis.tree, path, only_enabled=True):
        total = f32(total + (f32(most - least) * _exp(rate * _distance(element, x, y)) + least))
    return total


@command("scaleweight")
def scaleweight(genesis: Genesis, words: list[str]) -> Value:
    path, scale = operands(words, 2)
    for axon in _axons(genesis, path):
        for row in axon.sent:
            genesis.tree.synapses.weight[row] *= atof(scale)
    return 1


def _slope(degrees: str) -> float:
    angle = 2 * math.pi * atof(degrees) / 360
    return f32(math.tan(angle)) if math.isfinite(angle) else math.nan


def _afferent_legs(target: Element, slope: float) -> tuple[float, float]:
    """Return how far a fibre runs along the x axis, and then at an angle to its target.

    (GENESIS: oldconn/personal/affweight.c, AffWeight)
    """
    across = f32(divide(target.y, slope))
    across = target.x if target.x < across else across
    return f32(target.x - across), _length(target.y, across)


@command("affweight")
def affweight(genesis: Genesis, words: list[str]) -> Value:
    if len(words) < 5:
        raise Failed("needs a path, an angle, a weight and two rates")
    slope = _slope(words[1])
    most, main_rate, side_rate = map(atof, words[2:5])
    least = atof(words[5]) if len(words) > 5 else 0.0

    def weight(target: Element) -> float:
        main, side = _afferent_legs(target, slope)
        at_bend = f32(f32(most - least) * _exp(f32(main_rate * main)) + least)
        return f32(at_bend - least) * _exp(side_rate * side) + least

    for axon in _axons(genesis, words[0]):
        for row, target in connections_of(genesis, axon):
            genesis.tree.synapses.weight[row] = weight(target)
    return 1


@command("affdelay")
def affdelay(genesis: Genesis, words: list[str]) -> Value:
    counts = {
        f"-{distribution}v{axis}": count for distribution, count in _SPEEDS.items() for axis in "xy"
    }
    distributions, rest = {}, words[2:]
    while rest:
        option = rest.pop(0)
        if option not in counts or len(rest) < counts[option]:
            raise Failed(f"{option[:60]} is not an option, or has too few values")
        numbers = [atof(rest.pop(0)) for _ in range(counts[option])]
        if min(numbers[-2:]) <= 0:
            raise Failed("velocities must be above 0")
        distributions[option[-1]] = option[1:-2], numbers
    if len(distributions) < 2:
        raise Failed("needs a velocity for x and one for y")
    slope = _slope(words[1])
    for axon in _axons(genesis, words[0]):
        main_speed, side_speed = (_draw(genesis, *distributions[axis]) for axis in "xy")
        for row, target in connections_of(genesis, axon):
            main, side = _afferent_legs(target, slope)
            times = f32(divide(main, main_speed)), f32(divide(side, side_speed))
            genesis.tree.synapses.delay[row] = times[0] + times[1]
    return 1


@command("normalize_synapses")
def normalize_synapses(genesis: Genesis, words: list[str]) -> Value:
    """Scale weights so that those onto each target have a given sum.

    GENESIS keeps its sums in the targets' coordinates, so they are in single precision
    (GENESIS: oldconn/personal/adjsyn.c, do_NormalizeSynapses).
    """
    counts = {"scale": 1, "uniform": 2, "gaussian": 2, "exponential": 2}
    (sources, targets), options = getopt.parse(words, 2, 2, counts)
    if not options:
        raise Declined("needs -scale or a distribution")
    listed = wildcards.expand(genesis.tree, targets, only_enabled=True)
    if len(set(listed)) < len(listed):
        raise Stop("normalize_synapses lists a target twice, which would move it in GENESIS")
    wanted = {target: _draw(genesis, *_last_distribution(options)) for target in listed}
    weights, totals = genesis.tree.synapses.weight, dict.fromkeys(wanted, 0.0)
    rows = [
        (row, target)
        for axon in _axons(genesis, sources)
        for row, target in connections_of(genesis, axon)
        if target in wanted
    ]
    for row, target in rows:
        totals[target] = f32(totals[target] + weights[row])
    for row, target in rows:
        if totals[target] > 0:
            weights[row] = f32(weights[row] * wanted[target]) / totals[target]
    return 0
