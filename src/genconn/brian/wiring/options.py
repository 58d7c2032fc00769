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
    """In place of the source group's x, y and z: metres, of shape (N, 3) or (N, 2).
    Later commands on this Synapses remember them."""
    dest_positions: ArrayLike | None
    """The same, for the target group."""


class _WeightVariable(TypedDict, total=False):
    variable: Annotated[str, Default("w")]
    """The variable of the Synapses that is the weight. New synapses get 1 only if it has no
    unit; otherwise they stay at 0."""


class _Pathway(TypedDict, total=False):
    pathway: Annotated[str, Default("pre")]
    """The pathway whose delays are set."""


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
    """The equations of each new Synapses."""
    on_pre: str | Mapping[str, str] | None
    """What a spike of the source does, such as "g += w*nS"."""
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
    """As for Brian2's ``Synapses``."""


class _Lesions(TypedDict, total=False):
    lesioned: Mapping[Any, Any] | None
    """Maps groups, or their names, to the units that UNLESIONED leaves out."""


class BrianGroupOptions(
    GroupOptions, _Lesions, _WeightVariable, _Pathway, SynapsesKeywords, total=False
): ...
