"""How the other modules report a problem."""

import importlib
import warnings
from types import ModuleType


class ModelError(ValueError):
    """The model cannot be built or run as it is."""


def warn(message: str) -> None:
    warnings.warn(message, stacklevel=2)


def import_neuron() -> ModuleType:
    try:
        return importlib.import_module("neuron")
    except ModuleNotFoundError as error:
        raise ModelError("NEURON is not installed; run: pip install -r requirements.txt") from error
