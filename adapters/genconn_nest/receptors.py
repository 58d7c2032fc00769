"""Which receptor a list goes to, and which sign of weight it takes."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from genconn import GenconnError, _check
from genconn._compile import Array
from genconn.errors import did_you_mean

from . import nodes
from .nodes import nest
from .rehearsal import ask

_REVERSAL = re.compile(r"E_(rev|ex|in)|compartments$")
_OF_THE_MODEL = ("recordables", "available", "capacity", "instantiations")
_PORTS_TRIED = 32


@dataclass(frozen=True)
class Receptor:
    """One receptor of those targets that are alike in their receptors."""

    model: str
    cell: tuple[str, dict[str, Any]]  # the original model, and the status that shapes its receptors
    number: int
    label: str
    has_reversal: bool  # of its own; on the one port of other models, the sign picks the channel

    def _response(self, weight: float) -> Any:
        return ask("respond", self.cell, self.number, weight)

    def refuse_excitation(self) -> None:
        answer = self._response(1.0)
        if answer.verdict == "done" and (answer.value or 0) > 0:
            raise GenconnError(
                f"load: inhibitory=True, but {self.label} excites; choose an inhibitory "
                "receptor_type"
            )

    def refuse_negative_weights(self, weight: float) -> None:
        if self.has_reversal:
            raise GenconnError(
                f"load: {self.label} has its own reversal potential, so weights must be 0 or more, "
                f"got {weight:g}"
            )
        up, down = self._response(1.0), self._response(-1.0)
        if up.verdict == "done" and down.is_refusal:
            raise GenconnError(f"load: {self.model} takes no negative weights: {down.value}")
        if up.verdict == down.verdict == "done" and up.value and down.value >= 0:
            raise GenconnError(f"load: negative weights do not inhibit {self.model}")

    def ports(self, source: str) -> list[int]:
        """Return the receptors that NEST accepts, for a message."""
        static: Any = "static_synapse", {}
        return [
            port
            for port in range(_PORTS_TRIED)
            if not ask(
                "connect", 0.1, source, self.cell, *static, {"receptor_type": port}
            ).is_refusal
        ]


def receptors(target: Any, used: Array, wanted: int | str) -> Iterator[Receptor]:
    """Yield the receptor of each kind of target that is ``used``, a mask."""
    for model, members in nodes.models(target).items():
        defaults, members = nest.GetDefaults(model), members[used[members]]
        named = defaults.get("receptor_types")
        named = named if isinstance(named, dict) else {}
        if isinstance(wanted, str) and wanted not in named:
            hint = did_you_mean(wanted, named)
            raise GenconnError(f"load: {model} has no receptor_type {wanted!r}; {hint}")
        number = (
            named[wanted]
            if isinstance(wanted, str)
            else _check.whole("load: receptor_type", wanted)
        )
        if not len(members):
            continue
        keys = [key for key, value in defaults.items() if _shapes_receptors(key, value)]
        if defaults["element_type"] != "neuron" or not (
            number or "receptors" in keys or "has_connections" in defaults
        ):
            keys = []
        inner = [key for value in defaults.values() if isinstance(value, dict) for key in value]
        has_reversal = bool(number or "compartments" in defaults) and any(
            map(_REVERSAL.match, [*defaults, *inner])
        )
        for status in _distinct(target, members, keys):
            label = f"receptor {wanted!r} of {model}"
            yield Receptor(model, (defaults["type_id"], status), number, label, has_reversal)


def _shapes_receptors(key: str, value: Any) -> bool:
    is_list = isinstance(value, list | tuple | np.ndarray) and key not in _OF_THE_MODEL
    return is_list or key.startswith("E_")


def _distinct(target: Any, members: Array, keys: list[str]) -> list[dict[str, Any]]:
    """Return a status for each set of receptors. Other values are those of its first cell."""
    if nest.num_processes > 1:
        members = members[nodes.local_targets(target)[members]]
    if not keys or not len(members):
        return [{}] * bool(len(members))
    cells = target if len(members) == len(target) else target[members.tolist()]
    found: dict[str, dict[str, Any]] = {}
    for values in zip(*(nodes.each(cells, key) for key in keys), strict=True):
        status = {key: _plain(value) for key, value in zip(keys, values, strict=True)}
        traits = [
            list(v) if k in ("E_rev", "receptors") and np.ndim(v) else np.shape(v)
            for k, v in status.items()
        ]
        found.setdefault(repr(traits), status)
    return list(found.values())


def _plain(value: Any) -> Any:
    """Compartments and their receptors come wrapped with their node."""
    return list(value.get_tuple()) if hasattr(value, "get_tuple") else value
