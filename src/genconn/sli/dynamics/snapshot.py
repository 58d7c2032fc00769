"""The elements that take part in a run, with what each message really reads."""

from collections.abc import Iterator

from ...model.cells import MEMBRANES, SPIKE_SOURCES
from ..outcomes import Stop, Unknown
from ..world import kinds
from ..world.elements import Element
from . import catalogue, obstacles, schedule
from .describing import Described, Describer
from .reading import value_of
from .state import Stepper

Source = tuple[Described, str]
Reading = tuple[str, tuple[Source, ...]]
_DRAWING = 1e-8  # a synchan with a frequency above this draws at every step


def draws(each: Described) -> bool:
    if each.is_held:
        return bool(each.values.get("has_frequency"))
    has_frequency = each.element.is_channel and each.values.get("frequency", 0) > _DRAWING
    is_random = any(name == "RAND_ACTIVATION" for name, _ in each.links)
    return bool(each.kind == "randomspike" or has_frequency or is_random)


def _is_needed(each: Described) -> bool:
    """Whether it matters to the run even if it sends no message."""
    if each.kind in (*MEMBRANES, *SPIKE_SOURCES, "hsolve", "stdp_rules") or each.solver:
        return True
    if not each.obstacle:
        return draws(each)
    is_foreign = each.kind not in kinds.BUILT_IN
    is_scripted = bool({"INIT", "PROCESS"}.intersection(each.element.kind.actions))
    is_random = any(name == "RAND_ACTIVATION" for name, _ in each.links)
    may_draw = each.element.is_channel or is_random
    return each.kind in catalogue.ACTING_UNSEEN or is_foreign or is_scripted or may_draw


class Snapshot:
    def __init__(self, host: Stepper) -> None:
        self._host = host
        if host.tasks != schedule.USUAL_TASKS:
            raise Stop("the script has a schedule of its own (addtask), which is not translated")
        self.stepped = {each.element: each for each in Describer(host).everything()}
        self.static: dict[Element, Described] = {}
        self.readings = {each: self._resolved(each) for each in self.stepped.values()}
        self._drop_untranslated()
        self.all = [*self.stepped.values(), *self.static.values()]

    def _resolved(self, each: Described) -> list[Reading]:
        readings = []
        for name, slots in each.links:
            sources = []
            for slot in slots:
                if isinstance(slot, float):
                    field = f"slot{sum(key.startswith('slot') for key in each.values)}"
                    each.values[field] = slot
                    sources.append((each, field))
                else:
                    sources.append(self._source(each, name, *slot))
            readings.append((name, tuple(sources)))
        return readings

    def _source(self, reader: Described, message: str, element: Element, name: str) -> Source:
        source, cause = self.stepped.get(element), ""
        if source is None and element.solver is not None and element.kind.base != "neutral":
            cause = "a message from a cell whose solver does not run"
        elif source is not None and name not in ("x", "y", "z", *element.added):
            if source.obstacle or name in source.values:
                self._check_timing(reader, message, source, name)
                return source, name
            if name not in element.kind.fields or name in catalogue.NOT_KEPT or source.solver:
                cause = f"a message of the field {name} of a {source.kind}"
        static = self.static.setdefault(element, Described(element, "static", schedule.OUTPUTS))
        value = static.values[name] = value_of(self._host.world, element, name)
        if isinstance(value, Unknown):
            cause = cause or f"a message of {value.origin}"
        reader.obstacle = reader.obstacle or cause
        return static, name

    def _check_timing(self, reader: Described, message: str, source: Described, name: str) -> None:
        if reader.kind == "randomspike" and source.phase == schedule.SPIKING:
            reader.obstacle = f"a {message} message from one spike source to another"
        elif message == "THRESH" and reader.solver and source.phase < schedule.DEVICES:
            reader.obstacle = "a THRESH message into a solver that is not from a device"
        elif (source.kind, name) == ("izcell", "state") and reader.phase <= source.phase:
            reader.obstacle = "a message of an izcell's state, which is 0 when it is read"

    def _drop_untranslated(self) -> None:
        """Refuse what leads to a cell or a spike. Leave the rest out, with what depends on it."""
        blocked = [each for each in self.stepped.values() if each.obstacle]
        if not blocked:
            return
        needed = set(self._upstream([each for each in self.stepped.values() if _is_needed(each)]))
        if found := [each for each in blocked if each in needed or not needed]:
            raise obstacles.refusal((each.obstacle, each.element.path) for each in found)
        idle = [(e.obstacle, e.element.path) for e in blocked if not _only_measures(e)]
        if idle:
            self._host.note(f"not run, since nothing reads them: {obstacles.listed(idle)}")
        self._host.report.passed_over["output"] += len(blocked) - len(idle)
        readers: dict[Described, list[Described]] = {}
        for each in self.stepped.values():
            for source in self._sources(each):
                readers.setdefault(source, []).append(each)
        while blocked:
            if self.stepped.pop((each := blocked.pop()).element, None):
                blocked += readers.get(each, ())

    def _sources(self, each: Described) -> list[Described]:
        return [source for _, slots in self.readings.get(each, ()) for source, _ in slots]

    def _upstream(self, waiting: list[Described]) -> Iterator[Described]:
        seen = set(waiting)
        while waiting:
            yield (each := waiting.pop())
            new = set(self._sources(each)) - seen
            seen |= new
            waiting += new


def _only_measures(each: Described) -> bool:
    return kinds.is_passive(each.kind) or each.kind == "table"
