"""A PyNN ``Connector`` for genconn's lists."""

import importlib
import sys
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np

from genconn import Connections, GenconnError
from genconn._compile import Array
from genconn.adapters import Conversion, Loaded
from genconn.errors import did_you_mean, import_extra, warn

from . import back_ends, parameters, populations

_connectors: Any = import_extra("pyNN.connectors", "pynn")


class Connector(_connectors.Connector):  # type: ignore[misc]
    """This connector gives a PyNN ``Projection`` the synapses of a connection list.

    Parameters
    ----------
    connections
        The connection list, with its delays in seconds. Under MPI you may instead pass a
        function. It is called with a boolean array that marks this rank's targets, and returns
        their connection list.
    weight_scale
        PyNN's weight for a weight of 1, in nA, or in uS for conductances.
    inhibitory, rounding, short_delays, min_delay
        See `genconn.adapters.Conversion`.
    """

    parameter_names = ("conversion",)

    def __init__(
        self,
        connections: Connections | Callable[[Array], Connections],
        *,
        weight_scale: float,
        inhibitory: bool = False,
        rounding: Any = "nearest",
        short_delays: Any = "lift",
        min_delay: float = 0.0,
    ) -> None:
        super().__init__()
        self.connections = connections
        self.conversion = Conversion(weight_scale, inhibitory, rounding, short_delays, min_delay)

    def factor(self, target: Any) -> float:
        """Return the factor from the list's weights to PyNN's for this target, with its sign."""
        return self.conversion.factor(inhibition_is_negative=not target.conductance_based)

    def converted(
        self, source: Any, target: Any, receptor: str, quiet: bool = False
    ) -> tuple[Array, Array, Array, Array]:
        """Check everything, and return this rank's i, j, weights and delays in PyNN's units."""
        i, j, weights, delays = self._whole(source, target, receptor, quiet)
        own = np.asarray(target._mask_local, bool)[j]
        return i[own], j[own], weights[own], delays[own]

    def _whole(
        self, source: Any, target: Any, receptor: str, quiet: bool
    ) -> tuple[Array, Array, Array, Array]:
        c = self.connections
        if callable(c):
            c = c(populations.local_targets(target))
        elif trouble := not quiet and populations.unseen_ranks(target):
            warn(f"load: {trouble}")
        self.conversion.check(c, (len(source), len(target)))
        return c.i, c.j, *self._in_native_units(c.weight, c.delay, target, receptor, quiet)

    def _in_native_units(
        self, weights: Array, delays: Array, target: Any, receptor: str, quiet: bool
    ) -> tuple[Array, Array]:
        """Check and convert a list's weights, and round its delays to the step, in ms."""
        if len({part.conductance_based for part in populations.parts("load", target)}) > 1:
            raise GenconnError(
                "load: the target mixes conductances and currents; load the synapses onto each "
                "kind separately"
            )
        weights = weights.astype(np.float64) * self.factor(target)
        self._check_signs(weights, target.conductance_based, receptor)
        dt = target._simulator.state.dt
        delays = self.conversion.steps(delays, dt * 1e-3, back_ends.least_steps(target), quiet) * dt
        back_ends.check_longest(target, delays)
        return weights, delays

    def _synapses(self, projection: Any, quiet: bool) -> tuple[Array, Array, Array, Array]:
        return self._whole(projection.pre, projection.post, projection.receptor_type, quiet)

    def _planned(self, projection: Any, quiet: bool) -> tuple[Array, Array, back_ends.Parameters]:
        """Return this rank's pairs and parameters. Other ranks' are drawn too, as in PyNN."""
        i, j, weights, delays = self._synapses(projection, quiet)
        if not len(i):
            return i, j, {}
        native = parameters.native(projection, i, j, weights, delays, draw=not quiet)
        back_ends.check_parameters(projection, native)
        own = np.asarray(projection.post._mask_local, bool)[j]
        return (i, j, native) if own.all() else (i[own], j[own], back_ends.rows_of(native, own))

    def _check_signs(self, weights: Array, conductances: bool, receptor: str) -> None:
        if self.conversion.inhibitory and receptor == "excitatory":
            raise GenconnError("load: inhibitory=True, but receptor_type is 'excitatory'")
        if (conductances or receptor == "excitatory") and (weights < 0).any():
            raise GenconnError(
                f"load: the {receptor} receptor needs weights of 0 or more; load the absolute "
                "values of the negative weights separately, with inhibitory=True"
            )
        if not conductances and receptor == "inhibitory" and (weights > 0).any():
            raise GenconnError(
                "load: an inhibitory current needs weights of 0 or less; if the weights are "
                "absolute values, pass inhibitory=True"
            )

    def connect(self, projection: Any) -> None:
        # Projection does not keep whether it was given a receptor, or guessed one.
        """Make the synapses. PyNN calls this method when you create the ``Projection``."""
        was_guessed = sys._getframe(1).f_locals.get("receptor_type", "") in (None, "default")
        receptor = self._usual_receptor(projection) if was_guessed else projection.receptor_type
        if receptor != projection.receptor_type and back_ends.change_receptor(projection, receptor):
            return
        try:
            i, j, native = self._planned(projection, quiet=False)
        except BaseException:
            back_ends.abandon(projection)
            raise
        back_ends.connect(projection, i, j, native)

    def _usual_receptor(self, projection: Any) -> str:
        """The first excites and the second inhibits; but an Assembly's own come from a set."""
        unordered = list(projection.post.receptor_types)
        first = populations.parts("load", projection.post)[0]
        ordered = [name for name in first.receptor_types if name in unordered]
        inhibits = self.conversion.inhibitory or unordered.index(projection.receptor_type) > 0
        return str(ordered[min(inhibits, len(ordered) - 1)])


def load(
    connections: Connections,
    source: Any,
    target: Any,
    *,
    receptor_type: str | None = None,
    synapse_type: Any = None,
    space: Any = None,
    check_only: bool = False,
    **options: Any,
) -> Loaded | None:
    """Make a PyNN ``Projection`` from a connection list, and return it as a `Loaded`.

    Parameters
    ----------
    connections
        The connection list, with its delays in seconds.
    source, target
        The cells to connect, each a Population, a view or an Assembly.
    receptor_type
        The targets' receptor. The default is "excitatory", or "inhibitory" with
        ``inhibitory=True``.
    synapse_type
        PyNN's synapse type. The default is a ``StaticSynapse``.
    space
        The ``Space`` that measures distances, for parameters that depend on them.
    check_only
        If True, everything is checked, but no synapse is made and the result is None.
    options
        The options of `Connector`, of which ``weight_scale`` is required.
    """
    connector = Connector(connections, **options)
    populations.parts("load", source)
    populations.parts("load", target)
    receptor = receptor_type or ("inhibitory" if connector.conversion.inhibitory else "excitatory")
    if receptor not in target.receptor_types:
        hint = did_you_mean(receptor, target.receptor_types)
        raise GenconnError(f"load: the target has no receptor_type {receptor!r}; {hint}")
    sim: Any = importlib.import_module(target._simulator.__name__.rpartition(".")[0])
    synapse_type = synapse_type or sim.StaticSynapse(
        delay=back_ends.least_steps(target) * sim.get_time_step()
    )
    space = space or populations.space.Space()
    if check_only:
        back_ends.prepare_type(synapse_type, target)
        shape = source.size, target.size
        plan = {"synapse_type": synapse_type, "receptor_type": receptor, "space": space}
        connector._planned(
            SimpleNamespace(pre=source, post=target, shape=shape, **plan), quiet=True
        )
        return None
    projection = sim.Projection(
        source, target, connector, synapse_type, receptor_type=receptor, space=space
    )
    return Loaded(projection, source, target, connector.factor(target))


def read(loaded: Loaded | Any) -> Connections:
    """Return this rank's synapses in PyNN as a connection list, in the original list's units.

    ``loaded`` is the result of `load`, or a ``Projection`` that was made with a `Connector`.
    """
    if not isinstance(loaded, Loaded):
        connector = loaded._connector
        factor = connector.factor(loaded.post) if isinstance(connector, Connector) else 1.0
        loaded = Loaded(loaded, loaded.pre, loaded.post, factor)
    i, j, weights, delays = back_ends.read(loaded.native).T
    return loaded.as_list(i, j, weights, delays * 1e-3)
