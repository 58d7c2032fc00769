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
    """A module or an object. To take part in comparisons, it also has ``simulate(trial)``.

    If it has ``gather(loaded)``, that makes the list which `load_network` returns.
    """

    def positions(self, cells: Any, *, length_unit: float) -> Array:
        """Return positions in metres; ``length_unit`` is the simulator's unit, in metres."""

    def load(self, connections: Connections, source: Any, target: Any, **options: Any) -> Any:
        """Make the synapses and return a `Loaded`; with ``check_only=True``, only check them.

        The options include those of `Conversion`.
        """

    def read(self, loaded: Loaded) -> Connections:
        """Return what the simulator holds, in any order, in the units of the list."""


def _entry_points(group: str) -> Any:
    from importlib.metadata import entry_points  # slow to import, and most commands need none

    return entry_points(group=group)


def available() -> list[str]:
    """Return the names of the installed adapters, without importing them."""
    return sorted(_entry_points(_GROUP).names)


def get(name: str) -> Adapter:
    if name not in available():
        raise GenconnError(f"no adapter {name!r}; {did_you_mean(str(name), available())}")
    adapter = _entry_points(_GROUP)[name].load()
    if not isinstance(adapter, Adapter):
        raise GenconnError(f"the adapter {name!r} lacks one of positions, load and read")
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
    """Load every projection, after checking them all.

    ``groups`` maps the names of populations to the simulator's cells. ``options`` go to the
    adapter's ``load``, and so does what ``each(projection)`` returns.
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
