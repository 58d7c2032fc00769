"""Connection lists, which store the synapses from one population to another."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from . import _check
from ._compile import Array
from ._display import counted, html_table, span
from ._version import __version__
from .errors import GenconnError
from .positions import as_positions, same_positions

DEFAULTS = {"weight": 1.0, "delay": 0.0}
_ROWS_SHOWN = 10


class Step(NamedTuple):
    """One command in the history of a list. Everything in it can be written as JSON."""

    command: str
    options: dict[str, Any]
    rng: dict[str, Any] | None = None  # the seed, if the command drew anything
    version: str = __version__


class Connections:
    """A connection list stores the synapses from one population to another.

    The connect commands return one, and the weight and delay commands change it. Synapses stay in
    the order of their creation. ``len`` counts them, and indexing with a slice, indices or a
    boolean mask returns a copy of some of them.

    Parameters
    ----------
    i, j
        The index of each synapse's source, and of its destination.
    weight, delay
        One number, or one for each synapse. Delays are in seconds. The defaults are 1 and 0.
    source_positions, dest_positions
        The positions of the two populations, in metres, with shape (N, 3) or (N, 2).
    shape
        The sizes of the two populations. By default they are the numbers of positions, or else the
        largest indices plus one.

    Attributes
    ----------
    history
        The commands that made the list, with their options and seeds.
    partial
        Whether the list is only a part of a network. GENESIS's random draws cannot be replayed on
        such a part.
    """

    source_positions: Array | None
    dest_positions: Array | None
    history: list[Step]
    partial: bool
    _shape_is_guess = False  # it comes from the largest indices

    def __init__(
        self,
        i: ArrayLike,
        j: ArrayLike,
        weight: ArrayLike | None = None,
        delay: ArrayLike | None = None,
        *,
        source_positions: ArrayLike | None = None,
        dest_positions: ArrayLike | None = None,
        shape: tuple[int, int] | None = None,
    ) -> None:
        if shape is not None and np.shape(shape) != (2,):
            raise _check.fail("Connections: shape", "two sizes", shape)
        sizes = (None, None) if shape is None else shape
        i, sources, n = _checked_end("i", i, "source_positions", source_positions, sizes[0])
        j, destinations, m = _checked_end("j", j, "dest_positions", dest_positions, sizes[1])
        if len(i) != len(j):
            raise GenconnError(
                f"Connections: i and j must be equally long, got {len(i)} and {len(j)}"
            )
        self._adopt(i, j, (n, m), sources, destinations)
        self._shape_is_guess = shape is None and (sources is None or destinations is None)
        if weight is not None:
            self.weight = weight
        if delay is not None:
            self.delay = delay

    @classmethod
    def _unchecked(
        cls,
        i: Array,
        j: Array,
        shape: tuple[int, int],
        sources: Array | None = None,
        destinations: Array | None = None,
    ) -> Self:
        """Wrap arrays that the engine made, without copying or checking them."""
        made = cls.__new__(cls)
        made._adopt(i, j, shape, sources, destinations)
        return made

    def _adopt(
        self,
        i: Array,
        j: Array,
        shape: tuple[int, int],
        sources: Array | None,
        destinations: Array | None,
    ) -> None:
        self._i, self._j, self._shape = _check.frozen(i), _check.frozen(j), shape
        self.source_positions, self.dest_positions = sources, destinations
        self.history, self.partial = [], False
        # Weights and delays take no memory until they are first read or set.
        self._values: dict[str, Array] = {}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        for array in (self._i, self._j, self.source_positions, self.dest_positions):
            if array is not None:
                _check.frozen(array)

    @property
    def i(self) -> Array:
        """The source of each synapse, as a read-only int32 array."""
        return self._i

    @property
    def j(self) -> Array:
        """The destination of each synapse, as a read-only int32 array."""
        return self._j

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of cells in the source and destination populations."""
        return self._shape

    @property
    def weight(self) -> Array:
        """The weight of each synapse, as a float32 array that you can change."""
        return self._column("weight")

    @weight.setter
    def weight(self, values: ArrayLike) -> None:
        self._assign("weight", values, _check.ANY)

    @property
    def delay(self) -> Array:
        """The delay of each synapse in seconds, as a float32 array that you can change."""
        return self._column("delay")

    @delay.setter
    def delay(self, values: ArrayLike) -> None:
        self._assign("delay", values, _check.TIME)

    def _column(self, name: str) -> Array:
        if name not in self._values:
            self._values[name] = np.full(len(self), DEFAULTS[name], np.float32)
        return self._values[name]

    def _assign(self, name: str, values: ArrayLike, unit: _check.PhysicalDimension) -> None:
        array = _check.single_array(f"Connections: {name}", values, unit)
        if array.shape not in ((), (len(self),)):
            raise GenconnError(
                f"Connections: {name} must be one number or {len(self)}, got shape {array.shape}"
            )
        self._store(name, array)

    def _store(self, name: str, values: Array, where: Array | None = None) -> None:
        """Set checked float32 values, taking the array over if there is none yet."""
        if where is not None:
            self._column(name)[where] = values
        elif name in self._values or values.ndim == 0:
            self._column(name)[:] = values
        else:
            self._values[name] = values

    def fits(self, shape: tuple[int, int]) -> bool:
        """Return whether this list can connect populations of the sizes in ``shape``.

        A list without positions also fits larger populations.
        """
        least = self.shape
        if self._shape_is_guess:
            least = int(self.i.max(initial=-1)) + 1, int(self.j.max(initial=-1)) + 1
        for own, needed, size, points in zip(
            self.shape, least, shape, (self.source_positions, self.dest_positions), strict=True
        ):
            if size < needed or (points is not None and own != size):
                return False
        return True

    def require_finite(self, command: str) -> None:
        """Refuse weights or delays that were edited in place into NaN or infinity."""
        for name, values in self._values.items():
            if not (finite := np.isfinite(values)).all():
                k = int(finite.argmin())
                raise GenconnError(
                    f"{command}: the {name} of synapse {k} must be finite, got {values[k]}"
                )

    def __len__(self) -> int:
        return len(self._i)

    def __getitem__(self, which: slice | ArrayLike) -> "Connections":
        """Copy the synapses named by a slice, indices or a boolean mask."""
        rows = which
        if not isinstance(which, slice):
            rows = _check.selection("Connections: the selection", which, len(self))
        return self._rebuilt(
            np.array(self._i[rows]),  # type: ignore[index]
            np.array(self._j[rows]),  # type: ignore[index]
            {name: np.array(array[rows]) for name, array in self._values.items()},  # type: ignore[index]
        )

    __iter__ = None  # __getitem__ would otherwise make a list look iterable

    def copy(self) -> "Connections":
        """Return a copy, whose weights and delays are independent of this list's."""
        return self[:]

    def _rebuilt(self, i: Array, j: Array, values: dict[str, Array]) -> "Connections":
        made = self._unchecked(i, j, self.shape, self.source_positions, self.dest_positions)
        made._values, made.history, made.partial = values, list(self.history), self.partial
        made._shape_is_guess = self._shape_is_guess
        return made

    def _summary(self) -> str:
        cells = f"from {self.shape[0]:,} to {counted(self.shape[1], 'cell')}"
        text = f"{counted(len(self), 'synapse')} {cells}"
        if len(self):
            text += f", weight {span(self.weight)}, delay {span(self.delay, 1e3, ' ms')}"
        return text

    def __repr__(self) -> str:
        return f"<Connections: {self._summary()}>"

    def _repr_html_(self) -> str:
        first = self[:_ROWS_SHOWN]
        rows: list[Sequence[object]] = list(
            zip(first.i, first.j, first.weight, first.delay, strict=True)
        )
        if len(self) > _ROWS_SHOWN:
            rows.append(["..."] * 4)
        return html_table(self._summary(), ("source", "destination", "weight", "delay (s)"), rows)


def _checked_end(
    name: str, cells: ArrayLike, option: str, positions: ArrayLike | None, size: int | None
) -> tuple[Array, Array | None, int]:
    if size is not None:
        size = _check.whole("Connections: shape", size)
    if positions is not None:
        positions = as_positions(f"Connections: {option}", positions)
        if size not in (None, len(positions)):
            raise GenconnError(f"Connections: shape says {size}, but {option} has {len(positions)}")
        size = len(positions)
    cells = _check.indices(
        f"Connections: {name}", cells, _check.MAX_CELLS if size is None else size
    )
    return cells, positions, int(cells.max(initial=-1)) + 1 if size is None else size


def require_connections(command: str, value: Any) -> Connections:
    if not isinstance(value, Connections):
        brian = type(value).__name__ == "Synapses"
        raise GenconnError(
            f"{command}: needs a Connections, got a {type(value).__name__}"
            + ("; the commands for Brian2 are in genconn.brian" if brian else "")
        )
    return value


def concatenate(parts: Iterable[Connections]) -> Connections:
    """Join connection lists between the same two populations, and return the new list.

    The synapses of ``parts`` keep their order. All parts must have the same shape and positions.
    """
    if not isinstance(parts, Iterable):
        raise _check.fail("concatenate: parts", "a list of Connections", parts)
    lists = [require_connections("concatenate", part) for part in parts]
    if not lists:
        raise GenconnError("concatenate: needs at least one Connections, got none")
    first = lists[0]
    for k, part in enumerate(lists):
        if not (
            part.shape == first.shape
            and same_positions(part.source_positions, first.source_positions)
            and same_positions(part.dest_positions, first.dest_positions)
        ):
            differing = f"shape {part.shape}, not {first.shape}"
            raise GenconnError(
                f"concatenate: all lists must join the same populations, but list {k} has "
                + (differing if part.shape != first.shape else "other positions than list 0")
            )
    names = {name for part in lists for name in part._values}
    joined = first._rebuilt(
        np.concatenate([part.i for part in lists]),
        np.concatenate([part.j for part in lists]),
        {name: np.concatenate([part._column(name) for part in lists]) for name in names},
    )
    joined.history = [step for part in lists for step in part.history]
    joined.partial = any(part.partial for part in lists)
    return joined
