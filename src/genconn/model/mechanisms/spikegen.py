"""spikegen: it fires on a level, not on a crossing, so a long spike fires it again.

Parameters: thresh, abs_refract, output_amp. States: state, lastevent.
"""

import numpy as np

from ..._compile import Array
from .. import timing
from ..cells import MEMBRANES, Fields
from ..formulas.terms import Event, Term
from ..stepping.program import Stage
from ..stepping.sites import Site

KINDS = {"spikegen": Fields(hidden="state")}
UNITS = {"thresh": "volt", "abs_refract": "second", "state": "1", "output_amp": "1", "h": "second"}
UNITS["lastevent"] = "second"


def step(site: Site) -> None:
    site.field("fired")
    if site.is_held:
        site.each(THRESH="thresh = m0")
        site.add(
            f"""
            pause = trunc(abs_refract / h + {timing.SOLVED_PAUSE_ROUNDING})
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
            level=site.last("INPUT", -1e30),
            least=site.last("THRESH", site.field("thresh")),
            dt=np.array([site.sites.model.protocol.dt]),
        )
    site.add("lastevent = choose(fired > 0, single(now), lastevent)")
    if site.sites.is_learning:
        site.field("fired_at").values[:] = -1e30
        site.add("fired_at = choose(fired > 0, now, fired_at)")
    site.end(None if "in_its_turn" in site.part.fields else Stage.SPIKES)


def equations(term: Term) -> None:
    """Its dead time is the whole number of steps that GENESIS makes of abs_refract."""
    h, is_held = term.values["h"], term.common("chanmode") >= 2

    def in_whole_steps(rows: Array, pauses: Array) -> Array:
        return h[rows] * timing.refractory_steps(pauses, h[rows], is_held)

    term.values["abs_refract"] = in_whole_steps(np.arange(len(h)), term.values["abs_refract"])
    term.changes.convert("abs_refract", "abs_refract", in_whole_steps)
    sources = [term.source(message) for message in term.messages("INPUT")[-1:]]
    is_voltage = all(s is not None and s.part.kind in MEMBRANES for s in sources)
    unit = "volt" if is_voltage else "1"
    least = term.parameter("thresh", unit, term.values["thresh"])
    if term.messages("THRESH"):
        least = term.last("THRESH", unit)
    condition = (
        f"{term.last('INPUT', unit)} {'>' if is_held else '>='} {least}" if sources else "False"
    )
    if "is_there" in term.values:
        condition += f" and {term.parameter('is_there', '1', term.values['is_there'])} > 0"
    term.event = "spike" if "spike" not in term.cell.events else f"{term.label}_fired"
    term.cell.events[term.event] = Event(condition, "", term.name("abs_refract"))
    term.add("state = output_amp*int(t - last < h + dt/2)", last=last_time_of(term.event))
    if is_held:
        term.changes.refuse("countdown")
    elif "lastevent" in term.values:
        _follow_last_spike(term)


def _follow_last_spike(term: Term) -> None:
    """A reset puts the last spike one dead time before 0, which a longer one set later outlasts."""
    fields, last = term.part.fields, last_time_of(term.event)
    is_ready = fields["lastevent"] + fields["abs_refract"] <= fields["h"] / 2
    if is_ready.all() and not (term.is_changed("abs_refract") or term.is_changed("lastevent")):
        return

    def as_judged(rows: Array, times: Array) -> Array:
        h = fields["h"][rows]
        # NEURON judges a spike at the end of the step before. A time before 0 was no spike.
        judged = times - h if term.cell.repeats_details else times
        return np.where(times > 0, judged, np.minimum(judged, -2 * h))

    term.used[last] = "lastevent"
    term.values["lastevent"] = as_judged(np.arange(term.cell.size), fields["lastevent"])
    term.cell.states[last] = term.setting("lastevent")
    term.changes.convert("lastevent", "lastevent", as_judged)


def last_time_of(event: str) -> str:
    return "lastspike" if event == "spike" else f"{event}_last"
