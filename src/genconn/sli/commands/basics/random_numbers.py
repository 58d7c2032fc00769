"""Commands that seed or draw from the script's one random stream, apart from wiring and readcell.

They are ``randseed``, ``setrand``, ``rand``, ``gaussian``, ``randcomp`` and ``setrandfield``.
Each must make exactly GENESIS's draws, or all later wiring would differ. wiring.g and growth.g
in tests/data/scripts pin them.
"""

import itertools
import math

import numpy as np

from ....elements import fields, wildcards
from ....elements.element import Element
from ....object_types import registry
from ....scripting.outcomes import Declined, Stop, Unknown, Value
from ....scripting.scalars import atof, atoi, f32
from ...genesis import Genesis
from ...language import getopt
from ...language.command import Shortcut, Spelling
from ...language.vector_loops.columns import Column, Unusual
from ...language.vector_loops.evaluation import Passes
from ..registry import command
from .text import operands

_MOST_REDRAWS = 100_000


@command("randseed")
def randseed(genesis: Genesis, words: list[str]) -> Value:
    """Seed the stream, from the clock unless there is exactly one word.

    So ``randseed = 5`` reads the clock (GENESIS: sim/sim_ops.c, do_srandom).
    """
    stream = genesis.stream
    if len(getopt.parse(words, 0, None, {})[0]) == 1:
        seed = atoi(words[0])
    else:
        is_arbitrary = stream.clock_seed is None
        seed = stream.read_clock()
        if is_arbitrary:
            message = "randseed without a number takes its seed from the clock, so each run differs"
            if genesis.script.report.strict:
                raise Stop(f"{message}; give a seed with --seed")
            genesis.script.note(f"{message}; to repeat this one, give seed={seed} or --seed {seed}")
    stream.reseed(seed)
    return seed


@command("setrand")
def setrand(genesis: Genesis, words: list[str]) -> Value:
    for name, _ in getopt.parse(words, 0, 0, {"nr": 0, "sprng": 0})[1]:
        genesis.stream.rng.setrand(name)
    return 0


def _rand_shortcut(genesis: Genesis, words: Spelling) -> Shortcut | None:
    def draw(low: Value, high: Value) -> Value:
        if type(low) is Unknown or type(high) is Unknown:
            return genesis.interpreter.command("rand", [low, high])
        return between(low, high)

    def use_up(count: int) -> None:
        stream.was_used = True
        stream.rng.skip(count)

    def draw_on_arrays(passes: Passes, low: Column, high: Column) -> Column:
        if stream.unknown_draw is not None:
            raise Unusual
        draws = passes.batch.draws(passes.count, stream.rng._peek, use_up)
        low, high = low.astype(np.float32), high.astype(np.float32)
        return (draws * (high - low) + low).astype(np.float64)

    if len(words) != 2 or any(map(getopt.is_option, words)):
        return None
    stream, between = genesis.stream, genesis.stream.between
    return Shortcut(draw, "float", takes_singles=True, on_arrays=draw_on_arrays, draws=True)


@command("rand", is_quick=True, shortcut=_rand_shortcut)
def rand(genesis: Genesis, words: list[str]) -> Value:
    low, high = operands(words, 2)
    return genesis.stream.between(atof(low), atof(high))


@command("gaussian")
def gaussian(genesis: Genesis, words: list[str]) -> Value:
    mean, sd = operands(words, 2)
    return genesis.stream.gaussian(atof(mean), atof(sd))


@command("randcomp", on_failure=None)
def random_compartment(genesis: Genesis, words: list[str]) -> Value:
    """Go round an element and its later siblings until a draw accepts a compartment.

    Its children are not visited (GENESIS: tools/rand_comp.c, do_rand_comp).
    """
    paths, options = getopt.parse(words, 1, 2, {"probability": 1})
    chance = atof(options[-1][1][0]) if options else f32(0.01)
    first, *last = (genesis.tree.get(path, Declined) for path in paths)

    def onwards(element: Element) -> list[Element]:
        siblings = list(element.parent.children.values()) if element.parent else [element]
        return siblings[siblings.index(element) :]

    compartments = [e for e in onwards(first) if e.kind.name in registry.COMPARTMENTS]
    if not compartments or not chance > 0:
        raise Stop(
            "randcomp would never end, because it has no compartment to choose or a probability "
            "of 0"
        )
    resumed = onwards(last[0])[1:] if last else []
    start = [e for e in resumed if e.kind.name in registry.COMPARTMENTS]
    rng = genesis.stream.known("randcomp")
    candidates = itertools.chain(start, itertools.cycle(compartments))
    while (element := next(candidates)) and not rng.random() < chance:
        genesis.script.check_time()
    return f"{element.name}[{element.index}]"


@command("setrandfield")
def setrandfield(genesis: Genesis, words: list[str]) -> Value:
    """Draw a field's value for each element.

    It is rounded to seven digits on its way through text
    (GENESIS: tools/randfield.c, do_random_field).
    """
    counts = dict.fromkeys(("uniform", "gaussian", "exponential"), 2)
    (path, name), options = getopt.parse(words, 2, 2, counts)
    if not options:
        raise Declined("needs -uniform, -gaussian or -exponential")
    distribution, texts = options[-1]
    a, b = map(atof, texts)
    for element in wildcards.expand(genesis.tree, path, only_enabled=True):
        if distribution == "exponential":
            value = _exponential(genesis, a, b)
        elif distribution == "uniform":
            value = genesis.stream.between(a, b)
        else:
            value = genesis.stream.gaussian(a, b)
        text = value if isinstance(value, Unknown) else f"{value:e}"
        fields.put(genesis.tree, element, name, text)
    return 0


def _exponential(genesis: Genesis, mean: float, most: float) -> Value:
    for _ in range(_MOST_REDRAWS):
        u = genesis.stream.above_zero()
        if isinstance(u, Unknown):
            return u
        if not (value := mean * -math.log(u)) > most:
            return value
    raise Stop(
        f"setrandfield: -exponential {mean:g} {most:g} almost never draws a value below its "
        "maximum, so it could redraw for ever"
    )
