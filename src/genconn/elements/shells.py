"""Fit the calcium shells, buffers and stores of a prototype to a compartment of another size.

A size below 0 in a prototype is the value itself. Any other is kept in proportion.
"""

from typing import NamedTuple

from ..object_types.mechanism import SolverRole
from ..scripting.outcomes import Unknown
from ..scripting.scalars import divide, f32
from . import fields
from .element import Element
from .shapes import PI, area, shell_volume, volume
from .tree import ElementTree

_SHELL, _SLAB, _TUBE = range(3)
_STORES = ("STOREINFLUX", "STOREOUTFLUX")


class Sizes(NamedTuple):
    dia: float
    len: float = 0.0
    thick: float = 0.0


def _get(tree: ElementTree, part: Element, name: str) -> float:
    if isinstance(value := fields.get(tree, part, name), Unknown):
        raise value.reaches(f"the size of {part.path}")
    return float(value)


def _over(a: float, b: float) -> float:
    return f32(divide(a, b))


def relative(tree: ElementTree, part: Element, length: float, diameter: float) -> Sizes:
    """Return a part's sizes as shares of its prototype's.

    Of shells with a fixed thickness, ``dia`` becomes how many lie outside this one.
    """
    dia, own, thick = (_get(tree, part, name) for name in Sizes._fields)
    shape, share = _get(tree, part, "shape_mode"), _over(dia, diameter) if dia > 0 else dia
    if shape == _SLAB:
        return Sizes(share, own, _over(thick, length) if length and thick > 0 else thick)
    if shape == _TUBE:
        return Sizes(share, _over(own, length) if dia > 0 else own, thick)
    if shape != _SHELL:
        tree.script.complain(f"readcell: {part.path} has a shape that cannot be scaled")
        return Sizes(dia, own, thick)
    if thick >= 0:
        return Sizes(
            share, _over(own, length) if length and own > 0 else own, _over(thick, diameter)
        )
    if part.mechanism.solver_role is SolverRole.SHELL:
        part.fields["vol"] = f32(shell_volume(abs(own), abs(dia), -thick))
        part.fields["surf_up"] = area(abs(own), abs(dia))
    return Sizes(_over(-f32(diameter - dia), thick), _over(own, length) if own > 0 else own, thick)


def fit(tree: ElementTree, part: Element, shares: Sizes, length: float, diameter: float) -> bool:
    """Return whether there is room for the part."""
    (dia, own, thick), shape = shares, _get(tree, part, "shape_mode")
    scaled = -dia if dia < 0 else f32(dia * diameter)
    if shape == _SHELL:
        own = -own if own < 0 else f32(own * length) if length else own
        if thick >= 0:
            dia, thick = scaled, f32(thick * diameter)
        else:
            outer, thick = dia, -thick
            if (dia := f32(diameter - f32(thick * outer))) <= 0:
                return False
            if outer > 0 and dia <= thick / 2:
                _fill_the_core(tree, part, f32(diameter - f32(thick * f32(outer - 2))))
                return False
            thick = f32(dia / 2) if f32(thick + thick) > dia else thick
    elif shape == _SLAB:
        dia, thick = scaled, -thick if thick < 0 else f32(thick * length) if length else thick
    elif shape == _TUBE and dia > 0:
        dia, own = scaled, f32(own * length)
    if part.mechanism.solver_role is not SolverRole.STORE or not _get(tree, part, "vol"):
        part.fields.update(dia=dia, len=own, thick=thick)
    if part.mechanism.solver_role is SolverRole.SHELL:
        _fit_store_and_pump(tree, part, Sizes(dia, own, thick))
    return True


def _fill_the_core(tree: ElementTree, dropped: Element, diameter: float) -> None:
    """The shell outside a dropped one reaches to the axis, and so do its buffers and stores."""
    for outer in (message.source for message in dropped.incoming if message.type == "DIFF_DOWN"):
        inside = [m.source for m in outer.incoming if m.type in ("BUFFER", *_STORES)]
        for each in (outer, *filter(_lies_within_a_shell, inside)):
            if each is outer or _get(tree, each, "shape_mode") == _SHELL:
                is_fixed = _get(tree, each, "thick") < 0
                each.fields["thick"] = f32((-diameter if is_fixed else _get(tree, each, "dia")) / 2)


def _lies_within_a_shell(part: Element) -> bool:
    return part.mechanism.is_fitted_as_shell and part.mechanism.solver_role is not SolverRole.SHELL


def _fit_store_and_pump(tree: ElementTree, shell: Element, sizes: Sizes) -> None:
    store = pump = None
    for message in shell.incoming:
        if message.type == "HILLPUMP":
            pump = message.source
        near = [m.target for m in message.source.outgoing] if message.type == "HILLPUMP" else []
        for each in [message.source] if message.type in _STORES else near:
            store = each if each.mechanism.solver_role is SolverRole.STORE else store
    vmax = _get(tree, pump, "vmax") if pump else 0.0
    if store and _get(tree, store, "shape_mode") == _TUBE and _get(tree, store, "dia") < 0:
        dia, length = -_get(tree, store, "dia"), _get(tree, store, "len")
        growth = divide(
            f32(shell_volume(sizes.len, sizes.dia, sizes.thick)), _get(tree, shell, "vol")
        )
        held = volume(length, dia) * growth
        store.fields.update(dia=dia, vol=held, len=_over(held, f32(dia * dia) / 4 * PI))
        if pump and vmax > 0:
            pump.fields["vmax"] = _over(vmax * area(store.fields["len"], dia), area(length, dia))
    elif pump:
        pump.fields["vmax"] = _over(vmax * area(sizes.len, sizes.dia), _get(tree, shell, "surf_up"))
