"""GENESIS's object types: their classes, fields and messages, as objects.toml describes them."""

import re
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from importlib import resources
from typing import NamedTuple

from ..scripting.outcomes import Value
from ..scripting.scalars import atod, atof, atoi
from .mechanism import Mechanism
from .registry import mechanism_of

NEAR_END = ("x0", "y0", "z0")  # where a compartment begins; x, y and z are where it ends
# Unless a script has just set them, these depend on dynamics in every type that has them.
STATES = frozenset(
    [
        "Vm",
        "initVm",
        "previous_state",
        "Im",
        "Ik",
        "Gk",
        "activation",
        "output",
        "lastevent",
        "X",
        "Y",
        "Z",
        "Ca",
        "C",
    ]
)
SPIKE = -1  # the number of every message that carries events, whatever its name

_OUTPUTS = """asc_file par_asc_file res_asc_file disk_out par_disk_out diskio metadata variable
print_out script_out spikehistory event_tofile efield efield2 efield_cells freq_monitor interspike
peristim autocorr crosscorr calculator"""
# Libraries that genconn does not translate, for its messages.
_KINETIKIT = "pool reac enz concchan gsolve"
_CHEMESIS = """diffusion rxnpool cicr cicrflux enzyme mmenz feedback rhodopsin mmpump2 ncx reaction
conservepool"""
_GRAPHICS = """xaxis xbutton xcell xcoredraw xdialog xdraw xdumbdraw xfastplot xform xgif xgraph
ximage xlabel xpix xplot xshape xsphere xtext xtoggle xtree xvar xview xviewdata"""
_GADGETS = "xaxis xcell xgif xpix xplot xshape xsphere xtree xvar xview"  # the rest are widgets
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


def _short(text: str) -> int:
    """Read an integer, and wrap it round as a C short does."""
    return (atoi(text) + 2**15) % 2**16 - 2**15


# How a field of each C type reads the text that a script gives it.
READERS: dict[str, Callable[[str], Value]] = {
    "float": atof,
    "double": atod,
    "int": atoi,
    "short": _short,
    "text": str,
}


COMPUTED = ("alloced", "nsynapses")  # fields that tell of an element's tables or synapses


class Field(NamedTuple):
    """One field of an object type. The head of objects.toml explains the terms."""

    storage: str  # a key of READERS, or "table", "opaque" or "read_only"
    default: Value = None  # None if only GENESIS can tell
    is_state: bool = False
    is_derived: bool = False


class MessageType(NamedTuple):
    """One message that a type accepts. Names with the same number are synonyms."""

    number: int
    slots: int


@dataclass(frozen=True)
class ObjectType:
    """An object type: a built-in one, or one that ``addobject`` derived from another."""

    name: str
    base: str  # the built-in type
    ancestors: tuple[str, ...] = ()
    classes: tuple[str, ...] = ()
    actions: dict[str, str] = field(default_factory=dict)  # script functions, by action
    is_described: bool = False  # whether its fields and messages are known; if not, any are allowed
    fields: Mapping[str, Field] = field(default_factory=dict)
    messages: dict[str, MessageType] = field(default_factory=dict)

    @cached_property
    def mechanism(self) -> Mechanism:
        return mechanism_of(self.base)

    @cached_property
    def states(self) -> frozenset[str]:
        """The fields that a reset changes."""
        listed = (name for name, entry in self.fields.items() if entry.is_state)
        return (STATES - {"initVm"}).union(listed)

    @cached_property
    def defaults(self) -> dict[str, Value]:
        """The numeric fields that read as what was stored in them, or else as a default."""
        return {
            name: entry.default
            for name, entry in self.fields.items()
            if entry.default is not None and not name.endswith(COMPUTED)
        }

    @cached_property
    def message_names(self) -> dict[str, str]:
        """The name that ``getmsg`` gives for each message: the last one with the same number.

        (GENESIS: sim/sim_msg.c, GetMsgListByType)
        """
        last = {known.number: name for name, known in self.messages.items()}
        return {name: last[known.number] for name, known in self.messages.items()}

    @cached_property
    def _synonyms(self) -> dict[tuple[str, ...], frozenset[str]]:
        return {}

    def synonyms(self, names: tuple[str, ...]) -> frozenset[str]:
        """Return every name under which it takes some messages."""
        if (found := self._synonyms.get(names)) is None:
            numbers = {self.messages[name].number for name in names if name in self.messages}
            found = frozenset(n for n, known in self.messages.items() if known.number in numbers)
            self._synonyms[names] = found
        return found


def described(name: str, entry: Mapping[str, str]) -> ObjectType:
    """Make an object type from its entry in objects.toml."""

    def listed(key: str) -> list[str]:
        return entry.get(key, "").split()

    defaults = dict(pair.split("=") for pair in listed("defaults"))
    states, derived = listed("states"), listed("derived")
    fields = {}
    for storage in (*READERS, "table", "opaque", "read_only"):
        for key in listed(storage):
            is_known = storage in READERS and storage != "text" and key not in derived
            default = READERS[storage](defaults.get(key, "0")) if is_known else None
            fields[key] = Field(storage, default, key in states, key in derived)
    messages = {}
    for message in listed("messages"):
        key, number, slots = message.split(":")
        messages[key] = MessageType(int(number), int(slots))
    classes = tuple(listed("classes"))
    return ObjectType(
        name, name, classes=classes, is_described=True, fields=fields, messages=messages
    )


def _built_in() -> dict[str, ObjectType]:
    text = resources.files(__package__).joinpath("objects.toml").read_text("utf-8")
    others = {name: ObjectType(name, name) for name in (*OUTPUTS, *GRAPHICS)}
    for name in GRAPHICS:
        xodus_class = "gadget" if name in _GADGETS.split() else "widget"
        others[name] = ObjectType(name, name, classes=(xodus_class, "output"))
    return others | {name: described(name, entry) for name, entry in tomllib.loads(text).items()}


BUILT_IN = _built_in()
CLASSES = {"connection", "terminal", "postmaster"}.union(
    *(kind.classes for kind in BUILT_IN.values())
)


def introduced(kind: ObjectType) -> str:
    """Return a phrase for messages that names an untranslated type and says where it is from."""
    if kind.base in _KINETIKIT.split():
        return f"Kinetikit's {kind.name}, whose models MOOSE reads"
    if kind.base in _CHEMESIS.split():
        return f"Chemesis's {kind.name}"
    if kind.base not in BUILT_IN:
        return f"{kind.name}, which GENESIS 2.4 does not have and may be a compiled extension"
    derived = f"{kind.name}, made from " if kind.name != kind.base else ""
    return f"{derived}GENESIS's object type {kind.base}, which genconn does not support"


def is_passive(name: str) -> bool:
    """Return whether a type only records or displays, and so cannot act on a cell."""
    return name in GRAPHICS or name in OUTPUTS


def stem(name: str) -> str:
    """Return "table" for any part of a table, else the field's name."""
    return "table" if "->" in name else re.split(r"[\[.]", name)[0]
