"""Brian2's plain ``run()`` collects only the objects that a variable of its caller names."""

import gc
import itertools
import weakref
from collections.abc import Iterable
from typing import Any

import brian2

from ...errors import warn
from .. import internals
from .placing import whole_of

_serial = itertools.count()


class Holder(brian2.BrianObject):  # type: ignore[misc]
    """Brings the Synapses that it holds into any network that it is in. It does nothing itself."""

    add_to_magic_network = True
    invalidates_magic_network = False

    def hold(self, synapses: list[Any]) -> None:
        clock = synapses[0].clock if synapses else None
        brian2.BrianObject.__init__(self, clock=clock, name=f"genconn_holder_{next(_serial)}")
        self._contained_objects = list(synapses)

    def __del__(self) -> None:
        """Brian2 would complain that it was never run."""


class HeldList(Holder, list[Any]):
    """A list that ``run()`` looks into."""

    __hash__ = object.__hash__  # type: ignore[assignment]
    __repr__ = list.__repr__

    def __new__(cls, items: Iterable[Any]) -> "HeldList":
        return list.__new__(cls)

    def __init__(self, items: Iterable[Any]) -> None:
        list.__init__(self, items)
        self.hold(self)

    @property
    def contained_objects(self) -> list[Any]:
        return list(self)


def warn_if_left_out(synapses: Any) -> None:
    """Warn if plain ``run()`` runs the target without these synapses."""
    group = whole_of(synapses.target)[0].__repr__.__self__  # not Brian2's weak proxy of it
    if "_genconn_inputs" not in vars(group):
        group._genconn_inputs = weakref.WeakSet()
        reference, original = weakref.ref(group), type(group).before_run

        def before_run(*arguments: Any, **keywords: Any) -> Any:
            _check_inputs(reference())
            return original(reference(), *arguments, **keywords)

        vars(group)["before_run"] = before_run
    group._genconn_inputs.add(synapses)


def _check_inputs(group: Any) -> None:
    def missing() -> list[str]:
        return sorted(s.name for s in group._genconn_inputs if not internals.is_in_a_network(s))

    if group in brian2.magic_network.objects and missing():
        gc.collect()  # those that the user dropped do not count
        if names := missing():
            warn(
                f"run() does not see the Synapses {', '.join(names)} onto {group.name!r}, because "
                "it does not look inside lists and dicts; assign each to a variable, or use a "
                "Brian2 Network"
            )
