"""The volumes and surfaces of shells, and of the buffers within them."""

from ..elements.reading import View
from ..elements.shapes import PI
from ..object_types.kinds import CONSTANTS


def _sizes(view: View) -> dict[str, float]:
    """Return the volume and the outer and inner surfaces, as far as the shape has them."""
    shape, outer, length = view["shape_mode"], view["dia"] / 2, view["len"]
    inner = max(outer - view["thick"], 0.0)
    if shape == CONSTANTS["SHELL"] and length > 0:
        volume = (outer * outer - inner * inner) * length * PI
        up, down = (2 * radius * length * PI for radius in (outer, inner))
    elif shape == CONSTANTS["SHELL"]:
        volume = 4 / 3 * (outer * outer * outer - inner * inner * inner) * PI
        up, down = (4 * radius * radius * PI for radius in (outer, inner))
    elif shape == CONSTANTS["SLAB"]:
        volume, up, down = (
            outer * outer * view["thick"] * PI,
            outer * outer * PI,
            outer * outer * PI,
        )
    else:
        return {}
    return {"vol": volume, "surf_up": up, "surf_down": down}


def measure_store(view: View) -> None:
    """Work out the volume of an element that has no diffusion."""
    if view["shape_mode"] == CONSTANTS["TUBE"]:
        radius = view["dia"] / 2
        view.set(vol=radius * radius * view["len"] * PI)
    else:
        view.set(vol=_sizes(view).get("vol", view["vol"]))


def measure_shell(view: View) -> None:
    """Work out the sizes of an element that diffusion joins to others.

    That happens only at the first reset. At later ones, each surface shrinks to that of the
    neighbour which it faces (GENESIS: concen/difshell.c, DifShell).
    """
    if not view["initialized"]:
        view.set(**_sizes(view), initialized=1)
    else:
        for way, own, facing in (("UP", "surf_down", "surf_up"), ("DOWN", "surf_up", "surf_down")):
            for message in view.messages(f"DIFF_{way}", f"BDIFF_{way}"):
                other = View(view.tree, message.source)
                if message.source.kind.base != view.element.kind.base:  # GENESIS misreads it
                    raise view.unknown_error(f"diffusion from the {message.source.kind.name} into")
                if other["initialized"] and other[facing] < view[own]:
                    view.set(**{own: other[facing]})
        view.set(initialized=2)
