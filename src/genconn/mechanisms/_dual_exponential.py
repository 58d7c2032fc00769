"""The base of the synaptic channels, whose conductance rises with tau1 and falls with tau2."""

import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import ClassVar

import numpy as np

from .._compile import Array
from ..elements.state import ResetView
from ..equations.builder import EquationBuilder, EventIncrement, PlasticityRule, plus
from ..equations.table_text import looked_up
from ..model.cells import Part
from ..model.timing import LEAST_FREQUENCY
from ..scripting.scalars import exp, f32, log, quotient
from ..step_program import assignments, lookups
from ..step_program.kernel_builder import Given, KernelBuilder
from ..step_program.program import Variable, own
from ._channel import Channel

OF_KINETICS = ("tau1", "tau2", "gmax")
# ``kick`` is what an event of weight 1 adds to X under an hsolve.
_CONSTANTS = ("xconst1", "xconst2", "yconst1", "yconst2", "norm", "kick")
# The same arithmetic as `kinetics`, for a gmax or a tau that a user sets on the groups of `build`.
# ``moved`` is above 0 once a tau differs from its first value, and ``share`` is the factor that
# normalize_weights has put on norm. ``own_h`` is the step of the channel's own clock.
_FOLLOWING = f"""
    gap = single(single(tau1) - single(tau2))
    product = single(single(tau1) * single(tau2))
    peak = single(product * log(single(single(tau1) / single(tau2))) / gap)
    height = exp(single(-peak / single(tau1))) - exp(single(-peak / single(tau2)))
    unlike = single(single(single(gmax) * gap) / (product * height))
    fresh = choose(gap == 0, single(single(gmax) * {math.e} / single(tau1)), unlike)
    moved = abs(tau1 - first_tau1) + abs(tau2 - first_tau2)
    own_norm = choose(moved + abs(gmax - first_gmax) > 0, single(fresh * share), norm)
    own_xconst2 = choose(moved > 0, exp(-own_h / single(tau1)), xconst2)
    own_yconst2 = choose(moved > 0, exp(-own_h / single(tau2)), yconst2)
    own_xconst1 = choose(moved > 0, single(tau1) * (1 - own_xconst2), xconst1)
    own_yconst1 = choose(moved > 0, single(tau2) * (1 - own_yconst2), yconst1)
"""


def _as_a_chain(
    builder: EquationBuilder, added: str, factors: tuple[str, ...], is_x_first: bool
) -> None:
    """Write GENESIS's two states. ``added`` is what messages add to the rate of change of X.

    States advance in the order of their equations. If X comes last, Gk rises one step later.
    """
    builder.event_increment = EventIncrement(builder.variable("X"), factors)
    change = builder.expand("-X/tau1") + added
    if is_x_first:
        builder.add("dX/dt = change", change=change)
    # Without the clip, sympy would write exprel out, which is then 0/0 for equal taus.
    builder.add("to_peak = exp(1/exprel(clip(log(tau1/tau2), -99, 99)))")
    if builder.is_changed("norm"):  # then Gk must follow a new gmax at once
        builder.add("dY/dt = (to_peak*X - Y)/tau2\nGk = gmax*Y")
    else:
        builder.add("dGk/dt = (gmax*to_peak*X - Gk)/tau2")
    if not is_x_first:
        builder.add("dX/dt = change", change=change)


def _as_a_difference(builder: EquationBuilder, added: str, factors: tuple[str, ...]) -> None:
    """Write two independent states, as in NEURON's Exp2Syn, which cnexp solves exactly."""
    zeros = np.zeros(builder.cell.size)
    units = {"A": "1", "B": "1", "factor": "1", "tau_B": "second", "peak_time": "second"}
    for name, unit in units.items():
        builder.parameter(name, unit, zeros)
    builder.changes.refuse("X")
    builder.event_increment = EventIncrement(builder.variable("A"), factors)
    builder.second_increment = builder.variable("B")
    # Equal time constants would give 0/0, so they are moved apart by two millionths.
    builder.add("""
        tau_B = tau2*(1 + 2e-6*int(abs(tau1/tau2 - 1) < 1e-6))
        peak_time = tau1*tau_B/(tau_B - tau1)*log(tau_B/tau1)
        factor = 1/(exp(-peak_time/tau_B) - exp(-peak_time/tau1))
        """)
    builder.add("dA/dt = change", change=builder.expand("-A/tau1") + added)
    builder.add("dB/dt = change", change=builder.expand("-B/tau_B") + added)
    builder.add("Gk = gmax*factor*(B - A)")


class DualExponentialChannel(Channel):
    """Its ``activation`` drives the state X, and X drives Y. Gk is Y * norm.

    GENESIS steps both states with constants that a reset works out from the taus and gmax, so a
    later change of those has no effect until the next reset or RECALC (GENESIS: newconn/synchan.c,
    Synchan). Subclasses say where the activation comes from.
    """

    units: ClassVar = Channel.units | {"gmax": "siemens", "tau1": "second", "tau2": "second"}
    units |= {"X": "1", "Y": "1", "to_peak": "1"}
    keeps_activation = True
    density_field = "gmax"
    saved_fields = ("Gk", "X", "Y")
    kinetic_fields = OF_KINETICS
    steps_x_first = False  # if not, Y takes the X of the step before

    def reset(self, view: ResetView) -> None:
        view.set(Gk=0.0, X=0.0, Y=0.0, activation=0.0)
        self.recalculate(view)

    def recalculate(self, view: ResetView) -> None:
        view.set(**kinetics(view.h, view["tau1"], view["tau2"], view["gmax"]))

    def step(self, kernel: KernelBuilder) -> None:
        self.take_events(kernel)
        self._add_messages(kernel)
        self.add_background(kernel)
        if kernel.messages("MOD"):
            kernel.scratch("modulation")
            kernel.add("modulation = 1")
            kernel.for_each_message(MOD="modulation *= m0")
            kernel.add("activation = single(activation * modulation)")
        rise, fall = "X = activation * xconst1 + X * xconst2", "Y = X * yconst1 + Y * yconst2"
        states = f"{rise}; {fall}" if self.steps_x_first else f"{fall}; {rise}"
        text = f"{states}; Gk = Y * norm; Ik = (Ek - v) * Gk"
        add_with_constants(kernel, text, v=kernel.last_message("VOLTAGE"))

    def take_events(self, kernel: KernelBuilder) -> None:
        """Start ``activation`` with the weights of the events that are due, over the step."""
        kernel.scratch("activation")
        if kernel.kernels.model.synapses.sources.size:
            queue = own("queue", kernel.kernels.queue_of[kernel.part.elements])
            kernel.add("activation = take(queue)", queue=queue)
        else:
            kernel.add("activation = 0")

    def _add_messages(self, kernel: KernelBuilder) -> None:
        messages = kernel.messages("ACTIVATION", "RAND_ACTIVATION", "V_PRESYN")
        are_all_plain = not kernel.messages("RAND_ACTIVATION", "V_PRESYN")
        if are_all_plain and kernel.has_long_list("ACTIVATION"):
            kernel.for_each_message(ACTIVATION="activation = single(activation + m0)")
            return
        for rank, (type, (value, *more)) in enumerate(messages):
            if len(messages) > 4:
                kernel.end()
            if type == "RAND_ACTIVATION":
                kernel.draw(f"drawn{rank}", rank)
                size = "size / h" if self.takes_spikes else "size"
                raised = f"single(activation + {size})"
                rule = f"activation = choose(drawn{rank} <= rate * h, {raised}, activation)"
                kernel.add(rule, rate=value, size=more[0])
            elif type == "ACTIVATION":
                kernel.add("activation = single(activation + sent)", sent=value)
            elif "transf" in kernel.part.tables:
                lookups.look_up(kernel, "released", "transf", value)
                kernel.add("activation = single(activation + released)")

    def add_background(self, kernel: KernelBuilder) -> None:
        """Add the random events of the field ``frequency``, if that can be above 0."""
        if not self.has_background:
            return
        frequency = kernel.field("frequency")
        if kernel.may_change("frequency") or (frequency.values > LEAST_FREQUENCY).any():
            kernel.draw("drawn", len(kernel.part.inputs), frequency)
            raised = "single(activation + 1 / h)"
            kernel.add(f"activation = choose(drawn <= frequency * h, {raised}, activation)")

    def finish(self, kernel: KernelBuilder) -> None:
        """Keep ``activation`` beyond the channel's own step, if something reads it.

        The action INIT clears it, so an element that is stepped before the channel reads 0.
        """
        super().finish(kernel)
        if "activation" in kernel.part.fields:
            kernel.field("activation").is_scratch = False
            kernel.remember(activation="0")

    def with_new_constants(self, part: Part, old: Mapping[str, Array]) -> Part:
        fields = {name: np.array(values, float) for name, values in part.fields.items()}
        before = np.array([old.get(name, fields[name]) for name in OF_KINETICS]).T.tolist()
        for k, was in enumerate(before):
            if (now := [fields[name].item(k) for name in OF_KINETICS]) == was:
                continue
            h = fields.get("own_h", fields["h"]).item(k)
            constants, former = (kinetics(h, *map(f32, taus)) for taus in (now, was))
            share = (
                fields["norm"][k] / former["norm"] if former["norm"] else 1.0
            )  # of normalize_weights
            for name in constants if now[:2] != was[:2] else ():
                fields[name][k] = constants[name]
            fields["norm"][k] = f32(constants["norm"] * share)
            if "kick" in fields and now[:2] != was[:2]:
                fields["kick"][k] = constants["xconst1"] / fields["h"][k]
        return replace(part, fields=fields)

    def equations(self, builder: EquationBuilder) -> None:
        """An event adds its weight to X. With a weight of 1, Gk peaks at gmax for any taus."""
        _take_constants_in_force(builder)
        inputs = builder.all_messages("ACTIVATION", "Hz")
        for message in builder.messages("V_PRESYN") if builder.part.tables else ():
            inputs.append(
                looked_up(builder, "transf", "Hz", (builder.sent(message, "volt"), "volt"))
            )
        factors = tuple(builder.all_messages("MOD", "1"))
        gain = "".join(f"{factor}*" for factor in factors)
        added = f" + {gain}({plus(*inputs)})" if inputs else ""
        is_neuron_port = builder.cell.is_for_neuron and not builder.cell.repeats_details
        if is_neuron_port and not (builder.values["X"].any() or builder.values["Y"].any()):
            _as_a_difference(builder, added, factors)
        else:
            is_x_first = self.steps_x_first or not builder.cell.repeats_details
            _as_a_chain(builder, added, factors, is_x_first)
        if builder.cell.model.protocol.resets:
            builder.now()  # by which its synapses drop the events of an earlier trial
        potential = builder.last_message("EK", "volt", "Ek")
        v = builder.last_message("VOLTAGE", "volt")
        builder.add("Ik = Gk*(potential - v)", potential=potential, v=v)
        builder.rule = self.plasticity(builder)
        builder.note_rate(1 / np.minimum(builder.values["tau1"], builder.values["tau2"]))

    def plasticity(self, builder: EquationBuilder) -> PlasticityRule | None:
        """Return the equations of each of its synapses, if they have any."""
        return None


def peak_factor(tau1: float, tau2: float, scale: float, rounded: Callable[[float], float]) -> float:
    """Return the factor that makes the response to one event peak at ``scale``.

    ``rounded`` is applied where synchan has a float and hebbsynchan a double.
    """
    product, gap = f32(tau1 * tau2), f32(tau1 - tau2)
    peak = rounded(quotient(product * log(f32(quotient(tau1, tau2))), gap))
    first, second = (exp(rounded(quotient(-peak, tau))) for tau in (tau1, tau2))
    return f32(quotient(f32(scale * gap), product * (first - second)))


@functools.lru_cache(1024)
def kinetics(h: float, tau1: float, tau2: float, gmax: float) -> dict[str, float]:
    """Return the constants that a reset works out."""
    rise, fall = exp(quotient(-h, tau1)), exp(quotient(-h, tau2))
    alike = f32(quotient(gmax * math.e, tau1))
    return {
        "xconst1": tau1 * (1 - rise),
        "xconst2": rise,
        "yconst1": tau2 * (1 - fall),
        "yconst2": fall,
        "norm": alike if tau1 == tau2 else peak_factor(tau1, tau2, gmax, f32),
    }


def add_with_constants(kernel: KernelBuilder, text: str, **given: Given) -> None:
    """Add statements that use the constants of a reset.

    Under `build`, where no script can call a reset, the constants follow a gmax or a tau that the
    user sets in Brian2.
    """
    names = [name for name in (*OF_KINETICS, *_CONSTANTS) if name in kernel.part.fields]
    if any(map(kernel.may_change, names)):
        return kernel.add(text, **given)
    clock = kernel.field("own_h" if kernel.uses_solver_copies else "h")
    first = {
        f"first_{name}": Variable(name, kernel.field(name).values.copy()) for name in OF_KINETICS
    }
    rows = np.transpose([clock.values, *(each.values for each in first.values())])
    sorts, which = np.unique(rows, axis=0, return_inverse=True)
    norms = np.array([kinetics(*row)["norm"] for row in sorts.tolist()])[which.ravel()]
    with np.errstate(all="ignore"):  # normalize_weights divides it
        shares = np.nan_to_num(kernel.field("norm").values / norms, nan=1, posinf=1, neginf=1)
    kernel.add(_FOLLOWING, own_h=clock, share=Variable("share", shares), **first)
    if kernel.uses_solver_copies:
        kernel.add("own_kick = choose(moved > 0, own_xconst1 / h, kick)")
    return kernel.add(
        assignments.renamed(text, {name: f"own_{name}" for name in _CONSTANTS}), **given
    )


@np.errstate(all="ignore")
def _gmax_of(norm: Array, tau1: Array, tau2: Array) -> Array:
    ratio = tau1 / tau2
    return norm * tau2 / np.exp(np.where(ratio == 1, 1, np.log(ratio) / (ratio - 1)))


@np.errstate(all="ignore")
def _take_constants_in_force(builder: EquationBuilder) -> None:
    """Give the equations the taus and gmax that the constants stand for, as GENESIS uses those."""
    values = builder.values

    def correct(name: str, in_force: Array) -> Array:
        is_near = np.isclose(values[name], in_force, rtol=1e-4, atol=0) | ~np.isfinite(in_force)
        values[name] = np.where(is_near, values[name], in_force)
        return values[name]

    h = values.get("own_h", values["h"])
    tau1, tau2 = (
        correct(n, np.where(decay > 0, -h / np.log(decay), values[f"{x}const1"]))
        for n, x, decay in (("tau1", "x", values["xconst2"]), ("tau2", "y", values["yconst2"]))
    )
    # The response is the same if tau1 and tau2 change places. They do so where tau1 is shorter than
    # a step, since X would otherwise decay before Gk has seen it.
    is_brief = tau1 < np.minimum(tau2, h)
    values["tau1"], values["tau2"] = np.where(is_brief, [tau2, tau1], [tau1, tau2])
    correct("gmax", _gmax_of(values["norm"], tau1, tau2))
    values["Gk"] = values["norm"] * values["Y"]
    values["Y"] = values["Y"] / _gmax_of(np.ones(len(h)), tau1, tau2)
    # GENESIS reads gmax and the taus only at a reset or a RECALC, which set norm and the constants.
    builder.changes.ignore("Gk", *OF_KINETICS)
    builder.changes.refuse("xconst1", "xconst2", "yconst1", "yconst2", "Y")
    if is_brief.any():
        builder.changes.refuse("X")
    builder.changes.convert(
        "norm", "gmax", lambda rows, norm: _gmax_of(norm, tau1[rows], tau2[rows])
    )
