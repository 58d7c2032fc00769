"""Follows each slot of a message to the field that it really reads."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from .._compile import Array
from ..elements import fields, obstacles
from ..elements.element import Element
from ..elements.reading import value_of
from ..elements.schedule import Phase
from ..elements.tree import ElementTree
from ..hsolve.outputs import SHOWN
from ..model.cells import STATIC
from ..model.indexing import Numbering, distinct
from ..object_types import catalogue
from ..scripting.outcomes import Unknown
from .described import Described
from .incoming import Senders
from .purposes import Purpose
from .readings import Readings
from .records import Records

WEIGHT = "synapse["  # how the name of a synapse's field begins


def can_give(source: Described, name: str) -> bool:
    """Return whether a run has a field of an element, or can compute it on demand."""
    solver = source.solver
    if name in source.values or name.startswith("given_"):
        return True
    if name == "activation":
        return source.mechanism.keeps_activation and solver is None
    if name.removeprefix(SHOWN) != "Im" or not source.element.is_compartment:
        return False
    if solver is None:
        return True
    if solver.plan.mode < 2:
        return not (source.keeps_old_current or solver.plan.order.is_symmetric)
    return solver.plan.mode >= 4 and (name == "Im" or "Im" in source.shown)


def _sort(described: Described) -> Hashable:
    """Return all that `Router.route` asks of a reader or a source, also through the mechanisms."""
    element, solver = described.element, described.solver
    return (
        id(element.kind),
        described.phase,
        described.obstacle,
        tuple(described.values),
        tuple(element.added),
        element.writes_tables,
        solver and (solver.plan.mode, solver.plan.order.is_symmetric),
        solver and (described.keeps_old_current, *described.shown),
    )


class Route(NamedTuple):
    """Where one slot of a message leads."""

    field: str
    is_static: bool = False  # the run does not step the field, so it is read from a static part
    cause: str = ""  # why the reader cannot be given what GENESIS would read


class Router:
    """Decides for each slot whether it reads a stepped element or a static part, and makes those.

    It appends the static parts to the records, after the stepped elements.

    Attributes:
        static: the record of each element that has a static part.
        on_demand: the fields that some slot reads, although its source has no such value so far.
    """

    def __init__(
        self, tree: ElementTree, purpose: Purpose, records: Records, senders: Senders
    ) -> None:
        self._tree, self._purpose, self._records, self._senders = tree, purpose, records, senders
        self._stepped_count = len(records)
        self.is_plastic = bool(records.with_mechanism(lambda each: each.changes_weights).any())
        self.static: dict[Element, Described] = {}
        self.on_demand: set[str] = set()

    def resolved(self, links: Readings, outputs: Sequence[Described] | None = None) -> Readings:
        """Return the same slots with the record and the field that each reads.

        The readers are the stepped elements, or else some ``outputs``, which come after them all. A
        reader gets an obstacle if it cannot be given what GENESIS would read.
        """
        count, outside = self._stepped_count, list(self._senders.outside)
        examples, which = self._records.examples()
        sorts = Numbering[Hashable]().of(map(_sort, examples))[which[:count]]
        sorts = np.append(sorts, len(examples) + np.arange(len(outside))).astype(np.int32)
        is_field = links.where(lambda form: form.field is not None)
        readers, sources = links.readers()[is_field], links.sources[is_field]
        form_of = links.form_of[is_field]
        is_earlier = sources < (readers if outputs is None else count)
        reader_sorts = sorts[readers] if outputs is None else readers
        firsts, route_of = distinct(reader_sorts, form_of, sorts[sources], is_earlier)
        del reader_sorts

        def element_at(source: int) -> Element:
            return self._records.elements[source] if source < count else outside[source - count]

        forms, routes, new_forms = list(links.forms), [], []
        columns = (column[firsts].tolist() for column in (readers, form_of, sources, is_earlier))
        for reader, form_number, source, comes_first in zip(*columns, strict=True):
            form = forms[form_number]
            route = self.route(
                self._records.example_at(reader) if outputs is None else outputs[reader],
                form.message,
                self._records.example_at(source) if source < count else element_at(source),
                form.field or "",
                comes_first,
            )
            routes.append(route)
            new_forms.append(links.forms[form._replace(field=route.field)])

        causes: Numbering[str] = Numbering({"": 0})
        cause_of = causes.of(route.cause for route in routes)[route_of]
        static = np.flatnonzero(np.array([route.is_static for route in routes], bool)[route_of])
        firsts, part_of = distinct(route_of[static], sources[static])
        found = []
        for k in static[firsts].tolist():
            part, cause = self.static_part(element_at(sources.item(k)), routes[route_of[k]])
            found.append((part.place, causes[cause]))
        sources[static], cause_of[static] = np.array(found, np.int32).reshape(-1, 2)[part_of].T
        self._block(readers, cause_of, list(causes), self._records if outputs is None else outputs)

        all_sources, all_forms = links.sources.copy(), links.form_of.copy()
        all_sources[is_field] = sources
        all_forms[is_field] = np.array(new_forms, np.int32)[route_of]
        return Readings(links.forms, links.counts, all_forms, all_sources, links.numbers)

    def _block(
        self, readers: Array, cause_of: Array, causes: list[str], records: Sequence[Described]
    ) -> None:
        """Give each reader the first cause among its slots as its obstacle, unless it has one."""
        slots = np.flatnonzero(cause_of)
        for k in slots[distinct(readers[slots])[0]].tolist():
            reader = records[readers.item(k)]
            reader.obstacle = reader.obstacle or causes[cause_of[k]]

    def route(
        self,
        reader: Described,
        message: str,
        sender: Described | Element,
        name: str,
        is_earlier: bool,
    ) -> Route:
        """Return where a slot leads that names a field of a sender, which may not be stepped.

        That is the stepped element if the run keeps the field, and otherwise a static part with the
        field's present value. ``is_earlier`` says whether the sender is stepped before the reader.
        """
        source = sender if isinstance(sender, Described) else None
        element = sender.element if isinstance(sender, Described) else sender
        name = self._purpose.field_to_read(element, name)
        if name == f"{SHOWN}lastevent":
            name = "lastevent"
        # A field of a solver's member is stale if the solver never writes it back.
        is_stale = name.startswith(SHOWN) and not (source and can_give(source, name))
        if is_stale:
            name = name.removeprefix(SHOWN)
        is_stale = is_stale or (name == "Im" and source is not None and source.keeps_old_current)
        is_never_stepped = name in ("x", "y", "z") or name in element.added
        if source is not None and source.obstacle and not is_never_stepped:
            return Route(name)  # the reader shares the fate of its source
        cause = ""
        if name.startswith(WEIGHT) and self.is_plastic and source is not None:
            part = fields.synapse_part(name)
            is_output = reader.element not in self._senders.place_of
            if is_output and part and part[1] == "weight":
                return Route(name)
            cause = "a message that sends a field of a plastic synapse"
        elif message == "BUFFER" and reader.mechanism.is_axon and source is None:
            cause = "an axon whose buffer is not simulated"
        elif source is None and element.solver is not None and not element.mechanism.is_container:
            cause = "a message from a cell whose hsolve does not run"
        elif "->" in name and element.writes_tables:
            cause = "a message from the entries of a table that records"
        elif source is not None and not is_stale and not is_never_stepped:
            if can_give(source, name) and self._purpose.can_send(source, name):
                if name not in source.values:
                    self.on_demand.add(name)
                return Route(name, False, _mistiming(reader, message, source, name, is_earlier))
            is_unknown = name not in element.kind.fields and "->" not in name
            if is_unknown or name in catalogue.NOT_KEPT or source.solver:
                cause = f"a message that sends the field {name} of a {source.kind}"
        return Route(name, True, cause)

    def static_part(self, element: Element, route: Route) -> tuple[Described, str]:
        """Return an element's static part, with the field of a route, and the reader's obstacle."""
        if (static := self.static.get(element)) is None:
            static = self.static[element] = Described(element, STATIC, Phase.OUTPUT)
            self._records.append(static)
        value = value_of(self._tree, element, route.field)
        if isinstance(value, Unknown):
            return static, route.cause or obstacles.from_unknown(value)
        static.values[route.field] = value
        return static, route.cause


def _mistiming(
    reader: Described, message: str, source: Described, name: str, is_earlier: bool
) -> str:
    """Return why a run would read a field at the wrong moment, or ""."""
    cause = reader.mechanism.obstacle_to_reading(reader, message, source, name, is_earlier)
    if not cause and message == "THRESH" and reader.solver and source.phase < Phase.DEVICE:
        cause = "a THRESH message into an hsolve from something other than a device"
    return cause or source.mechanism.obstacle_to_sending(reader, source, name)
