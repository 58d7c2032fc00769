"""What ``reset`` and RECALC make of shells, buffers and pumps."""

from collections.abc import Callable

from ..mechanisms.ghk import FARADAY
from ..mechanisms.pump import LEAST_TAU
from ..object_types.kinds import CONSTANTS
from ..scripting.scalars import divide, f32
from .reading import View, named
from .shapes import PI

SIZED = ("difshell", "concpool", "difbuffer", "dif2buffer")


def _sizes(e: View) -> dict[str, float]:
    shape, outer, length = e["shape_mode"], e["dia"] / 2, e["len"]
    inner = max(outer - e["thick"], 0.0)
    if shape == CONSTANTS["SHELL"] and length > 0:
        volume = (outer * outer - inner * inner) * length * PI
        up, down = (2 * radius * length * PI for radius in (outer, inner))
    elif shape == CONSTANTS["SHELL"]:
        volume = 4 / 3 * (outer * outer * outer - inner * inner * inner) * PI
        up, down = (4 * radius * radius * PI for radius in (outer, inner))
    elif shape == CONSTANTS["SLAB"]:
        volume, up, down = outer * outer * e["thick"] * PI, outer * outer * PI, outer * outer * PI
    elif shape == CONSTANTS["TUBE"] and e.element.kind.base == "concpool":
        return {"vol": outer * outer * length * PI}
    else:
        return {}
    return {"vol": volume, "surf_up": up, "surf_down": down}


def measure(e: View) -> None:
    """What diffuses takes its sizes only once. Later, each surface shrinks to its neighbour's."""
    if e.element.kind.base == "concpool":
        e.set(vol=_sizes(e).get("vol", e["vol"]))
    elif not e["initialized"]:
        e.set(**_sizes(e), initialized=1)
    else:
        for way, own, facing in (("UP", "surf_down", "surf_up"), ("DOWN", "surf_up", "surf_down")):
            for message in named(e.element, f"DIFF_{way}", f"BDIFF_{way}"):
                other = View(e.tree, message.source)
                if message.source.kind.base != e.element.kind.base:  # GENESIS misreads it
                    raise e.doubt(f"diffusion from the {message.source.kind.name} into")
                if other["initialized"] and other[facing] < e[own]:
                    e.set(**{own: other[facing]})
        e.set(initialized=2)


def _shell(e: View) -> None:
    e.set(C=e["Ceq"], prev_C=e["Ceq"])
    measure(e)


def _buffer(e: View) -> None:
    share = f32(f32(e.last("CONCEN")) * f32(divide(e["kBf"], e["kBb"])))
    free = divide(e["Btot"], 1 + share)
    e.set(Bfree=free, prev_free=free, Bbound=e["Btot"] - free, prev_bound=e["Btot"] - free)
    if e.element.kind.base in SIZED:
        measure(e)


def _mmpump(e: View) -> None:
    if e["val"]:
        e.set(Kd=f32(e.last("MMKD", e["Kd"])), mmconst=f32(e["vmax"] * e["val"]) * FARADAY)
        e.set(Ik=divide(e["mmconst"] * e.last("CONCEN"), e["Kd"] + e.last("CONCEN")))


RESETS: dict[str, Callable[[View], None]] = {
    **dict.fromkeys(("difshell", "concpool"), _shell),
    **dict.fromkeys(("fixbuffer", "difbuffer", "dif2buffer"), _buffer),
    "fura2": lambda e: e.set(ratio=0.0),
    "mmpump": _mmpump,
    "hillpump": lambda e: e.set(Kd=f32(e.last("MMKD", e["Kd"])), vmax=abs(e["vmax"])),
    "taupump": lambda e: e.set(kP=divide(1.0, e["T_A" if e["T_C"] < LEAST_TAU else "T_C"])),
}
