"""Writes how a port draws from GENESIS's one random stream, in the script's order."""

from typing import Any, NamedTuple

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
    """Return where the stream is at the first step, if the model has random inputs."""
    if not generators.random_inputs(system):
        return None
    return Position(*input_spikes.stream_recipe(generators.stream_of(system)))


def new_generator(system: EquationSystem, position: Position, is_self_contained: bool) -> str:
    """Return the statement that starts the stream from a position's seed."""
    script, seed = system.script, position.seed
    formula = script.giving(script.trace.seeds.get(seed), seed) if script.trace and seed else None
    text = script.python(formula, "1") if formula else seed
    kind = "GenesisStream" if is_self_contained else "GenesisRNG"
    return f'    rng = {kind}({text}, "{position.generator}")'


def skipping(count: int) -> list[str]:
    return [f"    rng.skip({count:_})  # the script's other draws"] if count else []
