"""vdep_gate: one gate whose rates are (A + B v) / (C + exp((v + D) / F)), for a vdep_channel.

State: m.
"""

from ..equations import rates
from ..equations.builder import EquationBuilder, NotPorted
from ..model.cells import Fields
from ..step_program.kernel_builder import KernelBuilder

KINDS = {"vdep_gate": Fields("instantaneous", "activation", is_integrated=True)}
UNITS = {"m": "1", "alpha": "Hz", "beta": "Hz", "activation": "volt"}
_RATE = """
    {0}_below = exp((activation + {0}_D) / {0}_F) + {0}_C
    {0}_limit = single(single(-{0}_B * {0}_F) / {0}_C)
    {0} = choose({0}_below == 0, {0}_limit, ({0}_A + {0}_B * activation) / {0}_below)
""".format


def step(kernel: KernelBuilder) -> None:
    kernel.take_over(activation="VOLTAGE")
    kernel.add(_RATE("alpha") + _RATE("beta"))
    if kernel.common("instantaneous"):
        kernel.add("m = alpha / (alpha + beta)")
    else:
        kernel.integrate("m", "alpha", "alpha + beta")


def equations(builder: EquationBuilder) -> None:
    v = builder.last("VOLTAGE", "volt", "activation")
    for rate in ("alpha", "beta"):
        builder.changes.refuse(*(f"{rate}_{name}" for name in "ABCDF"))
        columns = [builder.values[f"{rate}_{name}"] for name in "ABCDF"]
        if any((column != column[0]).any() for column in columns):
            raise NotPorted("vdep_gate with other rates in each cell")
        numbers = [float(column[0]) for column in columns]
        builder.add(f"{rate} = formula", formula=rates.formula(builder, numbers, v, "volt", "Hz"))
    rates.of_a_lone_gate(builder)
