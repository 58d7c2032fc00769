"""The object types that a run translates, and what of each matters."""

import functools
from typing import NamedTuple

from ..world import kinds


class Translated(NamedTuple):
    shape: str = ""  # fields that choose the rule, so that they cannot differ within a cell type
    hidden: str = ""  # values that GENESIS keeps from scripts, or only lets them read
    replaced: str = ""  # MESSAGE:field, where a message overwrites a parameter
    unsupported: str = ""  # messages


_KINETICS = "xconst1 xconst2 yconst1 yconst2 norm X Y Gk Ik"
_POWERS = "Xpower Ypower Zpower instant"
_MEMBRANE = Translated(replaced="INJECT:inject EREST:Em")
_SYNCHAN = Translated(hidden=_KINETICS)
TRANSLATED = {
    "compartment": _MEMBRANE,
    "symcompartment": _MEMBRANE,
    "izcell": Translated(hidden="state"),
    "hh_channel": Translated("Xpower Ypower X_alpha_FORM X_beta_FORM Y_alpha_FORM Y_beta_FORM"),
    "tabchannel": Translated(f"{_POWERS} Z_conc", replaced="EK:Ek"),
    "tab2Dchannel": Translated(f"{_POWERS} Xindex Yindex Zindex", replaced="EK:Ek"),
    "tabcurrent": Translated("Gindex", "Ek", unsupported="DOMAINCONC"),
    "tabgate": Translated("instantaneous", "activation"),
    "vdep_channel": Translated(hidden="activation offset", replaced="GMAX:gbar EK:Ek"),
    "leakage": Translated(hidden="activation"),
    "Mg_block": Translated(replaced="CHANNEL:Ek CHANNEL2:Ek CHARGE:Zk"),
    "nernst": Translated(replaced="CIN:Cin COUT:Cout TEMP:T"),
    "ghk": Translated(replaced="CIN:Cin Cin:Cin COUT:Cout Cout:Cout VOLTAGE:Vm VOLTAGE:Ek"),
    "Ca_concen": Translated(replaced="BASE:Ca_base"),
    "synchan": _SYNCHAN,
    "synchan2": _SYNCHAN,
    "facsynchan": Translated("fac_depr_on", f"{_KINETICS} fac_const depr_const"),
    "hebbsynchan": Translated(
        hidden=f"{_KINETICS} avg_Vm post_const pre_xconst pre_yconst1 pre_yconst2 pre_norm"
    ),
    "ddsyn": Translated(),
    "SynE_object": Translated(hidden="Ik", replaced="VOLTAGE:Vpre POSTVOLTAGE:Vpost"),
    "SynG_object": Translated(hidden="Ik"),
    "SynS_object": Translated(),
    "stdp_rules": Translated(),
    "spikegen": Translated(hidden="state"),
    "randomspike": Translated(
        hidden="state lastevent", replaced="RATE:rate MINMAX:min_amp MINMAX:max_amp"
    ),
    "timetable": Translated(hidden="activation tabpos"),
    "pulsegen": Translated(
        "trig_mode",
        replaced="LEVEL:level1 LEVEL:level2 WIDTH:width1 WIDTH:width2 DELAY:delay1 DELAY:delay2",
    ),
    "funcgen": Translated("mode"),
    "diffamp": Translated(replaced="GAIN:gain"),
    "RC": Translated(),
    "table": Translated("step_mode", replaced="INPUT:input", unsupported="INPUT2"),
}
# These take the method that setmethod gives.
INTEGRATED = frozenset(
    ["compartment", "symcompartment", "hh_channel", "tabchannel", "tab2Dchannel", "tabgate", "RC"]
)
# Without sending any message, these draw from the stream or change weights.
ACTING_UNSEEN = frozenset(
    ["random", "channelC3", "Napores", "Kpores", "gsolve", "facdep_rules", "facdep_rules2"]
)
# GENESIS updates these as it steps, and a run here does not.
NOT_KEPT = frozenset(["Im", "activation", "time_last_event", "pending_events", "solve_index"])
_IDLE = """x0 y0 z0 len dia thick nodes_per_synapse debug_level seed method meth_desc1 meth_desc2
meth_desc3 maxtime allocated normalize_weights"""


@functools.cache
def fields_of(base: str) -> tuple[str, ...]:
    """Return the fields that a run starts from."""
    own = (
        name
        for name, described in kinds.BUILT_IN[base].fields.items()
        if described.default is not None and name not in NOT_KEPT.union(_IDLE.split())
    )
    return tuple(dict.fromkeys([*own, *TRANSLATED[base].hidden.split()]))


@functools.cache
def shape_of(base: str) -> tuple[str, ...]:
    own = TRANSLATED[base].shape.split() if base in TRANSLATED else []
    return (*own, "h", "period", "table_step", "chanmode", "method", "has_frequency")


@functools.cache
def states_of(base: str) -> frozenset[str]:
    """Return the fields that stepping changes, whatever the messages."""
    hidden = set(TRANSLATED[base].hidden.split()) | {"state", "input"}
    fixed = {*_KINETICS.split()[:5], "coeff", "coeff2", "constant", "offset"}
    stepped = (kinds.BUILT_IN[base].states | hidden) - fixed
    return frozenset(name for name in stepped if "const" not in name and name != "pre_norm")
