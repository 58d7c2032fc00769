"""A PyNN ``Connector`` that runs GENESIS's wiring commands on the cells of its ``Projection``."""

import contextlib
from collections.abc import Callable, Collection
from typing import Any, NamedTuple, Self

import numpy as np

from genconn import Connections, GenconnError, GenesisRNG, _check, concatenate
from genconn._compile import Array
from genconn.adapters import wiring
from genconn.errors import import_extra, warn
from genconn.rules import catalogue
from genconn.rules.reader import GivenOptions

from . import parameters, populations
from .connector import Connector

_random: Any = import_extra("pyNN.random", "pynn")

Command = Callable[..., Any] | str


class _Call(NamedTuple):
    command: str
    options: dict[str, Any]


class RuleConnector(Connector):
    """This connector wires a PyNN ``Projection`` by position, with GENESIS's commands.

    Add weight and delay commands with `then`. Without them, the synapses have the weight or the
    delay of the synapse type, as with PyNN's own connectors. You can use one connector for
    several projections. Its attribute ``connections`` is then the connection list of the last
    one.

    Parameters
    ----------
    command
        `genconn.planarconnect`, `genconn.volumeconnect` or `genconn.volumeconnect3`, or its
        name.
    length_unit
        The unit of the cells' positions, in metres. The default is the micrometre.
    weight_scale
        PyNN's weight for a weight of 1, in nA, or in uS for conductances.
    inhibitory, rounding, short_delays, min_delay
        See `genconn.adapters.Conversion`.
    options
        The options of the command. They are in metres and seconds, not in PyNN's units. ``rng``
        may also be one of PyNN's generators, from which a seed is then drawn.

    Examples
    --------
    >>> import genconn as gc
    >>> connector = RuleConnector(gc.volumeconnect3, decay=(1 / 50e-6, 1, 0, 2), rng=1)
    >>> connector = connector.then(gc.volumedelay3, radial=0.5)
    """

    parameter_names = ("commands", "length_unit", "conversion")  # type: ignore[assignment]

    def __init__(
        self,
        command: Command,
        *,
        length_unit: float = 1e-6,
        weight_scale: float = 1.0,
        inhibitory: bool = False,
        rounding: Any = "nearest",
        short_delays: Any = "lift",
        min_delay: float = 0.0,
        **options: Any,
    ) -> None:
        with wiring.reported_as("RuleConnector"):
            super().__init__(
                Connections([], []),
                weight_scale=weight_scale,
                inhibitory=inhibitory,
                rounding=rounding,
                short_delays=short_delays,
                min_delay=min_delay,
            )
        self.length_unit = _check.positive("RuleConnector: length_unit", length_unit, _check.LENGTH)
        self.commands = [_call("RuleConnector", command, options, catalogue.DIMENSIONS)]

    def then(self, command: Command, **options: Any) -> Self:
        """Add a weight, delay or further connect command, and return this same connector.

        The commands run in the order in which they were added, as the lines of a script do.
        """
        self.commands.append(_call("RuleConnector.then", command, options, catalogue.OPTIONS))
        return self

    def _planned(self, projection: Any, quiet: bool) -> Any:
        """A projection that is refused leaves each `GenesisRNG` where it was."""
        with contextlib.ExitStack() as stack:
            for rng in self._replayed():
                stack.enter_context(rng._undone_on_error())
            stack.enter_context(wiring.reported_as("RuleConnector"))
            return super()._planned(projection, quiet)

    def _replayed(self) -> list[GenesisRNG]:
        streams = (call.options.get("rng") for call in self.commands)
        return [rng for rng in streams if isinstance(rng, GenesisRNG)]

    def _synapses(self, projection: Any, quiet: bool) -> tuple[Array, Array, Array, Array]:
        self.connections = c = self._build(projection)
        edited = {
            catalogue.FLAVOURS[call.command].column
            for call in self.commands
            if call.command in catalogue.FLAVOURS
        }
        left = [name for name in ("weight", "delay") if name not in edited]
        of_type = parameters.weights_and_delays(projection, left, c.i, c.j, draw=not quiet)
        weights = of_type.get("weight", c.weight)
        delays = of_type["delay"] * 1e-3 if "delay" in of_type else c.delay
        if not np.isfinite(weights).all():
            raise GenconnError("RuleConnector: the synapse type's weights must be finite")
        self.conversion.check_sizes(weights)
        post, receptor = projection.post, projection.receptor_type
        return c.i, c.j, *self._in_native_units(weights, delays, post, receptor, quiet)

    def _build(self, projection: Any) -> Connections:
        """Run the commands on the projection's cells."""
        ends = projection.pre, projection.post
        ids = [np.array(cells.all_cells, np.int64) for cells in ends]
        needs = [catalogue.needs_positions(*call) for call in self.commands]
        positions = [
            populations.positions(cells, length_unit=self.length_unit)
            if any(need[end] for need in needs)
            else None
            for end, cells in enumerate(ends)
        ]
        share = self._share(projection)
        lists: list[Connections] = []
        for (command, options), uses_positions in zip(self.commands, map(any, needs), strict=True):
            if uses_positions:
                _warn_of_space(command, options, projection.space)
            given = options | {"rng": _seed(options.get("rng"))}
            if command in catalogue.DIMENSIONS:
                if share is not None and options.get("targets") is None:
                    given["targets"] = share
                lists = [concatenate([*lists, wiring.connect(command, ids, positions, given)])]
            else:
                catalogue.edit(command, lists[0], given)
            wiring.warn_of_units(lists[0], self.length_unit)
        return lists[0]

    def _share(self, projection: Any) -> Array | None:
        """Return this rank's targets, if it can build their synapses without all the others."""
        if trouble := populations.unseen_ranks(projection.post):
            warn(f"RuleConnector: {trouble}")
        if projection.post._simulator.state.num_processes == 1:
            return None
        for command, options in self.commands:
            if options.get("outdegree") is not None and options.get("rng") is None:
                raise GenconnError(
                    f"{command}: under MPI, outdegree needs one rng on all ranks; pass the same "
                    "integer seed on each"
                )
        # GENESIS's stream and PyNN's distributions are both drawn for the whole projection.
        if self._replayed() or not projection.synapse_type.parameter_space.is_homogeneous:
            return None
        return populations.local_targets(projection.post)


def _call(caller: str, command: Command, options: dict[str, Any], names: Collection[str]) -> _Call:
    """Check the names now; the values can only be checked on the cells."""
    name = getattr(command, "__name__", command)
    if not isinstance(name, str) or name not in names:
        raise _check.fail(f"{caller}: command", f"one of {', '.join(names)}", name)
    GivenOptions(name, options | {"rng": None}, catalogue.OPTIONS[name])
    return _Call(name, options)


def _seed(rng: Any) -> Any:
    if isinstance(rng, _random.WrappedRNG):
        return int(rng.next(None, "uniform", {"low": 0.0, "high": 2.0**53}))
    return rng


def _warn_of_space(command: str, options: dict[str, Any], space: Any) -> None:
    ignored = {
        "periodic_boundaries": any(space.periodic_boundaries or ()) and "pbc" not in options,
        "axes": len(space.axes) < 3 and not (options.get("planar") or "planar" in command),
        "scale_factor": np.any(space.scale_factor != 1),
        "offset": np.any(space.offset),
    }
    if names := [name for name, is_ignored in ignored.items() if is_ignored]:
        warn(
            f"{command}: this command does not use the {' and '.join(names)} of the projection's "
            "Space; GENESIS's commands have the options pbc and planar instead"
        )
