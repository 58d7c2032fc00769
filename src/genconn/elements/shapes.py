"""Areas and volumes, with the roundings of ``readcell``. A length of 0 means a sphere.

Products are taken in single precision until they meet pi (GENESIS: tools/new_parser.c, calc_surf,
calc_vol and calc_shell_vol).
"""

from ..scripting.scalars import f32

PI = 3.1415926536  # with only these digits (GENESIS: sim/sim_defs.h)


def area(length: float, diameter: float) -> float:
    return f32(f32((length or diameter) * diameter) * PI)


def volume(length: float, diameter: float) -> float:
    return f32(f32(f32((length or diameter) * diameter) * diameter) * PI / (4 if length else 6))


def shell_volume(length: float, diameter: float, thickness: float) -> float:
    """Return the volume of the outermost layer, or all of it if ``thickness`` is not above 0."""
    inner = max(0.0, f32(diameter - 2 * thickness)) if thickness > 0 else 0.0
    if length:
        return f32(length * f32(f32(diameter * diameter) - f32(inner * inner))) * PI / 4
    return f32(f32(f32(diameter * diameter) * diameter) - f32(f32(inner * inner) * inner)) * PI / 6
