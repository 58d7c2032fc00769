"""`PortedCell`, from which the class of each of the port's cell types derives."""

from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np

from ...runtime.cells import DEVICE_SIZE, Cell, Compartment, Point
from ...runtime.errors import ModelError, warn
from . import mechanisms
from .command_line import load_parameters, names_that_follow

_THRESHOLD = 0.0  # mV, for a cell without a spikegen


class _Watched(SimpleNamespace):
    """The parameters, with the names of those that were read."""

    def __init__(self, **values: Any) -> None:
        super().__init__(**values, names_read=set())

    def __getattribute__(self, name: str) -> Any:
        super().__getattribute__("names_read").add(name)
        return super().__getattribute__(name)


class PortedCell(Cell):
    """A cell as the script has it before its first step, for this port or a network of your own.

    Keywords change the variables of parameters.py for this cell, in the script's units. A subclass
    gives the `morphology` and the `biophysics`. ``origin`` places the cell, in um. A network passes
    its own ``parameters``, and the ``compartments`` of a cell that has other sizes.
    """

    SOMA = "soma"  # the name of that compartment
    SPIKEGEN: tuple[str, str] | None = None  # its label and its compartment
    NEEDS_NETWORK = ""  # what only network.py adds, although it is part of the cell

    def __init__(
        self,
        name: str = "",
        origin: Point = (0.0, 0.0, 0.0),
        *,
        parameters: SimpleNamespace | None = None,
        compartments: Mapping[str, Compartment] | None = None,
        **changes: float,
    ) -> None:
        if parameters and changes:
            raise ModelError(
                "a cell takes either parameters= or keywords that change single parameters, but "
                "not both"
            )
        if self.NEEDS_NETWORK and not parameters:
            warn(f"this cell lacks {self.NEEDS_NETWORK}, which network.py adds")
        p = parameters or _Watched(**vars(load_parameters(**changes)))
        mechanisms.load()
        super().__init__(name or type(self).__name__, compartments or self.morphology(p), origin)
        self.biophysics(p)
        self.initialize()
        for keyword in changes:
            if names_that_follow(keyword).isdisjoint(p.names_read):
                raise ModelError(
                    f"{type(self).__name__} does not depend on {keyword}, so that keyword would "
                    "change nothing. Only network.py, inputs.py or another class uses it"
                )

    @staticmethod
    def morphology(p: SimpleNamespace) -> dict[str, Compartment]:
        raise NotImplementedError

    def biophysics(self, p: SimpleNamespace) -> None:
        raise NotImplementedError

    @property
    def soma(self) -> Any:
        return self.sections[self.SOMA]

    def synapse(self, label: str, compartment: str = "") -> Any:
        """Return a synaptic channel. The compartment may be left out if only one has it."""
        if label not in self.points:
            raise ModelError(f"the cell has no {label!r}; it has {', '.join(self.points)}")
        points = self.points[label]
        if not compartment and len(points) == 1:
            (compartment,) = points
        if compartment not in points:
            listed = ", ".join([*list(points)[:8], *["..."] * (len(points) > 8)])
            raise ModelError(f"name one of the compartments that have {label}: {listed}")
        return points[compartment]

    def connect_to(self, target: Any, weight: float = 1.0, delay: float = 1.0) -> Any:
        """Return a NetCon from the cell's spikegen; without one, from its soma's passing 0 mV.

        Keep it, or NEURON deletes it. With a weight of 1, a synapse's conductance peaks at gmax.
        """
        if self.SPIKEGEN:
            connection = self._h.NetCon(self.points[self.SPIKEGEN[0]][self.SPIKEGEN[1]], target)
        else:
            connection = self._h.NetCon(self.soma(0.5)._ref_v, target, sec=self.soma)
            connection.threshold = _THRESHOLD
        connection.weight[0], connection.delay = weight, delay
        return connection


class PortedDevice(PortedCell):
    """A stimulator, or a cell without a cable: one point process, on a tiny section of its own."""

    SOMA = "device"

    @staticmethod
    def morphology(p: SimpleNamespace) -> dict[str, Compartment]:
        return {"device": Compartment(None, DEVICE_SIZE, DEVICE_SIZE)}


def read_compartments(table: Any) -> dict[str, Compartment]:
    """Return the compartments in an array that has their names and `Compartment`'s fields."""
    found = {}
    for name, parent, length, diameter, start, end, is_symmetric in table.tolist():
        if not np.isfinite([start, end]).all():
            start = end = None
        found[name] = Compartment(parent or None, length, diameter, start, end, is_symmetric)
    return found
