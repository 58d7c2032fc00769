"""A second NEST, in a process of its own, that tries what the user's kernel is about to do.

NEST cannot be asked whether a connection is possible, only told to make it, and it cannot undo
that. This file is run as a program: it reads pickled questions, and imports nothing of genconn.
"""

import contextlib
import os
import pickle
import sys
from typing import Any

import nest
import numpy as np

_VOLTAGES = ("V_m", "V_m.s", "v_comp0")
_COUNTS = ("num_connections", "synapse_modelid")
_ABOVE_REST = 15.0  # mV; here, inhibition that only shunts at rest pulls the voltage down


class UnknownModel(Exception):
    """One from an extension module, which this kernel has not loaded."""


def _reset(resolution: float) -> None:
    nest.ResetKernel()
    nest.verbosity = nest.VerbosityLevel.QUIET
    nest.set(resolution=resolution, dict_miss_is_error=False)


def _node(model: str, status: dict[str, Any]) -> Any:
    if model not in nest.node_models:
        raise UnknownModel
    node = nest.Create(model)
    if "compartments" in status:
        node.compartments = [{"parent_idx": c["parent_idx"]} for c in status["compartments"]]
        if kinds := [{k: r[k] for k in ("comp_idx", "receptor_type")} for r in status["receptors"]]:
            node.receptors = kinds
    elif status:
        with contextlib.suppress(nest.NESTErrors.KernelException):
            node.set(status)
    return node


def _originals(name: str, defaults: dict[str, Any]) -> list[str]:
    """A copy of a synapse model does not say of which, so take all that it could be."""
    if name in nest.synapse_models:
        return [name]

    def is_alike(own: dict[str, Any]) -> bool:
        traits = "sizeof", "has_delay", "requires_symmetric"
        return own.keys() == defaults.keys() and all(own[key] == defaults[key] for key in traits)

    alike = [model for model in nest.synapse_models if is_alike(nest.GetDefaults(model))]
    if not alike:
        raise UnknownModel

    def rarity(model: str) -> tuple[bool, bool]:
        return ("hpc" in model) != ("hpc" in name), not model.startswith(("static", "stdp_synapse"))

    return sorted(alike, key=rarity)


def _set_defaults(model: str, defaults: dict[str, Any]) -> None:
    own = nest.GetDefaults(model)
    changed = {
        key: value
        for key, value in defaults.items()
        if isinstance(own[key], float | int | dict) and value != own[key] and key not in _COUNTS
    }
    if defaults.get("volume_transmitter"):
        changed["volume_transmitter"] = nest.Create("volume_transmitter")
    if changed:
        nest.SetDefaults(model, changed)


def _connected(
    resolution: float,
    source: str,
    target: tuple[str, dict[str, Any]],
    model: str,
    defaults: dict[str, Any],
    columns: dict[str, Any],
) -> Any:
    """Make one synapse for each row of the columns, and return them."""

    def attempt(original: str, columns: dict[str, Any]) -> Any:
        _reset(resolution)
        pre, post = _node(source, {}), _node(*target)
        count = max(map(np.size, columns.values()), default=1)
        ends = [np.full(count, node.global_id) for node in (pre, post)]
        _set_defaults(original, defaults)
        nest.Connect(*ends, "one_to_one", {"synapse_model": original, **columns})
        return pre, nest.GetConnections(pre, post, original)

    def fits(original: str) -> bool:
        try:
            return bool(attempt(original, {"receptor_type": columns["receptor_type"]}))
        except nest.NESTErrors.KernelException:
            return False

    first, *others = _originals(model, defaults)
    return attempt(next(filter(fits, [first, *others]), first) if others else first, columns)


def connect(*arguments: Any) -> dict[str, Any]:
    """Return what NEST holds for the first of the synapses."""
    held = _connected(*arguments)[1]
    return {key: value for key, value in held[0].get().items() if np.isscalar(value)}


def learn(resolution: float, _source: str, *arguments: Any) -> float:
    """Return the weight of one synapse after it has passed two spikes."""
    parrot, held = _connected(resolution, "parrot_neuron", *arguments)
    times = {"spike_times": [resolution, 3 * resolution]}
    nest.Connect(
        nest.Create("spike_generator", params=times), parrot, syn_spec={"delay": resolution}
    )
    nest.Simulate(3 * nest.max_delay + 10 * resolution)
    return float(held.get("weight"))


def respond(target: tuple[str, dict[str, Any]], receptor: int, weight: float) -> float | None:
    """Return how one spike changes the voltage, or None if the cell has none."""
    voltages: list[Any] = []
    for size in (0.0, weight):
        _reset(0.1)
        cell = _node(*target)
        status = cell.get()
        name = next((name for name in _VOLTAGES if name in status.get("recordables", ())), None)
        if "E_L" in status and "V_m" in status:
            with contextlib.suppress(nest.NESTErrors.KernelException):
                cell.V_m = min(status["E_L"] + _ABOVE_REST, status.get("V_th", np.inf) - 1)
        sender = nest.Create("spike_generator", params={"spike_times": [0.1]})
        nest.Connect(
            sender, cell, syn_spec={"weight": size, "delay": 0.1, "receptor_type": receptor}
        )
        if name:
            meter = nest.Create("multimeter", params={"record_from": [name], "interval": 0.1})
            nest.Connect(meter, cell, syn_spec={"delay": 0.1})
        nest.Simulate(1.5)
        voltages.append(meter.events[name].sum() if name else None)
    return None if name is None else float(voltages[1] - voltages[0])


def _serve() -> None:
    answers = os.fdopen(int(sys.argv[1]), "wb")
    questions = os.fdopen(0, "rb")
    while questions.peek(1):
        name, arguments = pickle.load(questions)
        try:
            answer = "done", globals()[name](*arguments)
        except UnknownModel:
            answer = "unknown", None
        except Exception as error:
            answer = "refused", " ".join(str(error).split())
        pickle.dump(answer, answers)
        answers.flush()


if __name__ == "__main__":
    _serve()
