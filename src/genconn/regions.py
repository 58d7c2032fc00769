"""Masks and holes."""

import sys
from dataclasses import dataclass
from typing import Any, SupportsFloat, cast

from . import _check
from .errors import GenconnError, did_you_mean

_COUNTS = {"box": (4, 6), "ellipse": (4,), "ellipsoid": (6,)}


@dataclass(frozen=True, repr=False)
class Region:
    """A region selects cells by their positions, as a mask or a hole of a wiring command.

    Make one with `box`, `ellipse` or `ellipsoid`. A point on its edge counts as inside.

    Attributes
    ----------
    shape
        "box", "ellipse" or "ellipsoid".
    numbers
        The corners, or the centre and the semi-axes, in metres.
    angle
        The rotation in radians, anticlockwise about the z axis through the region's centre.
    """

    shape: str
    numbers: tuple[float, ...]
    angle: float = 0.0

    def __post_init__(self) -> None:
        if self.shape not in _COUNTS:
            raise GenconnError(f"no shape {self.shape!r}; {did_you_mean(self.shape, _COUNTS)}")
        counts = _COUNTS[self.shape]
        if len(self.numbers) not in counts:
            raise GenconnError(
                f"{self.shape}: takes {' or '.join(map(str, counts))} numbers, "
                f"got {len(self.numbers)}: {_check.shown(self.numbers)}"
            )
        numbers = tuple(
            _check.number(f"{self.shape}: number {k}", value, _check.LENGTH, sys.float_info.max)
            for k, value in enumerate(self.numbers, 1)
        )
        object.__setattr__(self, "numbers", numbers)
        object.__setattr__(self, "angle", _check.number(f"{self.shape}: angle", self.angle))

    @property
    def dimensions(self) -> int:
        """The number of dimensions, which is 2 or 3."""
        return len(self.numbers) // 2

    def to_json(self) -> dict[str, Any]:
        return {"shape": self.shape, "numbers": list(self.numbers), "angle": self.angle}

    @classmethod
    def from_json(cls, entry: dict[str, Any]) -> "Region":
        return cls(entry["shape"], tuple(entry["numbers"]), entry["angle"])

    def __repr__(self) -> str:
        turned = f", angle={self.angle!r}" if self.angle else ""
        return f"{self.shape}({', '.join(map(repr, self.numbers))}{turned})"


def box(*corners: SupportsFloat, angle: float = 0.0) -> Region:
    """Return a box-shaped region, given its lower corner and then its upper corner.

    Give four numbers (x1, y1, x2, y2), or six with z. They are Brian2 lengths, or plain numbers in
    metres. ``angle`` turns the box anticlockwise about its centre, in radians.

    >>> import genconn as gc
    >>> square = gc.box(-1e-4, -1e-4, 1e-4, 1e-4)
    """
    return Region("box", cast(Any, corners), angle)


def ellipse(*centre_and_radii: SupportsFloat, angle: float = 0.0) -> Region:
    """Return an elliptical region, given its centre (x, y) and its two semi-axes, in metres.

    ``angle`` turns it anticlockwise about its centre, in radians.

    >>> import genconn as gc
    >>> disc = gc.ellipse(0, 0, 1e-4, 1e-4)
    """
    return Region("ellipse", cast(Any, centre_and_radii), angle)


def ellipsoid(*centre_and_radii: SupportsFloat, angle: float = 0.0) -> Region:
    """Return an ellipsoidal region, given its centre (x, y, z) and three semi-axes, in metres.

    ``angle`` turns it anticlockwise about the z axis through its centre, in radians.

    >>> import genconn as gc
    >>> ball = gc.ellipsoid(0, 0, 0, 1e-4, 1e-4, 1e-4)
    """
    return Region("ellipsoid", cast(Any, centre_and_radii), angle)
