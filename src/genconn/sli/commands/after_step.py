"""Tell whether a script could still change its wiring after the step at which the import ends."""

from ..language import syntax as s
from . import wiring_options
from .host import Host

_WIRING = {
    *wiring_options.COMMANDS,
    *[
        "fileconnect",
        "deleteall",
        "connect",
        "region_connect",
        "volume_connect",
        "delete_connection",
        "setconn",
        "radialdelay",
        "expweight",
        "scaleweight",
        "affweight",
        "affdelay",
        "normalize_synapses",
    ],
}


def _may_hold_synapses(host: Host, path: str | None) -> bool:
    if path is None or not path.startswith("/"):
        return True
    top = host.world.find(path)
    return top is not None and any(element.sent or element.received for element in top.tree())


def _may_rewire(host: Host, name: str, call: s.Call) -> bool:
    words = call.spelling()
    if name == "addmsg":
        return words[2:] in (["SPIKE"], [None])
    if name in ("setfield", "setrandfield"):
        starts = (word[0] for word in call.words)
        return any(
            isinstance(p, s.Literal) and str(p.value).startswith(("synapse[", "synapse->"))
            for p in starts
        )
    if name in ("delete", "deletemsg"):
        return bool(words) and _may_hold_synapses(host, words[0])
    return name in _WIRING


def warn_of_later_wiring(host: Host) -> None:
    if host.stepped is None:
        return
    calls = (node for node in host.reachable(host.stepped.ahead) if isinstance(node, s.Call))
    for call in sorted(calls, key=lambda call: call.place):
        name = host.aliases.get(call.name, call.name)
        if _may_rewire(host, name, call):
            host.report.note(
                call.place,
                f"{name} may change the wiring after the first step ({host.stepped.step}); "
                "the import holds the wiring as it is at that step",
            )
