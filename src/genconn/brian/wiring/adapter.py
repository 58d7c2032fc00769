"""Brian2 behind the protocol that all simulators share."""

from typing import Any

import brian2
import numpy as np

from ... import _check
from ..._compile import Array
from ...adapters import Conversion, Loaded, scaled_positions
from ...compare.trial import Outcome, Trial
from ...connections import Connections
from ...errors import GenconnError
from .. import internals
from . import loading, placing
from .access import Wiring
from .collecting import HeldList, Holder, warn_if_left_out
from .signs import Effect, effect_of


def positions(cells: Any, *, length_unit: float = 1.0) -> Array:
    """Return the positions of a Brian2 group in metres, with the shape (N, 3).

    ``length_unit`` is the unit of the coordinates in metres. It is used only if they have no
    unit in Brian2.
    """
    points = placing.positions(cells)
    return (
        scaled_positions(points, length_unit)
        if cells.variables["x"].dim.is_dimensionless
        else points
    )


def load(
    connections: Connections,
    source: Any,
    target: Any,
    *,
    weight_scale: float,
    inhibitory: bool = False,
    rounding: Any = "nearest",
    short_delays: Any = "lift",
    min_delay: float = 0.0,
    check_only: bool = False,
    variable: str = "w",
    pathway: str = "pre",
    **keywords: Any,
) -> Loaded | None:
    """Make a Brian2 ``Synapses`` from a connection list, and return it as a `Loaded`.

    Delays are rounded to the time step. Brian2 allows a delay of 0, so by default none is
    raised. Inhibitory weights get the sign that the target's equations need.

    Parameters
    ----------
    connections
        The connection list.
    source, target
        The Brian2 groups to connect.
    weight_scale
        The value of the weight variable for a weight of 1, as a quantity or an SI number.
    inhibitory, rounding, short_delays, min_delay
        See `genconn.adapters.Conversion`.
    check_only
        If True, everything is checked, but no synapse is made and the result is None.
    variable, pathway
        The names of the weight variable, and of the pathway whose delays are set.
    keywords
        These are passed to ``Synapses``, for example ``on_pre``. The default model is
        ``"w : 1"``.
    """
    for group in (source, target):
        placing.require_group("load", group)
    synapses = brian2.Synapses(source, target, **{"model": "w : 1", **keywords})
    internals.expect_to_be_run(synapses, False)
    wiring = Wiring("load", synapses)
    has_weight = variable in wiring.own_variables()
    unit = wiring.weights(variable).unit if has_weight else _check.PLAIN
    scale = _check.number("load: weight_scale", weight_scale, unit)
    conversion = Conversion(scale, inhibitory, rounding, short_delays, min_delay)
    conversion.check(connections, (len(source), len(target)))
    is_negative = inhibitory
    if has_weight and (inhibitory or connections.weight.min(initial=0) < 0):
        is_negative = _needs_negation(wiring, variable, pathway, inhibitory)
    factor, dt = conversion.factor(inhibition_is_negative=is_negative), float(source.clock.dt)
    delays = conversion.steps(connections.delay, dt, least=0, quiet=check_only) * dt
    exact = connections.weight.astype(np.float64) * factor, delays
    commit = loading.prepare(wiring, connections, variable, pathway, exact)
    if check_only:
        return None
    internals.expect_to_be_run(synapses, True)
    commit()
    warn_if_left_out(synapses)
    return _HeldLoaded(synapses, source, target, factor, {"variable": variable, "pathway": pathway})


class _HeldLoaded(Loaded, Holder):
    __hash__, __eq__ = object.__hash__, object.__eq__

    def __init__(self, synapses: Any, *rest: Any) -> None:
        Loaded.__init__(self, synapses, *rest)
        self.hold([synapses])


def gather(loaded: list[Loaded]) -> list[Loaded]:
    """Return the loaded projections in a list in which Brian2's plain ``run()`` finds them."""
    return HeldList(loaded)


def _needs_negation(wiring: Wiring, variable: str, pathway: str, inhibitory: bool) -> bool:
    """Ask the equations which sign inhibits, and refuse what cannot be meant."""
    effect = effect_of(wiring.synapses, variable, pathway)
    if effect is None:
        in_siemens = wiring.weights(variable).variable.dim is brian2.siemens.dim
        effect = Effect(0, 1) if in_siemens else Effect(1, None)
    if not inhibitory:
        if effect.conductance == 1:
            raise GenconnError(
                f"load: {variable} is a conductance, so weights must be 0 or more; load the "
                "absolute values of the negative weights separately, onto an inhibitory "
                "conductance"
            )
        return False
    sign = -effect.drive if effect.conductance is None else effect.conductance
    if not sign:
        raise GenconnError(
            f"load: the equations do not show which sign of {variable} inhibits; give the weights "
            "that sign yourself, and leave out inhibitory="
        )
    if sign * effect.drive > 0:
        raise GenconnError(
            f"load: inhibitory=True, but {variable} opens a conductance that excites the target; "
            "check on_pre and the reversal potential"
        )
    return sign < 0


def read(loaded: Loaded | Any) -> Connections:
    """Return the synapses that Brian2 has, as a connection list.

    ``loaded`` is the result of `load`, whose weights are converted back to the units of the
    list. You may also pass any ``Synapses``, which is read as by `genconn.brian.read`.
    """
    if not isinstance(loaded, Loaded):
        return loading.read(loaded)
    variable, pathway = loaded.details.get("variable", "w"), loaded.details.get("pathway", "pre")
    wiring = Wiring("read", loaded.native)
    weights = loading.read_weights(wiring, variable)
    delays = loading.read_delays(wiring, pathway)
    return loaded.as_list(*wiring.indices(), 1.0 if weights is None else weights, delays)


def simulate(trial: Trial) -> Outcome:
    """Simulate the test network of `genconn.compare.compare_simulators` in Brian2."""
    cell, dt = trial.cell, trial.dt * brian2.second
    cell.require_distinct_time_constants()
    brian2.prefs.codegen.target = "numpy"
    brian2.defaultclock.dt = dt
    neurons = brian2.NeuronGroup(
        trial.size,
        f"""
        dv/dt = (({cell.rest} - v) / {cell.tau_m} + charging) / second : 1 (unless refractory)
        charging = (current + drive) / {cell.capacitance} : 1
        dcurrent/dt = -current / ({cell.tau_syn} * second) : 1
        drive : 1 (constant)
        """,
        threshold=f"v >= {cell.threshold}",
        reset=f"v = {cell.reset}",
        # Brian2 stamps a spike at the start of its step, where NEST stamps the end.
        refractory=(round(cell.refractory / trial.dt) + 1) * dt,
        method="exact",
    )
    neurons.v, neurons.drive = trial.initial, trial.drive
    loaded = load(
        trial.wiring, neurons, neurons, weight_scale=trial.weight_scale, on_pre="current += w"
    )
    assert loaded
    spikes = brian2.SpikeMonitor(neurons)
    brian2.Network(neurons, loaded.native, spikes).run(trial.duration * brian2.second, namespace={})
    return Outcome(read(loaded), np.array(spikes.i[:]), np.array(spikes.t_[:]) + trial.dt)
