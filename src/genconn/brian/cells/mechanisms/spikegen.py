"""spikegen: it fires on a level, not on a crossing, so a long spike fires it again.

Parameters: thresh, abs_refract, output_amp. States: state, lastevent.
"""

from ..program import Stage
from ..sites import Site

KINDS = ("spikegen",)


def step(site: Site) -> None:
    site.field("fired")
    if site.is_held:
        site.each(THRESH="thresh = m0")
        site.add(
            """
            pause = trunc(abs_refract / h + 1.9)
            fired = choose(v > thresh and countdown <= 1, 1, 0)
            countdown = choose(fired > 0, pause, countdown - 1)
            """,
            v=site.last("INPUT"),
        )
    else:
        site.add(
            """
            is_ready = choose(single(lastevent + abs_refract) <= now + dt / 2, 1, 0)
            fired = choose(level >= least, is_ready, 0)
            state = choose(fired > 0, output_amp, 0)
            """,
            level=site.last("INPUT", site.field("thresh").values - 1),
            least=site.last("THRESH", site.field("thresh")),
            dt=site.sites.model.protocol.dt,
        )
    site.add("lastevent = choose(fired > 0, single(now), lastevent)")
    if site.sites.is_learning:
        site.field("fired_at").values[:] = -1e30
        site.add("fired_at = choose(fired > 0, now, fired_at)")
    site.end(Stage.SPIKES)
