"""hh_channel: two gates whose rates have one of three closed forms.

Parameters: Gbar, Ek, the powers, and FORM, A, B and V0 of each rate. States: X, Y.
"""

from ..equations.builder import EquationBuilder, raised
from ..model.cells import Fields
from ..step_program.kernel_builder import KernelBuilder

_SHAPE = "Xpower Ypower X_alpha_FORM X_beta_FORM Y_alpha_FORM Y_beta_FORM"
KINDS = {"hh_channel": Fields(_SHAPE, is_integrated=True)}
UNITS = {
    "Gk": "siemens",
    "Ik": "amp",
    "Ek": "volt",
    "Gbar": "siemens",
    "X": "1",
    "Y": "1",
    "X_alpha": "Hz",
    "X_beta": "Hz",
    "Y_alpha": "Hz",
    "Y_beta": "Hz",
}
_FORMS = {
    1: "choose({u} > 100, {A}, {A} * exp({u}))",
    2: "choose({u} > 100, 0, {A} / (exp({u}) + 1))",
    3: "choose(v == {V0}, single({A} * {B}), "
    "choose({u} > 100, 0, {A} * (v - {V0}) / (exp({u}) - 1)))",
}


def step(kernel: KernelBuilder) -> None:
    v, gates = kernel.last("VOLTAGE"), [gate for gate in "XY" if kernel.common(f"{gate}power")]
    for gate in gates:
        for rate in (f"{gate}_alpha", f"{gate}_beta"):
            names = {key: f"{rate}_{key}" for key in ("A", "B", "V0", "u")}
            form = _FORMS.get(int(kernel.common(f"{rate}_FORM")), "0")
            kernel.add(f"{{u}} = (v - {{V0}}) / {{B}}; {rate} = {form}".format(**names), v=v)
        kernel.integrate(gate, f"{gate}_alpha", f"{gate}_alpha + {gate}_beta")
    # Without an X gate, GENESIS leaves Y out too.
    factors = "".join(f" * pow({gate}, {gate}power)" for gate in gates if "X" in gates)
    kernel.add(f"Gk = Gbar{factors}; Ik = (Ek - v) * Gk", v=v)


def equations(builder: EquationBuilder) -> None:
    v, gates = builder.last("VOLTAGE", "volt"), [g for g in "XY" if builder.common(f"{g}power")]
    for gate in gates:
        for rate in (f"{gate}_alpha", f"{gate}_beta"):
            form = int(builder.common(f"{rate}_FORM"))
            units = {"A": "Hz/volt" if form == 3 else "Hz", "B": "volt", "V0": "volt"}
            a, b, v0 = (
                builder.parameter(f"{rate}_{k}", u, builder.values[f"{rate}_{k}"])
                for k, u in units.items()
            )
            u = f"({v} - {v0})/{b}"
            forms = {1: f"{a}*exp({u})", 2: f"{a}/(exp({u}) + 1)", 3: f"{a}*{b}/exprel({u})"}
            builder.add(f"{rate} = formula", formula=forms.get(form, "0*Hz"))
        builder.add(f"d{gate}/dt = {gate}_alpha*(1 - {gate}) - {gate}_beta*{gate}")
    factors = [raised(gate, builder.common(f"{gate}power")) for gate in gates if "X" in gates]
    builder.add(f"Gk = {'*'.join(['Gbar', *factors])}\nIk = Gk*(Ek - v)", v=v)
