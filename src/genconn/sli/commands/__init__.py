"""The commands that scripts can call. Each module registers its own."""

from . import (
    access,
    axon_values,
    axons,
    building,
    cell_files,
    chance,
    dumps,
    language,
    messages,
    outside,
    parameter_tables,
    passed_over,
    placing,
    wiring,
)
from .registry import ALL

__all__ = [
    "ALL",
    "access",
    "axon_values",
    "axons",
    "building",
    "cell_files",
    "chance",
    "dumps",
    "language",
    "messages",
    "outside",
    "parameter_tables",
    "passed_over",
    "placing",
    "wiring",
]
