"""What the importer knows of GENESIS's object types."""

import re
from dataclasses import dataclass, field

_CHANNEL = {"gmax": 0.0, "tau1": 0.0, "tau2": 0.0, "Ek": 0.0, "frequency": 0.0}
NEAR_END = ("x0", "y0", "z0")
_COMPARTMENT = dict.fromkeys(("len", "dia", "Em", "Ra", "inject", *NEAR_END), 0.0)
CHANNELS = ("synchan", "synchan2", "hebbsynchan", "facsynchan")
COMPARTMENTS = ("compartment", "symcompartment")
# Electrical, graded and modulating synapses. They take voltages, never spikes.
GRADED = ("SynE_object", "SynG_object", "SynS_object")
# The fields that go into a Network, with their defaults.
KEPT_FIELDS = {
    **dict.fromkeys(CHANNELS, _CHANNEL),
    "spikegen": {"thresh": 0.0, "abs_refract": 0.0, "output_amp": 1.0},
    "randomspike": {"rate": 0.0, "abs_refract": 0.0, "min_amp": 1.0, "max_amp": 1.0},
}
# Fields that are known to be single precision. A default of None is one that we do not know.
SINGLE_FIELDS: dict[str, dict[str, float | None]] = {
    **{name: dict(fields) for name, fields in KEPT_FIELDS.items()},
    **{name: {**_COMPARTMENT, "Rm": None, "Cm": None} for name in COMPARTMENTS},
    "tabchannel": dict.fromkeys(("Ek", "Gbar")),
    "pulsegen": dict.fromkeys(f"{name}{k}" for name in ("level", "width", "delay") for k in "12"),
    "timetable": dict.fromkeys(("maxtime", "meth_desc1", "meth_desc2")),
}
# For these types, every other field that is built in, so that a script's own can be told apart.
_CHANNEL_STATE = """activation Ik Gk X Y nsynapses normalize_weights time_last_event hsolve
solve_index event_buffer_size pending_events nodes_per_synapse synapse"""
_COMPARTMENT_STATE = "activation Vm previous_state Im initVm coeff coeff2"
OTHER_FIELDS = {
    "neutral": [],
    **{name: _CHANNEL_STATE.split() for name in ("synchan", "synchan2")},
    **{name: _COMPARTMENT_STATE.split() for name in COMPARTMENTS},
    "spikegen": ["state", "lastevent"],
    "randomspike": ["state", "reset", "reset_value"],
}
_CLASSES = {
    **dict.fromkeys(CHANNELS, ("segment", "channel", "synchannel")),
    **dict.fromkeys(COMPARTMENTS, ("segment", "membrane")),
    **dict.fromkeys(("spikegen", "randomspike"), ("spiking",)),
    **dict.fromkeys(GRADED, ("synchannel", "device")),
    "neutral": (),
}
# Classes whose every member is in the table above.
COMPLETE_CLASSES = ("synchannel", "spiking", "element")

_OUTPUTS = """asc_file par_asc_file res_asc_file disk_out par_disk_out diskio metadata variable
print_out script_out spikehistory event_tofile efield efield2 efield_cells freq_monitor interspike
peristim autocorr crosscorr calculator"""
_OTHERS = """Ca_concen Kpores Mg_block Napores PID RC axon axonlink channelA channelB channelC
channelC2 channelC3 cicr cicrflux concchan concpool conservepool ddsyn dif2buffer difbuffer diffamp
diffusion difshell disk_in enz enzyme expthresh facdep_rules facdep_rules2 feedback fixbuffer
funcgen fura2 ghk graded gsolve hh_channel hillpump hsolve izcell leakage linear manuelconduct
mmenz mmpump mmpump2 ncx nernst paramtableBF paramtableCG paramtableGA paramtableSA paramtableSS
passive_buffer periodic playback pool pulsegen random reac reaction receptor receptor2 rhodopsin
rxnpool sigmoid site spike stdp_rules tab2Dchannel tabchannel tabcurrent tabgate table table2D
taupump text timetable unit vdep_channel vdep_gate wgtavg"""
_GRAPHICS = """xaxis xbutton xcell xcoredraw xdialog xdraw xdumbdraw xfastplot xform xgif xgraph
ximage xlabel xpix xplot xshape xsphere xtext xtoggle xtree xvar xview xviewdata"""
OUTPUTS, GRAPHICS = frozenset(_OUTPUTS.split()), frozenset(_GRAPHICS.split())

# A compartment gets TO_PARENT from each child, and FROM_PARENT from its parent.
TO_PARENT = ("RAXIAL", "CONNECTTAIL")
FROM_PARENT = ("AXIAL", "CONNECTHEAD", "RAXIAL2")
STRUCTURAL_MESSAGES = ("SPIKE", *TO_PARENT, *FROM_PARENT)
TABLE_ACTIONS = ("TABCREATE", "TABFILL", "TABDELETE", "TABSAVE", "TABREAD", "TABOP")


# The global variables that GENESIS's libraries declare.
CONSTANTS = {
    "SHELL": 0,
    "SLICE": 1,
    "SLAB": 1,
    "TUBE": 2,
    "USERDEF": 3,
    "B_SPLINE_FILL": 0,
    "C_SPLINE_FILL": 1,
    "LINEAR_FILL": 2,
    "NO_INTERP": 0,
    "LIN_INTERP": 1,
    "FIXED": 2,
    "INSTANTX": 1,
    "INSTANTY": 2,
    "INSTANTZ": 4,
    "VOLT_INDEX": 0,
    "C1_INDEX": 1,
    "C2_INDEX": 2,
    "DOMAIN_INDEX": 3,
    "VOLT_C1_INDEX": -1,
    "VOLT_C2_INDEX": -2,
    "VOLT_DOMAIN_INDEX": -3,
    "C1_C2_INDEX": -4,
    "DOMAIN_C2_INDEX": -5,
    "UseOldFrequencyMonitor": 0,
    "UseOldPeristim": 0,
}


@dataclass(frozen=True)
class Kind:
    """An object type: a built-in one, or one that ``addobject`` derived from another."""

    name: str
    ancestors: tuple[str, ...] = ()
    classes: tuple[str, ...] = ()
    actions: dict[str, str] = field(default_factory=dict)  # script functions, by action

    @property
    def base(self) -> str:
        return self.ancestors[0] if self.ancestors else self.name


BUILT_IN = {
    name: Kind(name, classes=_CLASSES.get(name, ()))
    for name in (*_CLASSES, *OUTPUTS, *GRAPHICS, *_OTHERS.split())
}


def is_passive(name: str) -> bool:
    return name in GRAPHICS or name in OUTPUTS


def has_known_classes(kind: Kind) -> bool:
    return kind.base in _CLASSES


def stem(name: str) -> str:
    """Return "table" for any part of a table, else the field's name."""
    return "table" if "->" in name else re.split(r"[\[.]", name)[0]
