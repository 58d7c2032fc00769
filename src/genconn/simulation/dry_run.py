"""Take a script's steps without computing them, and keep its protocol."""

import contextlib
from itertools import takewhile
from typing import Any

import numpy as np

from .. import model
from .._compile import Array
from ..elements import schedule, wildcards
from ..elements.element import Element
from ..elements.obstacles import needs_turns
from ..elements.state import Stepper
from ..extraction import advice
from ..extraction.changes import Watcher
from ..extraction.grouping import Grouping
from ..extraction.snapshot import Snapshot
from ..network import Network
from ..object_types import kinds
from ..scripting.outcomes import Abort, Finished, Stop, Unknown
from ..scripting.scalars import f32
from ..sli import callbacks
from ..sli.commands.basics.text import split_list
from ..sli.commands.elements.extended_objects import run_action
from ..sli.language import syntax as s

MOST_STEPS = 2**31 - 2
_CHUNK = 1 << 20
Caller = Element | list[str]  # a device with a PROCESS of the script's, or a script_out's words


class CutOff(Finished):
    """The script has stepped as far as was asked."""


class Run:
    def __init__(
        self,
        host: Stepper,
        until: Any,
        time_unit: float | None,
        network: Network,
        described: tuple[Snapshot, Grouping] | None = None,
    ) -> None:
        """A node of PGENESIS is ``described`` together with its peers."""
        self._host, self._network, self._time_unit = host, network, time_unit
        self.dt = schedule.clocks(host.tree)[0][0]
        host.reap()
        snapshot = described[0] if described else Snapshot(host)
        advice.give(host, snapshot)
        self._grouping = described[1] if described else Grouping(snapshot)
        parts = (part for each in self._grouping.types for part in each.parts)
        end = (
            None
            if until is None
            else model.Units.of(parts, self.dt, time_unit).time_of("until", until)
        )
        self.last = None if end is None else round(min(end / self.dt, MOST_STEPS + 1))
        self._watcher = Watcher(host, snapshot)
        ending = takewhile(lambda each: each not in snapshot.stepped, reversed(list(host.schedule)))
        self._last_of_all = set(ending)
        self._spike_files = {
            each.path: [message.source.path for message in each.incoming]
            for each in host.tree.root.subtree()
            if each.kind.base == "spikehistory" and each.incoming
        }
        self._streams: list[model.Stream] = []
        self._stream_doubt: Unknown | None = None
        self.resets: list[int] = []
        self.script_steps: int | None = None  # known once the script has ended
        self._limit = ""
        self._is_calling = False
        host.report.passed_over["output"] += sum(
            element.kind.base in kinds.OUTPUTS for element in host.schedule
        )

    def _follow_stream(self) -> None:
        host, stream = self._host, self._host.stream
        if not self._watcher.draws:
            return
        if stream.doubt is None:
            ahead, state = stream.rng._frozen()
            generator, seed, draws = stream.rng._note().values()
            self._streams.append(model.Stream(host.steps, generator, ahead, (*state,), seed, draws))
            self._stream_doubt = host.unknown("the draws of the run, from the step")
        elif stream.doubt is not self._stream_doubt:
            raise stream.doubt.reaches("the random stream of the run")
        elif stream.was_used or stream.rng.generator != self._streams[-1].generator:
            raise needs_turns(
                "a draw between two steps, by the script or a reset, without a randseed before it,"
            )
        stream.doubt, stream.was_used = self._stream_doubt, False

    def _collect(self) -> None:
        self._host.reap()
        self._watcher.collect()
        if self.resets and self._watcher.is_plastic:
            raise needs_turns("a reset of plastic synapses after the first step")
        self._follow_stream()

    def _pass(self, count: int) -> None:
        self._collect()
        self._watcher.stepped()
        self._host.steps += count

    def _tick(self, count: int) -> None:
        self._host.steps_since_reset += count
        while count:
            self._host.time = float(self._times(min(count, _CHUNK))[-1])
            count -= min(count, _CHUNK)

    def _times(self, count: int, start: float | None = None) -> Array:
        """GENESIS adds its step up, so the time is not a multiple of it."""
        self._host.check_time()
        steps = np.full(count, self.dt)
        steps[0] += self._host.time if start is None else start
        return np.add.accumulate(steps)

    def steps_in(self, duration: float) -> int:
        start, now, count = f32(self._host.time), self._host.time, 0
        most = MOST_STEPS if self.last is None else self.last - self._host.steps
        if not duration / self.dt < min(most, MOST_STEPS) + _CHUNK:
            return most + 1
        while True:
            times = self._times(int(min(max(duration / self.dt, 0) + 2, _CHUNK)), now)
            if len(reached := np.flatnonzero(times - start >= duration)):
                return count + int(reached[0]) + 1
            now, count = float(times[-1]), count + len(times)

    def _scripts(self) -> list[tuple[int, Caller]]:
        """Return each caller, after its period, that does more than print or draw."""
        host, found = self._host, list[tuple[int, Caller]]()
        clocks = schedule.clocks(host.tree)
        for element in host.callers:
            if callbacks.is_scripted(element) and callbacks.is_awake(host, element):
                if element not in self._last_of_all:
                    raise needs_turns(f"the PROCESS of {element.path}, which others follow,")
                if element.clock in clocks and self._acts([element.kind.actions["PROCESS"]]):
                    found.append((clocks[element.clock][1], element))
                continue
            text = element.fields.get("command", "")
            if isinstance(text, Unknown):
                raise text.reaches(f"the command of {element.path}")
            if element.clock in clocks and (words := split_list(text)) and self._acts(words):
                found.append((clocks[element.clock][1], words))
        return found

    def _acts(self, words: list[str]) -> bool:
        host = self._host
        call = s.Call(host.where, words[0], [[s.Literal(word)] for word in words[1:]])
        for node in host.reachable([call]):
            if isinstance(node, s.Assign | s.Foreach) and isinstance(node.target, s.Global):
                return True
            if isinstance(node, s.Call) and not self._is_idle(node):
                return True
        return False

    def _is_idle(self, call: s.Call) -> bool:
        """Return whether a call can only print, draw or compute."""
        host = self._host
        name, words = host.aliases.get(call.name, call.name), call.spelling()
        if name in ("setfield", "call") and words and words[0] and words[0].startswith("/"):
            return all(e.kind.base in kinds.GRAPHICS for e in wildcards.expand(host.tree, words[0]))
        command = host.commands.get(name)
        return not call.suffix and (command is None or command.is_harmless)

    def step(self, count: int) -> None:
        host = self._host
        if self._is_calling:
            raise needs_turns("a step from within a script_out")
        wanted = count = max(count, 1)
        if self.last is not None:
            count = min(count, self.last - host.steps)
        if host.steps + count > MOST_STEPS:
            raise Stop(f"the script takes more than the limit of {MOST_STEPS:,} steps")
        host.reap()
        while count > 0:
            scripts = self._scripts()
            wait = min((-host.steps_since_reset % period for period, _ in scripts), default=count)
            taken = min(wait + 1, count)
            self._pass(taken)
            self._tick(taken - 1)
            self._call([words for period, words in scripts if host.steps_since_reset % period == 0])
            self._tick(1)
            count, wanted = count - taken, wanted - taken
        if wanted or host.steps == self.last:
            self._limit = f"it was imported only until {host.steps * self.dt:g}"
            raise CutOff

    def _call(self, scripts: list[Caller]) -> None:
        host, resets = self._host, len(self.resets)
        self._is_calling = True
        try:
            for each in scripts:
                if isinstance(each, Element):
                    run_action(host, each, "PROCESS")
                else:
                    host.call_by_name(each[0], list(each[1:]), True)
        except Finished:
            raise needs_turns("a script_out that ends the script") from None
        except Abort as error:
            raise Stop(f"a script_out fails: {error}") from None
        finally:
            self._is_calling = False
        if len(self.resets) != resets:
            raise needs_turns("a reset from within a script_out")

    def end_at(self, cause: str) -> None:
        """Keep the protocol as far as it has come."""
        self._limit = cause.partition("; genconn run")[0].partition(". genconn run")[0]
        self._host.note(f"the model ends at {self._host.steps * self.dt:g}: {self._limit}")

    def finish(self) -> model.Model:
        """The script has ended. Stepping goes on from there, as far as can be told."""
        host = self._host
        self.go_on()
        protocol = model.Protocol(
            self.dt,
            self.script_steps or 0,
            self._watcher.changes(),
            tuple(self._streams),
            tuple(self.resets),
            host.steps if self._limit else None,
            self._limit,
        )
        made = self._grouping.as_model(
            self._network, self._watcher.synapses, protocol, self._time_unit
        )
        made.notes["spike_files"] = self._spike_files
        return made

    def go_on(self) -> None:
        host = self._host
        if self.script_steps is not None:
            return
        self.script_steps = host.steps
        if self._limit:
            return
        if self.last is not None and self._scripts():
            with contextlib.suppress(CutOff):
                self.step(self.last - host.steps)
            return
        try:
            self._collect()
            if scripts := self._scripts():
                first = scripts[0][1]
                name = first.kind.actions["PROCESS"] if isinstance(first, Element) else first[0]
                raise Stop(f"a script_out calls {name}, so import it with until=")
        except Stop as cause:
            if self.last is not None or not (host.steps or self._scripts()):
                raise
            self._limit = str(cause)
