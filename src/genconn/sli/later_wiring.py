"""Tell whether a script could still change its wiring after the step at which the import ends."""

from ..paths import split_address
from .commands.synapses import wiring_options
from .genesis import Genesis
from .language import syntax as s

_WIRING = {
    *wiring_options.COMMANDS,
    *[
        "rvolumeconnect",
        "rvolumeweight",
        "rvolumedelay",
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
_QUIET = ("step", "reset", "quit", "echo")


def _may_hold_synapses(host: Genesis, path: str | None) -> bool:
    if path is None or not path.startswith("/"):
        return True
    top = host.tree.find(path)
    return top is not None and any(element.sent or element.received for element in top.subtree())


def _may_rewire(host: Genesis, name: str, call: s.Call) -> bool:
    words = call.spelling()
    if name == "async" and call.words:
        spelled = getattr(call.words[0][0], "value", None)
        return not isinstance(spelled, str) or split_address(spelled)[0] not in _QUIET
    if name in ("addmsg", "raddmsg"):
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


def later_wiring(host: Genesis) -> list[s.Call]:
    calls = sorted(host.interpreter.unrun_calls(), key=lambda call: call.place)
    return [c for c in calls if _may_rewire(host, host.interpreter.aliases.get(c.name, c.name), c)]


def warn_of_later_wiring(host: Genesis) -> None:
    for call in later_wiring(host):
        stepped, name = host.interpreter.stepped, host.interpreter.aliases.get(call.name, call.name)
        assert stepped is not None
        host.script.report.note(
            call.place,
            f"{name} may change the wiring after the first step "
            f"({stepped.step}); the import holds the wiring as it is at that step",
        )
