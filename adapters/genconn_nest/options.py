"""The options that the commands have in NEST, besides those of `genconn.rules.options`."""

from collections.abc import Mapping
from typing import Annotated, Literal, TypedDict

from numpy.typing import ArrayLike

from genconn._help import Default
from genconn.adapters.conversion import Rounding
from genconn.rules import options as engine


class PositionOptions(TypedDict, total=False):
    length_unit: float | None
    """The unit of the nodes' positions in metres, such as 1e-6 for micrometres. NEST's positions
    have no unit, so a rule that uses them needs this option. Later commands on these synapses
    remember the positions."""
    source_positions: ArrayLike | None
    dest_positions: ArrayLike | None
    """Positions to use instead of the nodes' own, with the shape (N, 3) or (N, 2). They are in
    the ``length_unit`` of the same command, or in metres if it has none."""


class SynapseOptions(TypedDict, total=False):
    synapse_model: Annotated[str, Default("static_synapse")]
    """The name of any of NEST's synapse models."""
    receptor_type: Annotated[int | str, Default(0)]
    """The targets' receptor, by number or by name."""
    synapse_parameters: Mapping[str, float] | None
    """Other parameters of the synapse model, in NEST's units, such as ``{"Wmax": 50.0}``."""
    weight_scale: Annotated[float, Default(1.0)]
    """NEST's weight for a weight of 1, in the unit of the target model, such as pA or nS."""
    inhibitory: bool
    """If True, the weights are the absolute values of inhibitory weights, as in GENESIS. They
    get the sign that the receptor needs."""
    rounding: Annotated[Rounding, Default("nearest")]
    """How delays are rounded to NEST's resolution: "nearest", or "genesis" for GENESIS's rule,
    ``int(delay / dt + 0.9)``."""
    short_delays: Annotated[Literal["lift", "refuse"], Default("lift")]
    """What happens if a delay command gives a delay below the minimum. "lift" raises it with a
    warning, and "refuse" makes it an error."""
    min_delay: Annotated[float, Default(0.0)]
    """A minimum delay in seconds, if you want one that is longer than NEST's resolution."""


class NestConnectOptions(engine.ConnectOptions, PositionOptions, SynapseOptions, total=False): ...


class NestConnect3Options(engine.Connect3Options, PositionOptions, SynapseOptions, total=False): ...


class NestWeightOptions(engine.WeightOptions, PositionOptions, total=False): ...


class NestWeight3Options(engine.Weight3Options, PositionOptions, total=False): ...


class NestNormalizeOptions(engine.NormalizeOptions, PositionOptions, total=False): ...


class NestDelayOptions(engine.DelayOptions, PositionOptions, total=False): ...


class NestDelay3Options(engine.Delay3Options, PositionOptions, total=False): ...


class NestSyndelayOptions(engine.SyndelayOptions, PositionOptions, total=False): ...
