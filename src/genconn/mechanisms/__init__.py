"""One file for each mechanism.

``KINDS`` describes the fields of its object types, and ``step`` writes GENESIS's own rule. If it
can be ported, ``equations`` writes its differential equations, in the ``UNITS`` of its fields.
"""

from types import ModuleType

from ..model.cells import Fields
from . import (
    axon,
    buffer,
    ca_concen,
    calculator,
    compartment,
    diffamp,
    disk_in,
    efield,
    freq_monitor,
    funcgen,
    ghk,
    graded,
    hh_channel,
    histograms,
    hsolve,
    izcell,
    mg_block,
    nernst,
    pid,
    plasticity,
    pulsegen,
    pump,
    randomspike,
    rc,
    shell,
    spikegen,
    synchan,
    tabchannel,
    tabcurrent,
    tabgate,
    table,
    timetable,
    vdep_channel,
    vdep_gate,
    wgtavg,
)

_MODULES = (
    wgtavg,
    axon,
    vdep_gate,
    buffer,
    pid,
    pump,
    shell,
    calculator,
    efield,
    freq_monitor,
    histograms,
    ca_concen,
    compartment,
    diffamp,
    disk_in,
    funcgen,
    ghk,
    graded,
    hh_channel,
    hsolve,
    izcell,
    mg_block,
    nernst,
    plasticity,
    pulsegen,
    randomspike,
    rc,
    spikegen,
    synchan,
    tabchannel,
    tabcurrent,
    tabgate,
    table,
    timetable,
    vdep_channel,
)
OF_KIND: dict[str, ModuleType] = {kind: module for module in _MODULES for kind in module.KINDS}
FIELDS: dict[str, Fields] = {kind: OF_KIND[kind].KINDS[kind] for kind in OF_KIND}
_OF_EVERY_SHAPE = "h period shown_period reset_period table_step chanmode method has_frequency"
SHAPES = {kind: tuple(f"{own.shape} {_OF_EVERY_SHAPE}".split()) for kind, own in FIELDS.items()}
# What only measures, unless something reads it.
METERS = frozenset(
    ["calculator", "efield", "efield2", "freq_monitor", "interspike", "peristim", "wgtavg"]
)
