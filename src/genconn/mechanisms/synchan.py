"""synchan and its relatives: a conductance that rises with tau1 and falls with tau2.

Parameters: gmax, tau1, tau2, Ek, frequency, and the constants that reset works out from them.
States: X, Y. ddsyn takes a presynaptic voltage through a table, in place of events. GENESIS 1's
channelC, channelC2 and channelC3 take messages, chance, and what axons bring.
"""

import functools
import math
from collections.abc import Callable

import numpy as np

from .._compile import Array
from ..equations.builder import EquationBuilder, EventIncrement, NotPorted, plus
from ..model.cells import Fields
from ..scripting.scalars import exp, f32, log, quotient
from ..step_program import assignments, lookups
from ..step_program.kernel_builder import LEAST_FREQUENCY, Given, KernelBuilder
from ..step_program.program import Variable, own
from . import plasticity

_KINETICS = "xconst1 xconst2 yconst1 yconst2 norm X Y Gk Ik"
OF_GENESIS_1 = ("channelC", "channelC2", "channelC3")
WITHOUT_EVENTS = ("ddsyn", *OF_GENESIS_1)
KINDS = {
    "synchan": Fields(hidden=_KINETICS),
    "synchan2": Fields(hidden=_KINETICS),
    "facsynchan": Fields("fac_depr_on", f"{_KINETICS} fac_const depr_const"),
    "hebbsynchan": Fields(
        hidden=f"{_KINETICS} avg_Vm post_const pre_xconst pre_yconst1 pre_yconst2 pre_norm"
    ),
    **dict.fromkeys(WITHOUT_EVENTS, Fields()),
}
UNITS = {
    "Gk": "siemens",
    "Ik": "amp",
    "Ek": "volt",
    "gmax": "siemens",
    "tau1": "second",
    "tau2": "second",
    "X": "1",
    "Y": "1",
    "to_peak": "1",
}


def peak_factor(tau1: float, tau2: float, scale: float, rounded: Callable[[float], float]) -> float:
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


def _has_frequency(kernel: KernelBuilder) -> bool:
    if kernel.part.kind in ("facsynchan", *WITHOUT_EVENTS):
        return False
    frequency = kernel.field("frequency")
    is_open = frequency.varies or kernel.kernels.takes_turns
    return is_open or bool((frequency.values > LEAST_FREQUENCY).any())


def _take_events(kernel: KernelBuilder) -> None:
    kernel.scratch("activation")
    if kernel.part.kind in OF_GENESIS_1:
        kernel.field("arrived")  # from axons
        kernel.remember(arrived="0")
        kernel.add("activation = arrived")
    elif kernel.kernels.model.synapses.sources.size:
        queue = own("queue", kernel.kernels.queue_of[kernel.part.elements])
        kernel.add("activation = take(queue)", queue=queue)
    else:
        kernel.add("activation = 0")


# The same as `kinetics`, for parameters that a user sets in the simulator.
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
OF_KINETICS = ("tau1", "tau2", "gmax")
_CONSTANTS = ("xconst1", "xconst2", "yconst1", "yconst2", "norm", "kick")


def _add_with_constants(kernel: KernelBuilder, text: str, **given: Given) -> None:
    """Where no script sets them, the constants follow gmax and the taus, as at a reset."""
    own = [name for name in (*OF_KINETICS, *_CONSTANTS) if name in kernel.part.fields]
    if kernel.kernels.takes_turns or any(kernel.field(name).varies for name in own):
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
    kernel.add("own_kick = choose(moved > 0, own_xconst1 / h, kick)" * kernel.uses_solver_copies)
    return kernel.add(
        assignments.renamed(text, {name: f"own_{name}" for name in _CONSTANTS}), **given
    )


def step(kernel: KernelBuilder) -> None:
    _take_events(kernel)
    if kernel.uses_solver_copies:
        _in_a_solver(kernel)
        return
    _hear_messages(kernel)
    if _has_frequency(kernel):
        kernel.draw("drawn", len(kernel.part.inputs), kernel.field("frequency"))
        kernel.add(
            "activation = choose(drawn <= frequency * h, single(activation + 1 / h), activation)"
        )
    elif kernel.part.kind == "channelC3":  # it draws even at a frequency of 0
        kernel.draw("drawn", len(kernel.part.inputs))
        kernel.add(
            "activation = choose(drawn <= frequency * h, single(activation + 1), activation)"
        )
    if kernel.messages("MOD"):
        kernel.scratch("modulation")
        kernel.add("modulation = 1")
        kernel.each(MOD="modulation *= m0")
        kernel.add("activation = single(activation * modulation)")
    rise, fall = "X = activation * xconst1 + X * xconst2", "Y = X * yconst1 + Y * yconst2"
    rule = f"{rise}; {fall}" if kernel.part.kind.startswith("synchan") else f"{fall}; {rise}"
    _add_with_constants(
        kernel, f"{rule}; Gk = Y * norm; Ik = (Ek - v) * Gk", v=kernel.last("VOLTAGE")
    )
    if kernel.part.kind == "hebbsynchan":
        plasticity.follow_voltage(kernel)


def _hear_messages(kernel: KernelBuilder) -> None:
    messages = kernel.messages("ACTIVATION", "RAND_ACTIVATION", "V_PRESYN")
    for rank, (type, (value, *more)) in enumerate(messages):
        if len(messages) > 4:
            kernel.end()
        if type == "RAND_ACTIVATION":
            kernel.draw(f"drawn{rank}", rank)
            size = "size" if kernel.part.kind in WITHOUT_EVENTS else "size / h"
            raised = f"single(activation + {size})"
            rule = f"activation = choose(drawn{rank} <= rate * h, {raised}, activation)"
            kernel.add(rule, rate=value, size=more[0])
        elif type == "ACTIVATION":
            kernel.add("activation = single(activation + sent)", sent=value)
        elif "transf" in kernel.part.tables:
            lookups.look_up(kernel, "released", "transf", value)
            kernel.add("activation = single(activation + released)")


def _in_a_solver(kernel: KernelBuilder) -> None:
    """The solver adds events after the decay, and random ones and messages before it."""
    sent = {f"sent{k}": m.values[0] for k, m in enumerate(kernel.messages("ACTIVATION"))}
    lines = [f"X = choose({name} > 1e-10, X + {name} * kick * h, X)" for name in sent]
    if kernel.common("has_frequency"):
        kernel.draw("drawn", 0)
        lines.append("X = choose(drawn <= frequency * h, X + kick, X)")
    lines += "X = X * xconst2 + h * activation * kick", "Y = X * yconst1 + Y * yconst2"
    lines += "Gk = norm * Y", "Ik = Gk * (potential - v)"
    _add_with_constants(
        kernel, "; ".join(lines), potential=kernel.last("EK"), v=kernel.last("VOLTAGE"), **sent
    )


def equations(builder: EquationBuilder) -> None:
    """An event adds its weight to X. With a weight of 1, Gk peaks at gmax, whatever the taus."""
    if builder.messages("RAND_ACTIVATION") or (
        builder.part.kind == "channelC3" and builder.matters("frequency")
    ):
        raise NotPorted("RAND_ACTIVATION, or a channelC3 with a frequency")
    _take_constants_in_force(builder)
    inputs = builder.total("ACTIVATION", "Hz")
    for message in builder.messages("V_PRESYN") if builder.part.tables else ():
        inputs.append(builder.looked_up("transf", "Hz", (builder.sent(message, "volt"), "volt")))
    factors = tuple(builder.total("MOD", "1"))
    gain, builder.kick = (
        "".join(f"{factor}*" for factor in factors),
        EventIncrement(builder.name("X"), factors),
    )
    added = f" + {gain}({plus(*inputs)})" * bool(inputs)
    builder.add("dX/dt = change", change=builder.expand("-X/tau1") + added)
    # Without the clip, sympy would write exprel out, which is then 0/0 for equal taus.
    builder.add("to_peak = exp(1/exprel(clip(log(tau1/tau2), -99, 99)))")
    if builder.is_changed("norm"):  # then Gk must follow a new gmax at once
        builder.add("dY/dt = (to_peak*X - Y)/tau2\nGk = gmax*Y")
    else:
        builder.add("dGk/dt = (gmax*to_peak*X - Gk)/tau2")
    if builder.cell.model.protocol.resets:
        builder.now()  # by which its synapses drop the events of an earlier trial
    potential, v = builder.last("EK", "volt", "Ek"), builder.last("VOLTAGE", "volt")
    builder.add("Ik = Gk*(potential - v)", potential=potential, v=v)
    builder.rule = plasticity.of_channel(builder)
    builder.note_rate(1 / np.minimum(builder.values["tau1"], builder.values["tau2"]))


@np.errstate(all="ignore")
def gmax_of(norm: Array, tau1: Array, tau2: Array) -> Array:
    ratio = tau1 / tau2
    return norm * tau2 / np.exp(np.where(ratio == 1, 1, np.log(ratio) / (ratio - 1)))


@np.errstate(all="ignore")
def _take_constants_in_force(builder: EquationBuilder) -> None:
    """GENESIS goes by what the last reset worked out."""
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
    # The two can change places, and X must outlast a step for Gk to see it.
    is_brief = tau1 < np.minimum(tau2, h)
    values["tau1"], values["tau2"] = np.where(is_brief, [tau2, tau1], [tau1, tau2])
    correct("gmax", gmax_of(values["norm"], tau1, tau2))
    values["Gk"] = values["norm"] * values["Y"]
    values["Y"] = values["Y"] / gmax_of(np.ones(len(h)), tau1, tau2)
    # GENESIS reads gmax and the taus only at a reset or a RECALC, which set norm and the constants.
    builder.changes.ignore("Gk", *OF_KINETICS)
    builder.changes.refuse("xconst1", "xconst2", "yconst1", "yconst2", "Y")
    if is_brief.any():
        builder.changes.refuse("X")
    builder.changes.convert(
        "norm", "gmax", lambda rows, norm: gmax_of(norm, tau1[rows], tau2[rows])
    )
