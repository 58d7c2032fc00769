"""Adapters are found only through their entry points."""

from collections.abc import Callable, Mapping
from typing import Any, Protocol, runtime_checkable

from .._compile import Array
from ..connections import Connections
from ..errors import GenconnError, did_you_mean, holding_warnings, warn
from ..network import Network, Projection, matched
from .conversion import Loaded

_GROUP, _OF_MODELS = "genconn.adapters", "genconn.simulators"


@runtime_checkable
class Adapter(Protocol):
    """An adapter is a module or an object that loads connection lists into one simulator.

    It must have the three functions below. To take part in `genconn.compare.compare_simulators`,
    it also needs ``simulate(trial)``. If it has ``gather(loaded)``, that function makes the list
    that `load_network` returns.
    """

    def positions(self, cells: Any, *, length_unit: float) -> Array:
        """Return the cells' positions in metres. ``length_unit`` is their unit, in metres."""

    def load(self, connections: Connections, source: Any, target: Any, **options: Any) -> Any:
        """Make the synapses of a connection list in the simulator, and return a `Loaded`.

        The options include those of `Conversion`. With ``check_only=True``, the adapter checks
        everything, but makes no synapse.
        """

    def read(self, loaded: Loaded) -> Connections:
        """Return the simulator's synapses as a connection list, in its units and in any order."""


def _entry_points(group: str) -> Any:
    from importlib.metadata import entry_points  # slow to import, and most commands need none

    return entry_points(group=group)


def available() -> list[str]:
    """Return the names of the installed adapters, without importing them."""
    return sorted(_entry_points(_GROUP).names)


def get(name: str) -> Adapter:
    """Return the adapter of a simulator, such as "brian2", "nest" or "pynn"."""
    if name not in available():
        raise GenconnError(f"there is no adapter {name!r}; {did_you_mean(str(name), available())}")
    adapter = _entry_points(_GROUP)[name].load()
    if not isinstance(adapter, Adapter):
        raise GenconnError(
            f"the adapter {name!r} must have the functions positions, load and read, but lacks "
            "one of them"
        )
    return adapter


def simulator(name: str) -> Any:
    """Return what runs whole models in a simulator: a module like `genconn_neuron`."""
    if name not in (found := _entry_points(_OF_MODELS)).names:
        raise GenconnError(f"no adapter runs whole models in {name!r}; reinstall genconn")
    return found[name].load()


def load_network(
    simulator: str,
    network: Network,
    groups: Mapping[str, Any],
    each: Callable[[Projection], Mapping[str, Any]] | None = None,
    **options: Any,
) -> list[Loaded]:
    """Make the synapses of all the projections of a network in a simulator.

    Every projection is checked before the first synapse is made.

    Parameters
    ----------
    simulator
        The name of the adapter, such as "brian2", "nest" or "pynn".
    network
        The network to load.
    groups
        A mapping from the names of its populations, or of its cell groups, to the simulator's
        cells.
    each
        A function that takes a projection, and returns options for that projection alone.
    options
        The options of the adapter's ``load``, such as ``weight_scale``, for all projections.

    Returns
    -------
    list of Loaded
        One entry for each projection.
    """
    adapter = get(simulator)
    calls = [
        ((c, source, target), {**options, **(each(projection) if each else {})})
        for projection, source, target, c in matched("load_network", network, groups)
    ]
    with holding_warnings():
        for arguments, keywords in calls:
            adapter.load(*arguments, check_only=True, **keywords)
    with holding_warnings() as held:  # a warning that is made an error must not stop half-way
        loaded = [adapter.load(*arguments, **keywords) for arguments, keywords in calls]
    for message, category in held:
        warn(message, category)
    return getattr(adapter, "gather", list)(loaded)
