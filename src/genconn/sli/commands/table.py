"""The commands that scripts can call. Each module registers its own."""

from . import ignored
from .basics import mathematics, random_numbers, text
from .cells import cell_files
from .elements import building, dumps, field_access, messages, placing
from .files import text_files
from .registry import ALL
from .synapses import axon_values, axons, queries, wiring
from .tables import parameter_tables

__all__ = [
    "ALL",
    "axon_values",
    "axons",
    "building",
    "cell_files",
    "dumps",
    "field_access",
    "ignored",
    "mathematics",
    "messages",
    "parameter_tables",
    "placing",
    "queries",
    "random_numbers",
    "text",
    "text_files",
    "wiring",
]
