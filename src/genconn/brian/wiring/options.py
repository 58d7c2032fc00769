"""The options that the commands have in Brian2.

Each class extends its namesake in `rules.options` with options that need a ``Synapses``, and which
the commands on plain lists therefore refuse.
"""

from collections.abc import Mapping
from typing import Annotated, Any, TypedDict

from numpy.typing import ArrayLike

from ..._help import Default
from ...rules import options as engine
from ...rules.groups import GroupOptions


class PositionOptions(TypedDict, total=False):
    source_positions: ArrayLike | None
    """Positions to use instead of the source group's x, y and z. They are in metres, with the
    shape (N, 3) or (N, 2). Later commands on this ``Synapses`` remember them."""
    dest_positions: ArrayLike | None
    """Positions to use instead of the target group's x, y and z, in the same form."""


class _WeightVariable(TypedDict, total=False):
    variable: Annotated[str, Default("w")]
    """The name of the variable of the ``Synapses`` that is the weight. GENESIS's connect
    commands set it to 1 if it has no unit. A weight with a unit stays 0 until you set it."""


class _Pathway(TypedDict, total=False):
    pathway: Annotated[str, Default("pre")]
    """The name of the pathway whose delays are set. Brian2 calls that of ``on_pre`` "pre"."""


class BrianConnectOptions(engine.ConnectOptions, _WeightVariable, PositionOptions, total=False): ...


class BrianConnect3Options(
    engine.Connect3Options, _WeightVariable, PositionOptions, total=False
): ...


class BrianWeightOptions(engine.WeightOptions, _WeightVariable, PositionOptions, total=False): ...


class BrianWeight3Options(engine.Weight3Options, _WeightVariable, PositionOptions, total=False): ...


class BrianNormalizeOptions(
    engine.NormalizeOptions, _WeightVariable, PositionOptions, total=False
): ...


class BrianDelayOptions(engine.DelayOptions, _Pathway, PositionOptions, total=False): ...


class BrianDelay3Options(engine.Delay3Options, _Pathway, PositionOptions, total=False): ...


class BrianSyndelayOptions(engine.SyndelayOptions, _Pathway, PositionOptions, total=False): ...


class SynapsesKeywords(TypedDict, total=False):
    model: Annotated[Any, Default("w : 1")]
    """The equations of each new ``Synapses``."""
    on_pre: str | Mapping[str, str] | None
    """The statements that run when the source spikes, such as ``"g += w*nS"``."""
    on_post: str | Mapping[str, str] | None
    on_event: str | Mapping[str, str] | None
    delay: Any
    multisynaptic_index: str | None
    namespace: Mapping[str, Any] | None
    dtype: Any
    codeobj_class: Any
    dt: Any
    clock: Any
    order: int | None
    method: Any
    method_options: Mapping[str, Any] | None
    name: str | None
    """These keywords are passed unchanged to Brian2's ``Synapses``."""


class _Lesions(TypedDict, total=False):
    lesioned: Mapping[Any, Any] | None
    """A mapping from groups, or their names, to the indices of the units that the pattern
    UNLESIONED leaves out."""


class BrianGroupOptions(
    GroupOptions, _Lesions, _WeightVariable, _Pathway, SynapsesKeywords, total=False
): ...
