"""tabchannel and tab2Dchannel: up to three gates, with tables A of alpha and B of alpha + beta.

Parameters: Gbar, Ek, the powers. States: X, Y, Z.
"""

from collections.abc import Sequence
from functools import partial

from .._compile import Array
from ..equations import rates
from ..equations.builder import EquationBuilder, NotPorted, plus, raised
from ..model import Part
from ..model.cells import Fields
from ..step_program import lookups
from ..step_program.kernel_builder import Given, KernelBuilder

_POWERS = "Xpower Ypower Zpower instant"
KINDS = {
    "tabchannel": Fields(f"{_POWERS} Z_conc", replaced="EK:Ek", is_integrated=True),
    "tab2Dchannel": Fields(f"{_POWERS} Xindex Yindex Zindex", replaced="EK:Ek", is_integrated=True),
}
UNITS = {
    "Gk": "siemens",
    "Ik": "amp",
    "Ek": "volt",
    "Gbar": "siemens",
    "X": "1",
    "Y": "1",
    "Z": "1",
    "X_alpha": "Hz",
    "X_beta": "Hz",
    "X_tau": "second",
    "X_inf": "1",
    "Y_alpha": "Hz",
    "Y_beta": "Hz",
    "Y_tau": "second",
    "Y_inf": "1",
    "Z_alpha": "Hz",
    "Z_beta": "Hz",
    "Z_tau": "second",
    "Z_inf": "1",
}
GATES = "XYZ"
# What a gate of a tab2Dchannel looks at, by its index: the voltage, or a concentration.
AXES = {0: "v", 1: "c", 2: "d", 3: "c", -1: "vc", -2: "vd", -3: "vc", -4: "cd", -5: "cd"}
# A solver multiplies where the element itself calls pow, and its two ways differ at 5.
_PRODUCTS = {
    1: "Gk *= {0}",
    2: "Gk *= {0} * {0}",
    3: "Gk *= {0} * {0} * {0}",
    4: "Gk *= ({0} * {0}) * ({0} * {0})",
    5: "Gk = Gk * {0} * (({0} * {0}) * ({0} * {0}))",
    6: "Gk = Gk * ({0} * {0}) * (({0} * {0}) * ({0} * {0}))",
}
_PRODUCTS_IN_MODE_1 = _PRODUCTS | {5: "Gk *= ({0} * {0}) * (({0} * {0}) * {0})", 6: ""}


def axes_of(part: Part, gate: str) -> str:
    if part.kind == "tab2Dchannel":
        return AXES.get(int(part.common(f"{gate}index")), "v")
    follows_pool = gate == "Z" and part.common("Z_conc") and part.common("Zpower") > 0
    return "c" if follows_pool else "v"


def gates_of(part: Part) -> list[str]:
    """A power below 0 means something only for a tabchannel's Z: its alpha grows with the pool."""
    is_flat = part.kind == "tabchannel"
    powers = {gate: part.common(f"{gate}power") for gate in GATES}
    return [g for g, power in powers.items() if power > 0 or (power and (is_flat or g != "Z"))]


def is_instant(part: Part, gate: str) -> bool:
    return bool(int(part.common("instant")) >> GATES.index(gate) & 1)


def step(kernel: KernelBuilder) -> None:
    at: dict[str, Given] = {"v": kernel.last("VOLTAGE"), "c": 0.0, "d": kernel.last("CONCEN2")}
    for message in kernel.messages("CONCEN", "DOMAINCONC")[-1:]:
        at["c"] = message.values[0]
        if message.type == "DOMAINCONC":
            kernel.scratch("domain")
            kernel.add(
                "domain = current * share / surface", current=at["c"], share=message.values[1]
            )
            at["c"] = kernel.field("domain")
    for message in kernel.messages("DOMAIN"):  # a solver's, of a current or of a conductance
        kernel.scratch("domain")
        kernel.each(DOMAIN="domain = m1 * m0" + " * (m2 - m3)" * (len(message.values) > 2))
        at["c"] = kernel.field("domain")
    kernel.add("Gk = Gbar")
    kernel.each(ADD_GBAR="Gk = m0 + Gk", GHK="Gk *= m0")
    if not kernel.uses_solver_copies:
        kernel.take_over(Ek="EK")
    for gate in gates_of(kernel.part):
        _gate(kernel, gate, at)
    potential = kernel.last("EK") if kernel.uses_solver_copies else kernel.field("Ek")
    kernel.add("Ik = (potential - v) * Gk", potential=potential, v=at["v"])


def _gate(kernel: KernelBuilder, gate: str, at: dict[str, Given]) -> None:
    a, b, power = f"{gate}_a", f"{gate}_b", kernel.common(f"{gate}power")
    place = [at[axis] for axis in axes_of(kernel.part, gate)]
    if len(place) == 1:
        place.insert(0, 0.0)
    is_scaled = kernel.uses_solver_copies and not is_instant(kernel.part, gate)
    for result, half in ((a, "A"), (b, "B")):
        change = _scaling(kernel, half) if is_scaled else lookups.AS_THEY_ARE
        lookups.look_up(kernel, result, f"{gate}_{half}", place[0], place[-1], change)
    if gate == "Z" and power < 0:
        if kernel.chanmode < 0 or kernel.common("Z_conc"):
            kernel.add(f"{a} = pool * {a}", pool=at["c"])
        power = -power
    if is_instant(kernel.part, gate):
        kernel.add(f"{gate} = {a} / {b}")
    elif kernel.uses_solver_copies:
        kernel.add(f"{gate} = ({gate} * (2 - {b}) + {a}) / {b}")
    elif kernel.chanmode == 1:
        kernel.add(f"{b} = 1 + h / 2 * {b}; {gate} = ({gate} * (2 - {b}) + h * {a}) / {b}")
    else:
        kernel.integrate(gate, a, b)
    products = (
        _PRODUCTS
        if kernel.uses_solver_copies
        else _PRODUCTS_IN_MODE_1
        if kernel.chanmode == 1
        else {}
    )
    product = products.get(power) or "Gk *= pow({0}, power)"  # type: ignore[call-overload]
    kernel.add(product.format(gate), power=power)


def for_the_trapezoid(values: Array, half: str, first: float, ratios: Sequence[float]) -> Array:
    """SETUP tabulates h A and 1 + h B / 2. A reset at another step scales those."""
    values = first * values if half == "A" else 1 + first / 2 * values
    for ratio in ratios:
        values = values * ratio if half == "A" else 1 + (values - 1) * ratio
    return values


def _scaling(kernel: KernelBuilder, half: str) -> lookups.Change:
    """A table_step of 0 says that the tables are the solver's already."""
    first, h = kernel.common("table_step"), kernel.common("h")
    if not first:
        return lookups.AS_THEY_ARE
    ratios = [h / first] * (h != first)
    return (half, first, h), partial(for_the_trapezoid, half=half, first=first, ratios=ratios)


def places_of(builder: EquationBuilder, axes: str, v: str) -> list[tuple[str, str]]:
    """Return what a table's axes look at, with its unit."""

    def first_pool() -> str:
        for message in builder.messages("DOMAINCONC", "DOMAIN")[-1:]:
            product = f"{builder.sent(message, '1')}*{builder.sent(message, '1', 1)}"
            is_whole = message.message == "DOMAIN"  # a solver has divided by the surface
            return (
                product
                if is_whole
                else f"{product}/{builder.parameter('surface', '1', builder.values['surface'])}"
            )
        return builder.last("CONCEN", "1")

    return [
        (v, "volt")
        if axis == "v"
        else (first_pool() if axis == "c" else builder.last("CONCEN2", "1"), "1")
        for axis in axes
    ]


def size_of(builder: EquationBuilder) -> str:
    added = builder.total("ADD_GBAR", "siemens")
    return f"({plus(builder.name('Gbar'), *added)})" if added else builder.name("Gbar")


def equations(builder: EquationBuilder) -> None:
    part = builder.part
    if "table_step" in part.fields and not part.common("table_step"):
        raise NotPorted("an hsolve whose clock changes after its SETUP")
    v, factors = builder.last("VOLTAGE", "volt"), [size_of(builder), *builder.total("GHK", "1")]
    for gate in gates_of(part):
        power, places = part.common(f"{gate}power"), places_of(builder, axes_of(part, gate), v)
        a, b, change = rates.of_gate(builder, gate, places)
        if power < 0 and gate == "Z":
            a, power = f"{builder.last('CONCEN', '1')}*{a}", -power
            change = f"{a} - ({b})*{builder.name(gate)}"
        if is_instant(part, gate):
            builder.add(f"{gate} = a/(b)", a=a, b=b)
        else:
            builder.add(f"d{gate}/dt = change", change=change)
            builder.note_rate(rates.usual(builder, f"{gate}_B", places[0][1]))
        factors.append(raised(builder.name(gate), power))
    potential = builder.last("EK", "volt", "Ek")
    builder.add(
        "Gk = product\nIk = Gk*(potential - v)", product="*".join(factors), v=v, potential=potential
    )
