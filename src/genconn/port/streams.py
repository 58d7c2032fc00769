"""Writes how a port draws from GENESIS's one random stream, in the script's order."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..connections import Step
from ..equations import generators
from ..equations.system import EquationSystem
from ..model import input_spikes


class Position(NamedTuple):
    """A place in the stream: after so many draws from a seed."""

    seed: int | None
    generator: str
    draws: int

    @classmethod
    def of(cls, step: Step) -> "Position":
        note: Any = step.rng
        return cls(note["seed"] or None, note["generator"], note["draws"])

    def precedes(self, other: "Position") -> bool:
        return self[:2] == other[:2] and self.draws <= other.draws


def of_inputs(system: EquationSystem) -> Position | None:
    """Return where the stream is when the random inputs take over, if the model has any."""
    if not generators.random_inputs(system):
        return None
    return at_the_reset(system) or _at_the_first_step(system)


def _at_the_first_step(system: EquationSystem) -> Position:
    return Position(*input_spikes.stream_recipe(generators.stream_of(system)))


def at_the_reset(system: EquationSystem) -> Position | None:
    """Return the place in the stream at which the last reset begins to draw.

    A reset draws the time of each randomspike's last spike. The result is None unless those draws
    are the last ones before the first step, since only then can a port repeat them.
    """
    inputs = [x for x in generators.random_inputs(system) if x.draws_at_reset]
    if not inputs:
        return None
    seed, generator, draws = _at_the_first_step(system)
    draws -= sum(int(np.count_nonzero(x.source.rate > 0)) for x in inputs)
    if draws < 0:
        return None
    rng = input_spikes.stream_at(seed, generator, draws)
    for random_input in inputs:
        drawn = replace(random_input.source, follows_reset=True).last_spikes(rng)
        wanted = random_input.builder.values["lastevent"][random_input.rows] * system.units.time
        if not np.allclose(drawn, wanted, rtol=1e-4, atol=0):
            return None
    return Position(seed, generator, draws)


def new_generator(system: EquationSystem, position: Position, is_self_contained: bool) -> str:
    """Return the statement that starts the stream from a position's seed."""
    script, seed = system.script, position.seed
    formula = script.giving(script.trace.seeds.get(seed), seed) if script.trace and seed else None
    text = script.python(formula, "1") if formula else seed
    kind = "GenesisStream" if is_self_contained else "GenesisRNG"
    return f'    rng = {kind}({text}, "{position.generator}")'


def skipping(count: int) -> list[str]:
    return [f"    rng.skip({count:_})  # the script's other draws"] if count else []
