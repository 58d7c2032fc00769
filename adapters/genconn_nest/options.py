"""The options that the commands have in NEST, besides those of `genconn.rules.options`."""

from collections.abc import Mapping
from typing import Annotated, Literal, TypedDict

from numpy.typing import ArrayLike

from genconn._help import Default
from genconn.adapters.conversion import Rounding
from genconn.rules import options as engine


class PositionOptions(TypedDict, total=False):
    length_unit: float | None
    """The unit of the positions, in metres, such as 1e-6: NEST's have none. It is needed to use
    the positions of spatial nodes. Later commands on these synapses remember the positions."""
    source_positions: ArrayLike | None
    dest_positions: ArrayLike | None
    """In place of the nodes' own: of shape (N, 3) or (N, 2), in the ``length_unit`` of the same
    command, or else in metres."""


class SynapseOptions(TypedDict, total=False):
    synapse_model: Annotated[str, Default("static_synapse")]
    """Any of NEST's synapse models."""
    receptor_type: Annotated[int | str, Default(0)]
    """The targets' receptor, by number or by name."""
    synapse_parameters: Mapping[str, float] | None
    """Other parameters of the synapse model, in NEST's units, such as ``{"Wmax": 50.0}``."""
    weight_scale: Annotated[float, Default(1.0)]
    """NEST's weight, in the target's unit (such as pA or nS), for a weight of 1."""
    inhibitory: bool
    """The weights are the sizes of inhibitory ones, as in GENESIS, and get the sign that the
    receptor needs."""
    rounding: Annotated[Rounding, Default("nearest")]
    """How delays are rounded to NEST's resolution: "nearest", or "genesis" as its synchan does."""
    short_delays: Annotated[Literal["lift", "refuse"], Default("lift")]
    """What happens if a delay command gives a delay below the minimum: "lift" raises it with a
    warning, and "refuse" is an error."""
    min_delay: Annotated[float, Default(0.0)]
    """A minimum delay above NEST's resolution, in seconds."""


class NestConnectOptions(engine.ConnectOptions, PositionOptions, SynapseOptions, total=False): ...


class NestConnect3Options(engine.Connect3Options, PositionOptions, SynapseOptions, total=False): ...


class NestWeightOptions(engine.WeightOptions, PositionOptions, total=False): ...


class NestWeight3Options(engine.Weight3Options, PositionOptions, total=False): ...


class NestNormalizeOptions(engine.NormalizeOptions, PositionOptions, total=False): ...


class NestDelayOptions(engine.DelayOptions, PositionOptions, total=False): ...


class NestDelay3Options(engine.Delay3Options, PositionOptions, total=False): ...


class NestSyndelayOptions(engine.SyndelayOptions, PositionOptions, total=False): ...
