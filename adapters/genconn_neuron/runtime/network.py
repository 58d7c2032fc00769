"""`Network`, which contains one MPI rank's cells and all that connects them."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import ranks
from .cells import Cell
from .errors import ModelError, warn

LEAST_DELAY = 2  # steps, which NEURON needs between ranks
# A NetCon's second weight is a slot, which tells a mechanism what kind of event it is.
TEST_THRESHOLD = -1  # for a spikegen: test the threshold now
TARGET_FIRED = 1  # for a rule of plasticity; its other events are arriving spikes
Variable = tuple[str, str]  # the label of a mechanism in a compartment, and one of its variables


class SpikeSource(NamedTuple):
    number: int  # of its compartment
    point: Any
    can_wait: bool  # whether its test can be put off until the script has set its values


class Change(NamedTuple):
    """The values that the script gives one variable, in the order of their steps."""

    variable: Variable
    steps: NDArray[Any]
    numbers: NDArray[Any]
    values: NDArray[Any]


class Network:
    """The cells and devices on this rank, with their synapses and their other messages.

    Each compartment, and each device, has a *number* on which all ranks agree. The methods take
    lists of such numbers, and pass over what is on other ranks, so every rank can make the same
    calls. ``dt`` is the step. `stepping.Stepper` runs a network when it is complete.

    Attributes
    ----------
    cells
        The cells on this rank: by their population, and then by their index in it.
    compartments
        For each number on this rank, the cell and the name of the compartment.
    """

    def __init__(self, dt: float, is_trapezoid: bool, lengthen_delays: bool = False) -> None:
        self._h, self._context = ranks.simulator()
        self.dt, self.is_trapezoid, self._lengthens = dt, is_trapezoid, lengthen_delays
        self.cells: dict[str, dict[int, Cell]] = {}
        self.compartments: dict[int, tuple[Cell, str]] = {}
        self.spike_sources: dict[int, SpikeSource] = {}  # by gid
        self.connections: list[Any] = []
        # For each input whose spikes are listed: its NetCons, each with its delay.
        self.input_connections: dict[int, list[tuple[Any, float]]] = {}
        self.changes: list[Change] = []
        self.has_links = False  # on any rank
        self._copies: set[int] = set()  # the numbers of devices that other ranks have too
        self._unreported: set[int] = set()  # those of them whose results another rank gives
        self._links: list[tuple[int, Variable, int, Variable]] = []
        self._short_delays = self._short_between_ranks = 0
        self._context.gid_clear()

    # Cells

    def add(
        self,
        population: str,
        index: int,
        cell: Cell,
        numbers: Sequence[int],
        is_copy: bool = False,
        is_reported: bool = True,
    ) -> None:
        """Add a cell, with a number for each of its compartments.

        A device that depends on no cell can have a copy on each rank. One of them is reported.
        """
        self.cells.setdefault(population, {})[index] = cell
        self.compartments.update(
            zip(numbers, ((cell, name) for name in cell.sections), strict=True)
        )
        self._copies.update(numbers if is_copy else ())
        self._unreported.update(() if is_reported else numbers)

    def is_reported(self, number: int) -> bool:
        """Return whether this rank gives the results of a compartment."""
        return number in self.compartments and number not in self._unreported

    def _local(self, numbers: ArrayLike, *columns: ArrayLike) -> list[NDArray[Any]]:
        """Return the numbers that are on this rank, and the same entries of some columns."""
        arrays = np.broadcast_arrays(np.atleast_1d(numbers), *columns)
        is_here = np.fromiter(map(self.compartments.__contains__, arrays[0].tolist()), bool)
        return [array[is_here] for array in arrays]

    def _rows(self, numbers: ArrayLike, *columns: ArrayLike) -> Iterator[tuple[Any, ...]]:
        return zip(*(column.tolist() for column in self._local(numbers, *columns)), strict=True)

    def find(self, number: int, label: str) -> Any:
        cell, name = self.compartments[number]
        return cell.find(name, label)

    def reference(self, number: int, variable: Variable) -> Any:
        cell, name = self.compartments[number]
        return cell.reference(name, *variable)

    def section(self, number: int) -> Any:
        cell, name = self.compartments[number]
        return cell.sections[name]

    def place(self, mechanism: str, label: str, numbers: ArrayLike, /, **values: ArrayLike) -> None:
        """Put a point process, such as one end of a gap junction, into some compartments."""
        for number, *own in self._rows(numbers, *values.values()):
            cell, name = self.compartments[number]
            cell.place(mechanism, label, [name], **dict(zip(values, own, strict=True)))

    def set_pointer(self, label: str, pointer: str, numbers: ArrayLike, to: Variable) -> None:
        """Set a POINTER in each of some compartments, to a variable there."""
        for (number,) in self._rows(numbers):
            cell, name = self.compartments[number]
            cell.set_pointer(label, pointer, [name], to)

    def set(self, variable: Variable, numbers: ArrayLike, values: ArrayLike) -> None:
        for number, value in self._rows(numbers, values):
            cell, name = self.compartments[number]
            cell.set(name, *variable, value)

    def set_at(
        self, variable: Variable, numbers: ArrayLike, times: ArrayLike, values: ArrayLike
    ) -> None:
        """Set a variable during the run. The times continue from one trial to the next.

        What a mechanism's INITIAL block has worked out from that variable does not follow it.
        """
        numbers, times, values = self._local(numbers, times, values)
        steps = np.round(times / self.dt).astype(np.int64)
        order = np.argsort(steps, kind="stable")
        self.changes.append(Change(variable, steps[order], numbers[order], values[order]))

    # Synapses

    def add_spike_sources(
        self, label: str, numbers: ArrayLike, gids: ArrayLike, receives_pulses: bool = False
    ) -> None:
        """Give the spikegens of some compartments their gids. Call it before `connect`."""
        for number, gid in self._rows(numbers, gids):
            point = self.find(number, label)
            self.spike_sources[gid] = SpikeSource(number, point, not receives_pulses)
            if self.is_reported(number):
                self._context.set_gid2node(gid, ranks.rank())
                self.connections.append(self._h.NetCon(point, None))
                self._context.cell(gid, self.connections[-1])

    def _in_steps(self, delays: NDArray[Any]) -> NDArray[Any]:
        """Round delays as GENESIS does: up, unless they are within a tenth of a whole step."""
        return np.floor(delays / self.dt + 0.9)

    def _are_inputs(self, gids: NDArray[Any]) -> bool:
        """Return whether some sources are inputs, for a call that does not say."""
        return False

    def connect(
        self,
        gids: ArrayLike,
        label: str,
        numbers: ArrayLike,
        weights: ArrayLike,
        delays: ArrayLike,
        *,
        from_inputs: bool | None = None,
        slot: int = 0,
    ) -> None:
        """Make synapses from spike sources onto the point processes with a label.

        With ``from_inputs``, the sources are not in NEURON, and `inputs.InputSpikes` lists them.
        """
        numbers, *columns = self._local(numbers, gids, weights, delays)
        points = {number: self.find(number, label) for number in np.unique(numbers).tolist()}
        self._connect(list(map(points.__getitem__, numbers.tolist())), columns, from_inputs, slot)

    def _connect(
        self,
        targets: list[Any],
        columns: Sequence[NDArray[Any]],
        from_inputs: bool | None,
        slot: int,
    ) -> None:
        gids, weights, steps = columns[0], columns[1], self._in_steps(columns[2])
        if from_inputs is None:
            from_inputs = self._are_inputs(gids)
        if not from_inputs:
            steps = self._checked(gids, steps)
        steps = self._delivered(targets, steps, from_inputs)
        net_con, gid_connect = self._h.NetCon, self._context.gid_connect
        rows = zip(
            gids.tolist(), targets, weights.tolist(), (steps * self.dt).tolist(), strict=True
        )
        for gid, target, weight, delay in rows:
            if from_inputs:
                connection = net_con(None, target)
                self.input_connections.setdefault(gid, []).append((connection, delay))
            else:
                source = self.spike_sources.get(gid)
                if source and source.number in self._copies:
                    connection = net_con(source.point, target)
                else:
                    connection = gid_connect(gid, target)
                connection.delay = delay
            connection.weight[0] = weight
            if slot:
                connection.weight[1] = slot
            self.connections.append(connection)

    def _delivered(
        self, targets: list[Any], steps: NDArray[Any], from_inputs: bool
    ) -> NDArray[Any]:
        """Return the delays of the NetCons with which events act after given numbers of steps."""
        return steps

    def _checked(self, gids: NDArray[Any], steps: NDArray[Any]) -> NDArray[Any]:
        """Count the delays that are too short to go between ranks, and lengthen them if asked to.

        Those within a rank are lengthened too, so that the number of ranks changes no result.
        """
        for k in np.flatnonzero(steps < LEAST_DELAY).tolist():
            source = self.spike_sources.get(gids[k])
            if source is None or source.number not in self._copies:
                self._short_delays += 1
                self._short_between_ranks += source is None
                if self._lengthens or source is None:  # `complete` refuses the latter
                    steps[k] = LEAST_DELAY
        return steps

    def connect_plastic(
        self,
        gids: ArrayLike,
        mechanism: str,
        numbers: ArrayLike,
        delays: ArrayLike,
        values: dict[str, ArrayLike],
        pointers: dict[str, Variable],
        *,
        from_inputs: bool | None = None,
        spikegen: str = "",
    ) -> list[Any]:
        """Make synapses that each have a point process for their plasticity, and return those.

        ``values`` has the weights under "w". ``spikegen`` is the label of the target's own, if the
        rule needs its spikes.
        """
        numbers, gids, delays, *columns = self._local(numbers, gids, delays, *values.values())
        points = []
        for number, *own in zip(numbers.tolist(), *(x.tolist() for x in columns), strict=True):
            cell, name = self.compartments[number]
            label = f"{mechanism}[{len(cell.points)}]"
            cell.place(mechanism, label, [name], **dict(zip(values, own, strict=True)))
            for pointer, variable in pointers.items():
                cell.set_pointer(label, pointer, [name], variable)
            points.append(cell.find(name, label))
            if spikegen:
                connection = self._h.NetCon(cell.find(name, spikegen), points[-1])
                connection.delay, connection.weight[1] = 0, TARGET_FIRED
                self.connections.append(connection)
        self._connect(points, [gids, np.ones(len(gids)), delays], from_inputs, 0)
        return points

    # Other messages

    def link(
        self, source: Variable, sources: ArrayLike, target: Variable, targets: ArrayLike
    ) -> None:
        """Copy a variable of some compartments or devices to others, after every step."""
        for to, number in self._rows(targets, sources):
            self._links.append((number, source, to, target))

    def complete(self) -> None:
        """Set up the exchange of spikes and variables. All ranks must call it together."""
        counts = ranks.gathered_by_all((self._short_delays, self._short_between_ranks))
        short, between_ranks = np.sum(counts, axis=0).tolist()
        least = f"{LEAST_DELAY} time steps ({LEAST_DELAY * self.dt:g} ms)"
        if self._lengthens and short and ranks.is_first():
            delays = "1 delay is" if short == 1 else f"{short:,} delays are"
            warn(f"{delays} lengthened to {least}, so some spikes arrive later than in GENESIS")
        elif between_ranks and not self._lengthens:
            noun, verb = ("synapse", "has") if between_ranks == 1 else ("synapses", "have")
            raise ModelError(
                f"{between_ranks:,} {noun} between ranks {verb} a delay below {least}, which "
                "NEURON cannot send; use one rank, or lengthen_delays (--lengthen-delays)"
            )
        self.has_links = self._register_links()
        self._context.set_maxstep(100 * self.dt)

    def _register_links(self) -> bool:
        """Give each source of a link a key that no other rank uses for another."""
        wanted = {(number, variable) for number, variable, _, _ in self._links}
        remote = {source for source in wanted if source[0] not in self.compartments}
        of_ranks = ranks.gathered_by_all((remote, len(wanted)))
        shared = sorted(set().union(*(own for own, _ in of_ranks)))
        first = len(shared) + sum(count for _, count in of_ranks[: ranks.rank()])
        keys = {source: k for k, source in enumerate(sorted(wanted), first)}
        keys |= {source: k for k, source in enumerate(shared)}
        for (number, variable), key in keys.items():
            if number in self.compartments:
                reference = self.reference(number, variable)
                self._context.source_var(reference, key, sec=self.section(number))
        for number, source, to, target in self._links:
            reference = self.reference(to, target)
            self._context.target_var(self.find(to, target[0]), reference, keys[number, source])
        if has_links := any(count for _, count in of_ranks):
            self._context.setup_transfer()
        return has_links

    def close(self) -> None:
        """Delete all of NEURON's objects, unless the program keeps some."""
        self._context.gid_clear()
        for holder in (self.input_connections, self.connections, self.spike_sources):
            holder.clear()
        self.compartments.clear()
        self.cells.clear()
