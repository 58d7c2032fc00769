"""Gives each MPI rank its part of a model, by one of two routes. All ranks make the same calls.

If rank 0 has a whole model, it translates that, and sends each rank a part of the plan. If each
rank has read its own share of a saved model, it translates that itself. The ranks then exchange
only their kinds of mechanism, their random inputs, and the paths of what they report.
"""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from genconn import GenconnError
from genconn._compile import Array
from genconn.equations.fields import is_sum
from genconn.equations.refusals import not_recordable
from genconn.errors import GenconnWarning, Held, holding_warnings, warn
from genconn.model import Model
from genconn.model.share import Share, outline
from genconn.object_types.registry import FIRING
from genconn.step_program import edits

from . import compiling, decomposition, inputs
from .local_model import LocalModel, Request, Translated
from .plan import Plan
from .runtime import ranks
from .runtime.inputs import NO_SPIKES, InputSpikes, SpikeList
from .runtime.recording import Column
from .runtime.sums import Sums
from .translation import alone

Result = TypeVar("Result")


class RankPart(NamedTuple):
    """All that one rank needs to build its cells and to step them."""

    library: compiling.Library
    plan: Plan
    unreported: Array  # the copied devices whose results another rank gives
    columns: list[Column | Sums]
    resets: tuple[int, ...]
    inputs: InputSpikes | None  # on rank 0, those that it sends to all ranks
    own_timetables: SpikeList  # those that rank 0 does not have


class Distribution:
    """A model on the ranks of a job, from its equations to the part that each rank builds.

    Attributes
    ----------
    model
        On rank 0, the whole model, or else the `outline` of the shares.
    sources
        On rank 0, the gids of all spike sources, in rising order.
    adjustments
        On rank 0 after `part`, where the sections are not simply the script's compartments.
    """

    def __init__(self, given: object, solve_trees: bool) -> None:
        self._has_shares = ranks.broadcast(lambda: isinstance(given, Share))
        self._share: Share | None
        if self._has_shares:
            self._share = ranks.by_all(lambda: _knowing_all_changes(given))
        else:
            self._share = ranks.by_first(lambda: _as_one_share(given))
        self._local = ranks.by_all(lambda: self._share and LocalModel(self._share, solve_trees))
        self.adjustments: list[str] = []
        self.model: Model | None = None
        self.sources: Array = np.empty(0, np.int64)
        self._describe()

    def _by_holders(self, work: Callable[[LocalModel], Result]) -> list[Result]:
        """Call a function wherever there are equations, and give rank 0 the results.

        A warning that several ranks have is given once.
        """
        with holding_warnings() as held:
            own = ranks.by_all(lambda: [work(self._local)] if self._local else [])
        of_ranks = ranks.gathered((own, held))
        _warn_on_first([warning for _, warnings in of_ranks for warning in warnings])
        return [result for results, _ in of_ranks for result in results]

    def _describe(self) -> None:
        reported = self._by_holders(LocalModel.reported) if self._has_shares else []
        if self._share and self._local and ranks.is_first():
            self.model, elements = self._local.model, self._share.elements
            if self._has_shares:
                share = replace(self._share, model=self.model)
                self.model, elements = outline(share, list(itertools.chain(*reported)))
            self.sources = elements[self.model.elements(*FIRING)].astype(np.int64)

    def record(self, requests: Sequence[Request]) -> list[list[Request]]:
        """Have all of rank 0's requests recorded, or none. It gets the columns of each."""
        if self._has_shares:
            requests = ranks.broadcast(lambda: requests)
        of_ranks = self._by_holders(lambda local: local.find(requests))

        def columns_of(index: int) -> list[Request]:
            found = sorted(column for own in of_ranks for column in own[index].columns)
            if not found:
                path, field, _ = requests[index]
                has_elements = any(own[index].has_elements for own in of_ranks)
                cause = not_recordable(field, has_elements, is_sum(field))
                raise GenconnError(f"record: nothing at {path!r} {cause}")
            return list(dict.fromkeys(column for _, _, column in found))

        columns = ranks.by_first(lambda: list(map(columns_of, range(len(requests)))))
        if self._local:
            self._local.keep()
        return columns or []

    def part(self, has_core: bool, has_traces: bool) -> RankPart:
        """Translate and compile the model, and return this rank's part of it."""
        if has_traces:
            self._describe()
        gather = ranks.gathered_by_all if self._has_shares else alone
        own: Any = ranks.by_all(lambda: self._local and self._local.translate(gather, has_core))
        self._report(own)
        library = ranks.broadcast(lambda: compiling.library(own.texts, has_core))
        resets = ranks.broadcast(lambda: self._first_model().protocol.resets)
        random_inputs: list[list[inputs.RandomInputs]] = ranks.gathered(
            own.random_inputs if own else []
        )
        listed = SpikeList(NO_SPIKES if self._has_shares or not own else own.timetables)
        drawn = ranks.by_first(
            lambda: inputs.input_spikes(
                self._first_model(), list(itertools.chain(*random_inputs)), listed
            )
        )
        if self._has_shares:
            timetables = SpikeList(own.timetables)
            return RankPart(
                library, own.plan, own.unreported, own.columns, resets, drawn, timetables
            )
        plan, columns = _dealt_out(own and own.plan), ranks.broadcast(lambda: own.columns)
        unreported = plan.copied[: 0 if ranks.is_first() else None]
        return RankPart(library, plan, unreported, columns, resets, drawn, SpikeList())

    def _first_model(self) -> Model:
        assert self.model is not None, "only rank 0 has it"
        return self.model

    def _report(self, own: Translated | None) -> None:
        """Give each kind of warning once, and keep the notes of each population once."""
        populations = own.plan.populations if own else []
        notes = {each.name: (each.paths[0], each.notes) for each in populations}
        of_ranks = ranks.gathered((own.departures if own else [], notes))
        examples: dict[str, str] = {}
        for text, path in (departure for found, _ in of_ranks for departure in found):
            examples.setdefault(text, path)
        for name, of_population in (item for _, found in of_ranks for item in found.items()):
            notes.setdefault(name, of_population)
        if ranks.is_first():
            self.adjustments = [
                f'cell type "{name}" (for example {path}): {sentence}'
                for name, (path, sentences) in notes.items()
                for sentence in sentences
            ]
        _warn_on_first([(text.format(path), GenconnWarning) for text, path in examples.items()])

    def release(self) -> None:
        """Drop the equations and the share, once NEURON has the cells."""
        self._local = self._share = None


def _warn_on_first(warnings: Held) -> None:
    """Give each of rank 0's warnings once. If its program makes one an error, all ranks end."""

    def give() -> None:
        for warning in dict.fromkeys(warnings):
            warn(*warning)

    ranks.by_first(give)


def _as_one_share(given: object) -> Share:
    if not isinstance(given, Model):
        raise GenconnError(
            f"build: needs a Model, or the name of a saved one, got {type(given).__name__}"
        )
    return Share.of_whole(edits.applied(given))


def _knowing_all_changes(given: object) -> Share:
    """Return a share whose equations take the same form as those of the whole model."""
    if not isinstance(given, Share) or given.model.context is None:
        raise GenconnError(
            "build: rank 0 has a share of a model, so every rank must pass its own share; call "
            "load on all ranks"
        )
    changed = frozenset().union(*ranks.gathered_by_all(given.model.changed_fields))
    context = given.model.context._replace(changed_fields=changed)
    return replace(given, model=replace(given.model, context=context))


def _dealt_out(plan: Plan) -> Plan:
    """Return each rank's part of rank 0's plan."""
    if ranks.count() == 1:
        return plan
    assignment: Any = ranks.by_first(lambda: decomposition.assign_ranks(plan, ranks.count()))

    def part_of(rank: int) -> Plan:
        numbers, owners = assignment
        return plan.only(numbers[np.isin(owners, (rank, decomposition.EVERYWHERE))])

    return ranks.distributed(part_of)
