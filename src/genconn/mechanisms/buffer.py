"""fixbuffer, difbuffer and dif2buffer bind an ion; fura2 gives the light of a dye that does.

Parameters: Btot, kBf, kBb; of those that diffuse, D or Dfree and Dbound. States: Bfree, Bbound.
"""

import numpy as np

from ..equations.builder import EquationBuilder, plus
from ..model.cells import Fields
from ..step_program.kernel_builder import KernelBuilder

_MOBILE = Fields(hidden="thick", is_integrated=True)
KINDS = {
    "fixbuffer": Fields(is_integrated=True),
    "difbuffer": _MOBILE,
    "dif2buffer": _MOBILE,
    "fura2": Fields(hidden="F340 F380"),
}
_NAMES = "Bfree Bbound Btot kBf kBb D Dfree Dbound thick vol surf_up surf_down ratio"
UNITS = dict.fromkeys(_NAMES.split(), "1")
_INTO = "inflow += rate * m0; decay += rate"
_UP = f"rate = 2 * (D * surf_down) / (thick + m1) / vol; {_INTO}"
_DOWN = f"rate = 2 * D * surf_up / (thick + m1) / vol; {_INTO}"
_OF_BOTH_FORMS = """
    reach = 2 * {} / (thick + m2) / vol
    inflow += reach * Dfree * m0
    decay += reach * Dfree
    bound_inflow += reach * Dbound * m1
    bound_decay += reach * Dbound
""".format


_LONE = """
    half = h * kBb / 2
    settled = ((1 - half) * Bfree + h * kBb * Btot) / (1 + half + h * kBf * ion)
    change = settled - Bfree
    Bfree = settled
"""
# In a solver's chain, each leaves its new value as partial - share * C - next * its outer one.
_BINDING = "drag = on * ion + off; uptake = on * Bfree; source = -off * Bfree + total"
_FIXED = "keep = 1 / (1 + drag); share = uptake * keep; partial = (Bfree + source) * keep"
_INNERMOST = """
    own_pivot = drag + (1 + up)
    partial = (source + (1 - up) * Bfree + up * outer) / own_pivot
"""
_FURTHER_OUT = """
    carried = inner_lift / shell_pivot
    crossed = down * inner_share
    own_pivot = drag + (1 + up + down * (1 + inner_next) - crossed * carried)
    spread = source + (down * inner + (1 - down - up) * Bfree + up * outer)
    partial = (spread + down * inner_partial - crossed * shell_partial) / own_pivot
"""
_MOBILE_END = "share = uptake / own_pivot; next = -up / own_pivot; lift = drag * -next"
_OF_THE_INNER = """inner inner_share inner_next inner_partial inner_lift shell_partial shell_pivot
shell_down"""


def _in_a_solver(kernel: KernelBuilder) -> None:
    ion = kernel.last("CONCEN")
    if "change" in kernel.part.fields:
        kernel.scratch("change")
        kernel.add(_LONE, ion=ion)
        return
    kernel.scratch("drag", "uptake", "source", "share", "partial")
    kernel.add(_BINDING, ion=ion)
    if kernel.part.kind == "fixbuffer":
        kernel.add(_FIXED)
        return
    kernel.scratch("next", "lift")
    outer = kernel.last("BDIFF_DOWN")
    if inner := kernel.messages("BDIFF_UP"):
        near = dict(zip(_OF_THE_INNER.split(), inner[0].values, strict=True))
        kernel.add(_FURTHER_OUT, outer=outer, **near)
        kernel.add(f"{_MOBILE_END}; drag += shell_down * carried", **near)
    else:
        kernel.add(_INNERMOST, outer=outer)
        kernel.add(_MOBILE_END)


def step(kernel: KernelBuilder) -> None:
    if kernel.uses_solver_copies:
        _in_a_solver(kernel)
        return
    if kernel.part.kind == "fura2":
        _shine(kernel)
        return
    kernel.remember(prev_free="Bfree", prev_bound="Bbound")
    kernel.scratch("inflow", "decay")
    kernel.add("inflow = 0; decay = 0")
    if has_own_bound := kernel.part.kind == "dif2buffer":
        kernel.scratch("bound_inflow", "bound_decay")
        kernel.add("bound_inflow = 0; bound_decay = 0")
        kernel.each(BDIFF_UP=_OF_BOTH_FORMS("surf_up"), BDIFF_DOWN=_OF_BOTH_FORMS("surf_down"))
    else:
        kernel.each(BDIFF_UP=_UP, DIFF_UP=_UP, BDIFF_DOWN=_DOWN, DIFF_DOWN=_DOWN)
    kernel.add("binding = single(kBf * single(ion))", ion=kernel.last("CONCEN"))
    if has_own_bound:
        kernel.integrate("Bbound", "bound_inflow + binding * Bfree", "bound_decay + kBb")
    kernel.integrate("Bfree", "inflow + kBb * Bbound", "decay + binding")
    if not has_own_bound:
        kernel.add("Bbound = Btot - Bfree")


def _shine(kernel: KernelBuilder) -> None:
    kernel.add("F340 = 0; F380 = 0")
    kernel.each(CONCEN="F340 += (m1 + 0.455 * m0) * m2; F380 += (0.051 * m1 + 1.006 * m0) * m2")
    kernel.add("ratio = choose(F380 > 0, F340 / F380, 0)")


def equations(builder: EquationBuilder) -> None:
    """Its numbers keep the script's own units."""
    if builder.part.kind == "fura2":
        lights = ("({1} + 0.455*{0})*{2}", "(0.051*{1} + 1.006*{0})*{2}")
        f340, f380 = (plus(*builder.each(CONCEN=light)) or "1" for light in lights)
        builder.add("ratio = (f340)/(f380)", f340=f340, f380=f380)
        return
    if "on" in builder.part.fields:
        _take_rates_in_force(builder)
    release = builder.expand("kBb*Bbound - kBf*ion*Bfree", ion=builder.last("CONCEN", "1"))
    time, spread = builder.one("second"), "2*{0}*{1}*({{{3}}} - {2})/(thick + {{{4}}})/vol".format
    if builder.part.kind == "dif2buffer":
        for k, (state, speed, sign) in enumerate(
            (("Bfree", "Dfree", ""), ("Bbound", "Dbound", "-"))
        ):
            ways = {
                f"BDIFF_{way.upper()}": spread(speed, f"surf_{way}", state, k, 2)
                for way in ("up", "down")
            }
            change = plus(f"{sign}({release})", *builder.each(**ways))
            builder.add(f"d{state}/dt = (change)/time", change=change, time=time)
        return
    inwards, outwards = (spread("D", side, "Bfree", 0, 1) for side in ("surf_down", "surf_up"))
    flows = builder.each(BDIFF_UP=inwards, DIFF_UP=inwards, BDIFF_DOWN=outwards, DIFF_DOWN=outwards)
    builder.add(
        "dBfree/dt = (change)/time\nBbound = Btot - Bfree", change=plus(release, *flows), time=time
    )


def _take_rates_in_force(builder: EquationBuilder) -> None:
    """In a chain of shells, an hsolve uses the rates that the innermost buffer had at a reset."""
    values, step = builder.values, builder.values["h"] / 2  # buffers need Crank-Nicolson
    with np.errstate(all="ignore"):
        in_force = {"kBf": values["on"] / step, "kBb": values["off"] / step}
        in_force["Btot"] = values["total"] / (2 * values["off"])
    for name, own in in_force.items():
        is_kept = np.isclose(values[name], own, 1e-5, 0) | ~np.isfinite(own)
        values[name] = np.where(is_kept, values[name], own)
    builder.changes.refuse(*in_force, "on", "off", "total")
    builder.changes.refuse("D", "thick", "vol", "surf_up", "surf_down", "up", "down")
