"""The commands that scripts can call. Each module registers its own."""

from . import (
    access,
    building,
    cell_files,
    chance,
    language,
    messages,
    outside,
    passed_over,
    placing,
    wiring,
)
from .registry import ALL

__all__ = [
    "ALL",
    "access",
    "building",
    "cell_files",
    "chance",
    "language",
    "messages",
    "outside",
    "passed_over",
    "placing",
    "wiring",
]
