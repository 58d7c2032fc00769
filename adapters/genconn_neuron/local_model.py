"""Translates what one rank has of a model: all of it on rank 0, or else the rank's own share."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from genconn import GenconnError
from genconn._compile import Array
from genconn.equations import fields, generators
from genconn.equations.groups import RecordedVariable
from genconn.equations.refusals import require_one_seed
from genconn.equations.review import departures_of
from genconn.equations.system import EquationSystem
from genconn.model.share import COPY, OWN, STAND_IN_FIELD, Reported, Share

from . import inputs, libraries
from .nmodl.ions import Gather
from .plan import Plan
from .runtime.inputs import Spikes
from .runtime.recording import Column
from .runtime.sums import Sums
from .sums import SumTranslation
from .translation import Translation


class Request(NamedTuple):
    """A field to record at every so many steps. As the key of a column, it has no wildcards."""

    path: str
    field: str
    every: int


class Matches(NamedTuple):
    """What one rank finds for a request."""

    # Each with the entry of a list of paths that names it, and its element in the whole model.
    columns: list[tuple[int, int, Request]]
    has_elements: bool  # whether the path names any, with that field or without


class Translated(NamedTuple):
    """A translated model or share. Elements have the numbers that they have in the whole model."""

    texts: dict[str, str]  # of the NMODL files that all ranks need
    plan: Plan
    unreported: Array  # the devices of which this rank has only a copy
    columns: list[Column | Sums]
    random_inputs: list[inputs.RandomInputs]  # this rank's own
    timetables: Spikes
    departures: list[tuple[str, str]]  # see `genconn.equations.review.review`


class LocalModel:
    """The equations of a share, and what is to be recorded in it. It communicates with no rank."""

    def __init__(self, share: Share, solve_trees: bool) -> None:
        require_one_seed(share.model, "NEURON")
        self._share = share
        self._system = EquationSystem(
            share.model, "by_channels", uses_script_names=True, keeps_axial_lag=not solve_trees
        )
        self.model = self._system.model
        self._sums = fields.RecordedSums(self._system)
        self._wanted: dict[Request, RecordedVariable] = {}
        self._found: dict[Request, RecordedVariable] = {}
        self._recorded_elements: set[int] = set()

    def find(self, requests: Sequence[Request]) -> list[Matches]:
        """Look for some requests among this rank's own elements. `keep` then has them recorded."""
        self._found = {}
        return list(map(self._matches, requests))

    def _matches(self, request: Request) -> Matches:
        if request.field == fields.POTENTIAL:  # every rank has every electrode
            keys = enumerate(self._sums.add(request.path, request.field))
            return Matches([(0, k, Request(*key, request.every)) for k, key in keys], True)
        columns, has_elements = [], False
        for entry, path in enumerate(request.path.split(",")):
            elements = np.array(self.model.find(path), np.int32)
            elements = elements[self._share.roles[elements] == OWN]
            has_elements = has_elements or bool(len(elements))
            if fields.is_sum(request.field):
                matching = self._with_currents(elements, request.field)
            else:
                matching = self._with_variables(elements, request)
            self._recorded_elements.update(matching)
            for k in matching:
                column = request._replace(path=self.model.paths[k])
                columns.append((entry, int(self._share.elements[k]), column))
        return Matches(columns, has_elements)

    def _with_currents(self, elements: Array, field: str) -> list[int]:
        located = ((k, self._system.locate(k)) for k in elements.tolist())
        found = [k for k, at in located if at and at.builder.part.mechanism.is_compartment]
        if found:
            self._sums.add_currents(np.array(found, np.int32), field)
        return found

    def _with_variables(self, elements: Array, request: Request) -> list[int]:
        found = []
        for element in elements.tolist():
            if (variable := self._system.recorded_in(element, request.field)) is None:
                continue
            path = self.model.paths[element]
            if variable.group.generator:
                raise GenconnError(
                    f"record: NEURON records only the spikes of an input, so the {request.field} "
                    f"of {path} cannot be recorded"
                )
            self._found[request._replace(path=path)] = variable
            found.append(element)
        return found

    def keep(self) -> None:
        self._wanted |= self._found

    def reported(self) -> list[Reported]:
        return self._share.reported(np.array(sorted(self._recorded_elements), np.intp))

    def translate(self, gather: Gather, has_core: bool) -> Translated:
        """``gather`` lets the ranks agree on the mechanisms; see `Translation`."""
        system, elements, roles = self._system, self._share.elements, self._share.roles
        sums = SumTranslation(self._sums)
        # What draws random numbers moves the stream on for all others, even if it is in /library.
        for each in generators.all_random_inputs(system):
            system.keep(each.group)
        system.drop_idle()
        system.groups = [
            group for group in system.groups if not group.cell_type.root.has_field(STAND_IN_FIELD)
        ]
        departures = departures_of(system)
        translation = Translation(system, libraries.is_free, gather)
        libraries.make_loadable(translation.library, has_core)
        plan = translation.make_plan()
        plan.copied = np.union1d(plan.copied, np.flatnonzero(roles == COPY))
        timetables = inputs.timetables(system)
        timetables[0] = elements[timetables[0]]
        return Translated(
            translation.library.texts(),
            plan.renumbered(lambda numbers: inputs.renumbered(numbers, elements)),
            elements[roles == COPY],
            list(self._columns(translation, sums)),
            inputs.random_inputs_of(system, elements, roles == OWN),
            timetables,
            departures,
        )

    def _columns(self, translation: Translation, sums: SumTranslation) -> Iterator[Column | Sums]:
        elements = self._share.elements
        if self._sums.sums:
            own = translation.sums(sums)
            terms = [x._replace(numbers=elements[np.asarray(x.numbers)]) for x in own.terms]
            yield own._replace(terms=terms)
        for request, variable in self._wanted.items():
            column = translation.column(request, variable, request.every)
            yield column._replace(number=int(elements[column.number]))
