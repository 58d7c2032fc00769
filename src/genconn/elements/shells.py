"""Fits the calcium shells, buffers and stores of a prototype to a compartment of another size.

`relative` expresses a part's sizes as shares of the prototype's, and `fit` scales them to the new
compartment. A size below 0 in a prototype is fixed, and stands for its absolute value. The cases
and their roundings are those of ``readcell`` (GENESIS: tools/new_parser.c, scale_shells).
"""

from typing import NamedTuple

from ..object_types.mechanism import SolverRole
from ..scripting.outcomes import Unknown
from ..scripting.scalars import divide, f32
from . import fields
from .element import Element
from .shapes import PI, area, shell_volume, volume
from .tree import ElementTree

_SHELL, _SLAB, _TUBE = range(3)  # the values of shape_mode
_STORE_MESSAGES = ("STOREINFLUX", "STOREOUTFLUX")


class ShellSizes(NamedTuple):
    """The three fields that give the size of a shell, or their shares of a compartment."""

    dia: float
    len: float = 0.0
    thick: float = 0.0


def _get(tree: ElementTree, part: Element, name: str) -> float:
    if isinstance(value := fields.get(tree, part, name), Unknown):
        raise value.reaches(f"the size of {part.path}")
    return float(value)


def _ratio(a: float, b: float) -> float:
    return f32(divide(a, b))


def relative(tree: ElementTree, part: Element, length: float, diameter: float) -> ShellSizes:
    """Return a part's sizes as shares of the length and diameter of its prototype compartment.

    For a shell of fixed thickness, ``dia`` becomes its depth below the membrane, in thicknesses
    (GENESIS: tools/new_parser.c, unscale_shells).
    """
    dia, part_length, thick = (_get(tree, part, name) for name in ShellSizes._fields)
    shape = _get(tree, part, "shape_mode")
    dia_share = _ratio(dia, diameter) if dia > 0 else dia
    if shape == _SLAB:
        thick_share = _ratio(thick, length) if length and thick > 0 else thick
        return ShellSizes(dia_share, part_length, thick_share)
    if shape == _TUBE:
        length_share = _ratio(part_length, length) if dia > 0 else part_length
        return ShellSizes(dia_share, length_share, thick)
    if shape != _SHELL:
        tree.script.complain(f"readcell: {part.path} has a shape that cannot be scaled")
        return ShellSizes(dia, part_length, thick)
    if thick >= 0:
        length_share = _ratio(part_length, length) if length and part_length > 0 else part_length
        return ShellSizes(dia_share, length_share, _ratio(thick, diameter))
    if part.mechanism.solver_role is SolverRole.SHELL:
        part.fields["vol"] = f32(shell_volume(abs(part_length), abs(dia), -thick))
        part.fields["surf_up"] = area(abs(part_length), abs(dia))
    length_share = _ratio(part_length, length) if part_length > 0 else part_length
    return ShellSizes(_ratio(-f32(diameter - dia), thick), length_share, thick)


def _along(share: float, length: float) -> float:
    """Return a size along a compartment, from its share. A sphere leaves it unscaled."""
    if share < 0:
        return -share
    return f32(share * length) if length else share


def fit(
    tree: ElementTree, part: Element, shares: ShellSizes, length: float, diameter: float
) -> bool:
    """Set a part's sizes from their shares. Return False if the compartment is too thin for it."""
    dia, part_length, thick = shares
    shape = _get(tree, part, "shape_mode")
    scaled_dia = -dia if dia < 0 else f32(dia * diameter)
    if shape == _SHELL:
        part_length = _along(part_length, length)
        if thick >= 0:
            dia, thick = scaled_dia, f32(thick * diameter)
        else:
            depth, thick = dia, -thick
            if (dia := f32(diameter - f32(thick * depth))) <= 0:
                return False
            if depth > 0 and dia <= thick / 2:
                _fill_the_core(tree, part, f32(diameter - f32(thick * f32(depth - 2))))
                return False
            thick = f32(dia / 2) if f32(thick + thick) > dia else thick
    elif shape == _SLAB:
        dia, thick = scaled_dia, _along(thick, length)
    elif shape == _TUBE and dia > 0:
        dia, part_length = scaled_dia, f32(part_length * length)
    if part.mechanism.solver_role is not SolverRole.STORE or not _get(tree, part, "vol"):
        part.fields.update(dia=dia, len=part_length, thick=thick)
    if part.mechanism.solver_role is SolverRole.SHELL:
        _fit_store_and_pump(tree, part, ShellSizes(dia, part_length, thick))
    return True


def _fill_the_core(tree: ElementTree, dropped: Element, diameter: float) -> None:
    """Extend the shell outside a dropped one to the axis, with its buffers and stores."""
    for outer in (message.source for message in dropped.incoming if message.type == "DIFF_DOWN"):
        inside = [m.source for m in outer.incoming if m.type in ("BUFFER", *_STORE_MESSAGES)]
        for part in (outer, *filter(_lies_within_a_shell, inside)):
            if part is outer or _get(tree, part, "shape_mode") == _SHELL:
                is_fixed = _get(tree, part, "thick") < 0
                part.fields["thick"] = f32((-diameter if is_fixed else _get(tree, part, "dia")) / 2)


def _lies_within_a_shell(part: Element) -> bool:
    return part.mechanism.is_fitted_as_shell and part.mechanism.solver_role is not SolverRole.SHELL


def _fit_store_and_pump(tree: ElementTree, shell: Element, sizes: ShellSizes) -> None:
    """Scale the store and the Hill pump of a shell to the shell's new sizes.

    A tube of fixed diameter keeps its share of the shell's volume, and vmax follows the area.
    """
    store = pump = None
    for message in shell.incoming:
        if message.type == "HILLPUMP":
            pump = message.source
            neighbours = [m.target for m in pump.outgoing]
        elif message.type in _STORE_MESSAGES:
            neighbours = [message.source]
        else:
            continue
        for neighbour in neighbours:
            if neighbour.mechanism.solver_role is SolverRole.STORE:
                store = neighbour
    vmax = _get(tree, pump, "vmax") if pump else 0.0
    if store and _get(tree, store, "shape_mode") == _TUBE and _get(tree, store, "dia") < 0:
        dia, length = -_get(tree, store, "dia"), _get(tree, store, "len")
        new_volume = f32(shell_volume(sizes.len, sizes.dia, sizes.thick))
        growth = divide(new_volume, _get(tree, shell, "vol"))
        store_volume = volume(length, dia) * growth
        store.fields.update(
            dia=dia, vol=store_volume, len=_ratio(store_volume, f32(dia * dia) / 4 * PI)
        )
        if pump and vmax > 0:
            pump.fields["vmax"] = _ratio(vmax * area(store.fields["len"], dia), area(length, dia))
    elif pump:
        pump.fields["vmax"] = _ratio(
            vmax * area(sizes.len, sizes.dia), _get(tree, shell, "surf_up")
        )
