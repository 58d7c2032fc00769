"""The colors that XODUS understands: X11's names, and the numbers of a color scale."""

import re

import numpy as np

from ..errors import import_extra

Color = tuple[float, float, float]

_SCALE_SIZE = 64  # GENESIS: Xodus/Xo/XoColor.c, XO_NCOLORS
_BLACK, _WHITE = (0, 0, 0), (1, 1, 1)
_RED, _YELLOW, _GREEN, _BLUE, _MAGENTA = (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1)
# The colors through which GENESIS's scales run, at equal distances. redhot is only approximate.
_SCALES = {
    "hot": (_BLACK, _BLUE, _GREEN, _RED, _YELLOW, _WHITE),
    "rainbow": (_RED, _YELLOW, _GREEN, _BLUE, _MAGENTA),
    "rainbow2": (_MAGENTA, _BLUE, _GREEN, _YELLOW, _RED),
    "redhot": (_BLACK, _BLUE, (0, 0.6, 0.6), _GREEN, _YELLOW, (1, 0.5, 0), (0.4, 0, 0)),
    "grey": (_BLACK, _WHITE),
}
# matplotlib has the web's names, which are X11's apart from these.
_X11_NAMES = {
    "green": "#00ff00",
    "gray": "#bebebe",
    "maroon": "#b03060",
    "purple": "#a020f0",
    "navyblue": "#000080",
    "violetred": "#d02090",
    "lightgoldenrod": "#eedd82",
    "lightslateblue": "#8470ff",
}
_SHADES = {
    "1": 1.0,
    "2": 0.932,
    "3": 0.804,
    "4": 0.548,
}  # the brightness of red1 to red4, and so on


def color_of(text: str, scale: str = "hot") -> Color | None:
    """Return the red, green and blue that a script's color stands for, or None if it is unknown."""
    colors = import_extra("matplotlib.colors", "plot")
    if number := re.match(r"\s*(\d{1,9})", text, re.ASCII):
        if int(number[1]) >= _SCALE_SIZE:
            return None
        stops = np.array(_SCALES.get(scale, _SCALES["hot"]), float)
        places = np.linspace(0, _SCALE_SIZE, len(stops))
        red, green, blue = (float(np.interp(int(number[1]), places, part)) for part in stops.T)
        return red, green, blue
    name = text.replace(" ", "").lower().replace("grey", "gray")
    if re.fullmatch(r"#([0-9a-f]{3}){1,2}", name):
        return tuple(colors.to_rgb(name))
    if (parts := re.fullmatch(r"([a-z]+)(\d{0,3})", name, re.ASCII)) is None:
        return None
    base, digits = parts.groups()
    if base == "gray" and digits and int(digits) <= 100:
        return (int(digits) / 100,) * 3
    if (code := _X11_NAMES.get(base, colors.CSS4_COLORS.get(base))) is None:
        return None
    red, green, blue = colors.to_rgb(code)
    if digits and digits not in _SHADES:
        return None
    factor = _SHADES[digits] / (max(red, green, blue) or 1) if digits else 1.0
    return min(1.0, red * factor), min(1.0, green * factor), min(1.0, blue * factor)


def brightness(color: Color) -> float:
    """Return how light a color looks, from 0 to 1."""
    return 0.299 * color[0] + 0.587 * color[1] + 0.114 * color[2]
