"""What all the pictures share."""

import math
import sys
from functools import partial
from typing import Any, Protocol

from .. import _check, adapters
from ..connections import Connections
from ..errors import GenconnError, import_extra
from ..network import Network, Projection, as_network


class Synapses(Protocol):
    """Stands for Brian2's ``Synapses`` in annotations, because Brian2 is slow to import."""

    def connect(self) -> None: ...


Subject = Connections | Projection | Network | Synapses

_LENGTH_UNITS = {0: "m", -3: "mm", -6: "µm"}


def axes(ax: Any) -> Any:
    return (
        import_extra("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
        if ax is None
        else ax
    )


def shown_once(figure: Any) -> Any:
    """Prepare a pyplot figure for being returned to the user, and return it.

    A notebook displays the value of a cell, and then every figure that pyplot still has open. This
    figure closes itself when it is displayed, so it appears once whether or not it is that value.
    In a script it stays open for ``plt.show()``.
    """
    figure._repr_mimebundle_ = partial(_close_if_inline, figure)
    return figure


def _close_if_inline(figure: Any, **_: Any) -> None:
    """IPython calls this before it renders the figure, which it still does as usual."""
    pyplot = import_extra("matplotlib.pyplot", "plot")
    if "inline" in pyplot.get_backend():
        pyplot.close(figure)


def network_of(command: str, subject: Any) -> Network:
    """Return any `Subject` as a network."""
    brian2 = sys.modules.get("brian2")
    if brian2 and isinstance(subject, brian2.Synapses):
        subject = adapters.get("brian2").read(subject)
    elif isinstance(subject, Projection):
        subject = subject.connections
    elif not isinstance(subject, Network | Connections):
        wanted = "a Network, a Projection, a Connections or a Brian2 Synapses"
        raise _check.fail(f"{command}: the network", wanted, subject)
    return as_network(command, subject)


def one_list(command: str, subject: Subject, needs_positions: bool = False) -> Connections:
    projections = network_of(command, subject).projections
    if len(projections) != 1:
        raise GenconnError(
            f"{command}: draws one projection, but the network has {len(projections)}; pass one "
            "of network.projections"
        )
    c = projections[0].connections
    if needs_positions and (c.source_positions is None or c.dest_positions is None):
        raise GenconnError(f"{command}: needs positions, but these cells have none")
    return c


def length_unit(size: float) -> tuple[float, str]:
    """Return the factor from metres, and the unit, for lengths of about this size."""
    power = max(-6, min(0, 3 * math.floor(math.log10(size / 2) / 3))) if size > 0 else 0
    return 10.0**-power, _LENGTH_UNITS[power]


def as_text(name: str) -> str:
    """Keep matplotlib from reading a name as mathematics."""
    return name.replace("$", r"\$")
