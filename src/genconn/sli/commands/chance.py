"""Everything that draws from the one random stream, besides wiring and spines."""

import math
from functools import partial

from ..language.command import Shortcut, Spelling
from ..outcomes import Failed, Stop, Unknown, Value
from ..scalars import atof, atoi, divide, f32
from ..world import fields, wildcards
from ..world.elements import Element
from . import getopt
from .actions import run_action
from .host import Host
from .language import operands
from .registry import command

_MOST_REDRAWS = 100_000


@command("randseed")
def randseed(host: Host, words: list[str]) -> Value:
    stream = host.stream
    if operands(words, 0, 1):
        seed = atoi(words[0])
    else:
        is_arbitrary = stream.clock_seed is None
        seed = stream.read_clock()
        if is_arbitrary:
            message = "a bare randseed reads the clock, so GENESIS's network is unrepeatable"
            if host.report.strict:
                raise Stop(f"{message}; give --seed")
            host.note(f"{message}; this import used --seed {seed}")
    stream.reseed(seed)
    return seed


@command("setrand")
def setrand(host: Host, words: list[str]) -> Value:
    for name, _ in getopt.parse(words, 0, 0, {"nr": 0, "sprng": 0})[1]:
        host.stream.rng.setrand(name)
    return 0


def _unit_draw(host: Host, words: Spelling) -> Shortcut | None:
    return Shortcut(partial(host.stream.between, 0, 1), "float") if words == ["0", "1"] else None


@command("rand", is_quick=True, shortcut=_unit_draw)
def rand(host: Host, words: list[str]) -> Value:
    low, high = operands(words, 2)
    return host.stream.between(atof(low), atof(high))


@command("gaussian")
def gaussian(host: Host, words: list[str]) -> Value:
    mean, sd = operands(words, 2)
    return host.stream.gaussian(atof(mean), atof(sd))


@command("setrandfield")
def setrandfield(host: Host, words: list[str]) -> Value:
    counts = dict.fromkeys(("uniform", "gaussian", "exponential"), 2)
    (path, name), options = getopt.parse(words, 2, 2, counts)
    if not options:
        raise Failed("needs -uniform, -gaussian or -exponential")
    kind, (a, b) = options[-1][0], map(atof, options[-1][1])
    for element in wildcards.expand(host.world, path, only_enabled=True):
        if kind == "exponential":
            value = _exponential(host, a, b)
        else:
            value = host.stream.between(a, b) if kind == "uniform" else host.stream.gaussian(a, b)
        fields.put(host.world, element, name, value if isinstance(value, Unknown) else f"{value:e}")
    return 0


def _exponential(host: Host, mean: float, most: float) -> Value:
    for _ in range(_MOST_REDRAWS):
        u = host.stream.above_zero()
        if isinstance(u, Unknown):
            return u
        if not (value := mean * -math.log(u)) > most:
            return value
    raise Stop(f"setrandfield: -exponential {mean:g} {most:g} could redraw for ever")


def reset_element(host: Host, element: Element, built_in_only: bool = False) -> None:
    if element.kind.actions and not built_in_only:
        run_action(host, element, "RESET")
    if element.kind.base == "randomspike":
        rate = fields.get(host.world, element, "rate")
        if isinstance(rate, Unknown):
            host.stream.doubt = rate
        elif not rate <= 0:
            host.stream.above_zero()


@command("reset")
def reset(host: Host, words: list[str]) -> Value:
    host.report.errors = 0
    waiting = list(reversed(host.world.root.children.values()))
    while waiting:
        element = waiting.pop()
        if element.enabled:
            reset_element(host, element)
            waiting += reversed(element.children.values())
    return 0


def fill_timetable(host: Host, table: Element) -> None:
    """Draw the numbers that filling a timetable draws. Its times are not kept."""
    names = ("method", "seed", "maxtime", "meth_desc1", "meth_desc2", "meth_desc3")
    settings = [table.fields.get(name, 0) for name in names]
    method, seed, longest, mean, pause, order = settings
    if not isinstance(method, Unknown) and method not in (1, 2):
        return
    stream = host.stream
    if (
        any(isinstance(value, Unknown | str) for value in settings)
        or seed
        or not mean > 0
        or (method == 2 and not 1 <= order <= 6)
    ):
        stream.doubt = host.unknown(f"the draws of the timetable {table.path}")
    if stream.doubt is not None:
        return

    def interval() -> float:
        host.check_time()
        if method == 1:
            return f32(-math.log(stream.above_zero()) * mean)
        product = 1.0
        for _ in range(order):
            product = f32(product * stream.between(0, 1))
        minus_log = -math.log(product) if product else math.inf
        return f32(f32(divide(minus_log * f32(mean - pause), order)) + pause)

    time = -interval()
    while time < 0 or time <= longest:
        time = f32(time + interval())
