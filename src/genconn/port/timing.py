"""Writes a port's times: its step, its duration, and the moments at which the script acts."""

import functools
from collections.abc import Callable

import numpy as np

from .._compile import Array
from ..equations.quantities import quantity
from ..equations.system import EquationSystem
from ..formulas import algebra
from ..formulas.expressions import ZERO, Formula
from ..model.trace import StepCommand
from .data import PortData
from .formatting import assigned, bracketed, comment

_MOST_COMMANDS = 60
_ABOUT_ENDS = "The times at which the script's step commands end, as GENESIS counts them"


def _untruncated(command: StepCommand) -> StepCommand:
    """Return a command such as ``step {tmax/dt}`` without the truncation of its count.

    In a port's own arithmetic, the truncation could lose a step to rounding.
    """
    amount = command.amount.bare
    return command._replace(amount=amount.args[0]) if amount.op == "trunc" else command


def _with_all_digits(times: Array) -> str:
    return f"[{', '.join(format(x, '.12g') for x in times)}]"


class Timing:
    """Writes times in terms of the script's ``step`` commands, if parameters decide those.

    ``duration`` is the port's own, in the script's unit. It is None if that is the script's.
    """

    def __init__(self, system: EquationSystem, data: PortData, duration: float | None) -> None:
        self._system, self._data, self._duration = system, data, duration
        script, protocol = system.script, system.model.protocol
        commands = list(map(_untruncated, script.trace.steps)) if script.trace else []
        self._dt = script.giving(script.trace.dt, protocol.dt) if script.trace else None
        amounts = [script.resolved(command.amount) for command in commands]
        is_whole = [c.first for c in commands] + [protocol.steps] == [0] + [c.end for c in commands]
        reason = ""
        if protocol.known_steps is not None or not is_whole:
            reason = "it sets how long the script runs, and the port covers only part of that run"
        elif len(commands) > _MOST_COMMANDS:
            reason = "it sets how long the script runs, in too many step commands"
        elif obstacle := next((amount.obstacle for amount in amounts if amount.obstacle), ""):
            reason = f"it sets how long the script runs, and {obstacle}"
        for amount in amounts if reason else ():
            script.refuse(amount, reason)
        is_followed = not reason and (self._dt or any(amount.leaves for amount in amounts))
        self._commands = commands if is_followed else []
        self._place_of = {command.end: k for k, command in enumerate(self._commands)}
        self._needed = 0  # how many of the commands' ends have been asked for

    def _places(self, times: Array) -> list[int] | None:
        steps = np.round(np.asarray(times) / self._system.dt).astype(int).tolist()
        if not all(step in self._place_of for step in steps):
            return None
        places = [self._place_of[step] for step in steps]
        self._needed = max(self._needed, max(places) + 1)
        return places

    def at(self, time: float) -> str:
        """Return an expression for a time, which is given in seconds."""
        places = self._places(np.array([time]))
        return self._time(time) if places is None else f"p.STEP_ENDS[{places[0]}]"

    def all_of(self, name: str, times: Array) -> str:
        if (places := self._places(times)) is None:
            return self._times(times, functools.partial(self._data.listed, name))
        return f"p.STEP_ENDS[{self._data.listed(name, np.array(places))}]"

    def _time(self, seconds: float) -> str:
        return quantity(seconds, "second")

    def _times(self, seconds: Array, listed: Callable[[Array], str]) -> str:
        return f"{listed(seconds)} * second"

    def _text(self, formula: Formula, unit: str) -> str:
        return self._system.script.python(self._system.script.resolved(formula), unit, owner="")

    def lines(self) -> list[str]:
        """Return the lines of parameters.py that give the times. Call it after all else."""
        system, protocol = self._system, self._system.model.protocol
        dt = self._text(self._dt, "second") if self._dt else self._time(system.dt)
        lines, later = [assigned("GENESIS_DT", dt, 0)], []
        if len(system.trial_starts):
            places = self._places(system.trial_starts)
            listed = self._times(system.trial_starts, _with_all_digits)
            later.append(assigned("TRIAL_STARTS", f"STEP_ENDS[{places}]" if places else listed, 0))
        if self._duration is not None or not self._commands:
            seconds = (self._duration or protocol.steps * protocol.dt) * system.units.time
            duration = self._time(seconds)
        elif self._needed or len(self._commands) > 3:
            duration, self._needed = "STEP_ENDS[-1]", len(self._commands)
        else:
            spans = (c.amount if c.is_time else c.amount * c.dt for c in self._commands)
            duration = self._text(algebra.collected(algebra.cancelled(sum(spans, ZERO))), "second")
        if self._needed:
            lines += [comment(_ABOUT_ENDS), self._ends()]
        if protocol.known_steps is not None:
            later.append(f"KNOWN_UNTIL = {self._time(protocol.known_steps * system.dt)}")
        return [*lines, assigned("DURATION", duration, 0), *later]

    def _told(self, commands: list[StepCommand]) -> list[str]:
        """Return the arguments by which `ends_of_steps` tells durations from numbers of steps."""
        return ["SCRIPT_UNITS[1]"]

    def _ends(self) -> str:
        commands, resets = self._commands[: self._needed], self._system.model.protocol.resets
        amounts = [self._text(c.amount, "second" if c.is_time else "1") for c in commands]
        arguments = ["GENESIS_DT", bracketed("", amounts, 4, "[]").lstrip(), *self._told(commands)]
        if places := [k for k, command in enumerate(commands) if command.first in resets]:
            arguments.append(f"resets={places}")
        return bracketed("STEP_ENDS = ends_of_steps", arguments, 0)
