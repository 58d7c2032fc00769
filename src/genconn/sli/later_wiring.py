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


def _may_hold_synapses(genesis: Genesis, path: str | None) -> bool:
    if path is None or not path.startswith("/"):
        return True
    top = genesis.tree.find(path)
    return top is not None and any(element.sent or element.received for element in top.subtree())


def _may_rewire(genesis: Genesis, name: str, call: s.Call) -> bool:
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
        return bool(words) and _may_hold_synapses(genesis, words[0])
    return name in _WIRING


def later_wiring(genesis: Genesis) -> list[s.Call]:
    calls = sorted(genesis.interpreter.unrun_calls(), key=lambda call: call.place)
    return [
        c for c in calls if _may_rewire(genesis, genesis.interpreter.aliases.get(c.name, c.name), c)
    ]


def warn_of_later_wiring(genesis: Genesis) -> None:
    for call in later_wiring(genesis):
        stepped, name = (
            genesis.interpreter.stepped,
            genesis.interpreter.aliases.get(call.name, call.name),
        )
        assert stepped is not None
        genesis.script.report.note(
            call.place,
            f"{name} may change the wiring after the first step ({stepped.step}); the imported "
            "network has only the wiring as it is at that step",
        )
