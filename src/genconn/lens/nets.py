"""A LENS network while its script builds it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._compile import Array
from ..random.lens import scaled
from ..rules.groups.lens_order import Drawn
from . import links
from .words import LensError, names_in


@dataclass(eq=False)
class Layer:
    """A group."""

    name: str
    serial: int
    inputs: list[Array]  # the links onto each unit
    types: set[str]
    values: dict[str, Any] = field(default_factory=dict)  # what setObject gave it
    unit_names: dict[int, str] = field(default_factory=dict)  # where they are not stem:index
    elman_sources: list["Layer"] = field(default_factory=list)
    # The units whose links of one type come from several groups, in an order that is a guess.
    guessed: set[int] = field(default_factory=set)

    def __post_init__(self) -> None:
        self.stem = self.name

    def __len__(self) -> int:
        return len(self.inputs)

    def units(self) -> list["Unit"]:
        return [Unit(self, k) for k in range(len(self))]

    def index_of(self, name: str) -> int | None:
        stem, _, digits = name.rpartition(":")
        is_usual = stem == self.stem and digits.isdecimal() and len(digits) < 10
        if is_usual and (k := int(digits)) < len(self) and Unit(self, k).name == name:
            return k
        return min((k for k, own in self.unit_names.items() if own == name), default=None)


class Unit(NamedTuple):
    group: Layer
    k: int

    @property
    def name(self) -> str:
        return self.group.unit_names.get(self.k, f"{self.group.stem}:{self.k}")

    @property
    def sender(self) -> int:
        return self.group.serial << 32 | self.k

    @property
    def inputs(self) -> Array:
        return self.group.inputs[self.k]


class Making(NamedTuple):
    """How new links are made. NaN leaves a value to the group, and then to the network."""

    type: int
    mean: float = math.nan
    range: float = math.nan
    is_frozen: bool = False


@dataclass(eq=False)
class Net:
    """A LENS network: its groups of units, the links into them, and its default values."""

    name: str
    is_frozen: bool = False
    groups: list[Layer] = field(default_factory=list)
    values: dict[str, Any] = field(default_factory=lambda: {"randMean": 0.0, "randRange": 1.0})
    link_count: int = 0

    def find(self, name: str) -> Layer | None:
        return next((group for group in self.groups if group.name == name), None)

    def group(self, name: str) -> Layer:
        if (group := self.find(name)) is None:
            raise LensError(f"there is no group {name[:60]!r}")
        return group

    def find_unit(self, name: str) -> Unit | None:
        found = ((group, group.index_of(name)) for group in self.groups)
        return next((Unit(group, k) for group, k in found if k is not None), None)

    def unit(self, name: str) -> Unit:
        if (unit := self.find_unit(name)) is None:
            raise LensError(f"there is no unit {name[:60]!r}")
        return unit

    def listed_groups(self, text: str) -> Iterator[Layer]:
        return iter(list(self.groups)) if text == "*" else map(self.group, names_in(text))

    def listed_units(self, text: str) -> Iterator[Unit]:
        return self.units() if text == "*" else map(self.unit, names_in(text))

    def units(self) -> Iterator[Unit]:
        return (unit for group in self.groups for unit in group.units())

    def usual(self, group: Layer, name: str, given: Any) -> Any:
        """Fill in the group's or the network's randMean or randRange."""
        own = group.values.get(name, math.nan)
        return np.where(np.isnan(given), self.values[name] if math.isnan(own) else own, given)

    def frozen(self, unit: Unit) -> Array:
        return unit.inputs["is_frozen"] | self.is_frozen | ("FROZEN" in unit.group.types)

    def set_frozen(self, unit: Unit, link_type: int, is_frozen: bool) -> None:
        unit.inputs["is_frozen"][links.of_type(unit.inputs, link_type)] = is_frozen
        if not is_frozen:
            self.is_frozen = False
            unit.group.types.discard("FROZEN")

    def _new_links(self, source: Layer, target: Layer, drawn: Drawn, making: Making) -> Array:
        new = np.zeros(len(drawn.i), links.LINK)
        new["sender"] = drawn.i.astype(np.int64) | source.serial << 32
        new["type"], new["mean"], new["range"], new["is_frozen"] = making
        new["starts_block"] = True
        mean = self.usual(target, "randMean", making.mean)
        new["weight"] = scaled(drawn.draws, mean, self.usual(target, "randRange", making.range))
        return new

    def _store(self, unit: Unit, inputs: Array, making: Making) -> None:
        self.link_count += len(inputs) - len(unit.inputs)
        unit.group.inputs[unit.k] = inputs
        self.set_frozen(unit, making.type, making.is_frozen)

    def add_links(
        self,
        source: Layer,
        target: Layer,
        drawn: Drawn,
        making: Making,
        pause: Callable[[], None],
        *,
        as_blocks: bool = False,
    ) -> None:
        """With ``as_blocks``, each receiver gets all of the source, as one block at its end."""
        new = self._new_links(source, target, drawn, making)
        order = np.lexsort((drawn.i, drawn.j))
        receivers, starts = np.unique(drawn.j[order], return_index=True)
        for k, rows in zip(receivers.tolist(), np.split(order, starts[1:]), strict=False):
            unit, own = Unit(target, k), new[rows]
            inputs, is_same = unit.inputs, unit.inputs["type"] == making.type
            if as_blocks or not is_same.any():
                own["starts_block"][1:] = np.diff(own["sender"]) != 1
                inputs = links.joined(inputs, own)
            else:
                for row in np.sort(rows).tolist():
                    inputs, is_guess = links.with_one(inputs, new[row : row + 1], unit.name)
                    target.guessed.update([k] * is_guess)
            self._store(unit, inputs, making)
            pause()

    def remove_links(self, unit: Unit, link_type: int, senders: Layer | Unit | None = None) -> None:
        gone = links.of_type(unit.inputs, link_type)
        if isinstance(senders, Layer):
            gone &= links.from_group(unit.inputs, senders.serial)
        elif senders is not None:
            gone &= unit.inputs["sender"] == senders.sender
        self.link_count -= int(gone.sum())
        unit.group.inputs[unit.k] = links.without(unit.inputs, gone)

    def disconnect(self, source: Layer | None, target: Layer, link_type: int) -> None:
        """Without a source, from all groups."""
        for unit in target.units():
            self.remove_links(unit, link_type, source)
        if link_type == links.ANY_TYPE:
            target.elman_sources = [g for g in target.elman_sources if source not in (g, None)]
