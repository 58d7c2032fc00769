"""All that this package takes from genconn. A port has a module of its own in this one's place."""

from types import ModuleType

from genconn.errors import GenconnError as ModelError
from genconn.errors import import_extra, warn

__all__ = ["ModelError", "import_neuron", "warn"]


def import_neuron() -> ModuleType:
    return import_extra("neuron", "neuron")
