"""The units of a run's times and of its recorded fields, as far as they can be known.

GENESIS has no units. A mechanism knows what kind of quantity each of its fields is, and `units`
infers the script's units of voltage and time. Whatever those two leave open is reported as not
known, and is never guessed.
"""

import math
import weakref
from functools import cached_property
from typing import Any, NamedTuple

from ..errors import GenconnError
from . import units
from .cells import Part
from .input_lists import first_senders
from .whole import Model

# For each unit in `Mechanism.units`, the quantity that it measures and its symbol.
_QUANTITIES = {
    "volt": ("voltage", "V"),
    "second": ("time", "s"),
    "siemens": ("conductance", "S"),
    "ohm": ("resistance", "ohm"),
    "amp": ("current", "A"),
    "farad": ("capacitance", "F"),
    "Hz": ("rate", "Hz"),
    "volt/second": ("rate of change of voltage", "V/s"),
}
_PREFIXES = {1.0: "", 1e3: "k", 1e-3: "m", 1e-6: "u"}
# Fields that can be recorded, but that no equation has under these names.
_OF_COMPARTMENTS = {"Im": "amp", "i_membrane": "amp", "previous_state": "volt", "initVm": "volt"}
_CONCENTRATIONS = {"Ca", "Ca_base", "C", "Ceq", "prev_C", "Bfree", "Bbound", "Btot"}


class FieldUnit(NamedTuple):
    """The unit in which a script gives some values."""

    quantity: str = ""  # such as "voltage"; "" if not even that is known
    si_symbol: str = ""  # such as "V", or "1" for a pure number; "" if the unit is not known
    factor: float = 1.0  # by which the values are multiplied to be in SI

    @property
    def is_known(self) -> bool:
        return bool(self.si_symbol)

    @property
    def has_prefix(self) -> bool:
        """Whether `symbol` is a plain unit, such as mV, and not a multiple, such as 0.01 s."""
        return self.factor == 1 or (self.factor in _PREFIXES and "/" not in self.si_symbol)

    @property
    def symbol(self) -> str:
        """The unit as a reader would write it. It is "" for a pure number, and if not known."""
        if self.si_symbol in ("", "1"):
            return ""
        prefix = _PREFIXES[self.factor] if self.has_prefix else f"{self.factor:g} "
        return prefix + self.si_symbol

    def label(self, name: str) -> str:
        """Return the label of an axis, such as "Vm (mV)" or "Ca (script's unit)"."""
        if not self.is_known:
            return f"{name} (script's unit)"
        return f"{name} ({self.symbol})" if self.symbol else name


class _Evidence:
    """What a model shows of its units. It is kept, since a run may record thousands of fields."""

    def __init__(self, model: Model) -> None:
        self._paths, self._types = model.paths, (*model.cell_types, *model.inputs)
        self._parts = list(model.parts())
        self.is_voltage_known = model.unit_evidence.largest_potential > 0
        self.has_farads = model.unit_evidence.has_farads
        self._also_permeable = model.context.permeable if model.context else ()

    @cached_property
    def part_of(self) -> dict[str, Part]:
        return {self._paths[k]: part for part in self._parts for k in part.elements.tolist()}

    @cached_property
    def permeable(self) -> set[str]:
        found = set(self._also_permeable)
        for cell_type in self._types:
            for part in cell_type.parts:
                for message, senders in first_senders(cell_type, part):
                    if message == "PERMEABILITY":
                        found.update(self._paths[k] for k in senders[senders >= 0].tolist())
        return found


_evidence: "weakref.WeakKeyDictionary[Model, _Evidence]" = weakref.WeakKeyDictionary()


def _evidence_of(model: Model) -> _Evidence:
    if model not in _evidence:
        _evidence[model] = _Evidence(model)
    return _evidence[model]


def time_unit_of(model: Model | None, told: float | None = None) -> FieldUnit:
    """Return the script's unit of time. ``told`` is what the user says that it is, in seconds."""
    if told is not None:
        return FieldUnit("time", "s", told)
    if model is None or not model.units.is_time_known:
        return FieldUnit("time")
    return FieldUnit("time", "s", model.units.time)


def require_time_unit(caller: str, model: Model | None, time_unit: Any = None) -> FieldUnit:
    """Return the unit of time for a format that must have one, or ask the user for it."""
    told = units.told(caller, time_unit)
    if model is None:
        raise GenconnError(f"{caller}: there are no results, as the script has taken no step")
    if not (unit := time_unit_of(model, told)).is_known:
        raise GenconnError(
            f"{caller}: genconn cannot tell from the time step and the time constants whether "
            'the script is in s or in ms; give time_unit="s" or "ms" (--time-unit)'
        )
    return unit


def permeable_channels(model: Model) -> set[str]:
    """Return the paths of the channels whose Gk is a permeability, which a ghk element reads."""
    return _evidence_of(model).permeable


def field_unit(
    model: Model | None, path: str, field: str, time_unit: float | None = None
) -> FieldUnit:
    """Return the unit of a recorded field. ``time_unit``, in seconds, replaces the model's.

    Currents and conductances have a known unit only if the script is in SI throughout. One in mV
    and ms may as well be in nA and uS as in uA and mS. Concentrations and the outputs of devices
    never have one.
    """
    if model is None:
        return FieldUnit()
    evidence, path = _evidence_of(model), path.replace("[0]", "")
    if (part := evidence.part_of.get(path)) is None or part.mechanism.is_signal:
        return FieldUnit()
    mechanism = part.mechanism
    if mechanism.handles_ions and field in _CONCENTRATIONS:
        return FieldUnit("concentration")
    is_gate = f"{field}power" in part.fields or (field == "m" and "alpha" in mechanism.units)
    if is_gate:
        return FieldUnit("gating variable", "1")
    name = mechanism.units.get(field, "")
    if mechanism.is_compartment:
        name = _OF_COMPARTMENTS.get(field, name)
    if name not in _QUANTITIES or (name in ("siemens", "amp") and path in evidence.permeable):
        return FieldUnit()

    quantity, symbol = _QUANTITIES[name]
    time = time_unit_of(model, time_unit)
    scales = (
        model.units.voltage if evidence.is_voltage_known else math.nan,
        time.factor if time.is_known else math.nan,
    )
    conductance = 1.0 if scales == (1, 1) and evidence.has_farads else math.nan
    factor = units.Units(*scales, conductance).factor(name)  # NaN to the power of 0 is 1
    if math.isnan(factor):
        return FieldUnit(quantity)
    return FieldUnit(quantity, symbol, float(f"{factor:.12g}"))
