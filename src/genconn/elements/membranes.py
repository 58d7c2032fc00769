"""Scales the specific values and densities of a cell file to the size of each compartment.

A part is a child of a compartment, such as a channel or a calcium pool. Results are rounded to
single precision, and an unknown value stays unknown.
"""

import operator
from collections.abc import Callable

from ..formulas.traced import refuse_changes, single
from ..scripting.outcomes import Unknown, Value
from ..scripting.scalars import divide, f32
from . import fields, shells
from .element import Element
from .shapes import PI, area, shell_volume
from .tree import ElementTree


def _if_known(work: Callable[..., float], *values: Value) -> Value:
    """Apply a function and round its result, or pass on the first unknown argument."""
    for value in values:
        if type(value) is Unknown:
            return value
    return single(work(*values))


def axial_resistance(
    specific: Value, length: float, diameter: float, sphere: float = 13.5
) -> Value:
    """Return Ra from RA. A length of 0 means a sphere.

    A sphere counts as an equivalent cylinder, which is the source of the factor 13.5 (GENESIS:
    tools/new_parser.c, add_compartment).
    """
    if not length:
        return _if_known(lambda ra: divide(sphere * ra, diameter * PI), specific)
    return _if_known(lambda ra: divide(4.0 * ra * length, f32(diameter * diameter) * PI), specific)


def resistance(specific: Value, surface: Value) -> Value:
    return _if_known(divide, specific, surface)


def capacitance(specific: Value, surface: Value) -> Value:
    return _if_known(operator.mul, specific, surface)


def _measure(tree: ElementTree, part: Element, length: float, diameter: float) -> tuple[str, Value]:
    """Return the field that a density sets, and the area or the volume that goes with it."""
    name = part.mechanism.density_field
    if not part.mechanism.density_is_per_volume:
        return name, area(length, diameter)
    thickness = fields.get(tree, part, "thick")
    refuse_changes(thickness, "it sets the volume of a pool, by which readcell scales a density")
    return name, _if_known(shell_volume, length, diameter, thickness)


def set_density(
    tree: ElementTree, part: Element, density: Value, length: float, diameter: float
) -> None:
    """Give a part the number that follows its name in a cell file.

    A density below 0 is not scaled, but is the field's value with its sign changed (GENESIS:
    tools/new_parser.c, scale_kids).
    """
    name, size = _measure(tree, part, length, diameter)
    if name:
        scale = divide if part.mechanism.density_is_per_volume else operator.mul
        part.fields[name] = _if_known(lambda d, s: -d if d < 0 else scale(d, s), density, size)
        if "surface" in part.kind.fields and name == "Gbar":
            part.fields["surface"] = size
    elif part.mechanism.has_threshold_in_cell_files:
        part.fields["thresh"] = density
    elif part.mechanism.is_fitted_as_shell:
        _fit_shell(tree, part, shells.ShellSizes(density), length, diameter)


def _fit_shell(tree: ElementTree, part: Element, shares: shells.ShellSizes, *sizes: float) -> None:
    """Scale a shell to a length and a diameter, or delete it if it does not fit."""
    if not shells.fit(tree, part, shares, *sizes):
        tree.delete(part)


def rescale_by_area(tree: ElementTree, part: Element, old_area: float, new_area: float) -> bool:
    """Do what `rescale` does, if a part's density is a plain number per area. Tell if it is.

    That is so for nearly all of the thousands of channels in a large cell.
    """
    mechanism = part.kind.mechanism
    name = mechanism.density_field
    value = part.stored_fields.get(name)
    if type(value) is not float or mechanism.density_is_per_volume or tree.unknown_fields:
        return False
    if not (value >= 0 and old_area > 0 and name in part.kind.defaults):
        return False
    own = part.fields
    own[name] = f32(f32(value / old_area) * new_area)
    if name == "Gbar" and "surface" in part.kind.fields:
        own["surface"] = new_area
    return True


def rescale(
    tree: ElementTree, part: Element, old: tuple[float, float], new: tuple[float, float]
) -> None:
    """Keep the density of a prototype's part, from one length and diameter to another."""
    name, size = _measure(tree, part, *old)
    if name:
        unscale = operator.mul if part.mechanism.density_is_per_volume else divide
        old_value = fields.get(tree, part, name)
        density = _if_known(  # a 0 stays 0, but its formula is scaled
            lambda x, s: unscale(x, s) if x > 0 or x == 0 < s else x, old_value, size
        )
        set_density(tree, part, density, *new)
    elif part.mechanism.is_fitted_as_shell:
        _fit_shell(tree, part, shells.relative(tree, part, *old), *new)
