"""One file for each mechanism.

``KINDS`` names its object types, and ``step`` writes GENESIS's own rule. If it can be ported,
``equations`` writes its differential equations, and ``UNITS`` has the units of its fields.
"""

from types import ModuleType

from . import (
    ca_concen,
    compartment,
    diffamp,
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

_MODULES = (
    ca_concen,
    compartment,
    diffamp,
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
