"""A synaptic channel's ``activation``: the sum of what has reached it in this step.

A channel's own rule needs it only while the channel is stepped. It is kept beyond that where a
message or the script reads it.
"""

from ..stepping.sites import Site
from . import synchan

FIELD = "activation"
KINDS = frozenset(synchan.KINDS)


def keep(site: Site) -> None:
    """Make it a state, if the elements have it as a field. Call this after their rule is written.

    The action INIT clears it (Synchan in GENESIS's newconn/synchan.c), so an element that is
    stepped before the channel reads 0.
    """
    if site.part.kind in KINDS and FIELD in site.part.fields:
        site.field(FIELD).is_scratch = False
        site.remember(**{FIELD: "0"})
