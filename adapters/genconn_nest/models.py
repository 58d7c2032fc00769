"""What a synapse model does with a list's weights and parameters."""

from typing import Any

import numpy as np

from genconn import GenconnError, _check
from genconn._compile import Array
from genconn._display import counted
from genconn.errors import did_you_mean, warn

from .nodes import nest
from .receptors import Receptor
from .rehearsal import Answer, ask

_FACTS = (
    "weight",
    "delay",
    "element_type",
    "has_delay",
    "num_connections",
    "requires_symmetric",
    "sizeof",
    "synapse_model",
    "synapse_modelid",
)


class SynapseModel:
    """A model between one kind of source and one kind of receptor."""

    def __init__(self, name: str, source: str, receptor: Receptor) -> None:
        self.name, self._source, self.receptor = name, source, receptor
        self.defaults = defaults_of(name)
        self._port = {"receptor_type": receptor.number}

    def _ask(self, question: str, columns: dict[str, Any]) -> Answer:
        return ask(
            question,
            nest.resolution,
            nest.GetDefaults(self._source, "type_id"),
            self.receptor.cell,
            self.name,
            self.defaults,
            self._port | columns,
        )

    def held(self, columns: dict[str, Any]) -> dict[str, Any] | None:
        """Return what NEST would hold for the first row; None for an extension's model."""
        answer = self._ask("connect", columns)
        if not answer.is_refusal:
            return answer.value
        ports = self.receptor.ports(nest.GetDefaults(self._source, "type_id"))
        if ports and self.receptor.number not in ports:
            what = f"load: receptor_type for {self.receptor.model}"
            raise _check.fail(what, f"one of {ports}", self.receptor.number)
        raise GenconnError(
            f"load: NEST refuses {self.name} from {self._source} to {self.receptor.model}: "
            f"{answer.value}"
        )

    def shares_its_weight(self, columns: dict[str, Any]) -> bool:
        weight = {"weight": np.array([self.defaults.get("weight", 1.0)])}
        answer = self._ask("connect", columns | weight)
        if answer.verdict == "unknown":
            return "_hom_w" in self.name or "_homw" in self.name
        return answer.is_refusal and "weight" in answer.value

    def require_kept_sign(self, row: dict[str, Any]) -> None:
        """Most plastic models clip a weight at 0, or give it the sign of their Wmax."""
        if self.defaults.keys() <= {*_FACTS, "receptor_type", "weight_recorder", "synapse_label"}:
            return
        answer = self._ask("learn", row)
        if answer.verdict == "done" and not answer.value < 0:
            raise GenconnError(
                f"load: {self.name} does not keep a weight negative: after two spikes, "
                f"{row['weight'][0]:g} is {answer.value:g}; give a copy of it negative bounds with "
                "nest.CopyModel, if it allows them, or use a receptor with its own reversal "
                "potential"
            )


def defaults_of(name: str) -> dict[str, Any]:
    if name not in nest.synapse_models:
        hint = did_you_mean(str(name), nest.synapse_models)
        raise GenconnError(f"load: NEST has no synapse_model {name!r}; {hint}")
    return {
        key: bool(len(value)) if isinstance(value, nest.NodeCollection) else value
        for key, value in (nest.GetDefaults(name) | {"num_connections": 0}).items()
    }


def default_parameters(defaults: dict[str, Any]) -> dict[str, Any]:
    """Leave the weight, the delay and NEST's own bookkeeping out of a model's defaults."""
    return {name: value for name, value in defaults.items() if name not in _FACTS}


def read_parameters(
    given: dict[str, Any], defaults: dict[str, Any], count: int
) -> dict[str, Array]:
    """Return each as one number, or as one for each synapse."""
    names, checked = default_parameters(defaults), {}
    for name, value in given.items():
        if name not in names:
            model = defaults["synapse_model"]
            raise GenconnError(
                f"load: {model} has no parameter {name!r}; {did_you_mean(name, names)}"
            )
        checked[name] = values = _check.real_array(f"load: {name}", value).astype(np.float64)
        if values.shape not in ((), (count,)) or not np.isfinite(values).all():
            raise _check.fail(
                f"load: {name}", f"one finite number, or one for each synapse ({count:,})", value
            )
        if isinstance(defaults[name], int) and (values % 1).any():
            raise _check.fail(f"load: {name}", "whole numbers", value)
    return checked


def own_parameters(
    parameters: dict[str, Array], defaults: dict[str, Any], held: dict[str, Any]
) -> dict[str, Array]:
    """Leave out those that all synapses of the model share, which NEST would drop unread."""
    for name in sorted(parameters.keys() - held.keys()):
        if not np.isscalar(defaults[name]) or (parameters[name] != defaults[name]).any():
            raise GenconnError(
                f"load: all synapses of {defaults['synapse_model']} share {name}; set it with "
                "nest.CopyModel or nest.SetDefaults, and load that model"
            )
    return {name: values for name, values in parameters.items() if name in held}


def warn_if_beyond_bound(weights: Array, bound: Array | float) -> None:
    if count := int(np.count_nonzero(abs(weights) > np.abs(bound) * (1 + 1e-6))):
        warn(
            f"load: {counted(count, 'weight')} {'is' if count == 1 else 'are'} larger than Wmax, "
            "and learning will clip the excess; raise Wmax, or lower weight_scale"
        )


def check_native(name: str, parameters: dict[str, Any], sign: int) -> None:
    """Try PyNN's values on a model, between two plain cells. ``sign`` is that of the weights."""
    defaults, count = defaults_of(name), max(map(np.size, parameters.values()))
    receptor = Receptor("iaf_psc_exp", ("iaf_psc_exp", {}), 0, "", has_reversal=False)
    model = SynapseModel(name, "iaf_psc_exp", receptor)
    answer = model._ask("connect", {})
    if answer.verdict != "done":
        return
    columns = {}
    for key in parameters.keys() & defaults.keys():
        if key in answer.value:
            factor = sign if key in ("weight", "Wmax") else 1
            columns[key] = np.full(count, parameters[key], np.float64) * factor
        elif np.ptp(parameters[key]):
            raise GenconnError(f"load: all synapses of {name} share {key}, so it cannot vary")
    if (answer := model._ask("connect", columns)).is_refusal:
        raise GenconnError(f"load: NEST refuses these parameters of {name}: {answer.value}")
